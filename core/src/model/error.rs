//! The one error type.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::Place;

/// The result of anything in Unspool that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a piece of work could not be done.
///
/// Damage on a medium is not an error: reading goes on, and reports it as a
/// [`Finding`](crate::Finding).
#[derive(Debug)]
pub struct Error(Box<Inner>);

#[derive(Debug)]
struct Inner {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    place: Option<Place>,
    io: Option<io::ErrorKind>,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system could not read a source.
    #[error("cannot read")]
    Read,
    /// The system could not write, or did not give back what was written.
    #[error("cannot write")]
    Write,
    /// The source is in no format that Unspool reads.
    #[error("not recognised")]
    Unrecognised,
    /// A sidecar, package or other file that must be understood in full is malformed.
    #[error("malformed")]
    Malformed,
    /// The view, entry or medium that was asked for does not exist.
    #[error("not found")]
    NotFound,
    /// An argument has a value that cannot be used.
    #[error("invalid argument")]
    InvalidArgument,
    /// A stated limit was exceeded.
    #[error("over a limit")]
    Limit,
    /// The file was written by a newer Unspool.
    #[error("too new")]
    NewerVersion,
    /// The catalog could not be read or changed.
    #[error("catalog failure")]
    Catalog,
    /// The target cannot hold all that the source has.
    #[error("something would be lost")]
    WouldLose,
    /// The images that were given as copies are not of one medium.
    #[error("not copies of one medium")]
    DifferentMedia,
    /// The receiver of a walk asked it to stop.
    #[error("stopped")]
    Stopped,
    /// The caller cancelled the work through a [`Cancellation`](crate::Cancellation).
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self(Box::new(Inner { kind, message, path: None, place: None, io: None }))
    }

    #[doc(hidden)]
    pub fn io(kind: ErrorKind, error: &io::Error) -> Self {
        let mut this = Self::new(kind, error);
        this.0.io = Some(error.kind());
        this
    }

    /// Names the file, unless a deeper layer already has.
    #[doc(hidden)]
    #[must_use]
    pub fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path.get_or_insert_with(|| path.as_ref().to_owned());
        self
    }

    /// Names the place, unless a deeper layer already has.
    #[doc(hidden)]
    #[must_use]
    pub fn at(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }

    /// Says more about the cause, or what to do.
    #[doc(hidden)]
    #[must_use]
    pub fn with_advice(mut self, more: impl fmt::Display) -> Self {
        self.0.message = format!("{}; {more}", self.0.message);
        self
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, without the file, the place and the class.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file in which it happened.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The position in that file.
    pub fn place(&self) -> Option<Place> {
        self.0.place
    }

    /// What the operating system said, if the error came from there.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = self.path() {
            write!(f, "{}: ", path.display())?;
        }
        if let Some(place) = self.place() {
            write!(f, "{place}: ")?;
        }
        write!(f, "{}: {}", self.0.kind, self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::new(error.io_kind().unwrap_or(io::ErrorKind::Other), error)
    }
}

/// Turns an I/O failure into an [`Error`] that names the file.
pub trait IoContext<T> {
    /// The failure happened while reading `path`.
    fn reading(self, path: impl AsRef<Path>) -> Result<T>;
    /// The failure happened while writing `path`.
    fn writing(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn reading(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| Error::io(ErrorKind::Read, &error).in_file(path))
    }

    fn writing(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| Error::io(ErrorKind::Write, &error).in_file(path))
    }
}

/// An error in the options.
pub fn invalid_argument(message: impl fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}
