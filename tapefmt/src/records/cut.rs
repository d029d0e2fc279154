//! Dividing the bytes of a file into records.
//!
//! The shape of the file says where its records end: plain data is cut into equal pieces, text at
//! its line ends, and a file with record descriptor words where those say.

use std::collections::HashMap;

use unspool_core::write::emit_full_blocks;
use unspool_core::{
    CodePage, Error, ErrorKind, Place, Recfm, Records, Result, invalid_argument, text,
};

use super::block::Blocking;
use super::descriptor::{DESCRIPTOR_BYTES, Descriptor};
use super::format::RecordLength;

/// Divides the bytes of files into records, one file after another.
pub struct RecordCutter {
    shape: Records,
    blocking: Blocking,
    /// The byte for each character of text. Without this table, lines stay in UTF-8.
    encoder: Option<HashMap<char, u8>>,
    /// Converts the current file to UTF-8, once its first bytes have shown its encoding.
    decoder: Option<text::Decoder>,
    /// The bytes that are not yet a whole record, segment or line.
    pending: Vec<u8>,
    /// The segments so far of a record that comes with several descriptor words.
    joined_segments: Vec<u8>,
    /// How many records the current file has had.
    record_count: usize,
}

impl RecordCutter {
    /// Creates a cutter for files that are in `shape`. Text is written in `page`, or else as UTF-8.
    pub fn new(shape: Records, length: RecordLength, page: Option<CodePage>) -> Result<Self> {
        let (recfm, record_length) = match length {
            RecordLength::Fixed(length) => (Recfm::F, length),
            RecordLength::UpTo(length) => (Recfm::V, length + DESCRIPTOR_BYTES),
        };
        let blocking = Blocking { recfm, record_length, block_size: record_length, is_ansi: false };
        Self::for_blocking(shape, blocking, page)
    }

    /// Creates a cutter for records that are to be put in blocks. For a fixed format, it cuts plain
    /// data into whole blocks of records.
    pub(crate) fn for_blocking(
        shape: Records,
        blocking: Blocking,
        page: Option<CodePage>,
    ) -> Result<Self> {
        if shape == Records::Blocks {
            let message = "a file has no blocks to write; use --records data, rdw or text";
            return Err(invalid_argument(message));
        }
        Ok(Self {
            shape,
            blocking,
            encoder: page.map(|page| page.encoding_table()),
            decoder: None,
            pending: Vec::new(),
            joined_segments: Vec::new(),
            record_count: 0,
        })
    }

    /// Takes the next bytes of the file, and gives each record that they complete to `emit`.
    pub fn push(&mut self, bytes: &[u8], emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        const MAX_BYTES_PER_CHARACTER: usize = 4;

        match self.shape {
            Records::Data => {
                let size = self.data_piece_size();
                return emit_full_blocks(&mut self.pending, bytes, size, emit);
            }
            Records::Text => {
                let decoder = self.decoder.get_or_insert_with(|| text::Decoder::new(bytes));
                self.pending.extend_from_slice(decoder.push(bytes).as_bytes());
            }
            _ => self.pending.extend_from_slice(bytes),
        }

        let pending = std::mem::take(&mut self.pending);
        let rest = if self.shape == Records::Text {
            self.take_lines(&pending, emit)?
        } else {
            self.take_segments(&pending, emit)?
        };
        // Neither a line that fits nor a segment can be longer than this.
        let max_pending =
            MAX_BYTES_PER_CHARACTER * self.blocking.max_data_length() + usize::from(u16::MAX);
        if rest.len() > max_pending {
            return Err(self.too_long_error());
        }
        self.pending = rest.to_vec();
        Ok(())
    }

    /// Ends the file, and makes ready for the next. The last record of plain data may be short.
    pub fn finish(&mut self, emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let rest = std::mem::take(&mut self.pending);
        if !rest.is_empty() || !self.joined_segments.is_empty() {
            match self.shape {
                Records::Data => emit(&rest)?,
                Records::Text => self.emit_line(&rest, emit)?,
                _ => return Err(self.record_error("the file ends inside it")),
            }
        }
        self.decoder = None;
        self.record_count = 0;
        Ok(())
    }

