//! The one error type of all Unspool's crates.
//!
//! The code that fails gives an error its kind and its message. The callers above it add the file
//! and the position as far as they know them. The error prints as `file: place: kind: message`.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::place::Place;

/// The result of anything in Unspool that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The reason why a piece of work could not be done.
///
/// Damage on a medium is not an error: reading goes on, and reports it as a
/// [`Finding`](crate::Finding).
#[derive(Debug)]
pub struct Error(Box<Inner>);

/// The content of an [`Error`]. It is boxed so that a `Result` stays small.
#[derive(Debug)]
struct Inner {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    place: Option<Place>,
    io_kind: Option<io::ErrorKind>,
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
    /// One of Unspool's documented limits was exceeded.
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
    /// The images that were given as copies are not of the same medium.
    #[error("not copies of one medium")]
    DifferentMedia,
    /// The receiver of a walk asked the walk to stop.
    #[error("stopped")]
    Stopped,
    /// The caller cancelled the work through a [`Cancellation`](crate::Cancellation).
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Makes an error that names no file and no place yet.
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self(Box::new(Inner { kind, message, path: None, place: None, io_kind: None }))
    }

    /// Makes an error from an I/O error, and keeps its message and its [`io::ErrorKind`].
    #[doc(hidden)]
    pub fn io(kind: ErrorKind, cause: &io::Error) -> Self {
        let mut error = Self::new(kind, cause);
        error.0.io_kind = Some(cause.kind());
        error
    }

    /// Names the file in which the error happened, unless a deeper layer has already named one.
    #[doc(hidden)]
    #[must_use]
    pub fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        if self.0.path.is_none() {
            self.0.path = Some(path.as_ref().to_owned());
        }
        self
    }

    /// Names the place at which the error happened, unless a deeper layer has already named one.
    #[doc(hidden)]
    #[must_use]
    pub fn at(mut self, place: Place) -> Self {
        if self.0.place.is_none() {
            self.0.place = Some(place);
        }
        self
    }

    /// Appends a clause to the message that says more about the cause, or what to do.
    #[doc(hidden)]
    #[must_use]
    pub fn with_advice(mut self, advice: impl fmt::Display) -> Self {
        self.0.message = format!("{}; {advice}", self.0.message);
        self
    }

    /// Returns the class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Returns the cause alone, without the file, the place and the class.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Returns the file in which the error happened, if that is known.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// Returns the position in that file, if that is known.
    pub fn place(&self) -> Option<Place> {
        self.0.place
    }

    /// Returns the kind of the I/O error, if the error came from the operating system.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io_kind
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
        write!(f, "{}: {}", self.kind(), self.message())
    }
}

impl std::error::Error for Error {}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = error.io_kind().unwrap_or(io::ErrorKind::Other);
        Self::new(kind, error)
    }
}

/// Turns an I/O failure into an [`Error`] that names the file, as in
/// `File::open(path).reading(path)?`.
pub trait IoContext<T> {
    /// Reports a failure as one that happened while reading `path`.
    fn reading(self, path: impl AsRef<Path>) -> Result<T>;

    /// Reports a failure as one that happened while writing `path`.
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

/// Makes the error for an argument or an option whose value cannot be used.
pub fn invalid_argument(message: impl fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}
