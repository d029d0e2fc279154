//! Parsing an ENVI header.

use std::collections::BTreeMap;

use unspool_core::{Attributes, Error, ErrorKind, Place, Result};

use super::values::{list_items, parse_byte_order, parse_data_type, parse_whole_number};
use crate::raster::sample::{ByteOrder, Sample};
use crate::raster::shape::Interleave;

/// The keys of the fields that say where the samples are, and what type they have.
const LAYOUT_KEYS: [&str; 10] = [
    "samples",
    "lines",
    "bands",
    "header offset",
    "data type",
    "interleave",
    "byte order",
    "x step",
    "y step",
    "band numbers",
];

/// The keys of the fields that describe only the file itself, and would not hold for a copy.
const FILE_KEYS: [&str; 2] = ["file type", "file compression"];

/// The value of one field.
struct Field {
    /// The line on which the field starts, counted from 1.
    line_number: usize,
    value: String,
}

/// The fields of a header. A reader takes out those that it understands, and the rest are notes.
#[derive(Default)]
pub(in crate::raster) struct Header {
    /// The fields that have not been taken. Keys are in lower case, with single spaces.
    fields: BTreeMap<String, Field>,
}

impl Header {
    /// Parses the text of a header. Lines without an `=` are ignored.
    ///
    /// If a key occurs twice, the later value wins. But a layout field must not have two values.
    pub fn parse(text: &str) -> Result<Self> {
        let mut header = Self::default();
        let numbered_lines = (1..).zip(text.lines().map(str::trim));
        let mut lines = numbered_lines.filter(|(_, line)| !line.starts_with([';', '#']));

        while let Some((line_number, line)) = lines.next() {
            let Some((key, value)) = line.split_once('=') else {
                continue;
            };
            let key = key.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
            let mut value = value.trim().to_owned();

            let mut is_list_open = value.starts_with('{') && !value.contains('}');
            while is_list_open {
                let Some((_, continuation)) = lines.next() else {
                    let message = format!("the brace of {key:?} is never closed");
                    return Err(malformed(line_number, message));
                };
                value.push(' ');
                value.push_str(continuation);
                is_list_open = !continuation.contains('}');
            }
            header.insert(key, Field { line_number, value })?;
        }
        Ok(header)
    }

    /// Adds a field. Fails if it is a layout field that already has a different value.
    fn insert(&mut self, key: String, field: Field) -> Result<()> {
        if let Some(earlier) = self.fields.get(&key)
            && earlier.value != field.value
            && LAYOUT_KEYS.contains(&key.as_str())
        {
            let message = format!(
                "{key:?} is {:?} here, and {:?} in line {}",
                field.value, earlier.value, earlier.line_number
            );
            return Err(malformed(field.line_number, message));
        }
        self.fields.insert(key, field);
        Ok(())
    }

    /// Takes out a field whose value is a whole number.
    pub fn take_number(&mut self, key: &str) -> Result<Option<u32>> {
        self.take(key, "a whole number", parse_whole_number)
    }

    /// Takes out a field whose value is a list of whole numbers.
    pub fn take_numbers(&mut self, key: &str) -> Result<Option<Vec<u32>>> {
        self.take(key, "whole numbers in braces", |list| {
            list_items(list).map(parse_whole_number).collect()
        })
    }

    /// Takes out a field that gives the number of the first line or pixel.
    ///
    /// A value that is not a whole number from zero up is no error. That field stays, as a note.
    pub fn take_first_number(&mut self, key: &str) -> Option<u32> {
        let number = parse_whole_number(&self.fields.get(key)?.value)?;
        self.fields.remove(key);
        Some(number)
    }

    /// Takes out the type of the samples.
    pub fn take_sample(&mut self) -> Result<Option<Sample>> {
        self.take("data type", "1 to 5, or 12 to 15; complex samples are not read", parse_data_type)
    }

    /// Takes out the order of the bands' samples.
    pub fn take_interleave(&mut self) -> Result<Option<Interleave>> {
        self.take("interleave", "bil, bsq or bip", |text| text.parse().ok())
    }

    /// Takes out the order of the bytes in a sample.
    pub fn take_byte_order(&mut self) -> Result<Option<ByteOrder>> {
        self.take("byte order", "0 or 1", parse_byte_order)
    }

    /// Takes out the field `key`, and parses its value without any comment or quotes.
    ///
    /// Returns `None` if the field is absent or empty. If `parse` refuses the value, the error says
    /// that it must be `expected`.
    fn take<T>(
        &mut self,
        key: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(Field { line_number, value }) = self.fields.remove(key) else {
            return Ok(None);
        };
        if value.is_empty() {
            return Ok(None);
        }

        let before_comment = value.split(';').next().unwrap_or_default();
        match parse(before_comment.trim_matches(['"', ' ', '\t'])) {
            Some(parsed) => Ok(Some(parsed)),
            None => {
                let message = format!("{key:?} is {value:?}, and must be {expected}");
                Err(malformed(line_number, message))
            }
        }
    }

    /// Returns the fields that are left, except for those about the layout or the file.
    pub(super) fn into_descriptive_fields(self) -> Attributes {
        let mut fields = Attributes::new();
        for (key, field) in self.fields {
            if !LAYOUT_KEYS.contains(&key.as_str()) && !FILE_KEYS.contains(&key.as_str()) {
                fields.insert(key, field.value);
            }
        }
        fields
    }
}

/// Returns the error for a fault in one line of a header.
fn malformed(line_number: usize, message: String) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::line(line_number))
}
