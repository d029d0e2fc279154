//! Reads that the system has failed.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::{Code, Place, Report};

/// Remembers the first failure in reading a file. A probe tells nobody of one, and may have misjudged the medium by it.
#[derive(Clone, Debug)]
pub struct ReadErrors(Arc<(PathBuf, OnceLock<String>)>);

impl ReadErrors {
    pub(super) fn new(path: &Path) -> Self {
        Self(Arc::new((path.to_owned(), OnceLock::new())))
    }

    /// Reads, and tries once more if the system fails it.
    pub(super) fn attempt<T>(&self, mut read: impl FnMut() -> io::Result<T>) -> io::Result<T> {
        let is_fault = |error: &io::Error| {
            error.raw_os_error().is_some() && error.kind() != io::ErrorKind::Interrupted
        };
        let result = read().or_else(|error| if is_fault(&error) { read() } else { Err(error) });
        if let Some(error) = result.as_ref().err().filter(|error| is_fault(error)) {
            self.0.1.get_or_init(|| error.to_string());
        }
        result
    }

    /// Makes a finding of the failure, if there was one and none has been made.
    pub fn report(&self, report: &Report) {
        if let Some(error) = self.0.1.get().filter(|_| !report.has(Code::ReadError)) {
            report.add_finding(
                Code::ReadError,
                Place::default(),
                format!("A read of {} has failed ({error})", self.0.0.display()),
            );
        }
    }
}
