//! Migrating many media into packages. Any medium may fail without stopping the rest.

use std::collections::VecDeque;
use std::fmt;
use std::path::{Path, PathBuf};

use unspool_core::{Error, ErrorKind, ReadOptions, Result};
use unspool_migrate::{Archive, Package, PackageFormat, PackageOptions};

use crate::collection::open_catalog;
use crate::collection::shelf;
use crate::open::identify::{self, Identified};
use crate::open::{self, SkipReason};

/// How to migrate. Start from `MigrateOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MigrateOptions {
    /// How to read each medium.
    pub read: ReadOptions,
    /// The path of the catalog. The default is
    /// [`Catalog::default_path`](unspool_catalog::Catalog::default_path).
    pub catalog: Option<PathBuf>,
    /// Whether each package holds its source image, as it does by default.
    pub image: bool,
    /// How each package is laid out.
    pub package: PackageFormat,
}

impl Default for MigrateOptions {
    fn default() -> Self {
        Self {
            read: ReadOptions::default(),
            catalog: None,
            image: true,
            package: PackageFormat::default(),
        }
    }
}

impl MigrateOptions {
    /// Opens the catalog, and the archive that puts its packages into `folder`.
    pub(super) fn open_archive(&self, folder: &Path) -> Result<Archive> {
        let catalog = open_catalog(self.catalog.as_deref())?;
        let options = PackageOptions { format: self.package, keeps_image: self.image };
        Ok(Archive::open(folder, catalog, options))
    }
}

/// What became of one source.
#[derive(Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// The source has a package and a catalog entry. The package says what condition it was in.
    #[non_exhaustive]
    Packaged {
        /// The image, or the first volume of the set.
        source: PathBuf,
        /// The package.
        package: Box<Package>,
    },
    /// The source lay in a folder of media, and is a document or was excluded.
    #[non_exhaustive]
    Skipped {
        /// The file.
        source: PathBuf,
        /// Why the file was skipped.
        reason: SkipReason,
    },
    /// The source has no package.
    #[non_exhaustive]
    Failed {
        /// The image, or the first volume of the set.
        source: PathBuf,
        /// Why the source could not be packaged.
        error: Error,
    },
}

impl Outcome {
    fn into_source(self) -> PathBuf {
        match self {
            Self::Packaged { source, .. }
            | Self::Skipped { source, .. }
            | Self::Failed { source, .. } => source,
        }
    }

    fn is_cancellation(&self) -> bool {
        matches!(self, Self::Failed { error, .. } if error.kind() == ErrorKind::Cancelled)
    }
}

/// Starts to give each medium among `sources` a package in the folder `to`, and a catalog entry.
///
/// A folder stands for the media in it. The work is done as the result is iterated over.
pub fn migrate(
    sources: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &MigrateOptions,
) -> Result<Migration> {
    Migration::new(&open::to_path_bufs(sources), to.as_ref(), options)
}

/// A migration under way. Each step of the iterator deals with one source.
///
/// Once the work is [cancelled](unspool_core::Cancellation), the iterator yields one
/// [`Outcome::Failed`] with [`ErrorKind::Cancelled`] for the source that it had reached, and then
/// ends. The packages that were finished before stay.
#[must_use = "nothing is migrated until this is iterated over"]
pub struct Migration {
    archive: Archive,
    options: ReadOptions,
    /// The media that are still to be migrated, each as the list of its volumes.
    media: VecDeque<Vec<Identified>>,
    /// The outcomes of the sources that are not media. These are yielded last.
    others: VecDeque<Outcome>,
}

impl Migration {
    fn new(sources: &[PathBuf], to: &Path, options: &MigrateOptions) -> Result<Self> {
        let mut archive = options.open_archive(to)?;

        // The migration's own files may lie among the sources, and must not be taken for media.
        let mut own_files = vec![to, archive.catalog().path()];
        if let Some(manifest) = &options.read.manifest {
            own_files.push(manifest);
        }
        let shelf = shelf::find_media(sources, &own_files, &options.read);

        Ok(Self {
            archive,
            options: options.read.clone(),
            media: shelf.media.into(),
            others: shelf.others.into(),
        })
    }

    /// Returns the source that the next step will work on, while there are media left.
    pub fn upcoming(&self) -> Option<&Path> {
        let first_volume = self.media.front()?.first()?;
        Some(&first_volume.path)
    }

    /// Migrates the next medium, or returns `None` if no medium is left.
    fn migrate_next_medium(&mut self) -> Option<Outcome> {
        let source = self.upcoming()?.to_owned();
        let volumes = self.media.pop_front()?;
        Some(match self.package(&volumes) {
            Ok(package) => Outcome::Packaged { source, package: Box::new(package) },
            Err(error) => Outcome::Failed { source, error },
        })
    }

    fn package(&mut self, volumes: &[Identified]) -> Result<Package> {
        self.options.observer.check_cancelled()?;
        let medium = identify::open(volumes, &self.options)?;
        self.archive.migrate(&medium, None)
    }

    /// Returns the outcome of the next source that is not a medium.
    fn next_other_source(&mut self) -> Option<Outcome> {
        let outcome = self.others.pop_front()?;
        Some(match self.options.observer.check_cancelled() {
            Ok(()) => outcome,
            Err(error) => Outcome::Failed { source: outcome.into_source(), error },
        })
    }
}

impl Iterator for Migration {
    type Item = Outcome;

    fn next(&mut self) -> Option<Outcome> {
        let outcome = self.migrate_next_medium().or_else(|| self.next_other_source())?;
        if outcome.is_cancellation() {
            self.media.clear();
            self.others.clear();
        }
        Some(outcome)
    }

    /// Returns the number of sources that are left, which is exact unless the work is cancelled.
    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.media.len() + self.others.len();
        (left, Some(left))
    }
}

impl fmt::Debug for Migration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Migration").field("upcoming", &self.upcoming()).finish_non_exhaustive()
    }
}
