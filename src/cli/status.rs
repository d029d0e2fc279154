//! The exit status.

use std::io;
use std::process::ExitCode;

use unspool::collection::Alarm;
use unspool::{Condition, ErrorKind, Verdict};

/// How a command ended. Later variants are worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Well = 0,
    /// It finished, but something is damaged, missing or at risk.
    Flawed = 1,
    WrongUsage = 2,
    Failed = 3,
}

impl Status {
    pub(super) fn of(condition: Condition) -> Self {
        if condition.is_loss() { Self::Flawed } else { Self::Well }
    }

    pub(super) fn of_verdict(verdict: Verdict) -> Self {
        if verdict.is_at_risk() { Self::Flawed } else { Self::Well }
    }

    /// Nagios has its own meaning for 2.
    pub(super) fn of_alarm(alarm: Alarm) -> Self {
        match alarm {
            Alarm::Ok => Self::Well,
            Alarm::Warning => Self::Flawed,
            _ => Self::WrongUsage,
        }
    }

    pub(super) fn of_error(error: &unspool::Error) -> Self {
        if error.kind() == ErrorKind::InvalidArgument { Self::WrongUsage } else { Self::Failed }
    }

    pub(super) fn of_failure(error: &anyhow::Error) -> Self {
        error.downcast_ref().map_or(Self::Failed, Self::of_error)
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

pub(super) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let ours = error.downcast_ref().and_then(unspool::Error::io_kind);
    ours.or(error.downcast_ref().map(io::Error::kind)) == Some(io::ErrorKind::BrokenPipe)
}
