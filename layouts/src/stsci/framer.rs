//! Turns the bytes of a file into the bytes of its sectors, by cutting them into records and adding
//! the prefixes or the padding that the record format needs.

use unspool_core::limits::MAX_RECORD_BYTES;
use unspool_core::walk::zeros;
use unspool_core::{Error, ErrorKind, Recfm, Records, Result, WriteOptions, invalid_argument};
use unspool_tapefmt::{RecordCutter, RecordLength};

use super::description::{Description, LENGTH_PREFIX_BYTES};
use super::geometry::SECTOR_BYTES;
use super::header::Identity;

/// The default length, with the prefix, of the variable records into which plain data is cut.
const DEFAULT_VARIABLE_RECORD_BYTES: usize = 32 << 10;
/// The default length of a fixed record if the source has records or lines of its own.
const DEFAULT_FIXED_RECORD_BYTES: usize = 80;

/// Frames the records of one file after another, all in the same format.
pub(super) struct Framer {
    format: Format,
    /// `None` if files are stored just as they are.
    cutter: Option<RecordCutter>,
}

/// The record format of the new files.
#[derive(Clone, Copy)]
struct Format {
    /// `F`, `FB` or `V`.
    recfm: Recfm,
    /// The length of a fixed record, or the greatest length of a variable one with its prefix.
    record_length: usize,
}

impl Framer {
    /// Chooses the record format from `options`. Fails if an STScI disk cannot have that format.
    pub fn new(options: &WriteOptions) -> Result<Self> {
        let shape = options.records.unwrap_or(Records::Data);
        let recfm = choose_recfm(shape, options)?;
        let record_length = match options.record_length {
            Some(length) => length as usize,
            None => default_record_length(recfm, shape),
        };
        let format = Format { recfm, record_length };
        let data_length = format.data_length()?;

        if recfm == Recfm::Fb && shape == Records::Data {
            return Ok(Self { format, cutter: None });
        }
        let cutter = RecordCutter::new(shape, data_length, options.text)?;
        Ok(Self { format, cutter: Some(cutter) })
    }

    /// Returns whether the stored bytes of a file can differ from its own.
    pub fn changes_bytes(&self) -> bool {
        self.cutter.is_some()
    }

    /// Makes the description of a new file in this record format.
    pub fn describe(&self, identity: Identity) -> Description {
        let Format { recfm, record_length } = self.format;
        let recorded_length = if recfm == Recfm::V { 0 } else { record_length };
        Description::new(identity, recfm.as_str(), recorded_length)
    }

    /// Takes the next bytes of a file, and calls `store` with the bytes for its sectors.
    pub fn push(&mut self, bytes: &[u8], mut store: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let Some(cutter) = &mut self.cutter else {
            return store(bytes);
        };
        cutter.push(bytes, &mut |record: &[u8]| self.format.frame(record, &mut store))
    }

    /// Ends a file, and calls `store` with the bytes of its last record if one is left.
    pub fn finish_file(&mut self, mut store: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let Some(cutter) = &mut self.cutter else {
            return Ok(());
        };
        cutter.finish(&mut |record: &[u8]| self.format.frame(record, &mut store))
    }
}

impl Format {
    /// Returns how much data a record holds. Fails if it would hold none, or is too long.
    fn data_length(self) -> Result<RecordLength> {
        let is_variable = self.recfm == Recfm::V;
        let prefix_bytes = if is_variable { LENGTH_PREFIX_BYTES } else { 0 };
        if self.record_length <= prefix_bytes || self.record_length > MAX_RECORD_BYTES {
            let message =
                format!("a record has room for data, and {MAX_RECORD_BYTES} bytes at most");
            return Err(invalid_argument(message));
        }
        if is_variable {
            Ok(RecordLength::UpTo(self.record_length - prefix_bytes))
        } else {
            Ok(RecordLength::Fixed(self.record_length))
        }
    }

    /// Calls `store` with `record`, and with its prefix or its padding.
    fn frame(self, record: &[u8], store: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        match self.recfm {
            Recfm::V => {
                let length_with_prefix = (record.len() + LENGTH_PREFIX_BYTES) as u32;
                store(&length_with_prefix.to_be_bytes())?;
                store(record)
            }
            Recfm::F if record.len() < self.record_length => {
                let message = format!(
                    "its length is no multiple of {}, as the format F needs; choose FB",
                    self.record_length
                );
                Err(Error::new(ErrorKind::WouldLose, message))
            }
            Recfm::F => {
                store(record)?;
                let padding_bytes = record.len().next_multiple_of(SECTOR_BYTES) - record.len();
                for padding in zeros(padding_bytes as u64) {
                    store(padding)?;
                }
                Ok(())
            }
            _ => store(record),
        }
    }
}

/// Returns `F`, `FB` or `V`. `shape` says how the files of the source are divided into records.
fn choose_recfm(shape: Records, options: &WriteOptions) -> Result<Recfm> {
    let is_fixed_text = shape == Records::Text && options.record_length.is_some();
    match options.record_format {
        None if shape == Records::Data || is_fixed_text => Ok(Recfm::Fb),
        None | Some(Recfm::V | Recfm::Vb) => Ok(Recfm::V),
        Some(recfm @ (Recfm::F | Recfm::Fb)) => Ok(recfm),
        Some(other) => Err(invalid_argument(format!(
            "an STScI disk has the record formats F, FB and V, and not {other}"
        ))),
    }
}

/// Returns the record length to use if the options give none.
fn default_record_length(recfm: Recfm, shape: Records) -> usize {
    match (recfm, shape) {
        (Recfm::V, Records::Data) => DEFAULT_VARIABLE_RECORD_BYTES,
        (Recfm::V, _) => MAX_RECORD_BYTES,
        (Recfm::F, Records::Data) => SECTOR_BYTES,
        // Blocked records of one byte keep a file of any length exactly.
        (_, Records::Data) => 1,
        _ => DEFAULT_FIXED_RECORD_BYTES,
    }
}
