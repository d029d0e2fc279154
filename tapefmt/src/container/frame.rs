//! Frames: the contents of a tape image, in terms that do not depend on its container.

/// One piece of a tape image.
pub(crate) enum Frame {
    /// A record of the tape.
    Record {
        data: Vec<u8>,
        /// Why the data cannot be trusted, if there is a reason.
        flaw: Option<Flaw>,
    },
    /// A tape mark.
    Mark,
    /// The point at which the program that made the image found the tape to end.
    EndOfMedium,
    /// Something that was never a part of the tape's data, such as a note about the image.
    Note { bytes: u64 },
    /// Bytes with which the file was filled up after the end of the image.
    Padding { bytes: u64 },
    /// A stretch of the image in which no sound record starts.
    Skipped {
        bytes: u64,
        is_all_zeros: bool,
        /// Whether the stretch reaches to the end of the image.
        is_last: bool,
    },
    /// The first part of a record, inside which the image ends.
    Truncated { data: Vec<u8> },
}

/// A frame together with its position.
pub(crate) struct LocatedFrame {
    /// Where the frame starts in the image.
    pub offset: u64,
    pub frame: Frame,
}

/// A reason not to trust the data of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    /// The drive reported an error.
    Flagged,
    /// The rescue map says that a part of the record was not read.
    Unread,
    /// The bytes around the record do not agree on its length.
    BrokenFrame,
    /// Some of the record's characters have the wrong parity.
    Parity,
    /// The record does not decompress, so its length is unknown too.
    Compression,
}

/// Reads the frames of one tape in order.
pub(crate) trait FrameReader {
    /// Returns the next frame, or `None` at the end of the image.
    fn next_frame(&mut self) -> Option<LocatedFrame>;

    /// Whether the image file itself could not be read to its end.
    fn is_cut(&self) -> bool;

    /// Whether the records are the tape's own blocks, and not a guess at them.
    fn keeps_blocks(&self) -> bool {
        true
    }
}
