//! The TOC file beside a cue sheet.
//!
//! cdrdao stores audio with the high byte first, and its `toc2cue` calls that `BINARY` all the
//! same, which means the opposite order. It also leaves out some of what the TOC file says. So if a
//! TOC file describes the same data files as the sheet, it decides the byte order, and supplies
//! what the sheet lacks.

use std::path::Path;
use std::sync::Arc;

use unspool_core::source::{self, Source};
use unspool_core::{Code, Place, Report, Result};

use super::file_search::{base_name, comparable};
use super::format::OpenContext;
use super::metadata::add_missing_attributes;
use super::sheet::{DataFile, Sheet};
use super::{sheet_text, toc};
use crate::cd::track::{Span, TrackLayout};

/// A cue sheet whose data files are open.
pub(super) struct OpenSheet<'a> {
    pub sheet: &'a dyn Sheet,
    pub files: &'a [DataFile],
}

/// Corrects the `layout` of `cue` by the TOC file among the sidecars of `sources`, if there is one.
pub(super) fn apply<'a>(
    cue: &OpenSheet<'_>,
    sources: impl Iterator<Item = &'a Source>,
    layout: &mut TrackLayout,
    context: &OpenContext<'_>,
) {
    let sidecars = sources.flat_map(Source::sidecars);
    for path in sidecars.filter(|path| source::extension(path) == "toc") {
        // Other programs write `.toc` files too, so one that cannot be read is no fault.
        let Ok(toc_layout) = lay_out_toc(path, cue, context) else { continue };
        if toc_layout.spans.iter().any(|span| span.held_count() > 0) {
            adopt_byte_order(layout, &toc_layout, path, context.report);
            adopt_attributes(layout, &toc_layout);
            return;
        }
    }
}

/// Lays out the TOC file at `path` in those files of `cue` that it names too.
fn lay_out_toc(path: &Path, cue: &OpenSheet<'_>, context: &OpenContext<'_>) -> Result<TrackLayout> {
    let unused_report = Report::default();
    let toc = sheet_text::read(path, toc::parse_sheet, None, &unused_report)?.sheet;
    let cue_names: Vec<_> =
        cue.sheet.named_files().iter().map(|file| comparable(base_name(&file.name))).collect();

    let mut files = Vec::new();
    for named in toc.named_files() {
        let name = comparable(base_name(&named.name));
        let file = match cue_names.iter().position(|cue_name| *cue_name == name) {
            Some(index) => cue.files[index].clone(),
            None => DataFile::missing(),
        };
        files.push(file);
    }
    toc.layout(&files, &OpenContext { report: &unused_report, ..*context })
}

/// Gives each span of audio the byte order that the TOC file at `path` gives to its data file.
fn adopt_byte_order(layout: &mut TrackLayout, toc: &TrackLayout, path: &Path, report: &Report) {
    let is_audio = |span: &Span| span.stored.form.is_audio();
    for span in layout.spans.iter_mut().filter(|span| is_audio(span)) {
        let sectors = &span.stored.sectors;
        let in_same_file = |toc_span: &&Span| {
            is_audio(toc_span) && Arc::ptr_eq(&toc_span.stored.sectors.store, &sectors.store)
        };
        let distance = |toc_span: &&Span| toc_span.stored.sectors.offset.abs_diff(sectors.offset);
        let Some(nearest) = toc.spans.iter().filter(in_same_file).min_by_key(distance) else {
            continue;
        };
        if span.stored.form != nearest.stored.form {
            span.stored.form = nearest.stored.form;
            let what = format!(
                "The sheet and {:?} give the audio different byte orders, and the latter is used",
                path.file_name().unwrap_or_default()
            );
            report.add_finding(Code::StructureIrregular, Place::default(), what);
        }
    }
}

/// Adds what only the TOC file says about the disc and its tracks.
fn adopt_attributes(layout: &mut TrackLayout, toc: &TrackLayout) {
    if layout.tracks.len() != toc.tracks.len() {
        return;
    }
    add_missing_attributes(&mut layout.details.attributes, &toc.details.attributes);
    for (track, toc_track) in layout.tracks.iter_mut().zip(&toc.tracks) {
        add_missing_attributes(&mut track.attributes, &toc_track.attributes);
    }
}
