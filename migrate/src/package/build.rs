//! Building one package in its staging folder.
//!
//! One thread walks the medium and stores its files, while another hashes and copies its image.
//! All of that is then synced and read back. The metadata and the manifests are finished last,
//! because they state the outcome, and they are read back too.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};

use unspool_catalog::CatalogSource;
use unspool_core::publish::staging::Staging;
use unspool_core::source::{ImagingLog, ImagingPass};
use unspool_core::walk::{Hashing, Summary};
use unspool_core::{Medium, MediumKind, Report, Result, Severity, Sha256, Time, threads, yaml};

use super::description::{self, Description, Settings};
use super::fingerprint::{EntryHasher, fingerprint_of_image};
use super::payload::{KnownContent, PackageParts, ViewRole, ViewSink};
use super::sources::{self, HashedSource, SourceFile};
use super::writer::PackageWriter;
use super::{dfxml, premis};

/// The outcome of storing the views of a medium.
struct StoredViews {
    /// The outcome of walking the chosen view.
    summary: Summary,
    /// The number of files that the other views have added.
    other_view_files: u64,
}

/// Writes the whole package in `staging`, reads it back, and returns its description.
///
/// `choose_id` is given the medium's fingerprint and its source files, and returns the medium's id.
pub(super) fn build(
    medium: &Medium,
    staging: &Staging,
    settings: Settings,
    choose_id: impl FnOnce(Sha256, &[CatalogSource]) -> Result<String>,
) -> Result<Description> {
    let report = medium.start_report();
    let source_files = sources::list(medium)?;
    let content_folder = settings.package.content_folder();
    let image_folder = settings.image.then(|| staging.work().join(content_folder).join("image"));
    let mut parts = start_package(medium, staging, &settings, &source_files)?;

    let walk_failed = AtomicBool::new(false);
    let walk = || {
        let views =
            medium.with_audit(&report, || store_views(medium, content_folder, &mut parts, &report));
        walk_failed.store(views.is_err(), Ordering::Relaxed);
        views
    };
    let hash_image =
        || sources::hash_for_package(&source_files, image_folder.as_deref(), &report, &walk_failed);
    let (views, hashed_sources) = threads::join(walk, hash_image);
    // If the walk has failed, the other thread's error says only that it was stopped.
    let views = views?;
    let hashed_sources = hashed_sources?;
    for file in &source_files {
        file.check_unchanged()?;
    }

    let sources = add_sources(medium, hashed_sources, content_folder, &mut parts)?;
    parts.writer.read_back(report.observer())?;

    let fingerprint = match medium.opened().kind {
        MediumKind::Folder => parts.entry_hasher.fingerprint(),
        _ => fingerprint_of_image(&sources),
    };
    let id = choose_id(fingerprint, &sources)?;
    let description = describe(medium, id, fingerprint, sources, settings, views, &report)?;

    let mut writer = parts.writer;
    let mut yaml_file = writer.create_metadata_file(description::FILE_NAME)?;
    yaml_file.write(&yaml::to_string(&description)?)?;
    let dfxml_file = parts.dfxml.finish()?;
    let checksums = medium.confirmed_checksums(&report)?;
    let premis_file = parts.premis.finish(&description, &imaging_passes(medium), checksums)?;
    for file in [dfxml_file, premis_file, yaml_file] {
        writer.add_metadata_file(file)?;
    }
    writer.finish(&description)?;
    Ok(description)
}

/// Creates the package's folder, and starts the files that grow with each entry.
fn start_package(
    medium: &Medium,
    staging: &Staging,
    settings: &Settings,
    source_files: &[SourceFile],
) -> Result<PackageParts> {
    let writer = PackageWriter::create(&staging.work(), settings.package, &staging.scratch())?;
    let source_names = source_files.iter().map(|file| file.name.as_str());
    let has_other_views = medium.other_views().next().is_some();
    Ok(PackageParts {
        dfxml: dfxml::Writer::start(&writer, source_names)?,
        premis: premis::Writer::start(&writer)?,
        writer,
        entry_hasher: EntryHasher::default(),
        known_content: has_other_views.then(KnownContent::default),
    })
}

