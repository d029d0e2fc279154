//! The migration planner: what to move first, with which drive, how long, and at what cost.

mod cost;
mod cover;
mod document;
mod hours;
mod risk;
mod schedule;
pub(crate) mod site;
pub(crate) mod technology;

use std::collections::{BTreeMap, HashMap};

pub use cost::{Cost, Target};
pub use document::{Action, MissingDrive, Obstacle, Plan, Slot, Step};
use risk::Judge;
use schedule::Schedule;
use site::Day;
pub use site::Site;
pub use technology::Technology;
use technology::{MediumId, MediumType};
use unspool_catalog::{Catalog, CatalogMedium, CopyState, Coverage, Field};
use unspool_core::text::counted;
use unspool_core::{Error, ErrorKind, Result, Time};
use unspool_mediacheck::{History, Verdict};

/// A medium with its health.
pub type Holding = (CatalogMedium, History);

/// What to plan by. Start from `PlanOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlanOptions {
    /// The site. Without one, media are ranked and not scheduled.
    pub site: Site,
    /// The types of media and drives. By default, [`Technology::built_in`].
    pub technology: Option<Technology>,
    /// The first day of work. By default the site's, or else today.
    pub start: Option<Time>,
    /// The last. By default the site's, if it has one.
    pub deadline: Option<Time>,
}

impl PlanOptions {
    pub(crate) fn table(&self) -> Result<Technology> {
        self.technology.clone().map_or_else(Technology::built_in, Ok)
    }
}

fn malformed(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Malformed, message)
}

/// Whether a medium was read whole, is in a package, and has so many good copies.
pub fn is_safe(medium: &CatalogMedium, copies: u64) -> bool {
    !medium.condition.is_loss() && medium.is_packaged() && medium.good_copies >= copies
}

/// Plans the migration of `media`, which are all that `catalog` has.
pub fn plan(catalog: &Catalog, media: &[Holding], options: &PlanOptions) -> Result<Plan> {
    let (table, site) = (options.table()?, &options.site);
    let drives = site.drives(&table)?;
    let start = options.start.map(Day::of).or(site.start).unwrap_or_else(|| Day::of(Time::now()));
    let deadline = options.deadline.map(Day::of).or(site.deadline);
    let held: Vec<_> = media.iter().filter(|(medium, _)| !medium.inventory.is_retired()).collect();
    let exposed = exposed(catalog, media, &held, site.copies())?;

    let mut judge = Judge::new(&table, site, start.0, held.iter().map(|(medium, _)| medium));
    let mut kinds = HashMap::new();
    let mut ranked: Vec<_> = (exposed.into_iter())
        .map(|(holding, coverage)| {
            let name = holding.0.inventory.get(Field::Type);
            let kind =
                name.and_then(|name| *kinds.entry(name).or_insert_with(|| table.medium(name)));
            (judge.risk(holding, kind, coverage), holding, kind)
        })
        .collect();
    ranked.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));

    let (mut schedule, mut unreadable) =
        (Schedule::new(&drives, site, start, deadline), BTreeMap::new());
    let mut steps = Vec::with_capacity(ranked.len());
    for ((risk, reasons), (medium, history), kind) in ranked {
        let readers = drives.iter().filter(|drive| kind.is_some_and(|kind| drive.reads(kind)));
        let mut step = Step {
            risk: (risk * 10.0).round() / 10.0,
            reasons,
            readable_with: readers.map(|drive| drive.id.to_owned()).collect(),
            ..describe(medium, kind, site)
        };
        if step.action == Action::Image {
            let is_failing = matches!(history.verdict, Verdict::Migrate | Verdict::Failed);
            let booked = kind
                .ok_or(Obstacle::UnknownType)
                .and_then(|kind| schedule.book(kind, step.bytes.unwrap_or(0), is_failing));
            if let (Err(Obstacle::NoDrive), Some(kind)) = (&booked, kind) {
                *unreadable.entry(kind.id).or_default() += 1;
            }
            match booked {
                Ok(slot) => step.slot = Some(slot),
                Err(obstacle) if site.is_given() => leave_out(&mut step, obstacle),
                Err(_) => {}
            }
        }
        steps.push(step);
    }

    let bytes = steps.iter().filter_map(|step| step.bytes).fold(0, u64::saturating_add);
    let mut notes = vec![
        "Times and costs are modelled, and many figures of the technology are unverified"
            .to_owned(),
    ];
    let unknown_types: Vec<_> =
        kinds.into_iter().filter(|(_, kind)| kind.is_none()).map(|(name, _)| name).collect();
    notes.extend(listing("These types are not in the table of technology", unknown_types));
    notes.extend(listing(
        "These values count as normal, until the site's `values` weighs them",
        judge.unknown_values,
    ));
    Ok(Plan {
        version: Some(document::VERSION),
        made: Some(Time::now()),
        copies: Some(site.copies()),
        deadline: deadline.and_then(|day| Time::unix(day.0, 0)?.day().parse().ok()),
        finish: steps
            .iter()
            .filter_map(|step| Some(step.slot.as_ref()?.end))
            .max_by_key(Time::unix_seconds),
        safe: (held.len() - steps.len()) as u64,
        bytes,
        missing_drives: missing_drives(&table, unreadable),
        targets: cost::targets(&table, site, &drives, bytes)?,
        notes,
        media: steps,
    })
}

