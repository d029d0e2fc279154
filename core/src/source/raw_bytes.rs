//! One forward pass over the bytes of a source as they are stored, before any decompression.

use std::io::{self, BufRead, Read};

use super::decompress::CompressedInput;
use super::{ReadErrors, Source};
use crate::model::Result;
use crate::report::Observer;

/// How many compressed bytes are read at a time.
const READ_BYTES: usize = 128 << 10;

/// Reads the stored bytes of a source, retries a read that fails, and reports progress.
pub(super) struct RawBytes {
    inner: Box<dyn Read>,
    observer: Observer,
    read_errors: ReadErrors,
    buffer: Vec<u8>,
    /// How many bytes at the start of `buffer` have been consumed.
    consumed: usize,
    /// Whether reads go through the buffer, which only a decompressor needs.
    is_buffered: bool,
}

impl RawBytes {
    /// Starts a pass over `source`.
    pub fn new(source: &Source, observer: &Observer) -> Result<Self> {
        Ok(Self {
            inner: source.input.start_pass(&source.path)?,
            observer: observer.clone(),
            read_errors: source.read_errors.clone(),
            buffer: Vec::new(),
            consumed: 0,
            is_buffered: source.compression.is_some(),
        })
    }

    fn read_source(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.read_errors.read_with_retry(|| self.inner.read(buffer))?;
        self.observer.add_progress(count as u64);
        Ok(count)
    }

    /// Adds to the buffer what one read of the source gives, and returns how many bytes that was.
    fn extend_buffer(&mut self) -> io::Result<usize> {
        let mut buffer = std::mem::take(&mut self.buffer);
        buffer.drain(..self.consumed);
        self.consumed = 0;

        let old_length = buffer.len();
        buffer.resize(old_length + READ_BYTES, 0);
        let result = loop {
            match self.read_source(&mut buffer[old_length..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => break result,
            }
        };
        buffer.truncate(old_length + *result.as_ref().unwrap_or(&0));
        self.buffer = buffer;
        result
    }
}

impl Read for RawBytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.is_buffered {
            return self.read_source(buffer);
        }
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for RawBytes {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.buffer.len() {
            self.extend_buffer()?;
        }
        Ok(&self.buffer[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl CompressedInput for RawBytes {
    fn look_ahead(&mut self, count: usize) -> io::Result<&[u8]> {
        while self.buffer.len() - self.consumed < count {
            let added = self.extend_buffer()?;
            if added == 0 {
                break;
            }
        }
        let bytes = &self.buffer[self.consumed..];
        Ok(&bytes[..count.min(bytes.len())])
    }
}