/// Stores the chosen view, and then the content that only the other views have.
fn store_views(
    medium: &Medium,
    content_folder: &str,
    parts: &mut PackageParts,
    report: &Report,
) -> Result<StoredViews> {
    parts.dfxml.start_view(medium.view().info());
    let files_folder = format!("{content_folder}/files");
    let mut sink = Hashing::wanted(ViewSink::new(parts, files_folder, ViewRole::Chosen, report)?);
    let summary = medium.walk_view(medium.view(), report, &mut sink)?;
    drop(sink);

    let other_views_folder = format!("{content_folder}/other-views");
    let mut other_view_files = 0;
    for view in medium.other_views() {
        let id = &view.info().id;
        let folder = format!("{other_views_folder}/{id}");
        let view_report = Report::new(&report.observer().progress_only());

        parts.dfxml.start_view(view.info());
        let mut sink =
            Hashing::wanted(ViewSink::new(parts, folder.clone(), ViewRole::Other, &view_report)?);
        medium.walk_view(view, &view_report, &mut sink)?;
        let stored_files = sink.into_inner().stored_files();

        if stored_files > 0 {
            report.add_all_from_view(&view_report, id);
        } else {
            report.add_new_errors_from_view(&view_report, id);
        }
        other_view_files += stored_files;
        remove_if_empty(parts, &folder);
    }
    remove_if_empty(parts, &other_views_folder);

    Ok(StoredViews { summary, other_view_files })
}

/// Removes a folder of the package, unless that folder holds anything.
fn remove_if_empty(parts: &PackageParts, folder: &str) {
    let _ = fs::remove_dir(parts.writer.root().join(folder));
}

/// Adds the source files to the PREMIS objects, and their copies to the manifest.
fn add_sources(
    medium: &Medium,
    hashed_sources: Vec<HashedSource>,
    content_folder: &str,
    parts: &mut PackageParts,
) -> Result<Vec<CatalogSource>> {
    let container = medium.opened().container.as_str();
    let mut sources = Vec::new();
    for HashedSource { source, copy } in hashed_sources {
        if let Some(copy) = copy {
            let path = format!("{content_folder}/image/{}", copy.stored_path);
            parts.writer.add_payload_file(
                &path,
                source.sha256,
                source.bytes,
                Some(copy.written),
            )?;
            parts.premis.add_source(&source, Some(&path), container)?;
        } else {
            parts.premis.add_source(&source, None, container)?;
        }
        sources.push(source);
    }
    Ok(sources)
}

/// Gathers what `medium.yaml` says of a medium that has been stored just now.
fn describe(
    medium: &Medium,
    id: String,
    fingerprint: Sha256,
    sources: Vec<CatalogSource>,
    settings: Settings,
    views: StoredViews,
    report: &Report,
) -> Result<Description> {
    let opened = medium.opened();
    let chosen_view = medium.view().info();
    Ok(Description {
        version: description::FORMAT_VERSION,
        id,
        label: chosen_view.label.clone(),
        kind: opened.kind,
        container: opened.container,
        compression: opened.compression,
        format: chosen_view.format.clone(),
        fingerprint,
        packaged: Time::now(),
        software: description::software(),
        sources,
        settings,
        views: opened.views.iter().map(|view| view.info().clone()).collect(),
        sessions: opened.sessions.clone(),
        tracks: opened.tracks.clone(),
        other_view_files: views.other_view_files,
        failed_image_check: fails_image_check(medium)?,
        summary: views.summary.with_findings(report),
    })
}

/// Returns whether a checksum of the whole image fails, or cannot be used.
pub(super) fn fails_image_check(medium: &Medium) -> Result<bool> {
    let report = Report::default();
    medium.confirmed_checksums(&report)?;
    Ok(report.findings().iter().any(|finding| finding.severity == Severity::Error))
}

/// Returns the passes in a drive that made the image, if there is a log of them.
///
/// A log that cannot be read is skipped here, because it has been reported already.
fn imaging_passes(medium: &Medium) -> Vec<ImagingPass> {
    let mut passes = Vec::new();
    for path in &medium.opened().files {
        if ImagingLog::has_log_extension(path)
            && let Ok(log) = ImagingLog::read(path)
        {
            passes.extend(log.passes);
        }
    }
    passes
}