/// Those among the `held` media whose content is not safe, with how much of it is.
fn exposed<'m>(
    catalog: &Catalog,
    all: &[Holding],
    held: &[&'m Holding],
    copies: u64,
) -> Result<Vec<(&'m Holding, Coverage)>> {
    // A new volume is only a copy, for as long as each package on it is in a folder too.
    let mut is_spare = HashMap::new();
    for (medium, _) in all {
        let is_in_folder = medium.copies.iter().any(|copy| copy.state == CopyState::Good);
        for volume in medium.sets.iter().flat_map(|set| &set.volumes) {
            *is_spare.entry(volume.as_str()).or_insert(true) &= is_in_folder;
        }
    }
    let is_exposed = |(medium, _): &&Holding| {
        !is_safe(medium, copies) && is_spare.get(medium.id.as_str()) != Some(&true)
    };
    let (listed, unread): (Vec<_>, Vec<_>) =
        held.iter().copied().filter(is_exposed).partition(|(medium, _)| medium.files > 0);
    let packaged = all.iter().filter(|(medium, _)| medium.is_packaged());
    let holders: Vec<_> =
        packaged.map(|(medium, _)| (medium.id.as_str(), medium.good_copies)).collect();
    let ids: Vec<_> = listed.iter().map(|(medium, _)| medium.id.as_str()).collect();
    let is_covered = |((medium, _), coverage): &(&Holding, Coverage)| {
        coverage.files > 0 && coverage.covered == coverage.files && !medium.condition.is_loss()
    };
    let listed = listed
        .iter()
        .copied()
        .zip(catalog.coverage(&ids, &holders, copies)?)
        .filter(|pair| !is_covered(pair));
    Ok(listed.chain(unread.into_iter().map(|holding| (holding, Coverage::default()))).collect())
}

fn describe(medium: &CatalogMedium, kind: Option<&MediumType>, site: &Site) -> Step {
    let field = |field| medium.inventory.get(field).map(str::to_owned);
    let guess = kind.map(|kind| (kind.capacity as f64 * site.fill.unwrap_or(1.0)) as u64);
    let action = match (medium.is_packaged(), medium.good_image()) {
        (false, Some(_)) => Action::Package,
        (true, _) if !medium.condition.is_loss() => Action::Copy,
        _ => Action::Image,
    };
    Step {
        id: medium.id.clone(),
        action,
        medium_type: field(Field::Type),
        place: field(Field::Place),
        bytes: medium.format.is_some().then_some(medium.bytes).or(guess),
        ..Step::default()
    }
}

fn leave_out(step: &mut Step, obstacle: Obstacle) {
    step.left_out = Some(obstacle);
    step.reasons.push(match (obstacle, &step.medium_type) {
        (Obstacle::Deadline, _) => "It would not be done by the deadline".to_owned(),
        (Obstacle::NoDrive, Some(name)) => format!("No drive on site reads {name}"),
        (_, Some(name)) => format!("Its type, {name}, is not in the table of technology"),
        (_, None) => "Its type is not recorded, so no drive is chosen".to_owned(),
    });
}

/// `unreadable` has the number of media of each type.
fn missing_drives(
    table: &Technology,
    mut unreadable: BTreeMap<MediumId, u64>,
) -> Vec<MissingDrive> {
    let drives = cover::fewest_drives(table, &unreadable.keys().copied().collect());
    let missing = |drive: &technology::DriveType| {
        let own: Vec<_> = unreadable.extract_if(.., |id, _| drive.reads.contains(id)).collect();
        MissingDrive {
            drive_type: drive.name.clone(),
            reads: own.iter().map(|&(id, _)| table[id].name.clone()).collect(),
            media: own.iter().map(|(_, count)| count).sum(),
        }
    };
    drives.into_iter().map(missing).collect()
}

fn listing(what: &str, names: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    const SHOWN: usize = 10;
    let mut names: Vec<_> = names.into_iter().map(|name| format!("{:?}", name.as_ref())).collect();
    names.sort();
    let others = names.drain(names.len().min(SHOWN)..).count() as u64;
    names.extend((others > 0).then(|| counted(others, "other", "others")));
    (!names.is_empty()).then(|| format!("{what}: {}", names.join(", ")))
}
