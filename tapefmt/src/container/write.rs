//! Writing records and marks in any container.

use std::path::Path;

use unspool_core::invalid_argument;
use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Container, Error, ErrorKind, Result, limits};

use super::{aws, p7b, simh, tpc};

/// The containers that can be written, by the extension that chooses each.
const EXTENSIONS: [(&str, Container); 8] = [
    ("tap", Container::Simh),
    ("simh", Container::Simh),
    ("e11", Container::E11),
    ("aws", Container::Aws),
    ("het", Container::Het),
    ("tpc", Container::Tpc),
    ("p7b", Container::P7b),
    ("tar", Container::File),
];

/// The container for a target: the one that was asked for, or else that of its extension.
/// Only an archive can do without framing, and so be a [`Container::File`].
pub fn for_target(target: &Path, asked: Option<Container>, is_archive: bool) -> Result<Container> {
    let extension = target.extension().unwrap_or_default();
    let fits = |&&(name, container): &&(&str, Container)| {
        asked.map_or(extension.eq_ignore_ascii_case(name), |asked| asked == container)
    };
    let found = EXTENSIONS
        .iter()
        .filter(|(_, container)| is_archive || *container != Container::File)
        .find(fits);
    found.map(|(_, container)| *container).ok_or_else(|| {
        invalid_argument(
            "a tape image's name ends in .tap, .e11, .aws, .het, .tpc or .p7b, for its container",
        )
        .in_file(target)
    })
}

/// No container takes more bytes than this for a record of `length`, or for a mark.
pub(crate) fn cost(container: Container, length: usize) -> u64 {
    let framing =
        if container == Container::File { 0 } else { 9 + 6 * (length / usize::from(u16::MAX)) };
    (length + framing) as u64
}

pub(crate) struct TapeWriter {
    target: PendingFile,
    encoder: Encoder,
    /// How many records and marks have been written.
    pub blocks: u64,
}

impl TapeWriter {
    pub fn create(path: &Path, container: Container) -> Result<Self> {
        Ok(Self {
            target: PendingFile::create(path)?,
            encoder: Encoder::before(container, &[]),
            blocks: 0,
        })
    }

    pub fn length(&self) -> u64 {
        self.target.length()
    }

    pub fn has_error_flag(&self) -> bool {
        self.encoder.has_error_flag()
    }

    /// Why the container cannot hold this record, if it cannot.
    pub fn refusal(&self, data: &[u8], is_flagged: bool) -> Option<String> {
        let container = self.encoder.container;
        let what = match container {
            Container::Aws | Container::Het | Container::File => return None,
            _ if data.is_empty() && !is_flagged => "an empty record".to_owned(),
            Container::P7b if !data.is_ascii() => "characters of eight bits".to_owned(),
            Container::P7b if data == [p7b::MARK] => {
                "a record that is the character of a tape mark".to_owned()
            }
            Container::Tpc if data.len() > tpc::LONGEST_RECORD => {
                format!("a record of {} bytes", data.len())
            }
            _ if data.len() > limits::MAX_RECORD_BYTES => {
                format!("a record of {} bytes", data.len())
            }
            _ => return None,
        };
        Some(format!("the {container} container cannot hold {what}"))
    }

    pub fn record(&mut self, data: &[u8]) -> Result<()> {
        self.flagged_record(data, false)
    }

    pub fn flagged_record(&mut self, data: &[u8], is_flagged: bool) -> Result<()> {
        match self.refusal(data, is_flagged) {
            Some(refusal) => Err(Error::new(ErrorKind::WouldLose, refusal)),
            None => self.put(Some((data, is_flagged))),
        }
    }

    pub fn mark(&mut self) -> Result<()> {
        self.put(None)
    }

    pub fn finish(self) -> Result<FinishedFile> {
        self.target.finish()
    }

    fn put(&mut self, record: Option<(&[u8], bool)>) -> Result<()> {
        self.blocks += 1;
        self.target.write(&self.encoder.encode(record))
    }
}

/// Gives the bytes that stand for each record and mark in turn.
pub struct Encoder {
    container: Container,
    /// The length of the last AWS chunk.
    previous: u16,
}

impl Encoder {
    /// The length of an AWS header, which is all that there is of an empty record.
    pub const LOOKAHEAD: u64 = 6;

    /// One that goes on where an image had the bytes `next`. At its start, there are none.
    pub fn before(container: Container, next: &[u8]) -> Self {
        Self {
            container,
            previous: unspool_core::field::array(next, 2).map_or(0, u16::from_le_bytes),
        }
    }

    /// Whether the container can say that a record was read with an error.
    pub fn has_error_flag(&self) -> bool {
        matches!(self.container, Container::Simh | Container::E11)
    }

    /// A record, with whether it is flagged, or else a mark.
    pub fn encode(&mut self, record: Option<(&[u8], bool)>) -> Vec<u8> {
        let data = record.map(|(data, _)| data);
        match self.container {
            Container::Simh | Container::E11 => {
                simh::encode(record, self.container == Container::Simh)
            }
            Container::Aws | Container::Het => {
                aws::encode(data, self.container == Container::Het, &mut self.previous)
            }
            Container::Tpc => tpc::encode(data.unwrap_or_default()),
            Container::P7b => p7b::encode(data.unwrap_or(&[p7b::MARK])),
            _ => data.unwrap_or_default().to_vec(),
        }
    }
}
