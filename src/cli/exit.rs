//! The exit status, and how results and errors map to it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use unspool::{Condition, ErrorKind, Finding, Severity, Verdict};

/// How a command ended. Later variants are worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ExitStatus {
    /// The command finished, and all is well.
    Success = 0,
    /// The command finished, but something is damaged, missing or at risk.
    ProblemsFound = 1,
    /// The arguments cannot be used.
    WrongUsage = 2,
    /// The command could not do its work.
    Failed = 3,
}

impl ExitStatus {
    /// Returns the status of a command that finished, and may have found problems.
    pub fn problems_if(has_problems: bool) -> Self {
        if has_problems { Self::ProblemsFound } else { Self::Success }
    }

    /// Counts a condition as a problem if data has been lost.
    pub fn of_condition(condition: Condition) -> Self {
        Self::problems_if(condition.is_loss())
    }

    /// Counts a verdict as a problem if the medium is at risk.
    pub fn of_verdict(verdict: Verdict) -> Self {
        Self::problems_if(verdict.is_at_risk())
    }

    /// Counts only errors as problems, and not warnings.
    pub fn of_findings(findings: &[Finding]) -> Self {
        Self::problems_if(findings.iter().any(|finding| finding.severity == Severity::Error))
    }

    /// Returns the status for an error of the library.
    pub fn of_error(error: &unspool::Error) -> Self {
        if error.kind() == ErrorKind::InvalidArgument { Self::WrongUsage } else { Self::Failed }
    }

    /// Returns the status for any error that has ended a command.
    pub fn of_failure(error: &anyhow::Error) -> Self {
        if error.is::<UsageError>() {
            return Self::WrongUsage;
        }
        match error.downcast_ref::<unspool::Error>() {
            Some(error) => Self::of_error(error),
            None => Self::Failed,
        }
    }

    /// Takes on `other` if that is worse. A command with many sources ends with the worst status.
    pub fn worsen(&mut self, other: Self) {
        *self = other.max(*self);
    }
}

impl From<ExitStatus> for ExitCode {
    fn from(status: ExitStatus) -> Self {
        Self::from(status as u8)
    }
}

/// Wrong usage that `clap` cannot detect. It is worded like the library's errors.
#[derive(Debug)]
pub struct UsageError {
    /// The file that the message is about.
    path: Option<PathBuf>,
    message: String,
}

impl UsageError {
    pub fn new(message: impl Into<String>) -> Self {
        Self { path: None, message: message.into() }
    }

    /// Creates an error whose message follows the path of a file.
    pub fn about_file(path: &Path, message: impl Into<String>) -> Self {
        Self { path: Some(path.to_owned()), message: message.into() }
    }
}

impl fmt::Display for UsageError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(formatter, "{}: ", path.display())?;
        }
        write!(formatter, "{}: {}", ErrorKind::InvalidArgument, self.message)
    }
}

impl std::error::Error for UsageError {}
