//! The section about the migration plan: an overview, a timeline, and the most urgent media.

use unspool_core::text::counted;
use unspool_core::units;
use unspool_migrate::plan::{Plan, Step};

use crate::report::charts::timeline::{self, Booking, Lanes};
use crate::report::page::Page;

/// How many of the most urgent media are listed, and are drawn taller than the rest.
const URGENT_MEDIA: usize = 25;

const SECONDS_PER_DAY: f64 = 86_400.0;

/// Writes the section, unless the plan has nothing to do.
pub(super) fn write(page: &mut Page<'_>, plan: &Plan) {
    if plan.media.is_empty() {
        return;
    }

    page.heading("The migration plan");
    page.paragraph(overview(plan));
    match plan.made {
        Some(made) => {
            page.note(format!("As planned on {}. Times are modelled.", made.date_string()))
        }
        None => page.note("Times are modelled."),
    }

    write_timeline(page, plan);

    let urgent = &plan.media[..plan.media.len().min(URGENT_MEDIA)];
    page.table(&["Medium", "Next", "When", "Why"], urgent, |page, step| {
        page.medium_cell(&step.id);
        page.cell(step.action);
        page.cell(when_scheduled(step));
        page.cell(step.reasons.join(". "));
    });
}

/// Says how much there is to do, when it would be done, and what the plan cannot do.
fn overview(plan: &Plan) -> String {
    let media = counted(plan.media.len() as u64, "medium is", "media are");
    let size = units::format_bytes(plan.bytes as f64);
    let mut sentences = vec![format!("{media} not safe yet, with about {size}.")];

    if let Some(finish) = plan.finish {
        sentences.push(format!("The drives would be done on {}.", finish.date_string()));
    }
    let left_out = plan.media.iter().filter(|step| step.left_out.is_some()).count();
    if left_out > 0 {
        sentences.push(format!("The plan leaves out {left_out}."));
    }
    for drive in &plan.missing_drives {
        sentences.push(format!("A drive of type {} would read {}.", drive.drive_type, drive.media));
    }
    sentences.join(" ")
}

/// Draws when each drive is busy, if the plan schedules any medium.
fn write_timeline(page: &mut Page<'_>, plan: &Plan) {
    let mut lanes = Lanes::new();
    for (rank, step) in plan.media.iter().enumerate() {
        let Some(slot) = &step.slot else { continue };
        lanes.entry(slot.drive.as_str()).or_default().push(Booking {
            start: slot.start.unix_seconds() as f64,
            end: slot.end.unix_seconds() as f64,
            is_urgent: rank < URGENT_MEDIA,
        });
    }
    if lanes.is_empty() {
        return;
    }

    let caption = format!(
        "Timeline: when each drive is busy. \
         The taller bars are the {URGENT_MEDIA} most urgent media"
    );
    // The deadline is the last day of work, so its line is drawn at the end of that day.
    let deadline = plan.deadline.map(|day| day.unix_seconds() as f64 + SECONDS_PER_DAY);
    timeline::draw(&mut page.html, &caption, &lanes, deadline);
}

/// Returns the text of a step's "When" cell.
fn when_scheduled(step: &Step) -> String {
    if let Some(slot) = &step.slot {
        format!("{}, drive {}", slot.start.date_string(), slot.drive)
    } else if step.left_out.is_some() {
        "left out".to_owned()
    } else {
        String::new()
    }
}
