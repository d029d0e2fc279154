//! Positions on a medium.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A position on a medium or in a file. Each format fills in the fields that it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// The volume of a set, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<u32>,
    /// The tape file: one more than the tape marks passed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tape_file: Option<u64>,
    /// The record within its tape file, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<u64>,
    /// The address of a disc's sector, from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sector: Option<u64>,
    /// The line of a text file, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// The byte offset in the image, after any decompression of the whole file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<u64>,
}

impl Place {
    #[doc(hidden)]
    pub fn byte(offset: u64) -> Self {
        Self { offset: Some(offset), ..Self::default() }
    }

    #[doc(hidden)]
    pub fn line(line: usize) -> Self {
        Self { line: Some(line as u64), ..Self::default() }
    }

    /// Whether this stands for the medium as a whole.
    pub fn is_whole(&self) -> bool {
        *self == Self::default()
    }

    /// The fields that are set, with their names.
    #[doc(hidden)]
    pub fn fields(&self) -> impl Iterator<Item = (&'static str, u64)> {
        [
            ("volume", self.volume.map(u64::from)),
            ("tape file", self.tape_file),
            ("record", self.record),
            ("sector", self.sector),
            ("line", self.line),
            ("byte", self.offset),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_whole() {
            return f.write_str("the whole medium");
        }
        for (index, (name, value)) in self.fields().enumerate() {
            write!(f, "{}{name} {value}", if index == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}
