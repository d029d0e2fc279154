//! Positions on a medium or in a file, for entries, findings and errors.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A position on a medium or in a file.
///
/// Each format fills in the fields that apply to it. A place prints as, for example,
/// `tape file 3, record 12, byte 81920`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// The number of the volume in its set, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<u32>,
    /// The number of the tape file, which is one more than the number of tape marks before it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tape_file: Option<u64>,
    /// The number of the record within its tape file, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<u64>,
    /// The address of a disc's sector, counted from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sector: Option<u64>,
    /// The line of a text file, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// The byte offset in the image. If the whole file is compressed, the offset counts the
    /// decompressed bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<u64>,
}

/// One field of a [`Place`] that is set.
pub struct PlaceField {
    /// The name with which the field is printed, such as `tape file`.
    pub name: &'static str,
    /// The number that the field holds.
    pub value: u64,
}

impl Place {
    /// Makes a place that has only a byte offset.
    #[doc(hidden)]
    pub fn byte(offset: u64) -> Self {
        Self { offset: Some(offset), ..Self::default() }
    }

    /// Makes a place that has only a line number.
    #[doc(hidden)]
    pub fn line(line: usize) -> Self {
        Self { line: Some(line as u64), ..Self::default() }
    }

    /// Returns whether no field is set, so that the place stands for the medium as a whole.
    pub fn is_whole(&self) -> bool {
        *self == Self::default()
    }

    /// Returns the name and the value of each field that is set, in the order in which they print.
    #[doc(hidden)]
    pub fn fields(&self) -> impl Iterator<Item = PlaceField> {
        let fields = [
            ("volume", self.volume.map(u64::from)),
            ("tape file", self.tape_file),
            ("record", self.record),
            ("sector", self.sector),
            ("line", self.line),
            ("byte", self.offset),
        ];
        fields.into_iter().filter_map(|(name, value)| Some(PlaceField { name, value: value? }))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_whole() {
            return f.write_str("the whole medium");
        }
        for (index, PlaceField { name, value }) in self.fields().enumerate() {
            if index > 0 {
                f.write_str(", ")?;
            }
            write!(f, "{name} {value}")?;
        }
        Ok(())
    }
}
