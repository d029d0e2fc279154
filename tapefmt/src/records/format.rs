//! The types that describe records and their formats.

/// How blocks hold records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    /// No label gives the format. Each block is taken as a record.
    #[default]
    Unknown,
    /// `F`: all records have one length.
    Fixed {
        length: usize,
        /// Whether circumflexes fill up a block, as on ANSI tapes.
        padded: bool,
    },
    /// `V`: a descriptor word stands before each block, and before each record or segment.
    Variable,
    /// `U`: each block is a record.
    Undefined,
    /// `D`: four digits stand before each record.
    Decimal,
    /// `S`: five digits stand before each segment.
    Spanned,
}

/// Carriage control: what the first character of each record means to a printer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum CarriageControl {
    /// There is no control character, and each record is a line.
    #[default]
    None,
    /// The character says how to move the paper before the line, as in Fortran.
    Asa,
    /// The character is a command to an IBM printer, which moves the paper after the line.
    Machine,
    /// There is no control character, and the records hold their own line ends.
    Embedded,
}

/// What a label says about the records of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RecordLayout {
    pub format: Format,
    pub control: CarriageControl,
    /// How many bytes at the start of each block are not records.
    pub prefix: usize,
}

/// How long the records of a file are, for formats that frame their records in their own way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordLength {
    /// Every record has this many bytes.
    Fixed(usize),
    /// No record has more than this many bytes.
    UpTo(usize),
}

/// A record, or one part of a record that spans blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Segment<'a> {
    pub data: &'a [u8],
    /// Whether the record starts with this segment.
    pub is_first: bool,
    /// Whether the record ends with this segment.
    pub is_last: bool,
    /// Whether this is the rest of a block whose descriptors make no sense.
    pub is_malformed: bool,
}

impl<'a> Segment<'a> {
    /// Returns the segment that is a whole record.
    pub fn whole(data: &'a [u8]) -> Self {
        Self { data, is_first: true, is_last: true, is_malformed: false }
    }
}
