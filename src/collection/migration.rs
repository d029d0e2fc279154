//! Migrating many media, of which any may fail without stopping the rest.

use std::fmt;
use std::path::{Path, PathBuf};

use unspool_catalog::Catalog;
use unspool_core::{Error, ReadOptions, Result};
use unspool_migrate::{Archive, Package, PackageFormat};

use crate::open::identify::{self, Identified};
use crate::open::shelf;

/// How to migrate. Start from `MigrateOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MigrateOptions {
    /// How to read each medium.
    pub read: ReadOptions,
    /// The catalog. By default, [`Catalog::default_path`].
    pub catalog: Option<PathBuf>,
    /// Whether each package holds its source image. It does by default.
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
    pub(crate) fn archive(&self, folder: &Path) -> Result<Archive> {
        let catalog = Catalog::open(self.catalog.clone().map_or_else(Catalog::default_path, Ok)?)?;
        Ok(Archive::open(folder, catalog, self.image, self.package))
    }
}

/// What became of one source.
#[derive(Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// It has a package and a catalog entry. The package says what condition it was in.
    #[non_exhaustive]
    Packaged {
        /// The image, or the first volume of the set.
        source: PathBuf,
        /// The package.
        package: Box<Package>,
    },
    /// It lay in a folder of media, and is neither one of them nor a sidecar of one.
    #[non_exhaustive]
    Skipped {
        /// The file.
        source: PathBuf,
    },
    /// It has no package.
    #[non_exhaustive]
    Failed {
        /// The image, or the first volume of the set.
        source: PathBuf,
        /// Why not.
        error: Error,
    },
}

/// A migration under way. Each step of the iterator deals with one source.
#[must_use = "nothing is migrated until this is iterated over"]
pub struct Migration {
    archive: Archive,
    options: ReadOptions,
    media: std::vec::IntoIter<Vec<Identified>>,
    others: std::vec::IntoIter<Outcome>,
}

impl Migration {
    pub(crate) fn new(sources: &[PathBuf], to: &Path, options: &MigrateOptions) -> Result<Self> {
        let mut archive = options.archive(to)?;
        let shelf = shelf::survey(
            sources,
            &[to, archive.catalog().path(), options.read.manifest.as_deref().unwrap_or(to)],
            &options.read,
        );
        Ok(Self {
            archive,
            options: options.read.clone(),
            media: shelf.media.into_iter(),
            others: shelf.others.into_iter(),
        })
    }

    /// The source that the next step will work on, while there are media left.
    pub fn upcoming(&self) -> Option<&Path> {
        Some(&self.media.as_slice().first()?.first()?.path)
    }
}

impl Iterator for Migration {
    type Item = Outcome;

    fn next(&mut self) -> Option<Outcome> {
        let Some(source) = self.upcoming().map(Path::to_owned) else { return self.others.next() };
        let medium = identify::open(&self.media.next()?, &self.options);
        Some(match medium.and_then(|medium| self.archive.migrate(&medium, None)) {
            Ok(package) => Outcome::Packaged { source, package: Box::new(package) },
            Err(error) => Outcome::Failed { source, error },
        })
    }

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

/// Starts to give each medium among `sources` a package in the folder `to`, and a catalog entry.
///
/// A folder stands for the media in it. The work is done as the result is iterated over.
pub fn migrate(
    sources: &[impl AsRef<Path>],
    to: impl AsRef<Path>,
    options: &MigrateOptions,
) -> Result<Migration> {
    Migration::new(&crate::open::owned(sources), to.as_ref(), options)
}
