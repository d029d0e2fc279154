//! Carrying out a migration plan, as far as there are images for its media.

use std::collections::VecDeque;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool_catalog::{CatalogMedium, CopyState};
use unspool_core::source::ChecksumIndex;
use unspool_core::text::counted;
use unspool_core::{ErrorKind, IoContext, ReadOptions, Result, paths};
use unspool_migrate::plan::{Plan, Step, is_safe};
use unspool_migrate::{Archive, Package};

use crate::collection::migration::MigrateOptions;
use crate::collection::planning::image_index::{ImageIndex, Volumes};
use crate::collection::recheck::{recheck, record_missing};
use crate::collection::shelf;
use crate::collection::stamp::present_stamp;
use crate::open::{self, identify};

unspool_core::keywords! {
    /// How far a medium of a plan has come.
    #[non_exhaustive]
    pub enum StepState {
        /// This run has given the medium a verified package, and the medium has all its copies.
        Migrated = "migrated",
        /// The medium had its package and its copies already.
        AlreadyMigrated = "already-migrated",
        /// The plan says to skip the medium.
        Skipped = "skipped",
        /// No image of the medium was found.
        NeedsImaging = "needs-imaging",
        /// The medium has a verified package, but fewer copies than the plan wants.
        NeedsCopies = "needs-copies",
        /// The medium has a verified package, but not all of the medium could be read.
        Damaged = "damaged",
        /// The medium could not be packaged.
        Failed = "failed",
    }
}

/// What has become of one medium of a plan.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Progress {
    /// The id of the medium.
    pub medium: String,
    /// How far the medium has come.
    #[serde(rename = "status")]
    pub state: StepState,
    /// What is left to do, or what went wrong.
    pub detail: String,
    /// The package that this run has made or found.
    pub package: Option<Package>,
}

impl Progress {
    /// Describes the medium of `step`, without a package.
    fn new(step: &Step, state: StepState, detail: impl Into<String>) -> Self {
        Self { medium: step.id.clone(), state, detail: detail.into(), package: None }
    }
}

/// Starts to give each medium of `plan` a verified package in the folder `to`.
///
/// A medium's image is the one that the plan names, or the one that the catalog has, or else one
/// among `sources` that is named or labelled after the medium. Progress is kept in the catalog, so
/// a later run goes on where this one stops.
pub fn carry_out(
    plan: Plan,
    sources: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &MigrateOptions,
) -> Result<Campaign> {
    let to = to.as_ref();
    let mut archive = options.open_archive(to)?;

    // A source that does not exist would otherwise show only as media that need imaging.
    let sources = open::to_path_bufs(sources);
    for source in &sources {
        source.metadata().reading(source)?;
    }
    let excluded = [to, archive.catalog().path()];
    let shelf = shelf::find_media(&sources, &excluded, &options.read);

    Ok(Campaign {
        archive,
        folder: paths::absolute(to)?,
        options: options.read.clone(),
        wanted_copies: plan.copies.unwrap_or(1),
        steps: plan.media.into(),
        images: ImageIndex::new(shelf),
        checksums: ChecksumIndex::default(),
    })
}

/// A plan that is being carried out. Each step of the iterator deals with one medium.
///
/// Once the work is [cancelled](unspool_core::Cancellation), the iterator yields the medium that it
/// had reached as [`StepState::Failed`], and then ends.
#[must_use = "nothing is migrated until this is iterated over"]
pub struct Campaign {
    archive: Archive,
    /// The absolute path of the folder for the packages.
    folder: PathBuf,
    options: ReadOptions,
    /// How many good copies each medium should have.
    wanted_copies: u64,
    /// The steps of the plan that are still to be done.
    steps: VecDeque<Step>,
    images: ImageIndex,
    /// Finds the checksum files beside the images that the catalog has.
    checksums: ChecksumIndex,
}

impl Campaign {
    /// Returns the id of the medium that the next step will work on.
    pub fn upcoming(&self) -> Option<&str> {
        Some(&self.steps.front()?.id)
    }

    /// Packages the medium of `step`, if it needs that and an image of it can be found.
    fn run_step(&mut self, step: &Step) -> Result<Progress> {
        self.options.observer.check_cancelled()?;
        if step.skip {
            return Ok(Progress::new(step, StepState::Skipped, ""));
        }

        let medium = self.recheck_copies(&step.id)?;
        if is_safe(&medium, self.wanted_copies) {
            return Ok(Progress::new(step, StepState::AlreadyMigrated, ""));
        }
        if self.has_good_package_here(&medium) && !medium.condition.is_loss() {
            return Ok(self.assess_packaged(step, &medium));
        }

        let image = self.find_image(step, &medium)?;
        // A search that was cancelled may have missed the image.
        self.options.observer.check_cancelled()?;
        let Some(volumes) = image else {
            return Ok(self.assess_without_image(step, &medium));
        };

        let opened = identify::open(&volumes, &self.options)?;
        let package = self.archive.migrate(&opened, Some(&medium.id))?;
        let medium = if package.is_new {
            self.archive.catalog().medium(&package.id)?
        } else {
            self.recheck_copies(&package.id)?
        };
        let progress = if medium.is_packaged() {
            self.assess_packaged(step, &medium)
        } else {
            // Only a good package counts. `migrate` may return one from an earlier run, which the
            // recheck above has then found to be damaged.
            let detail = "its package fails its checksums; run this again for a new one";
            Progress::new(step, StepState::Failed, detail)
        };
        Ok(Progress { package: Some(package), ..progress })
    }

