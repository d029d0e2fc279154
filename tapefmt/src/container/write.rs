//! Writing records and tape marks in any container.
//!
//! Besides the containers of the table, there is [`Container::File`]: an archive that is written as
//! a plain file, with its records joined and its tape marks left out.

use std::path::Path;

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::{Container, Error, ErrorKind, Result, invalid_argument};

use super::aws;
use super::framing::{ContainerFormat, EncoderState, OutputRecord, TapeObject};
use super::table::{self, CONTAINERS};

/// The extension that chooses [`Container::File`].
const ARCHIVE_EXTENSION: &str = "tar";

/// What an image is to hold, which decides whether it needs framing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ImageContent {
    /// Records and tape marks, whose boundaries must be kept.
    Tape,
    /// A tar archive, which can be read without them.
    Archive,
}

/// Returns the container in which to write `target`: the one that was `asked` for, or else the one
/// that its extension stands for. Only an archive can do without framing, and so be a
/// [`Container::File`].
pub fn container_for(
    target: &Path,
    asked: Option<Container>,
    content: ImageContent,
) -> Result<Container> {
    match asked.or_else(|| container_by_extension(target)) {
        Some(Container::File) if content == ImageContent::Archive => Ok(Container::File),
        Some(container) if table::find(container).is_some() => Ok(container),
        _ => {
            let message =
                format!("a tape image's name ends in {}, for its container", list_extensions());
            Err(invalid_argument(message).in_file(target))
        }
    }
}

fn container_by_extension(path: &Path) -> Option<Container> {
    let extension = path.extension()?.to_str()?.to_ascii_lowercase();
    if extension == ARCHIVE_EXTENSION {
        return Some(Container::File);
    }
    let format =
        CONTAINERS.iter().find(|format| format.extensions.contains(&extension.as_str()))?;
    Some(format.container)
}

/// Lists the first extension of each container, in the form ".tap, .e11 or .aws".
fn list_extensions() -> String {
    let mut extensions: Vec<String> =
        CONTAINERS.iter().map(|format| format!(".{}", format.extensions[0])).collect();
    let last = extensions.pop().unwrap_or_default();
    format!("{} or {last}", extensions.join(", "))
}

/// Returns an upper bound on the bytes that a record of `length` takes in an image. A tape mark
/// takes no more than an empty record.
pub(crate) fn max_stored_size(container: Container, length: usize) -> u64 {
    /// SIMH has the most framing around a short record: two length words and a pad byte.
    const MAX_FRAMING_BYTES: usize = 9;

    if container == Container::File {
        return length as u64;
    }
    let further_aws_headers = aws::HEADER_SIZE * (length / aws::MAX_CHUNK_LENGTH);
    (length + MAX_FRAMING_BYTES + further_aws_headers) as u64
}

/// Writes one tape image.
pub(crate) struct TapeWriter {
    target: PendingFile,
    encoder: Encoder,
    /// How many records and tape marks have been written.
    pub blocks: u64,
}

impl TapeWriter {
    /// Starts an image, which does not appear at `path` until it is finished and published.
    pub fn create(path: &Path, container: Container) -> Result<Self> {
        let target = PendingFile::create(path)?;
        Ok(Self { target, encoder: Encoder::resuming_before(container, &[]), blocks: 0 })
    }

    /// Returns the number of bytes that the image has so far.
    pub fn length(&self) -> u64 {
        self.target.length()
    }

    /// Whether the container can say that a record was read with an error.
    pub fn has_error_flag(&self) -> bool {
        self.encoder.has_error_flag()
    }

    /// Returns the reason why the container cannot hold this record, if there is one.
    pub fn reason_to_refuse(&self, record: OutputRecord<'_>) -> Option<String> {
        let format = self.encoder.format?;
        let description = (format.cannot_hold)(record)?;
        Some(format!("the {} container cannot hold {description}", format.container))
    }

    /// Writes a good record. Fails if the container cannot hold it.
    pub fn record(&mut self, data: &[u8]) -> Result<()> {
        self.write_record(OutputRecord { data, is_flagged: false })
    }

    /// Writes a record, and marks it as read with an error.
    pub fn write_flagged_record(&mut self, data: &[u8]) -> Result<()> {
        self.write_record(OutputRecord { data, is_flagged: true })
    }

    /// Writes a tape mark.
    pub fn mark(&mut self) -> Result<()> {
        self.write_object(TapeObject::Mark)
    }

    /// Ends the image, which is then ready to be published.
    pub fn finish(self) -> Result<FinishedFile> {
        self.target.finish()
    }

    /// Writes a record that may or may not be flagged. Fails if the container cannot hold it.
    pub fn write_record(&mut self, record: OutputRecord<'_>) -> Result<()> {
        if let Some(refusal) = self.reason_to_refuse(record) {
            return Err(Error::new(ErrorKind::WouldLose, refusal));
        }
        self.write_object(TapeObject::Record(record))
    }

    fn write_object(&mut self, object: TapeObject<'_>) -> Result<()> {
        self.blocks += 1;
        self.target.write(&self.encoder.encode_object(object))
    }
}

/// Produces the bytes that stand for each record and tape mark of an image in turn.
pub struct Encoder {
    /// The container's row, or `None` for a plain file with no framing.
    format: Option<&'static ContainerFormat>,
    state: EncoderState,
}

impl Encoder {
    /// How many bytes [`resuming_before`](Self::resuming_before) wants to see. This is the size of
    /// an AWS header, which is also all that there is of an empty AWS record.
    pub const LOOKAHEAD: u64 = aws::HEADER_SIZE as u64;

    /// Creates an encoder that continues an image at the point where the image had the bytes
    /// `next`. For the start of an image, pass no bytes.
    pub fn resuming_before(container: Container, next: &[u8]) -> Self {
        let state = EncoderState { previous_length: aws::previous_length(next) };
        Self { format: table::find(container), state }
    }

    /// Whether the container can say that a record was read with an error.
    pub fn has_error_flag(&self) -> bool {
        self.format.is_some_and(|format| format.has_error_flag)
    }

    /// Encodes a good record.
    pub fn encode_record(&mut self, data: &[u8]) -> Vec<u8> {
        self.encode_object(TapeObject::Record(OutputRecord { data, is_flagged: false }))
    }

    /// Encodes a record that was read with an error, and flags it if the container can.
    pub fn encode_bad_record(&mut self, data: &[u8]) -> Vec<u8> {
        self.encode_object(TapeObject::Record(OutputRecord { data, is_flagged: true }))
    }

    /// Encodes a tape mark.
    pub fn encode_mark(&mut self) -> Vec<u8> {
        self.encode_object(TapeObject::Mark)
    }

    fn encode_object(&mut self, object: TapeObject<'_>) -> Vec<u8> {
        if let Some(format) = self.format {
            return (format.encode)(object, &mut self.state);
        }
        match object {
            TapeObject::Record(record) => record.data.to_vec(),
            TapeObject::Mark => Vec::new(),
        }
    }
}
