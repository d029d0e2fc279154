//! Building one package in its staging folder.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use unspool_formats::walk::{Hashing, Summary};
use unspool_formats::{Finding, Medium, MediumKind, Report, Result, Severity, Sha256, Time, yaml};

use super::description::{self, Description, Settings};
use super::payload::{Known, Ledgers, Payload};
use super::sources::{self, Captured, IMAGE_FOLDER};
use super::staging::Staging;
use super::{SOFTWARE, dfxml, premis};
use crate::bag::BagWriter;

const FILES: &str = "data/files";
const OTHER_VIEWS: &str = "data/other-views";

/// Writes the whole bag, and reads it back. `choose_id` names the medium by its fingerprint.
pub(super) fn build(
    medium: &Medium,
    staging: &Staging,
    settings: Settings,
    choose_id: impl FnOnce(Sha256) -> Result<String>,
) -> Result<Description> {
    let (bag, report, files) = (staging.bag(), medium.report(), sources::list(medium)?);
    let writer = BagWriter::create(&bag, staging.folder())?;
    let mut ledgers = Ledgers {
        dfxml: dfxml::Writer::start(&writer, files.iter().map(|file| file.name.as_str()))?,
        premis: premis::Writer::start(&writer)?,
        bag: writer,
        entries: Default::default(),
        known: medium.other_views().next().map(|_| Known::default()),
    };

    // The image is copied and hashed on one core while its files are on another.
    let abandon = AtomicBool::new(false);
    let (stored, captured) = std::thread::scope(|scope| {
        let copier = scope
            .spawn(|| sources::capture(&files, settings.image.then_some(&bag), &report, &abandon));
        let stored = store_views(medium, &bag, &mut ledgers, &report);
        abandon.store(stored.is_err(), Ordering::Relaxed);
        (stored, copier.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    let ((summary, other_view_files), captured) = (stored?, captured?);
    files.iter().try_for_each(|file| file.check_unchanged())?;

    let Ledgers { bag: mut writer, dfxml, mut premis, entries, .. } = ledgers;
    for Captured { source, copy } in &captured {
        let path = copy.as_ref().map(|(stored, _)| format!("{IMAGE_FOLDER}/{stored}"));
        if let (Some(path), Some((_, written))) = (&path, copy) {
            writer.add(path, source.sha256, source.bytes, Some(*written))?;
        }
        premis.source(source, path.as_deref(), medium.found().container.as_str())?;
    }
    writer.read_back(report.observer())?;

    let (found, view) = (medium.found(), medium.view().info());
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
        summary: summary.concluded(&report),
    };
    writer.add_tag_file(dfxml.finish()?)?;
    writer.add_tag_file(premis.finish(&description)?)?;
    writer.add_tag_text(description::PATH, &yaml::to_string(&description)?)?;
    writer.finish(&[
        ("Bag-Software-Agent", &description.software),
        ("Bagging-Date", &description.packaged.day()),
        ("External-Identifier", &description.id),
        ("Internal-Sender-Identifier", description.label.as_deref().unwrap_or_default()),
        ("Medium-Condition", description.summary.condition.as_str()),
    ])?;
    Ok(description)
}

/// Stores the chosen view, then what only the others have. Returns how many files those add.
fn store_views(
    medium: &Medium,
    bag: &Path,
    ledgers: &mut Ledgers,
    report: &Report,
) -> Result<(Summary, u64)> {
    ledgers.dfxml.view(medium.view().info());
    let mut sink = Hashing::wanted(Payload::new(ledgers, bag, FILES.to_owned(), false, report)?);
    let summary = medium.walk_view(medium.view(), report, &mut sink)?;
    drop(sink);

    let mut other_files = 0;
    for view in medium.other_views() {
        let folder = format!("{OTHER_VIEWS}/{}", view.info().id);
        ledgers.dfxml.view(view.info());
        // What another view has to say matters where it shows a loss that the chosen one does not.
        let own = Report::new(&report.observer().progress_only());
        let mut sink = Hashing::wanted(Payload::new(ledgers, bag, folder.clone(), true, &own)?);
        medium.walk_view(view, &own, &mut sink)?;
        let stored = sink.into_inner().stored_files;
        let is_news = |finding: &Finding| {
            stored > 0 || finding.severity == Severity::Error && !report.has(finding.code)
        };
        let news: Vec<_> = own.findings().into_iter().filter(is_news).collect();
        news.into_iter().for_each(|finding| report.add(finding.in_view(&view.info().id)));
        other_files += stored;
        // This fails, as it should, if the folder holds anything.
        let _ = std::fs::remove_dir(bag.join(folder));
    }
    let _ = std::fs::remove_dir(bag.join(OTHER_VIEWS));
    medium.audit(report)?;
    Ok((summary, other_files))
}
