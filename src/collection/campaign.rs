//! Carrying a plan out, as far as there are images for it.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool_catalog::{CatalogMedium, CopyState, Field};
use unspool_core::text::counted;
use unspool_core::{Error, ErrorKind, IoContext, ReadOptions, Result};
use unspool_migrate::plan::{Plan, Step, is_safe};
use unspool_migrate::{Archive, Package, stamp};

use crate::collection::recheck;
use crate::open::identify::{self, Identified};
use crate::open::shelf;
use crate::{MigrateOptions, Outcome};

unspool_core::keywords! {
    /// How far a medium of a plan has come.
    #[non_exhaustive]
    pub enum StepState {
        /// This run has given it a verified package, and it has all its copies.
        Migrated = "migrated",
        /// It had them already.
        AlreadyMigrated = "already-migrated",
        /// The plan says to pass over it.
        Skipped = "skipped",
        /// No image of it was found.
        NeedsImaging = "needs-imaging",
        /// It has a verified package, and fewer copies than the plan wants.
        NeedsCopies = "needs-copies",
        /// It has a verified package of what could be read, which is not all.
        Damaged = "damaged",
        /// It could not be packaged.
        Failed = "failed",
    }
}

/// What has become of one medium of a plan.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Progress {
    /// Its id.
    pub medium: String,
    /// How far it has come.
    #[serde(rename = "status")]
    pub state: StepState,
    /// What is left to do, or what went wrong.
    pub detail: String,
    /// The package that this run has made or found.
    pub package: Option<Package>,
}

/// A plan that is being carried out. Each step of the iterator deals with one medium.
#[must_use = "nothing is migrated until this is iterated over"]
pub struct Campaign {
    archive: Archive,
    folder: PathBuf,
    options: ReadOptions,
    copies: u64,
    steps: std::vec::IntoIter<Step>,
    /// The images among the sources, by their names in upper case.
    by_name: HashMap<String, Vec<Vec<Identified>>>,
    /// The same by their labels, which are read only when a name does not settle it.
    by_label: Option<HashMap<String, Vec<Vec<Identified>>>>,
    /// The sources that should be images and cannot be opened, by their names.
    broken: HashMap<String, Error>,
}

/// Starts to give each medium of `plan` a verified package in the folder `to`.
///
/// Its image is the one that the plan names, or the catalog has, or else one among `sources` that is named or
/// labelled after it. Progress is kept in the catalog, so a later run goes on where this one stops.
pub fn carry_out(
    plan: Plan,
    sources: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &MigrateOptions,
) -> Result<Campaign> {
    let (mut archive, sources) = (options.archive(to.as_ref())?, crate::open::owned(sources));
    sources.iter().try_for_each(|source| source.metadata().map(drop).reading(source))?;
    let shelf = shelf::survey(&sources, &[to.as_ref(), archive.catalog().path()], &options.read);
    let mut by_name = HashMap::<_, Vec<_>>::new();
    for volumes in shelf.media {
        volumes.iter().for_each(|volume| {
            by_name.entry(name(&volume.path)).or_default().push(volumes.clone())
        });
    }
    let broken = shelf.others.into_iter().filter_map(|outcome| match outcome {
        Outcome::Failed { source, error } => Some((name(&source), error)),
        _ => None,
    });
    Ok(Campaign {
        archive,
        folder: unspool_core::paths::absolute(to.as_ref())?,
        options: options.read.clone(),
        copies: plan.copies.unwrap_or(1),
        steps: plan.media.into_iter(),
        by_name,
        by_label: None,
        broken: broken.collect(),
    })
}

fn name(path: &Path) -> String {
    unspool_core::source::without_compression(path)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .to_uppercase()
}

impl Campaign {
    /// The id of the medium that the next step will work on.
    pub fn upcoming(&self) -> Option<&str> {
        Some(&self.steps.as_slice().first()?.id)
    }

    fn advance(&mut self, step: &Step) -> Result<(StepState, String, Option<Package>)> {
        let mut medium = self.verified(&step.id)?;
        if is_safe(&medium, self.copies) {
            return Ok((StepState::AlreadyMigrated, String::new(), None));
        }
        let is_here = medium.copies.iter().any(|copy| {
            copy.state == CopyState::Good && copy.location.parent() == Some(&self.folder)
        });
        let image =
            if is_here && !medium.condition.is_loss() { None } else { self.image(step, &medium)? };
        let mut package = None;
        if let Some(volumes) = image {
            let new = self
                .archive
                .migrate(&identify::open(&volumes, &self.options)?, Some(&medium.id))?;
            medium = if new.is_new {
                self.archive.catalog().medium(&new.id)?
            } else {
                self.verified(&new.id)?
            };
            package = Some(new);
        }
        let (state, detail) = match medium.is_packaged() {
            false if package.is_some() => (
                StepState::Failed,
                "its package fails its checksums; run this again for a new one".to_owned(),
            ),
            false => (StepState::NeedsImaging, how_to_image(step)),
            true if medium.condition.is_loss() => (
                StepState::Damaged,
                format!("what was read is {}; image it again, or retire it", medium.condition),
            ),
            true if medium.good_copies < self.copies => {
                let have = counted(medium.good_copies, "good copy", "good copies");
                (
                    StepState::NeedsCopies,
                    format!(
                        "it has {have} of {}; run `unspool refresh`, or this again with another --to",
                        self.copies
                    ),
                )
            }
            true if medium.id != step.id => (
                StepState::Migrated,
                format!("its content differs from before, so it is recorded as {}", medium.id),
            ),
            true => (StepState::Migrated, String::new()),
        };
        Ok((state, detail, package))
    }

