//! Taking images, listings and packages into the catalog, without extracting anything.

use std::io::{BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool_catalog::{Attachment, Catalog, CatalogFile, CatalogMedium, CopyKind};
use unspool_core::invalid_argument;
use unspool_core::walk::{Hashing, Listing};
use unspool_core::{
    Code, Condition, Entry, EntryKind, Error, ErrorKind, IoContext, Medium, MediumKind, Observer,
    ReadOptions, Result, Time, threads,
};

use unspool_migrate::{fresh_copy, hash_sources, image_record};

use crate::Outcome;
use crate::open::identify::{self, Identified};
use crate::open::shelf;

/// An image, a listing or a package that is now in the catalog.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Added {
    /// Its path.
    #[serde(serialize_with = "unspool_core::text::serialize_path")]
    pub source: PathBuf,
    /// The id of its medium.
    pub medium: String,
    /// False if the catalog had it already, in which case it was not read.
    pub is_new: bool,
    /// The condition of the medium.
    pub condition: Condition,
}

/// Something that can be added.
pub(super) enum Item {
    Medium(Vec<Identified>),
    Manifest(PathBuf),
    Package(PathBuf),
}

/// What is among `sources`, apart from the `known` paths.
pub(super) fn survey(
    sources: &[PathBuf],
    known: &[&Path],
    options: &ReadOptions,
) -> Vec<Result<Item>> {
    let (packages, others): (Vec<_>, Vec<_>) =
        sources.iter().cloned().partition(|source| unspool_migrate::is_finished(source));
    let shelf = shelf::survey(&others, known, options);
    let is_yaml =
        |path: &Path| matches!(unspool_core::source::extension(path).as_str(), "yaml" | "yml");
    let others = shelf.others.into_iter().filter_map(|outcome| match outcome {
        Outcome::Failed { source, .. } if is_yaml(&source) => Some(Ok(Item::Manifest(source))),
        Outcome::Skipped { source }
            if is_yaml(&source) && unspool_tapefmt::manifest::list(&source).is_ok() =>
        {
            Some(Ok(Item::Manifest(source)))
        }
        Outcome::Failed { error, .. } => Some(Err(error)),
        _ => None,
    });
    let packages = packages
        .into_iter()
        .filter(|package| !known.contains(&package.as_path()))
        .chain(shelf.packages)
        .map(Item::Package);
    packages.chain(shelf.media.into_iter().map(Item::Medium)).map(Ok).chain(others).collect()
}

/// Catalogs the images, LTFS indexes, interchange manifests and packages among `sources`, one at each step.
///
/// A folder stands for those in it, so this also rebuilds a lost catalog from its packages. An image
/// attaches to `medium`, or else to a listed medium that has its name or its label.
pub fn add(
    catalog: &mut Catalog,
    sources: &[impl AsRef<Path>],
    medium: Option<&str>,
    options: &ReadOptions,
) -> impl Iterator<Item = Result<Added>> {
    let mut items = survey(&crate::open::owned(sources), &[catalog.path()], options);
    if medium.is_some() && items.len() > 1 {
        items = vec![Err(invalid_argument("one medium is named, and these sources are several"))];
    }
    items.into_iter().map(move |item| {
        item?.add(catalog, medium.map_or(Attachment::Own, Attachment::To), options)
    })
}

