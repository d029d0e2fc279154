//! Helpers for the importers of logs that are lines of text.

use std::fmt::Display;

use unspool_core::{Error, ErrorKind, Place};

/// A line of a log, without the blanks around it.
pub(super) struct Line<'t> {
    /// The number of the line in the file, counted from 1.
    pub number: usize,
    pub text: &'t str,
}

impl Line<'_> {
    /// Makes the error for a log that is malformed at this line.
    pub fn malformed(&self, message: impl Display) -> Error {
        Error::new(ErrorKind::Malformed, message).at(Place::line(self.number))
    }
}

/// Returns the lines of a log, without the blanks around them.
pub(super) fn trimmed_lines(log: &str) -> impl Iterator<Item = &str> {
    log.lines().map(str::trim)
}

/// Returns the lines of a log with their numbers, for an importer that reports errors by line.
pub(super) fn numbered_lines(log: &str) -> impl Iterator<Item = Line<'_>> {
    trimmed_lines(log).enumerate().map(|(index, text)| Line { number: index + 1, text })
}

/// Returns the decimal number that `text` starts with, after any blanks.
///
/// A number of more than 32 bits gives `None`, so callers can add such numbers without overflow.
pub(super) fn leading_number(text: &str) -> Option<u64> {
    let (_rest, number) = nom::character::complete::u32::<_, ()>(text.trim_start()).ok()?;
    Some(number.into())
}

/// Returns the decimal number that follows the first `marker` in `line`.
pub(super) fn number_after(line: &str, marker: &str) -> Option<u64> {
    let (_before, after) = line.split_once(marker)?;
    leading_number(after)
}