    /// A medium as the catalog has it, after reading those of its copies that may have changed.
    fn verified(&mut self, id: &str) -> Result<CatalogMedium> {
        let catalog = self.archive.catalog();
        let medium = catalog.medium(id)?;
        for copy in medium.stored() {
            match stamp(&copy.location) {
                // A folder that is not mounted has not lost anything.
                None if copy
                    .location
                    .parent()
                    .is_some_and(|folder| folder.exists() || folder == self.folder) =>
                {
                    catalog.note_check(
                        &medium.id,
                        copy,
                        (CopyState::Missing, Some("it is gone")),
                        None,
                    )?;
                }
                Some(stamp)
                    if Some(&stamp) != copy.stamp.as_ref() || copy.state == CopyState::Missing =>
                {
                    recheck(catalog, &medium.id, copy, Some(&stamp), &self.options.observer)?;
                }
                _ => {}
            }
        }
        catalog.medium(&medium.id)
    }

    fn image(&mut self, step: &Step, medium: &CatalogMedium) -> Result<Option<Vec<Identified>>> {
        if let Some(path) = &step.image {
            return crate::open::volumes(&[path], &self.options).map(Some);
        }
        let own = medium.good_image().filter(|image| image.exists());
        let own = own.map(|whole| {
            let parts: Vec<_> = medium
                .images
                .iter()
                .filter(|part| part.whole == whole)
                .map(|part| part.location.clone())
                .collect();
            shelf::survey(&parts, &[], &self.options).media.pop()
        });
        // An image among the sources may be a better one than that of a damaged medium.
        if let (Some(Some(volumes)), false) = (&own, medium.condition.is_loss()) {
            return Ok(Some(volumes.clone()));
        }
        // A tape's label has only the first six characters of its barcode.
        let barcode = medium.inventory.get(Field::Barcode);
        let serial =
            barcode.filter(|barcode| barcode.len() == 8).and_then(|barcode| barcode.get(..6));
        let names = [
            Some(medium.id.as_str()),
            barcode,
            serial,
            medium.sources.first().map(|source| name(source.name.as_ref())).as_deref(),
        ]
        .map(|name| name.map(str::to_uppercase));
        if let Some(error) = names.iter().flatten().find_map(|name| self.broken.remove(name)) {
            return Err(error);
        }
        let among = |images: &HashMap<_, Vec<_>>| {
            names.iter().flatten().find_map(|name| images.get(name)).cloned()
        };
        match among(&self.by_name).or_else(|| among(self.labels())).as_deref() {
            None | Some([]) => Ok(own.flatten()),
            Some([only]) => Ok(Some(Vec::clone(only))),
            Some([first, second, ..]) => {
                let message = format!(
                    "{} and {} both fit it; give its `image` in the plan",
                    first[0].path.display(),
                    second[0].path.display()
                );
                Err(Error::new(ErrorKind::NotFound, message))
            }
        }
    }

    fn labels(&mut self) -> &HashMap<String, Vec<Vec<Identified>>> {
        self.by_label.get_or_insert_with(|| {
            let mut by_label = HashMap::<_, Vec<_>>::new();
            let once = self.by_name.iter().flat_map(|(key, media)| {
                media.iter().filter(move |volumes| name(&volumes[0].path) == *key)
            });
            for volumes in once {
                let label = identify::open(volumes, &self.options)
                    .ok()
                    .and_then(|medium| medium.view().info().label.clone());
                label.inspect(|label| {
                    by_label.entry(label.to_uppercase()).or_default().push(volumes.clone())
                });
            }
            by_label
        })
    }
}

fn how_to_image(step: &Step) -> String {
    let place = step.place.as_ref().map(|place| format!(" from {place}")).unwrap_or_default();
    match (&step.slot, step.readable_with.first()) {
        (Some(slot), _) => {
            format!("image it{place} in drive {} on {}", slot.drive, slot.start.day())
        }
        (None, Some(drive)) => format!("image it{place} in drive {drive}"),
        (None, None) => format!("image it{place}"),
    }
}

impl Iterator for Campaign {
    type Item = Progress;

    fn next(&mut self) -> Option<Progress> {
        let step = self.steps.next()?;
        let (state, detail, package) = match step.skip {
            true => (StepState::Skipped, String::new(), None),
            false => self
                .advance(&step)
                .unwrap_or_else(|error| (StepState::Failed, error.to_string(), None)),
        };
        Some(Progress { medium: step.id, state, detail, package })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.steps.size_hint()
    }
}

impl fmt::Debug for Campaign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Campaign").field("upcoming", &self.upcoming()).finish_non_exhaustive()
    }
}
