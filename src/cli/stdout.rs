//! Standard output, and what happens when the program that reads it goes away.

use std::io::{self, BufWriter, IsTerminal, Write};

/// The size of the buffer for output that goes to a file or a pipe.
const BUFFER_BYTES: usize = 64 << 10;

/// What a command does when the reader of its output has closed the pipe, as `head` does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnClosedPipe {
    /// The write fails, which ends the command. This suits commands whose only work is to print.
    Stop,
    /// The output is discarded. Work that changes files must go on although nobody listens.
    Continue,
}

/// Standard output. It is buffered unless it goes to a terminal.
pub struct Stdout {
    inner: Box<dyn Write>,
    pub on_closed_pipe: OnClosedPipe,
}

impl Stdout {
    pub fn new() -> Self {
        let inner: Box<dyn Write> = if is_terminal() {
            Box::new(io::stdout())
        } else {
            Box::new(BufWriter::with_capacity(BUFFER_BYTES, io::stdout()))
        };
        Self { inner, on_closed_pipe: OnClosedPipe::Continue }
    }

    /// Returns whether a failed write is to be treated as a success.
    fn should_ignore(&self, error: &io::Error) -> bool {
        self.on_closed_pipe == OnClosedPipe::Continue && error.kind() == io::ErrorKind::BrokenPipe
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.inner.write(bytes) {
            Err(error) if self.should_ignore(&error) => Ok(bytes.len()),
            result => result,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self.inner.flush() {
            Err(error) if self.should_ignore(&error) => Ok(()),
            result => result,
        }
    }
}

/// Returns whether standard output goes to a terminal.
pub fn is_terminal() -> bool {
    io::stdout().is_terminal()
}

/// Returns whether a command ended because the reader of its output closed the pipe.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let io_kind = match error.downcast_ref::<unspool::Error>() {
        Some(error) => error.io_kind(),
        None => error.downcast_ref::<io::Error>().map(io::Error::kind),
    };
    io_kind == Some(io::ErrorKind::BrokenPipe)
}
