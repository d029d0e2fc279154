//! The section with an article about each medium that has more to show than a row in a table.
//!
//! An article gives the medium's inventory, the reasons for its verdict, charts of its readings,
//! and the files that its damage affects.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use unspool_catalog::{Catalog, CatalogMedium, Field, Query};
use unspool_core::xml::Writer;
use unspool_core::{Condition, Result};
use unspool_mediacheck::{Graded, History, Profile, plot};
use unspool_migrate::plan::Holding;

use crate::collection::Collection;
use crate::report::charts::{damage, line, svg};
use crate::report::page::{Page, article_id, chunks};

/// How many of a medium's affected files are named.
const MAX_NAMED_FILES: usize = 20;

/// The fields of the inventory that an article shows.
const SHOWN_FIELDS: [Field; 5] =
    [Field::Type, Field::Written, Field::Site, Field::Place, Field::Value];

/// A CD plays 75 sectors a second.
const CD_SECTORS_PER_MINUTE: f64 = 4500.0;

/// The size of a sector of 2048 bytes, in megabytes.
const MEGABYTES_PER_SECTOR: f64 = 2048e-6;

/// Returns the media that get an article, the worst first.
pub(super) fn select_media(media: &[Holding]) -> Vec<&Holding> {
    let mut selected: Vec<_> = media.iter().filter(|holding| deserves_article(holding)).collect();
    selected.sort_by_key(|holding| Reverse((holding.history.verdict, holding.medium.condition)));
    selected
}

fn deserves_article(holding: &Holding) -> bool {
    let Holding { medium, history } = holding;
    let has_scan =
        history.readings.iter().any(|graded| graded.reading.details.contains_key("scan"));
    has_scan
        || history.readings.len() > 1
        || history.verdict.is_at_risk()
        || medium.condition >= Condition::Repaired
}

/// Writes the section, with an article for each of the media that [`select_media`] has chosen.
pub(super) fn write(
    page: &mut Page<'_>,
    collection: &Collection,
    media: &[&Holding],
) -> Result<()> {
    page.heading("Medium by medium");
    page.note("Those that are at risk, or have a scan or a history to show. The worst come first.");

    for chunk in chunks(media) {
        page.open_chunk(&chunk, media.len());
        for (index, holding) in chunk.items.iter().enumerate() {
            write_article(page, collection, chunk.start + index, holding)?;
            page.flush()?;
        }
        page.html.close();
    }
    Ok(())
}

fn write_article(
    page: &mut Page<'_>,
    collection: &Collection,
    number: usize,
    holding: &Holding,
) -> Result<()> {
    let Holding { medium, history: brief_history } = holding;
    page.html.open("article", &[("id", &article_id(number))]);
    page.html.leaf("h3", format!("{}: {}", medium.id, brief_history.verdict));
    page.note(list_facts(medium, brief_history));

    // The samples of scans are large, so they are fetched only now, for one medium at a time.
    let profile = collection.profile();
    let readings = collection.grade_readings_of(&medium.id)?;
    let history = History::new(&medium.id, readings, &brief_history.suspect_drives, profile);
    page.paragraph(explain_verdict(&history));
    draw_charts(&mut page.html, &history.readings, profile);

    let files = affected_files(collection.catalog(), medium, &history.readings)?;
    if !files.is_empty() {
        page.paragraph(format!("Files hit: {}", list_files(&files)));
    }
    page.html.close();
    Ok(())
}

/// Returns one line with the medium's inventory and its numbers of copies and readings.
fn list_facts(medium: &CatalogMedium, history: &History) -> String {
    let mut facts = Vec::new();
    for field in SHOWN_FIELDS {
        if let Some(value) = medium.inventory.get(field) {
            facts.push(format!("{field}: {value}"));
        }
    }
    facts.push(format!("good copies: {}", medium.good_copies));
    facts.push(format!("readings: {}", history.readings.len()));
    facts.join(" · ")
}

/// Returns the reasons for the verdict and then the trend, as sentences.
fn explain_verdict(history: &History) -> String {
    let mut sentences = history.reasons.clone();
    if !history.readings.is_empty() {
        if let Some(trend) = history.trends.first() {
            sentences.push(trend.to_string());
        } else if let Some(note) = &history.trend_note {
            sentences.push(note.clone());
        }
    }
    sentences.iter().map(|sentence| format!("{}. ", sentence.trim_end_matches('.'))).collect()
}

/// Draws the last scan, the trend and the map of damage, as far as the readings have them.
fn draw_charts(html: &mut Writer, readings: &[Graded], profile: &Profile) {
    html.open("div", &[("class", &"charts")]);

    if let Some(series) = plot::curve(readings, profile) {
        let caption = format!("{} along the disc, at its last scan", series.name);
        let format_tick = if series.is_of_cd { sector_as_minutes } else { sector_as_megabytes };
        line::draw(html, &caption, &series, format_tick);
    }
    if let Some(series) = plot::trend(readings, profile) {
        let caption = format!("{} from reading to reading", series.name);
        line::draw(html, &caption, &series, svg::unix_time_as_day);
    }
    if let Some(map) = plot::damage(readings) {
        let date = map.date.map(|date| format!(", on {}", date.date_string())).unwrap_or_default();
        let caption = format!("Where it is hurt{date}. Places: {}", map.bad.len());
        damage::draw(html, &caption, &map);
    }

    html.close();
}

fn sector_as_minutes(sector: f64) -> String {
    format!("{:.0} min", sector / CD_SECTORS_PER_MINUTE)
}

fn sector_as_megabytes(sector: f64) -> String {
    format!("{:.0} MB", sector * MEGABYTES_PER_SECTOR)
}

/// Returns the condition of each file that is repaired or worse, by the file's path.
///
/// The files come from the latest reading that lists any, and from the catalog. Where both have a
/// file, the catalog's condition is the one shown.
fn affected_files(
    catalog: &Catalog,
    medium: &CatalogMedium,
    readings: &[Graded],
) -> Result<BTreeMap<String, String>> {
    let mut files = BTreeMap::new();
    let latest_list = readings.iter().rev().find_map(|graded| graded.reading.details.get("files"));
    if let Some(listed) = latest_list {
        for (path, condition) in listed {
            files.insert(path.clone(), condition.to_string());
        }
    }

    let mut query = Query::default();
    query.medium = Some(medium.id.clone());
    for &condition in Condition::ALL {
        if condition < Condition::Repaired || condition > medium.condition {
            continue;
        }
        query.condition = Some(condition);
        catalog.find(&query, |file| -> Result<()> {
            files.insert(file.path, condition.to_string());
            Ok(())
        })?;
    }
    Ok(files)
}

/// Names the first files with their conditions, and counts the rest.
fn list_files(files: &BTreeMap<String, String>) -> String {
    let mut parts = Vec::new();
    for (path, condition) in files.iter().take(MAX_NAMED_FILES) {
        parts.push(format!("{path} ({condition})"));
    }
    if files.len() > MAX_NAMED_FILES {
        parts.push(format!("and {} more", files.len() - MAX_NAMED_FILES));
    }
    parts.join(", ")
}
