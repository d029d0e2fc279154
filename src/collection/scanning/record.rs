//! Reading an image or an interchange manifest, and recording its medium and files in the catalog.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use unspool_catalog::{Attachment, Catalog, CatalogFile, CatalogMedium, CopyKind, NewReading};
use unspool_core::source::ChecksumIndex;
use unspool_core::walk::{Hashing, Listing, Summary};
use unspool_core::{
    Code, Condition, Entry, EntryKind, Error, ErrorKind, IoContext, Medium, MediumKind, Observer,
    Result, Time, threads,
};
use unspool_migrate::{catalogued_fingerprint, checked_copy, hash_sources, image_record};
use unspool_tapefmt::manifest::{self, ManifestListing};

use crate::collection::stamp::{checksum_file_check, present_stamp};

/// Records the tapes and the files that an interchange manifest lists. Returns the medium's id.
pub(super) fn record_manifest(
    catalog: &mut Catalog,
    path: &Path,
    attachment: Attachment<'_>,
    observer: &Observer,
) -> Result<String> {
    let ManifestListing { first_cartridge, format, entries } = manifest::list(path)?;
    let label = if first_cartridge.is_empty() { None } else { Some(first_cartridge) };
    let file_stem = path.file_stem().unwrap_or_default().to_string_lossy();

    let mut medium = CatalogMedium::new(label.as_deref().unwrap_or(&file_stem), Time::now());
    medium.kind = Some(MediumKind::Tape);
    medium.format = Some(format);
    medium.label = label;
    for file in entries.iter().filter(|entry| entry.kind == EntryKind::File) {
        medium.files += 1;
        medium.bytes = medium.bytes.saturating_add(file.size);
    }

    let digest = unspool_migrate::file_digest(path, observer)?;
    medium.images.push(checked_copy(CopyKind::Listing, path, path, digest)?);

    let files = entries.into_iter().map(|entry| Ok(CatalogFile::from_entry("manifest", entry)));
    catalog.record(&medium, attachment, files)
}

/// Hashes an image and every file on it, and records them. Returns the medium's id.
pub(super) fn record_image(
    catalog: &mut Catalog,
    image: &Medium,
    checksums: &ChecksumIndex,
    attachment: Attachment<'_>,
) -> Result<String> {
    image.require_data()?;
    let view = image.view().info();
    let observer = &image.options().observer;

    // The two passes run side by side, so that they share one reading of the disk. Both report
    // their progress, which is how a scan keeps to its rate.
    let mut spool = FileSpool::new()?;
    let hash_files = || {
        let spool_entry = |entry: Entry| spool.push(&CatalogFile::from_entry(&view.id, entry));
        image.walk(&mut Hashing::all(Listing(spool_entry)))
    };
    let (summary, sources) = threads::join(hash_files, || hash_sources(image, observer));
    let summary = summary?;
    let sources = sources?;
    observer.check_cancelled()?;
    if let Some(finding) = summary.findings.iter().find(|finding| finding.code == Code::ReadError) {
        return Err(Error::new(ErrorKind::Read, &finding.message));
    }

    // An LTFS index lists files without holding them, so nothing in it could be checked.
    let is_listing = summary.condition == Condition::Unchecked;
    let kind = if is_listing { CopyKind::Listing } else { CopyKind::Image };
    let name = match &view.label {
        Some(label) if is_listing => label.clone(),
        _ => unspool_migrate::package_name(image),
    };
    let mut medium = image_record(image, &name, sources, &summary, kind)?;
    if let Some(fingerprint) = catalogued_fingerprint(catalog, &name, &medium.sources)? {
        medium.fingerprint = Some(fingerprint);
    }
    note_checksum_files(&mut medium, &summary, checksums);
    let id = catalog.record(&medium, attachment, spool.into_files()?)?;

    if summary.condition >= Condition::Repaired && summary.condition != Condition::Continued {
        record_damage(catalog, image, &id)?;
    }
    Ok(id)
}

/// Notes in each file of an image whether a scan still has to check it against checksum files.
fn note_checksum_files(medium: &mut CatalogMedium, summary: &Summary, checksums: &ChecksumIndex) {
    let has_finding = |code| summary.findings.iter().any(|finding| finding.code == code);
    for copy in &mut medium.images {
        let has_checksums = checksum_file_check(copy, checksums).fingerprint().is_some();
        let may_have_failed = has_checksums && has_finding(Code::ChecksumMismatch);
        if may_have_failed || has_finding(Code::ChecksumUnusable) {
            // A scan reads a copy that was never checked at once, and then says what is wrong.
            copy.checked = None;
        } else {
            copy.stamp = present_stamp(copy, checksums);
        }
    }
}

/// Makes a second pass over a damaged image, and stores the places of the damage as a reading.
fn record_damage(catalog: &mut Catalog, image: &Medium, id: &str) -> Result<()> {
    let mut reading = unspool_mediacheck::check(image)?.reading();
    let log_digest = reading.digest()?;
    reading.medium = Some(id.to_owned());
    reading.date = Some(Time::now());
    catalog.add_readings(&[NewReading { log_digest, reading }])?;
    Ok(())
}

/// A temporary file that holds the catalog's rows for a medium's files, as lines of JSON.
///
/// The rows wait here so that the catalog is not locked for as long as the medium is being read.
struct FileSpool {
    writer: BufWriter<File>,
    /// The temporary folder, which errors name because the file has no name of its own.
    folder: PathBuf,
}

impl FileSpool {
    fn new() -> Result<Self> {
        let folder = std::env::temp_dir();
        let file = tempfile::tempfile_in(&folder).writing(&folder)?;
        Ok(Self { writer: BufWriter::new(file), folder })
    }

    fn push(&mut self, file: &CatalogFile) -> Result<()> {
        let line = serde_json::to_string(file).map_err(io::Error::from).writing(&self.folder)?;
        writeln!(self.writer, "{line}").writing(&self.folder)
    }

    /// Reads the rows back, in the order in which they were pushed.
    fn into_files(self) -> Result<impl Iterator<Item = Result<CatalogFile>>> {
        let Self { writer, folder } = self;
        let mut file = writer.into_inner().map_err(io::Error::from).writing(&folder)?;
        file.rewind().reading(&folder)?;
        Ok(BufReader::new(file).lines().map(move |line| {
            let line = line.reading(&folder)?;
            serde_json::from_str(&line).map_err(io::Error::from).reading(&folder)
        }))
    }
}
