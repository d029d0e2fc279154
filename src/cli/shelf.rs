//! What the commands that take folders of media have in common.

use std::path::{Path, PathBuf};

use unspool::{ErrorKind, SkipReason};

use super::console::Console;
use super::exit::ExitStatus;

/// How many files in the folders got no result, by the reason.
#[derive(Default)]
pub struct PassedOver {
    /// The documents, and whatever else is of no concern.
    pub skipped: u64,
    /// The files that a pattern has left out.
    pub excluded: u64,
}

impl PassedOver {
    /// Counts a file that was skipped.
    pub fn count(&mut self, reason: SkipReason) {
        match reason {
            SkipReason::Excluded => self.excluded += 1,
            _ => self.skipped += 1,
        }
    }

    /// Prints the counts, unless both are zero.
    pub fn print(&self, console: &Console) {
        let mut parts = Vec::new();
        if self.skipped == 1 {
            parts.push("1 skipped as a document or the like".to_owned());
        } else if self.skipped > 1 {
            parts.push(format!("{} skipped as documents or the like", self.skipped));
        }
        if self.excluded > 0 {
            parts.push(format!("{} excluded", self.excluded));
        }
        if !parts.is_empty() {
            console.message(format_args!("Other files: {}", parts.join(", ")));
        }
    }
}

/// Prints a line that names a skipped file and gives the reason.
pub fn name_skipped(source: &Path, reason: SkipReason, console: &Console) {
    let message = match reason {
        SkipReason::Excluded => "skipped: excluded",
        SkipReason::SystemFolder => "skipped: the system's own folder",
        SkipReason::Link => "skipped: a link to a folder that is among the sources",
        _ => "skipped: not a medium",
    };
    console.message_about(source, message);
}

/// Returns whether `source` lies in one of the `named_sources`, and is not among them itself.
pub fn was_found_in_folder(source: &Path, named_sources: &[PathBuf]) -> bool {
    !named_sources.iter().any(|named| named == source)
        && named_sources.iter().any(|named| source.starts_with(named))
}

/// Returns the status for a source that got no result. One bad image in a folder is damage to
/// report. Any other failure means that the work was not done.
pub fn status_of_failure(
    source: &Path,
    error: &unspool::Error,
    named_sources: &[PathBuf],
) -> ExitStatus {
    let is_bad_image = matches!(error.kind(), ErrorKind::Unrecognised | ErrorKind::Malformed);
    if was_found_in_folder(source, named_sources) && is_bad_image {
        ExitStatus::ProblemsFound
    } else {
        ExitStatus::of_error(error)
    }
}
