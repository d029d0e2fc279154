//! Puts a plan together: ranks the media at risk, books drives for them, and adds the totals.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use unspool_catalog::{Catalog, CatalogMedium, Field};
use unspool_core::text::counted;
use unspool_core::{Result, Time};
use unspool_mediacheck::History;

use super::document::{self, Action, MissingDrive, Obstacle, Plan, Step};
use super::hours::Day;
use super::options::PlanOptions;
use super::risk::{Risk, RiskModel};
use super::safety::{self, AtRisk, Holding};
use super::schedule::Schedule;
use super::site::{Drive, Site};
use super::technology::{MediumId, MediumType, Technology};
use super::value::ValueScale;
use super::{cost, cover};

/// A note lists this many names, and only counts the rest.
const MAX_NAMES_IN_NOTE: usize = 10;

/// A medium at risk, with its score.
struct RankedMedium<'a> {
    medium: &'a CatalogMedium,
    history: &'a History,
    /// This is `None` if the inventory gives no type, or one that the technology table lacks.
    medium_type: Option<&'a MediumType>,
    risk: Risk,
}

/// The media at risk in the order of the work.
struct Ranking<'a> {
    /// The most urgent medium comes first.
    media: Vec<RankedMedium<'a>>,
    /// The types that these media have in the inventory, but that the technology table lacks.
    unknown_types: Vec<&'a str>,
}

/// Plans the migration of `media`, which must be all the media of `catalog`.
pub fn plan(catalog: &Catalog, media: &[Holding], options: &PlanOptions) -> Result<Plan> {
    let table = options.technology_table()?;
    let site = &options.site;
    let drives = site.drives(&table)?;
    let first_day = options.first_day();
    let last_day = options.last_day();

    let all_media = media.iter().map(|holding| &holding.medium);
    let in_use: Vec<_> = all_media.filter(|medium| !medium.inventory.is_retired()).collect();
    let at_risk = safety::media_at_risk(catalog, media, site.copies())?;
    let values = ValueScale::new(site, &in_use);
    let mut risk_model = RiskModel::new(&table, values, first_day, site.copies());
    let ranking = rank(&at_risk, &table, &mut risk_model);

    let mut schedule = Schedule::new(&drives, site, first_day, last_day);
    let mut unreadable: BTreeMap<MediumId, u64> = BTreeMap::new();
    let mut steps = Vec::with_capacity(ranking.media.len());
    for ranked in ranking.media {
        let mut step = new_step(ranked.medium, ranked.medium_type, ranked.risk, site, &drives);
        if step.action == Action::Image {
            let booking = match ranked.medium_type {
                Some(kind) => schedule.book(kind, step.bytes.unwrap_or(0), ranked.history),
                None => Err(Obstacle::UnknownType),
            };
            if let Some(medium_type) = ranked.medium_type
                && booking == Err(Obstacle::NoDrive)
            {
                *unreadable.entry(medium_type.id).or_default() += 1;
            }
            match booking {
                Ok(slot) => step.slot = Some(slot),
                Err(obstacle) if site.is_from_file() => leave_out(&mut step, obstacle),
                // Without a site, media are only ranked, so none of them counts as left out.
                Err(_) => {}
            }
        }
        steps.push(step);
    }

    let bytes = steps.iter().filter_map(|step| step.bytes).fold(0, u64::saturating_add);
    Ok(Plan {
        version: Some(document::VERSION),
        made: Some(Time::now()),
        copies: Some(site.copies()),
        deadline: last_day.and_then(Day::to_date),
        finish: finish_time(&steps),
        safe: (in_use.len() - steps.len()) as u64,
        bytes,
        missing_drives: missing_drives(&table, unreadable),
        targets: cost::targets(&table, site, &drives, bytes)?,
        notes: notes(&ranking.unknown_types, risk_model.unknown_values()),
        media: steps,
    })
}

/// Scores the media and sorts them by risk. Media with equal scores keep their order.
fn rank<'a>(
    at_risk: &[AtRisk<'a>],
    table: &'a Technology,
    risk_model: &mut RiskModel<'_>,
) -> Ranking<'a> {
    // A large collection has few types, so each name is looked up only once.
    let mut types_by_name = HashMap::new();
    let mut media = Vec::with_capacity(at_risk.len());
    for candidate in at_risk {
        let medium_type = match candidate.medium.inventory.get(Field::Type) {
            Some(name) => *types_by_name.entry(name).or_insert_with(|| table.medium(name)),
            None => None,
        };
        media.push(RankedMedium {
            medium: candidate.medium,
            history: candidate.history,
            medium_type,
            risk: risk_model.assess(candidate, medium_type),
        });
    }
    media.sort_by(|a, b| b.risk.score.total_cmp(&a.risk.score));

    let mut unknown_types = Vec::new();
    for (name, medium_type) in types_by_name {
        if medium_type.is_none() {
            unknown_types.push(name);
        }
    }
    Ranking { media, unknown_types }
}

