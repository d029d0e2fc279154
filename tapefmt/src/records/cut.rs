//! Dividing the bytes of a file into records.

use std::collections::HashMap;

use unspool_core::invalid_argument;
use unspool_core::{CodePage, Place, Records, Result, field, text};

use super::Blocking;
use super::deblock::{DESCRIPTOR, NOT_LAST};

pub(crate) struct Cutter {
    shape: Records,
    blocking: Blocking,
    /// For text: the byte for each character. Without it, lines stay UTF-8.
    encoder: Option<HashMap<char, u8>>,
    decoder: Option<text::Decoder>,
    /// Bytes that are not yet a whole record or line.
    pending: Vec<u8>,
    /// The segments so far of a record that came with several descriptors.
    joined: Vec<u8>,
    /// How many records the file has had.
    count: usize,
}

impl Cutter {
    pub fn new(shape: Records, blocking: Blocking, page: Option<CodePage>) -> Result<Self> {
        if shape == Records::Blocks {
            return Err(invalid_argument(
                "a file has no blocks to write; use --records data, rdw or text",
            ));
        }
        let encoder = page.map(|page| page.encoder());
        Ok(Self {
            shape,
            blocking,
            encoder,
            decoder: None,
            pending: Vec::new(),
            joined: Vec::new(),
            count: 0,
        })
    }

    /// Takes the next bytes of the file, and gives each record that they complete to `emit`.
    pub fn push(&mut self, bytes: &[u8], emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if self.shape == Records::Data {
            let size = if self.blocking.is_fixed() {
                self.blocking.block_size
            } else {
                self.blocking.longest_record()
            };
            return unspool_core::write::in_blocks(&mut self.pending, bytes, size, emit);
        }
        match self.shape {
            Records::Text => self.pending.extend(
                self.decoder.get_or_insert_with(|| text::Decoder::new(bytes)).push(bytes).bytes(),
            ),
            _ => self.pending.extend_from_slice(bytes),
        }
        let pending = std::mem::take(&mut self.pending);
        let mut rest = &pending[..];
        while let Some(length) = self.take(rest, emit)? {
            rest = &rest[length..];
        }
        // No character takes more than four bytes.
        if rest.len() > 4 * self.blocking.longest_record() + usize::from(u16::MAX) {
            return Err(self.too_long());
        }
        self.pending = rest.to_vec();
        Ok(())
    }

    /// Ends the file, and makes ready for the next.
    pub fn finish(&mut self, emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let rest = std::mem::take(&mut self.pending);
        match self.shape {
            _ if rest.is_empty() && self.joined.is_empty() => {}
            Records::Data => emit(&rest)?,
            Records::Text => self.line(&rest, emit)?,
            _ => return Err(self.error("the file ends inside it")),
        }
        (self.decoder, self.count) = (None, 0);
        Ok(())
    }

    /// Emits the record at the start of `bytes`, if it is all there. Returns how many bytes it took.
    fn take(
        &mut self,
        bytes: &[u8],
        emit: &mut impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<Option<usize>> {
        if self.shape == Records::Text {
            let Some(end) = bytes.iter().position(|&byte| byte == b'\n') else { return Ok(None) };
            return self.line(&bytes[..end], emit).map(|()| Some(end + 1));
        }
        let Some([high, low, flags, zero]) = field::array(bytes, 0) else { return Ok(None) };
        let length = usize::from(u16::from_be_bytes([high, low]));
        if length < DESCRIPTOR || flags > 3 || zero != 0 {
            return Err(self.error("it does not start with a record descriptor word"));
        }
        let Some(data) = bytes.get(DESCRIPTOR..length) else { return Ok(None) };
        self.joined.extend_from_slice(data);
        if flags & NOT_LAST == 0 || self.joined.len() > self.blocking.longest_record() {
            let record = std::mem::take(&mut self.joined);
            self.record(&record, emit)?;
        }
        Ok(Some(length))
    }

    fn line(&mut self, line: &[u8], emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let line = String::from_utf8_lossy(line.strip_suffix(b"\r").unwrap_or(line));
        if line.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.error("it is neither UTF-8 nor UTF-16; convert the file first"));
        }
        let (mut record, blank) = match &self.encoder {
            None => (line.as_bytes().to_vec(), b' '),
            Some(encoder) => {
                let encode = |c| {
                    encoder.get(&c).copied().ok_or_else(|| {
                        self.error(&format!(
                            "the code page has no {c:?}; choose another with --codepage"
                        ))
                    })
                };
                (line.chars().map(encode).collect::<Result<_>>()?, encode(' ')?)
            }
        };
        let least = if self.blocking.is_fixed() {
            self.blocking.record_length
        } else {
            usize::from(self.blocking.recfm == unspool_core::Recfm::U)
        };
        record.resize(record.len().max(least), blank);
        self.record(&record, emit)
    }

    fn record(&mut self, record: &[u8], emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if record.len() > self.blocking.longest_record() {
            return Err(self.too_long());
        }
        if self.blocking.is_fixed() && record.len() < self.blocking.record_length {
            return Err(self.error("it is shorter than the fixed length"));
        }
        self.count += 1;
        emit(record)
    }

    fn too_long(&self) -> unspool_core::Error {
        self.error(&format!(
            "it has more than the {} bytes that fit; raise --record-length",
            self.blocking.longest_record()
        ))
    }

    fn error(&self, why: &str) -> unspool_core::Error {
        let error = unspool_core::Error::new(
            unspool_core::ErrorKind::WouldLose,
            format!("record {}: {why}", self.count + 1),
        );
        if self.shape == Records::Text { error.at(Place::line(self.count + 1)) } else { error }
    }
}
