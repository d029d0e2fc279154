//! Retrying reads that fail, and remembering the failure so that it is reported.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::{fmt, io};

use crate::model::{Code, Place};
use crate::report::Report;

/// Remembers the first read of a source that has failed. Clones share the record.
///
/// A probe reports nothing, yet a failed read may have made it misjudge the medium. The failure
/// is therefore kept here, and reported at the end of each walk.
#[derive(Clone, Debug)]
pub struct ReadErrors(Arc<Record>);

#[derive(Debug)]
struct Record {
    path: PathBuf,
    /// The message of the first failure.
    first_failure: OnceLock<String>,
}

impl ReadErrors {
    /// Starts an empty record for the source at `path`.
    pub(super) fn new(path: &Path) -> Self {
        Self(Arc::new(Record { path: path.to_owned(), first_failure: OnceLock::new() }))
    }

    /// Calls `read`, and once more if it fails. A second failure is remembered.
    pub(super) fn read_with_retry<T>(
        &self,
        mut read: impl FnMut() -> io::Result<T>,
    ) -> io::Result<T> {
        match read() {
            Err(error) if is_read_failure(&error) => {}
            result => return result,
        }

        let result = read();
        if let Err(error) = &result
            && is_read_failure(error)
        {
            self.0.first_failure.get_or_init(|| error.to_string());
        }
        result
    }

    /// Adds a finding about the failure, if there was one and `report` has no read error yet.
    pub fn report(&self, report: &Report) {
        let Some(failure) = self.0.first_failure.get() else { return };
        if !report.has(Code::ReadError) {
            let message = format!("A read of {} has failed ({failure})", self.0.path.display());
            report.add_finding(Code::ReadError, Place::default(), message);
        }
    }
}

/// Returns whether `error` comes from the operating system or from the caller's reader. Other
/// errors are about the content: a decompressor rejects it, or it is too short.
pub(super) fn is_read_failure(error: &io::Error) -> bool {
    if error.raw_os_error().is_some() {
        return error.kind() != io::ErrorKind::Interrupted;
    }
    error.get_ref().is_some_and(|cause| cause.is::<ReaderFailure>())
}

/// An error of a reader that the caller has supplied.
///
/// Such an error need not have a code from the operating system. It is wrapped in this type, so
/// that it is not taken for damage once it has passed through a decompressor.
#[derive(Clone, Debug)]
pub(super) struct ReaderFailure {
    kind: io::ErrorKind,
    message: String,
}

impl ReaderFailure {
    /// Copies the kind and the message of `error`.
    pub(super) fn new(error: &io::Error) -> Self {
        Self { kind: error.kind(), message: error.to_string() }
    }
}

impl fmt::Display for ReaderFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ReaderFailure {}

impl From<ReaderFailure> for io::Error {
    fn from(failure: ReaderFailure) -> Self {
        let kind = match failure.kind {
            // Callers retry the first of these for ever, and may take the second for the end of
            // the data.
            io::ErrorKind::Interrupted | io::ErrorKind::UnexpectedEof => io::ErrorKind::Other,
            kind => kind,
        };
        Self::new(kind, failure)
    }
}
