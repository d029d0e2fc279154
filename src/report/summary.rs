//! The top of the report: its heading, one sentence on what is at risk, and the key figures.

use std::fmt::Display;

use unspool_core::{Time, units};
use unspool_migrate::plan::Holding;

use crate::collection::{Alarm, Assessment};
use crate::report::page::{Page, TITLE, without_retired};

/// Writes the section.
pub(super) fn write(page: &mut Page<'_>, assessment: &Assessment) {
    page.html.leaf("h1", TITLE);

    let last_scan = match assessment.last_scan {
        Some(time) => format!("Last scanned on {}.", time.date_string()),
        None => "Its copies have never been scanned.".to_owned(),
    };
    page.note(format!("From Unspool's catalog, on {}. {last_scan}", Time::now().date_string()));

    page.html.leaf_with("p", &[("class", &"lead")], headline(assessment));
    write_key_figures(page, &without_retired(&assessment.media));
}

fn headline(assessment: &Assessment) -> String {
    if assessment.alarm == Alarm::Ok {
        return "Nothing is known to be at risk.".to_owned();
    }
    let now = count_cases(assessment, Alarm::Critical);
    let soon = count_cases(assessment, Alarm::Warning);
    format!("Action is needed now in {now}, and soon in {soon}.")
}

/// Says in words how many concerns have this alarm.
fn count_cases(assessment: &Assessment, alarm: Alarm) -> String {
    match assessment.concerns.iter().filter(|concern| concern.alarm == alarm).count() {
        0 => "none".to_owned(),
        1 => "1 case".to_owned(),
        count => format!("{count} cases"),
    }
}

/// Writes a row of tiles with the totals of `media`.
fn write_key_figures(page: &mut Page<'_>, media: &[&Holding]) {
    let bytes: f64 = media.iter().map(|holding| holding.medium.bytes as f64).sum();
    let mut files: u64 = 0;
    let mut with_no_copy = 0;
    let mut with_one_copy = 0;
    let mut with_more_copies = 0;
    for Holding { medium, .. } in media {
        files = files.saturating_add(medium.files);
        match medium.good_copies {
            0 => with_no_copy += 1,
            1 => with_one_copy += 1,
            _ => with_more_copies += 1,
        }
    }

    page.html.open("div", &[("class", &"tiles")]);
    write_tile(page, media.len(), "media");
    write_tile(page, files, "files catalogued");
    write_tile(page, units::format_bytes(bytes), "in those files");
    write_tile(page, with_no_copy, "media with no copy");
    write_tile(page, with_one_copy, "with one copy");
    write_tile(page, with_more_copies, "with two or more");
    page.html.close();
}

fn write_tile(page: &mut Page<'_>, figure: impl Display, caption: &str) {
    page.html.open("div", &[]).leaf("b", figure).leaf("span", caption).close();
}
