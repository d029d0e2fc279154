//! Findings: what a reader has to report about a medium besides its files.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::code::{Code, Severity};
use super::place::Place;

/// Something about a medium that its files alone do not show, such as damage or data that no file
/// accounts for.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// The kind of finding.
    pub code: Code,
    /// How much the finding matters.
    pub severity: Severity,
    /// The position on the medium that the finding is about.
    #[serde(default)]
    pub place: Place,
    /// What was found, and what to do about it.
    pub message: String,
}

impl Finding {
    /// Makes a finding whose message is `what`, followed by the advice that belongs to `code`.
    ///
    /// `what` is a sentence without its full stop.
    #[doc(hidden)]
    pub fn new(code: Code, place: Place, what: impl fmt::Display) -> Self {
        let message = format!("{what}. {}", code.advice());
        Self { code, severity: code.severity(), place, message }
    }

    /// Names the view in the message, for a finding from a view other than the chosen one.
    #[doc(hidden)]
    #[must_use]
    pub fn in_view(self, view_id: &str) -> Self {
        Self { message: format!("In the view {view_id}: {}", self.message), ..self }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} [{}]", self.severity, self.code)?;
        if !self.place.is_whole() {
            write!(f, " at {}", self.place)?;
        }
        write!(f, ": {}", self.message)
    }
}
