//! The sidecars of redumper, a program that images discs.
//!
//! Its state file says which sectors were read, and its log lists the errors and the hashes of the
//! files that it wrote. Both are named like the image, or like the sheet of a CD.

mod hashes;
mod log;
mod state;

use std::path::Path;

use unspool_core::source::{self, Source};
use unspool_core::{Code, Condition, Place, RangeSet, Report, Result, text};

use self::hashes::LoggedHashes;
use self::log::Log;
use super::format::OpenContext;
use super::unread::mark_unread;
use crate::cd::details::FailedCheck;
use crate::cd::track::{Span, TrackLayout};

/// The sectors that redumper did not read well, by their addresses.
#[derive(Default)]
struct BadSectors {
    /// The sectors of which it got nothing.
    unread: RangeSet,
    /// The sectors that it got in part, or with errors. An EDC may still confirm them.
    doubted: RangeSet,
}

/// Adds what redumper's sidecars say to `layout`. `source` is the image or its sheet.
pub(super) fn apply<'a>(
    source: &Source,
    data_files: impl Iterator<Item = &'a Source>,
    layout: &mut TrackLayout,
    context: &OpenContext<'_>,
) -> Result<()> {
    let mut files: Vec<Source> = data_files.cloned().collect();
    if files.is_empty() {
        files.push(source.clone());
    }
    // A sheet may have been renamed without its data file.
    let sidecars = [source.sidecars(), files[0].sidecars()].concat();
    let with_extension =
        |extension| sidecars.iter().filter(move |path| source::extension(path) == extension);

    let log = with_extension("log").find_map(|path| read_log(path));
    let write_offset = log.as_ref().map_or(0, |log| log.write_offset);

    let mut bad_sectors = None;
    if let Some(path) = with_extension("state").next() {
        bad_sectors = state::read(path, layout, write_offset, context)?;
    }
    if let Some(log) = log {
        // The log tells of errors that a later pass has corrected, so the state file is better.
        if bad_sectors.is_none() {
            report_unplaced_errors(&log, layout, context.report);
            bad_sectors = Some(log.bad_sectors);
        }
        layout.details.checks.add(LoggedHashes { log: log.path, logged: log.files, files });
    }

    let Some(bad_sectors) = bad_sectors else { return Ok(()) };
    for span in &mut layout.spans {
        let mut unread = unconfirmed_sectors(span, &bad_sectors.doubted);
        unread.extend(bad_sectors.unread.within(span.range()));
        mark_unread(span, &unread);
    }
    Ok(())
}

/// Reads the log at `path`, unless another program has written it.
fn read_log(path: &Path) -> Option<Log> {
    Log::parse(path, &text::read(path).ok()?)
}

/// Puts every file in doubt if `log` counts errors without saying where they are.
fn report_unplaced_errors(log: &Log, layout: &mut TrackLayout, report: &Report) {
    let is_plain_image = layout.spans.iter().all(Span::is_contiguous_user_data);
    // On a CD, most errors that are counted lie outside the tracks, and do no harm.
    let has_errors = if is_plain_image { log.error_count > 0 } else { log.has_errors_in_tracks };
    let placed_count = log.bad_sectors.unread.count() + log.bad_sectors.doubted.count();
    let are_all_placed = placed_count > 0 && (!is_plain_image || placed_count >= log.error_count);
    if has_errors && !are_all_placed {
        let what = format!(
            "{} tells of read errors, and there is no state file to say where they are",
            log.path.display()
        );
        report.add_finding(Code::BadSectors, Place::default(), what);
        layout.details.checks.add(FailedCheck);
    }
}

/// Returns the `doubted` sectors of `span` that their own codes neither confirm nor mend.
fn unconfirmed_sectors(span: &Span, doubted: &RangeSet) -> RangeSet {
    let mut unconfirmed = RangeSet::default();
    for sectors in doubted.within(span.range()) {
        span.for_each_sector(sectors, |sector| {
            if !matches!(sector.condition, Condition::Verified | Condition::Repaired) {
                unconfirmed.insert(sector.number..sector.number + 1);
            }
        });
    }
    unconfirmed
}