/// Returns the step for `medium`, which has no slot in a drive yet.
fn new_step(
    medium: &CatalogMedium,
    medium_type: Option<&MediumType>,
    risk: Risk,
    site: &Site,
    drives: &[Drive<'_>],
) -> Step {
    let has_been_read = medium.format.is_some();
    let bytes = if has_been_read {
        Some(medium.bytes)
    } else {
        medium_type.map(|kind| (kind.capacity as f64 * site.fill()) as u64)
    };

    let mut readable_with = Vec::new();
    if let Some(medium_type) = medium_type {
        let readers = drives.iter().filter(|drive| drive.reads(medium_type));
        readable_with.extend(readers.map(|drive| drive.id.to_owned()));
    }

    Step {
        id: medium.id.clone(),
        risk: (risk.score * 10.0).round() / 10.0,
        reasons: risk.reasons,
        action: next_action(medium),
        medium_type: medium.inventory.get(Field::Type).map(str::to_owned),
        place: medium.inventory.get(Field::Place).map(str::to_owned),
        bytes,
        readable_with,
        ..Step::default()
    }
}

/// Returns what must be done next to make `medium` safe.
fn next_action(medium: &CatalogMedium) -> Action {
    if medium.is_packaged() && !medium.condition.is_loss() {
        Action::Copy
    } else if !medium.is_packaged() && medium.good_image().is_some() {
        Action::Package
    } else {
        Action::Image
    }
}

/// Marks `step` as left out of the schedule, and adds the explanation to its reasons.
fn leave_out(step: &mut Step, obstacle: Obstacle) {
    let reason = match (obstacle, &step.medium_type) {
        (Obstacle::Deadline, _) => "It would not be done by the deadline".to_owned(),
        (Obstacle::NoDrive, Some(name)) => format!("No drive on site reads {name}"),
        (_, Some(name)) => format!("Its type, {name}, is not in the table of technology"),
        (_, None) => "Its type is not recorded, so no drive is chosen".to_owned(),
    };
    step.left_out = Some(obstacle);
    step.reasons.push(reason);
}

/// Returns when the last slot ends, or `None` if no step has a slot.
fn finish_time(steps: &[Step]) -> Option<Time> {
    let slots = steps.iter().filter_map(|step| step.slot.as_ref());
    slots.map(|slot| slot.end).max_by_key(Time::unix_seconds)
}

/// Returns the drives to buy. `unreadable` counts, by type, the media that the site cannot read.
///
/// A type that two of the drives read is listed only under the first.
fn missing_drives(
    table: &Technology,
    mut unreadable: BTreeMap<MediumId, u64>,
) -> Vec<MissingDrive> {
    let wanted = unreadable.keys().copied().collect();
    let mut missing = Vec::new();
    for drive in cover::fewest_drives(table, &wanted) {
        let mut reads = Vec::new();
        let mut media = 0;
        for (id, count) in unreadable.extract_if(.., |id, _| drive.reads.contains(id)) {
            reads.push(table[id].name.clone());
            media += count;
        }
        missing.push(MissingDrive { drive_type: drive.name.clone(), reads, media });
    }
    missing
}

/// Returns the caveats that the reader of the plan should know.
fn notes(unknown_types: &[&str], unknown_values: &BTreeSet<String>) -> Vec<String> {
    let mut notes = vec![
        "Times and costs are modelled, and many figures of the technology are unverified"
            .to_owned(),
    ];
    if !unknown_types.is_empty() {
        let names = list_names(unknown_types.iter().copied());
        notes.push(format!("These types are not in the table of technology: {names}"));
    }
    if !unknown_values.is_empty() {
        let names = list_names(unknown_values.iter().map(String::as_str));
        notes.push(format!(
            "These values count as normal, until the site's `values` weighs them: {names}"
        ));
    }
    notes
}

/// Quotes, sorts and joins `names`. A long list ends in a count, such as "3 others".
fn list_names<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut quoted: Vec<_> = names.map(|name| format!("{name:?}")).collect();
    quoted.sort();
    if quoted.len() > MAX_NAMES_IN_NOTE {
        let others = (quoted.len() - MAX_NAMES_IN_NOTE) as u64;
        quoted.truncate(MAX_NAMES_IN_NOTE);
        quoted.push(counted(others, "other", "others"));
    }
    quoted.join(", ")
}