    /// Returns the size of the pieces into which plain data is cut.
    fn data_piece_size(&self) -> usize {
        if self.blocking.is_fixed() {
            self.blocking.block_size
        } else {
            self.blocking.max_data_length()
        }
    }

    /// Emits the whole lines in `bytes`, and returns what is left.
    fn take_lines<'a>(
        &mut self,
        mut bytes: &'a [u8],
        emit: &mut impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<&'a [u8]> {
        while let Some(end) = bytes.iter().position(|&byte| byte == b'\n') {
            self.emit_line(&bytes[..end], emit)?;
            bytes = &bytes[end + 1..];
        }
        Ok(bytes)
    }

    /// Takes the whole segments in `bytes`, emits the records that they complete, and returns what
    /// is left.
    fn take_segments<'a>(
        &mut self,
        mut bytes: &'a [u8],
        emit: &mut impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<&'a [u8]> {
        while let Some(word) = bytes.first_chunk() {
            let descriptor = self.parse_descriptor(word)?;
            let Some(data) = bytes.get(DESCRIPTOR_BYTES..descriptor.length) else { break };
            self.joined_segments.extend_from_slice(data);
            // A record that is already too long is refused without waiting for its end.
            let is_too_long = self.joined_segments.len() > self.blocking.max_data_length();
            if descriptor.part.is_last() || is_too_long {
                let record = std::mem::take(&mut self.joined_segments);
                self.emit_record(&record, emit)?;
            }
            bytes = &bytes[descriptor.length..];
        }
        Ok(bytes)
    }

    /// Reads a descriptor word strictly, so that a file in another shape is refused.
    fn parse_descriptor(&self, word: &[u8; DESCRIPTOR_BYTES]) -> Result<Descriptor> {
        let [.., reserved] = *word;
        match Descriptor::parse_ibm(word) {
            Some(descriptor) if descriptor.length >= DESCRIPTOR_BYTES && reserved == 0 => {
                Ok(descriptor)
            }
            _ => Err(self.record_error("it does not start with a record descriptor word")),
        }
    }

    /// Emits a line of UTF-8 as a record, in the code page and padded with blanks as needed.
    fn emit_line(&mut self, line: &[u8], emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let line = String::from_utf8_lossy(line.strip_suffix(b"\r").unwrap_or(line));
        if line.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.record_error("it is neither UTF-8 nor UTF-16; convert the file first"));
        }
        let mut record = Vec::with_capacity(line.len());
        let mut blank = b' ';
        if let Some(encoder) = &self.encoder {
            for character in line.chars() {
                record.push(self.encode(character, encoder)?);
            }
            blank = self.encode(' ', encoder)?;
        } else {
            record.extend_from_slice(line.as_bytes());
        }

        let min_length = match self.blocking.recfm {
            Recfm::F | Recfm::Fb => self.blocking.record_length,
            // A record of the format U is a block, which cannot be empty.
            Recfm::U => 1,
            _ => 0,
        };
        if record.len() < min_length {
            record.resize(min_length, blank);
        }
        self.emit_record(&record, emit)
    }

    fn encode(&self, character: char, encoder: &HashMap<char, u8>) -> Result<u8> {
        encoder.get(&character).copied().ok_or_else(|| {
            self.record_error(&format!(
                "the code page has no {character:?}; choose another with --codepage"
            ))
        })
    }

    /// Emits a record, if its length suits the format.
    fn emit_record(
        &mut self,
        record: &[u8],
        emit: &mut impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if record.len() > self.blocking.max_data_length() {
            return Err(self.too_long_error());
        }
        if self.blocking.is_fixed() && record.len() < self.blocking.record_length {
            return Err(self.record_error("it is shorter than the fixed length"));
        }
        self.record_count += 1;
        emit(record)
    }

    fn too_long_error(&self) -> Error {
        let limit = self.blocking.max_data_length();
        self.record_error(&format!(
            "it has more than the {limit} bytes that fit; raise --record-length"
        ))
    }

    /// Returns an error that gives the `reason` why the current record cannot be written.
    fn record_error(&self, reason: &str) -> Error {
        let number = self.record_count + 1;
        let error = Error::new(ErrorKind::WouldLose, format!("record {number}: {reason}"));
        if self.shape == Records::Text { error.at(Place::line(number)) } else { error }
    }
}
