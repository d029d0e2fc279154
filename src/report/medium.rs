//! The part of the report that is about one medium.

use std::collections::BTreeMap;

use unspool_catalog::{CatalogMedium, Field, Query};
use unspool_core::xml::Writer;
use unspool_core::{Condition, Result, Time};
use unspool_mediacheck::plot;

use super::charts;
use crate::collection::Collection;
use crate::health::History;

/// How many of the files that are hit are named.
const MAX_FILES: usize = 20;

/// Whether there is more to say of a medium than its row in the list.
pub(super) fn has_details(medium: &CatalogMedium, history: &History) -> bool {
    let has_scan =
        history.readings.iter().any(|graded| graded.reading.details.contains_key("scan"));
    has_scan
        || history.readings.len() > 1
        || history.verdict.is_at_risk()
        || medium.condition >= Condition::Repaired
}

pub(super) fn details(
    html: &mut Writer,
    health: &Collection,
    anchor: usize,
    (medium, history): &(CatalogMedium, History),
) -> Result<()> {
    let facts = [Field::Type, Field::Written, Field::Site, Field::Place, Field::Value].into_iter();
    let facts =
        facts.filter_map(|field| Some(format!("{field}: {}", medium.inventory.get(field)?)));
    let counts = [
        format!("good copies: {}", medium.good_copies),
        format!("readings: {}", history.readings.len()),
    ];
    html.open("article", &[("id", &format!("m{anchor}"))])
        .leaf("h3", format!("{}: {}", medium.id, history.verdict));
    html.leaf_with("p", &[("class", &"soft")], facts.chain(counts).collect::<Vec<_>>().join(" · "));

    // Only now are the samples of its scans fetched.
    let readings = health
        .catalog
        .readings_of(&medium.id)?
        .into_iter()
        .map(|reading| health.profile.grade(reading));
    let full =
        History::new(&medium.id, readings.collect(), &history.suspect_drives, &health.profile);
    let trend = full
        .trends
        .first()
        .map(ToString::to_string)
        .or(full.trend_note.clone())
        .filter(|_| !full.readings.is_empty());
    html.leaf(
        "p",
        full.reasons
            .iter()
            .cloned()
            .chain(trend)
            .map(|sentence| format!("{}. ", sentence.trim_end_matches('.')))
            .collect::<String>(),
    );
    html.open("div", &[("class", &"charts")]);
    if let Some(series) = plot::curve(&full.readings, &health.profile) {
        let tick = |sector: f64| {
            if series.is_of_cd {
                format!("{:.0} min", sector / 4500.0)
            } else {
                format!("{:.0} MB", sector * 2048e-6)
            }
        };
        charts::line(
            html,
            &format!("{} along the disc, at its last scan", series.name),
            &series,
            tick,
        );
    }
    if let Some(series) = plot::trend(&full.readings, &health.profile) {
        let day =
            |seconds: f64| Time::unix(seconds as i64, 0).map(|time| time.day()).unwrap_or_default();
        charts::line(html, &format!("{} from reading to reading", series.name), &series, day);
    }
    if let Some(map) = plot::damage(&full.readings) {
        let date = map.date.map(|date| format!(", on {}", date.day())).unwrap_or_default();
        charts::strip(html, &format!("Where it is hurt{date}. Places: {}", map.bad.len()), &map);
    }
    html.close();

    let checked = full.readings.iter().rev().find_map(|graded| graded.reading.details.get("files"));
    let mut hit: BTreeMap<_, _> = checked
        .into_iter()
        .flatten()
        .map(|(path, condition)| (path.clone(), condition.to_string()))
        .collect();
    let mut query = Query::default();
    query.medium = Some(medium.id.clone());
    for &condition in Condition::ALL
        .iter()
        .filter(|&&condition| (Condition::Repaired..=medium.condition).contains(&condition))
    {
        query.condition = Some(condition);
        health.catalog.find(&query, |file| {
            hit.insert(file.path, condition.to_string());
            Result::<()>::Ok(())
        })?;
    }
    if !hit.is_empty() {
        let named =
            hit.iter().take(MAX_FILES).map(|(path, condition)| format!("{path} ({condition})"));
        let more = (hit.len() > MAX_FILES).then(|| format!("and {} more", hit.len() - MAX_FILES));
        html.leaf("p", format!("Files hit: {}", named.chain(more).collect::<Vec<_>>().join(", ")));
    }
    html.close();
    Ok(())
}
