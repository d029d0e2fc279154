//! The options for converting an image from one container to another.

use std::path::PathBuf;

use super::read::Container;
use crate::model::{Code, Error, ErrorKind, Place, Result};
use crate::report::Report;

/// How an image is to be converted. Start from `ConvertOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The container to write. By default it follows from the target's extension.
    pub container: Option<Container>,
    /// Whether to go on, with a finding, if the target cannot hold all that the source has.
    pub allow_loss: bool,
    /// If the target is a tape in a drive, the label of the tape that may be overwritten, or the
    /// word `unlabelled`. By default the tape must be blank.
    pub overwrite: Option<String>,
    /// The catalog in which to store that drive's health readings. By default it is the usual one.
    pub catalog: Option<PathBuf>,
}

impl ConvertOptions {
    /// Reports that the target cannot hold `what`. That is a finding if the caller allows losses,
    /// and an error otherwise.
    #[doc(hidden)]
    pub fn report_loss(&self, place: Place, what: &str, report: &Report) -> Result<()> {
        if !self.allow_loss {
            let message = format!("{what}; choose another target, or give --allow-loss");
            return Err(Error::new(ErrorKind::WouldLose, message).at(place));
        }
        report.add_finding(Code::NotWritten, place, format!("Not kept: {what}"));
        Ok(())
    }
}
