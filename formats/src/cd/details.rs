//! What an image has to say about a disc, besides where its sectors are.

use std::fmt;
use std::sync::Arc;

use unspool_core::{Attributes, ImageCheck, ImageCheckOutcome, Report, Result, ViewInfo};

use super::undecoded::UndecodedFile;

/// The parts of a disc image that are not sectors or tracks.
#[derive(Clone, Debug, Default)]
pub(crate) struct DiscDetails {
    /// What is known about the disc as a whole, such as `catalog` and `title`.
    pub attributes: Attributes,
    /// The disc's CD-TEXT, in the form of the file that a cue sheet names with `CDTEXTFILE`.
    pub cd_text: Vec<u8>,
    pub undecoded_files: Vec<UndecodedFile>,
    pub checks: ImageChecks,
}

impl DiscDetails {
    /// Adds the attributes of the disc to those of one of its views. A prefix keeps them apart
    /// from what the view's file system says.
    pub fn describe_in(&self, view: &mut ViewInfo) {
        for (key, value) in &self.attributes {
            view.set_attribute(&format!("disc_{key}"), value);
        }
    }
}

/// The checks of an image as a whole that its container has found. They run as one check.
#[derive(Clone, Default)]
pub(crate) struct ImageChecks(Vec<Arc<dyn ImageCheck>>);

impl ImageChecks {
    pub fn add(&mut self, check: impl ImageCheck + 'static) {
        self.0.push(Arc::new(check));
    }
}

impl fmt::Debug for ImageChecks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ImageChecks").field("count", &self.0.len()).finish()
    }
}

impl ImageCheck for ImageChecks {
    fn run(&self, report: &Report) -> Result<ImageCheckOutcome> {
        let mut whole = ImageCheckOutcome::default();
        for check in &self.0 {
            let outcome = check.run(report)?;
            whole.confirmed.extend(outcome.confirmed);
            whole.puts_files_in_doubt |= outcome.puts_files_in_doubt;
        }
        Ok(whole)
    }
}

/// Stands for a failure that was found and reported while the image was opened, and that may have
/// hurt any file.
pub(crate) struct FailedCheck;

impl ImageCheck for FailedCheck {
    fn run(&self, _report: &Report) -> Result<ImageCheckOutcome> {
        Ok(ImageCheckOutcome { confirmed: Vec::new(), puts_files_in_doubt: true })
    }
}
