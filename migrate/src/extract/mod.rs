//! Restoring a medium's entries into an ordinary folder.
//!
//! Each file is written under a hidden name and gets its own name once it is complete. Nothing in
//! the folder is ever replaced: an entry whose name is taken gets a numbered name instead.
//!
//! A hard link has no data of its own. If a link is selected but its target is not, the medium is
//! walked a second time to fetch the target's data.

mod metadata;
mod sink;

use std::path::Path;

use sink::Extraction;
use unspool_core::walk::{Summary, with_sink_on_thread};
use unspool_core::{Entry, Error, ErrorKind, Glob, Medium, Report, Result};

use crate::tree::{NameRules, Tree};

/// What to extract. Start from `ExtractOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// Only the entries that match one of these patterns are extracted. An empty list selects all.
    pub only: Vec<Glob>,
}

impl ExtractOptions {
    /// Returns whether the entry at `path` is to be extracted.
    fn selects(&self, path: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|glob| glob.selects(path))
    }
}

/// Restores the entries of `medium` into `folder`. The summary counts only the selected entries.
pub fn extract(medium: &Medium, folder: &Path, options: &ExtractOptions) -> Result<Summary> {
    medium.require_data()?;
    medium.refuse_target_inside(folder)?;

    // Files are written on a second thread. That thread has a report of its own, so that the order
    // of the findings does not depend on timing.
    let report = medium.start_report();
    let writing_report = Report::new(&medium.options().observer);
    let tree = Tree::open(folder, NameRules::HOST, &writing_report)?;
    let mut extraction = Extraction::new(tree, options, &writing_report);

    let is_selected = |entry: &Entry| options.selects(&entry.path);
    let mut first_pass = || {
        with_sink_on_thread(&mut extraction, is_selected, |sink| {
            medium.walk_view(medium.view(), &report, sink)
        })
    };
    let selects_all = options.only.is_empty();
    let mut summary =
        if selects_all { medium.with_audit(&report, first_pass)? } else { first_pass()? };

    if extraction.needs_second_pass() {
        extraction.start_second_pass();
        medium.walk_view(medium.view(), &report, &mut extraction)?;
    }
    extraction.restore_folder_metadata();
    report.merge(&writing_report);

    let selected = extraction.selected();
    if selected.entries == 0 && !selects_all {
        let error = Error::new(ErrorKind::NotFound, "no entry fits the pattern");
        return Err(error.in_file(medium.path()));
    }
    summary.files = selected.files;
    summary.bytes = selected.bytes;
    Ok(summary.with_findings(&report))
}