/// Records the present content of a copy that has changed, in place of its old checksum.
///
/// A package must be valid in itself. An image is read again, and the list of its files is replaced.
pub fn accept(
    catalog: &mut Catalog,
    location: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Added> {
    let location = location.as_ref().canonicalize().reading(&location)?;
    let unknown =
        || Error::new(ErrorKind::NotFound, "the catalog has no copy here").in_file(&location);
    let medium = catalog.medium_at(&location)?.ok_or_else(unknown)?;
    let own = medium.stored().find(|copy| copy.location == location).ok_or_else(unknown)?;
    let parts: Vec<_> = medium
        .stored()
        .filter(|copy| copy.whole == own.whole)
        .map(|copy| copy.location.clone())
        .collect();
    if own.kind == CopyKind::Package && !crate::verify(&location, &options.observer)?.is_valid() {
        let message =
            "it fails its own manifests; restore it from another copy, or migrate the medium again";
        return Err(Error::new(ErrorKind::Malformed, message).in_file(&location));
    }
    let item = survey(&parts, &[], options).into_iter().next().ok_or_else(unknown)??;
    item.add(catalog, Attachment::Accepted(&medium.id), options)
}

impl Item {
    fn path(&self) -> &Path {
        match self {
            Self::Medium(volumes) => &volumes[0].path,
            Self::Manifest(path) | Self::Package(path) => path,
        }
    }

    pub fn add(
        &self,
        catalog: &mut Catalog,
        to: Attachment<'_>,
        options: &ReadOptions,
    ) -> Result<Added> {
        let source = self.path().canonicalize().reading(self.path())?;
        if let (Some(known), false) =
            (catalog.medium_at(&source)?, matches!(to, Attachment::Accepted(_)))
        {
            return Ok(Added {
                source,
                medium: known.id,
                is_new: false,
                condition: known.condition,
            });
        }
        let id = match self {
            Self::Package(_) => unspool_migrate::catalog_package(catalog, &source, to),
            Self::Manifest(_) => add_manifest(catalog, &source, to, &options.observer),
            Self::Medium(volumes) => add_image(catalog, identify::open(volumes, options)?, to),
        };
        let medium = catalog.medium(&id.map_err(|error| error.in_file(&source))?)?;
        Ok(Added { source, medium: medium.id, is_new: true, condition: medium.condition })
    }
}

fn add_manifest(
    catalog: &mut Catalog,
    path: &Path,
    to: Attachment<'_>,
    observer: &Observer,
) -> Result<String> {
    let (first, format, entries) = unspool_tapefmt::manifest::list(path)?;
    let id = if first.is_empty() {
        path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    } else {
        first.clone()
    };
    let mut medium = CatalogMedium::new(&id, Time::now());
    let sizes =
        || entries.iter().filter(|entry| entry.kind == EntryKind::File).map(|entry| entry.size);
    (medium.files, medium.bytes) = (sizes().count() as u64, sizes().fold(0, u64::saturating_add));
    (medium.kind, medium.format, medium.label) =
        (Some(MediumKind::Tape), Some(format), Some(first).filter(|first| !first.is_empty()));
    medium.images.push(fresh_copy(
        CopyKind::Listing,
        path,
        path,
        unspool_migrate::digest(path, observer)?,
    )?);
    catalog.record(
        &medium,
        to,
        entries.into_iter().map(|entry| Ok(CatalogFile::of("manifest", entry))),
    )
}

fn add_image(catalog: &mut Catalog, image: Medium, to: Attachment<'_>) -> Result<String> {
    image.require_data()?;
    // The files wait on disk, so that the catalog is not locked for as long as the medium is read.
    let folder = std::env::temp_dir();
    let mut waiting = BufWriter::new(tempfile::tempfile_in(&folder).writing(&folder)?);
    let view = image.view().info();
    let walk = || {
        image.walk(&mut Hashing::all(Listing(|entry: Entry| {
            let line = serde_json::to_string(&CatalogFile::of(&view.id, entry))
                .map_err(std::io::Error::from);
            line.and_then(|line| writeln!(waiting, "{line}")).writing(&folder)
        })))
    };
    // Side by side, the two passes share one reading of the disk. Both tell of progress, by which a scan keeps its rate.
    let (summary, sources) =
        threads::join(walk, || hash_sources(&image, &image.options().observer));
    let (summary, sources) = (summary?, sources?);
    if let Some(finding) = summary.findings.iter().find(|finding| finding.code == Code::ReadError) {
        return Err(Error::new(ErrorKind::Read, &finding.message));
    }
    let is_listing = summary.condition == Condition::Unchecked;
    let name =
        view.label.clone().filter(|_| is_listing).unwrap_or_else(|| unspool_migrate::name(&image));
    let medium = image_record(
        &image,
        &name,
        sources,
        &summary,
        if is_listing { CopyKind::Listing } else { CopyKind::Image },
    )?;
    let mut waiting = waiting.into_inner().map_err(std::io::Error::from).writing(&folder)?;
    waiting.rewind().reading(&folder)?;
    let files = BufReader::new(waiting)
        .lines()
        .map(|line| line.and_then(|line| Ok(serde_json::from_str(&line)?)).reading(&folder));
    let id = catalog.record(&medium, to, files)?;
    // Where a medium is hurt is worth a second pass.
    if summary.condition >= Condition::Repaired && summary.condition != Condition::Continued {
        let mut reading = unspool_mediacheck::check(&image)?.reading();
        let digest = reading.digest()?;
        (reading.medium, reading.date) = (Some(id.clone()), Some(Time::now()));
        catalog.add_readings(&[(digest, reading)])?;
    }
    Ok(id)
}
