//! The two sections about risk: what needs doing, and what got worse in the last month.

use std::collections::HashMap;

use unspool_catalog::{Catalog, CatalogMedium, EventKind, Field};
use unspool_core::{Result, Time};
use unspool_mediacheck::{History, Verdict};
use unspool_migrate::plan::Holding;

use crate::collection::{Alarm, Assessment};
use crate::report::page::Page;

/// How far back the section on the last month looks.
const SECONDS_PER_MONTH: i64 = 31 * 24 * 60 * 60;

/// Writes the table of concerns, with the place where each medium is kept.
pub(super) fn write_concerns(page: &mut Page<'_>, assessment: &Assessment) {
    let mut place_by_id = HashMap::new();
    for Holding { medium, .. } in &assessment.media {
        if let Some(place) = medium.inventory.get(Field::Place) {
            place_by_id.insert(&medium.id, place);
        }
    }

    page.heading("What is at risk, and why");
    if assessment.concerns.is_empty() {
        page.paragraph("Nothing that has been tested or scanned.");
    }
    page.table(&["Act", "Medium", "Place", "Why"], &assessment.concerns, |page, concern| {
        let urgency = if concern.alarm == Alarm::Critical { "▲ now" } else { "● soon" };
        let place = concern.medium.as_ref().and_then(|id| place_by_id.get(id).copied());

        page.html.leaf_with("td", &[("class", &concern.alarm)], urgency);
        page.medium_cell(concern.medium.as_deref().unwrap_or_default());
        page.cell(place.unwrap_or_default());
        page.cell(&concern.reason);
    });
}

/// Something that has got worse.
struct Setback {
    /// The day, in a form that sorts as text.
    day: String,
    /// The id of the medium, which is empty if the setback is about a folder.
    medium: String,
    description: String,
}

/// Writes the table of what has got worse in the last month, the latest first.
pub(super) fn write_recent_setbacks(
    page: &mut Page<'_>,
    catalog: &Catalog,
    media: &[Holding],
) -> Result<()> {
    let since = Time::now().unix_seconds() - SECONDS_PER_MONTH;
    let mut setbacks = storage_setbacks(catalog, since)?;
    for Holding { medium, history } in media {
        if let Some(setback) = worsened_verdict(medium, history, since) {
            setbacks.push(setback);
        }
    }
    setbacks.sort_by(|a, b| b.day.cmp(&a.day));

    page.heading("What got worse in the last month");
    if setbacks.is_empty() {
        page.paragraph("Nothing.");
    }
    page.table(&["Day", "Medium", "What"], &setbacks, |page, setback| {
        page.cell(&setback.day);
        page.medium_cell(&setback.medium);
        page.cell(&setback.description);
    });
    Ok(())
}

/// Returns the copies and folders that have changed or gone since the Unix time `since`.
fn storage_setbacks(catalog: &Catalog, since: i64) -> Result<Vec<Setback>> {
    let mut setbacks = Vec::new();
    catalog.events(None, Time::unix(since, 0), |event| -> Result<()> {
        if matches!(event.kind, EventKind::Changed | EventKind::Vanished | EventKind::Unavailable) {
            setbacks.push(Setback {
                day: event.time.date_string(),
                medium: event.medium.unwrap_or_default(),
                description: format!("{}: {}", event.kind, event.detail),
            });
        }
        Ok(())
    })?;
    Ok(setbacks)
}

/// Returns a setback if the medium is at risk, and is worse than it was at the Unix time `since`.
///
/// The setback is dated by the first recent reading that has the present verdict.
fn worsened_verdict(medium: &CatalogMedium, history: &History, since: i64) -> Option<Setback> {
    let (recent, earlier): (Vec<_>, Vec<_>) = history
        .readings
        .iter()
        .partition(|graded| graded.reading.date.is_some_and(|date| date.unix_seconds() >= since));

    let before = earlier.last().map_or(Verdict::Unknown, |graded| graded.grade.verdict);
    let now = history.verdict;
    if !now.is_at_risk() || now <= before {
        return None;
    }

    let first_bad = recent.iter().find(|graded| graded.grade.verdict == now)?;
    Some(Setback {
        day: first_bad.reading.date?.date_string(),
        medium: medium.id.clone(),
        description: format!("Its verdict went from {before} to {now}"),
    })
}
