//! Decoding one bzip2 stream, in which each block has a CRC of its own.
//!
//! The library does not say where a block ends. But it reads a whole block before it gives any of
//! its bytes, and checks the CRC before it reads on. So input and output are offered in turns:
//! whenever the library has no more to give, all that it has given is confirmed.

use std::io::{self, BufRead};

use bzip2::{Decompress, Status};

use super::Decoder;

pub(super) struct Bzip2Decoder<Input> {
    input: Input,
    state: Decompress,
    confirmed_bytes: u64,
    /// How the stream has ended. This is returned after the bytes that came with it.
    ending: Option<Result<(), bzip2::Error>>,
}

impl<Input: BufRead> Bzip2Decoder<Input> {
    pub fn new(input: Input) -> Self {
        let uses_little_memory = false;
        Self { input, state: Decompress::new(uses_little_memory), confirmed_bytes: 0, ending: None }
    }

    /// Takes what is left of the current block, and returns how many bytes that was.
    fn take_output(&mut self, buffer: &mut [u8]) -> usize {
        let before = self.state.total_out();
        let status = self.state.decompress(&[], buffer);
        self.note_status(status);
        (self.state.total_out() - before) as usize
    }

    /// Offers more input, with no room for output.
    fn give_input(&mut self) -> io::Result<()> {
        let bytes = self.input.fill_buf()?;
        if bytes.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let before = self.state.total_in();
        let status = self.state.decompress(bytes, &mut []);
        self.input.consume((self.state.total_in() - before) as usize);
        self.note_status(status);
        Ok(())
    }

    fn note_status(&mut self, status: Result<Status, bzip2::Error>) {
        match status {
            Ok(Status::StreamEnd) => self.ending = Some(Ok(())),
            Ok(_) => {}
            Err(error) => self.ending = Some(Err(error)),
        }
    }
}

impl<Input: BufRead> Decoder<Input> for Bzip2Decoder<Input> {
    fn decode(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(ending) = self.ending {
                ending.map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))?;
                return Ok(0);
            }
            let count = self.take_output(buffer);
            if count > 0 {
                return Ok(count);
            }
            if self.ending.is_none() {
                self.confirmed_bytes = self.state.total_out();
                self.give_input()?;
            }
        }
    }

    fn confirmed_bytes(&self) -> u64 {
        self.confirmed_bytes
    }

    fn into_input(self: Box<Self>) -> Input {
        self.input
    }
}
