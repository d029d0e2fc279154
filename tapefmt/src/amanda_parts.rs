//! An archive that Amanda has split into parts, each of which is a tape file.

use unspool_core::source::{Chunk, ChunkSource, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{Condition, Entry};
use unspool_formats::archive::amanda::{HEADER_ATTRIBUTE, Header};

use crate::content::{self, TapeFile};
use crate::records::AtGap;
use crate::tape::Tape;

/// The records of the parts that follow one another on a tape, with a volume gap between each part
/// and the next.
pub(crate) struct AmandaParts<'t> {
    tape: &'t mut Tape,
    /// The header of each part that has been started. There is at least one.
    headers: Vec<Header>,
    /// How the last part ended, once it has.
    ending: Option<StreamEnd>,
}

impl<'t> AmandaParts<'t> {
    /// Starts on the next tape file, if it has a header of Amanda and an archive that `out` takes
    /// as its members. Parts that are not unpacked stay files of their own.
    pub fn start(tape: &'t mut Tape, out: &Output<'_>) -> Option<Self> {
        let header = peek_header(tape)?;
        let archive = content::peek_archive(tape)?;
        content::can_unpack(&archive, out).then(|| Self {
            tape,
            headers: vec![header],
            ending: None,
        })
    }

    /// Notes the header of the next tape file if that is the next part, and returns whether it is.
    fn start_next_part(&mut self) -> bool {
        let Some(header) = peek_header(self.tape) else { return false };
        let is_next_part = self.headers.last().is_some_and(|last| header.follows(last));
        if is_next_part {
            self.headers.push(header);
        }
        is_next_part
    }
}

fn peek_header(tape: &mut Tape) -> Option<Header> {
    Header::parse(&tape.peek_record()?.data)
}

impl ChunkSource for AmandaParts<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if let Some(ending) = self.ending {
            return Chunk::End(ending);
        }
        let chunk = self.tape.next_chunk(buffer);
        if let Chunk::End(ending) = chunk {
            if self.start_next_part() {
                return Chunk::Gap(Condition::Continued);
            }
            self.ending = Some(ending);
        }
        chunk
    }
}

impl TapeFile for AmandaParts<'_> {
    /// Keeps the headers of the later parts. That of the first is in the entry already.
    fn complete_entry(&mut self, entry: &mut Entry) {
        for (index, header) in self.headers.iter().enumerate().skip(1) {
            entry.set_attribute(&format!("{HEADER_ATTRIBUTE}~{}", index + 1), &header.text);
        }
    }

    fn at_gap(&self) -> AtGap {
        AtGap::EndFile
    }
}
