//! Telling the padding after an image from the start of a record that was cut off.
//!
//! File transfers and file systems fill a file up to a whole block: with zeros, with the 0x1A that
//! ends a file on CP/M and DOS, or with the bytes of a blank disk. Some add the end of a line. The
//! first bytes of a record's header can look the same, so the less clearly the tape has ended, the
//! more the padding has to show.

use unspool_core::limits;
use unspool_core::source::{Stream, StreamEnd};

/// The bytes that files are filled up with. Formatting fills a floppy disk with 0xE5 or 0xF6.
const PADDING_BYTES: [u8; 7] = [0x00, 0x1A, 0xFF, 0xE5, 0xF6, b'\r', b'\n'];

/// This many bytes are more than the header of a record in any container.
const MORE_THAN_A_HEADER: usize = 8;

/// How many bytes are looked at in one step.
const STEP_BYTES: usize = 4096;

/// How clearly the objects that were read so far end the tape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TapeEnd {
    /// The last object was a record, or there was none.
    Open,
    /// A record and one tape mark came last.
    OneMark,
    /// Two tape marks or an end-of-medium marker came last.
    Closed,
}

impl TapeEnd {
    /// Returns the state after one more tape mark.
    pub fn after_mark(self) -> Self {
        if self == Self::Open { Self::OneMark } else { Self::Closed }
    }
}

/// Whether files are filled up with `byte`.
fn is_padding_byte(byte: u8) -> bool {
    PADDING_BYTES.contains(&byte)
}

/// Returns the number of bytes from `offset` bytes ahead to the end of the file, if they are all
/// padding after a tape that ends as `tape_end` says.
pub(super) fn length_at(
    stream: &mut Stream<'_>,
    offset: usize,
    tape_end: TapeEnd,
) -> Option<usize> {
    let length = length_of_padding_bytes(stream, offset)?;
    let rest = stream.peek_at(offset, length)?;
    let &first = rest.first()?;
    let is_one_nonzero_byte = first != 0 && rest.iter().all(|&byte| byte == first);
    let is_padding = match tape_end {
        TapeEnd::Closed => true,
        TapeEnd::OneMark => is_one_nonzero_byte,
        TapeEnd::Open => is_one_nonzero_byte && length >= MORE_THAN_A_HEADER,
    };
    is_padding.then_some(length)
}

/// Returns the number of bytes from `offset` bytes ahead to the end of the file, if each of them
/// could be padding.
fn length_of_padding_bytes(stream: &mut Stream<'_>, offset: usize) -> Option<usize> {
    let mut length = 0;
    while length < limits::MAX_LOOKAHEAD_BYTES {
        let step = stream.peek(offset + length + STEP_BYTES).get(offset + length..)?;
        if !step.iter().all(|&byte| is_padding_byte(byte)) {
            return None;
        }
        length += step.len();
        if step.len() < STEP_BYTES {
            return (stream.ending() == Some(StreamEnd::Complete)).then_some(length);
        }
    }
    None
}
