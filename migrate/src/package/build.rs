//! Building one package in its staging folder.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use unspool_core::source::{ImagingLog, ImagingPass};
use unspool_core::walk::{Hashing, Summary};
use unspool_core::{Medium, MediumKind, Report, Result, Sha256, Time, threads, yaml};

use super::description::{self, Description, Settings};
use super::payload::{Known, Ledgers, Payload};
use super::sources::{self, Captured};
use super::writer::PackageWriter;
use super::{SOFTWARE, dfxml, premis};
use unspool_core::publish::staging::Staging;

/// Writes the whole package, and reads it back. `choose_id` names the medium by its fingerprint.
pub(super) fn build(
    medium: &Medium,
    staging: &Staging,
    settings: Settings,
    choose_id: impl FnOnce(Sha256) -> Result<String>,
) -> Result<Description> {
    let (bag, report, files) = (staging.work(), medium.start_report(), sources::list(medium)?);
    let writer = PackageWriter::create(&bag, settings.package, &staging.scratch())?;
    let content = settings.package.content();
    let images = settings.image.then(|| bag.join(content).join("image"));
    let mut ledgers = Ledgers {
        dfxml: dfxml::Writer::start(&writer, files.iter().map(|file| file.name.as_str()))?,
        premis: premis::Writer::start(&writer)?,
        bag: writer,
        entries: Default::default(),
        known: medium.other_views().next().map(|_| Known::default()),
    };

    // The image is copied and hashed on one core while its files are on another.
    let abandon = AtomicBool::new(false);
    let store = || {
        let stored = medium
            .with_audit(&report, || store_views(medium, &bag, content, &mut ledgers, &report));
        abandon.store(stored.is_err(), Ordering::Relaxed);
        stored
    };
    let (stored, captured) =
        threads::join(store, || sources::capture(&files, images.as_deref(), &report, &abandon));
    let ((summary, other_view_files), captured) = (stored?, captured?);
    files.iter().try_for_each(|file| file.check_unchanged())?;

    let Ledgers { bag: mut writer, dfxml, mut premis, entries, .. } = ledgers;
    for Captured { source, copy } in &captured {
        let path = copy.as_ref().map(|(stored, _)| format!("{content}/image/{stored}"));
        if let (Some(path), Some((_, written))) = (&path, copy) {
            writer.add(path, source.sha256, source.bytes, Some(*written))?;
        }
        premis.source(source, path.as_deref(), medium.opened().container.as_str())?;
    }
    writer.read_back(report.observer())?;

    let (found, view) = (medium.opened(), medium.view().info());
    let sources: Vec<_> = captured.into_iter().map(|captured| captured.source).collect();
    let fingerprint = match found.kind {
        MediumKind::Folder => entries.fingerprint(),
        _ => sources::fingerprint(&sources),
    };
    let description = Description {
        version: description::VERSION,
        id: choose_id(fingerprint)?,
        label: view.label.clone(),
        kind: found.kind,
        container: found.container,
        compression: found.compression,
        format: view.format.clone(),
        fingerprint,
        packaged: Time::now(),
        software: format!("{} {}", SOFTWARE.0, SOFTWARE.1),
        sources,
        settings,
        views: found.views.iter().map(|view| view.info().clone()).collect(),
        sessions: found.sessions.clone(),
        tracks: found.tracks.clone(),
        other_view_files,
        summary: summary.with_findings(&report),
    };
    let mut yaml = writer.metadata_file(description::NAME)?;
    yaml.write(&yaml::to_string(&description)?)?;
    for file in [dfxml.finish()?, premis.finish(&description, &imaging(medium))?, yaml] {
        writer.add_metadata(file)?;
    }
    writer.finish(&description)?;
    Ok(description)
}

/// The runs that made the image, if its log says. One that cannot be read has been reported.
fn imaging(medium: &Medium) -> Vec<ImagingPass> {
    let logs = medium.opened().files.iter().filter(|path| ImagingLog::is_named(path));
    logs.filter_map(|path| ImagingLog::read(path).ok()).flat_map(|log| log.passes).collect()
}

/// Stores the chosen view, then what only the others have. Returns how many files those add.
fn store_views(
    medium: &Medium,
    bag: &Path,
    content: &str,
    ledgers: &mut Ledgers,
    report: &Report,
) -> Result<(Summary, u64)> {
    ledgers.dfxml.view(medium.view().info());
    let mut sink =
        Hashing::wanted(Payload::new(ledgers, bag, format!("{content}/files"), false, report)?);
    let summary = medium.walk_view(medium.view(), report, &mut sink)?;
    drop(sink);

    let mut other_files = 0;
    for view in medium.other_views() {
        let folder = format!("{content}/other-views/{}", view.info().id);
        ledgers.dfxml.view(view.info());
        let own = Report::new(&report.observer().progress_only());
        let mut sink = Hashing::wanted(Payload::new(ledgers, bag, folder.clone(), true, &own)?);
        medium.walk_view(view, &own, &mut sink)?;
        let stored = sink.into_inner().stored_files;
        report.add_from_view(&own, &view.info().id, stored > 0);
        other_files += stored;
        // This fails, as it should, if the folder holds anything.
        let _ = std::fs::remove_dir(bag.join(folder));
    }
    let _ = std::fs::remove_dir(bag.join(content).join("other-views"));

    Ok((summary, other_files))
}