    /// Returns whether the campaign's own folder holds a good package of `medium`.
    fn has_good_package_here(&self, medium: &CatalogMedium) -> bool {
        medium.copies.iter().any(|copy| {
            copy.state == CopyState::Good && copy.location.parent() == Some(&self.folder)
        })
    }

    /// Says how far `medium` has come, when no image of it has been found.
    fn assess_without_image(&self, step: &Step, medium: &CatalogMedium) -> Progress {
        if medium.is_packaged() {
            self.assess_packaged(step, medium)
        } else {
            Progress::new(step, StepState::NeedsImaging, how_to_image(step))
        }
    }

    /// Says what is left to do, if anything, for a `medium` that has a good package.
    fn assess_packaged(&self, step: &Step, medium: &CatalogMedium) -> Progress {
        if medium.condition.is_loss() {
            let detail =
                format!("what was read is {}; image it again, or retire it", medium.condition);
            Progress::new(step, StepState::Damaged, detail)
        } else if medium.good_copies < self.wanted_copies {
            let detail = format!(
                "it has {} of {}; run `unspool refresh`, or this again with another --to",
                counted(medium.good_copies, "good copy", "good copies"),
                self.wanted_copies
            );
            Progress::new(step, StepState::NeedsCopies, detail)
        } else if medium.id != step.id {
            let detail =
                format!("its content differs from before, so it is recorded as {}", medium.id);
            Progress::new(step, StepState::Migrated, detail)
        } else {
            Progress::new(step, StepState::Migrated, "")
        }
    }

    /// Reads those copies of a medium that may have changed, and returns its updated record.
    fn recheck_copies(&mut self, id: &str) -> Result<CatalogMedium> {
        let observer = &self.options.observer;
        let catalog = self.archive.catalog();
        let medium = catalog.medium(id)?;

        for copy in medium.stored() {
            observer.check_cancelled()?;
            if let Some(stamp) = present_stamp(copy, &self.checksums) {
                if copy.stamp.as_ref() != Some(&stamp) || copy.state == CopyState::Missing {
                    recheck(catalog, &medium.id, copy, Some(&stamp), &self.checksums, observer)?;
                }
            } else if let Some(folder) = copy.location.parent() {
                // Any other folder that is gone may merely not be mounted, and has lost nothing.
                if folder.exists() || folder == self.folder {
                    record_missing(catalog, &medium.id, copy)?;
                }
            }
        }
        catalog.medium(&medium.id)
    }

    /// Finds the image to package: the plan's, the catalog's, or one among the sources.
    fn find_image(&mut self, step: &Step, medium: &CatalogMedium) -> Result<Option<Volumes>> {
        if let Some(path) = &step.image {
            return Ok(Some(open::identify_set(&[path], &self.options)?));
        }

        let catalogued = self.catalogued_image(medium);
        if catalogued.is_some() && !medium.condition.is_loss() {
            return Ok(catalogued);
        }
        // If the catalog's image is damaged, one among the sources may be better.
        let among_sources = self.images.find(medium, &self.options)?;
        Ok(among_sources.or(catalogued))
    }

    /// Returns the good image that the catalog has for `medium`, if that image is still there.
    fn catalogued_image(&self, medium: &CatalogMedium) -> Option<Volumes> {
        let first_file = medium.good_image().filter(|image| image.exists())?;
        // Each file of an image has the path of the image's first file in `whole`.
        let files: Vec<_> = medium
            .images
            .iter()
            .filter(|part| part.whole == first_file)
            .map(|part| part.location.clone())
            .collect();
        shelf::find_media(&files, &[], &self.options).media.pop()
    }
}

/// Tells the operator where the medium of `step` is kept, and in which drive to image it when.
fn how_to_image(step: &Step) -> String {
    let mut advice = "image it".to_owned();
    if let Some(place) = &step.place {
        advice += &format!(" from {place}");
    }
    if let Some(slot) = &step.slot {
        advice += &format!(" in drive {} on {}", slot.drive, slot.start.date_string());
    } else if let Some(drive) = step.readable_with.first() {
        advice += &format!(" in drive {drive}");
    }
    advice
}

impl Iterator for Campaign {
    type Item = Progress;

    fn next(&mut self) -> Option<Progress> {
        let step = self.steps.pop_front()?;
        match self.run_step(&step) {
            Ok(progress) => Some(progress),
            Err(error) => {
                if error.kind() == ErrorKind::Cancelled {
                    self.steps.clear();
                }
                Some(Progress::new(&step, StepState::Failed, error.to_string()))
            }
        }
    }

    /// Returns the number of media that are left, which is exact unless the work is cancelled.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.steps.len(), Some(self.steps.len()))
    }
}

impl fmt::Debug for Campaign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Campaign").field("upcoming", &self.upcoming()).finish_non_exhaustive()
    }
}
