//! The things that a tape consists of, and how they are counted.

use unspool_core::walk::TapeCounts;

/// What one read from a tape gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum TapeObject {
    /// A block that was read without an error.
    Block(Vec<u8>),
    /// A tape mark.
    Mark,
    /// A block that could not be read.
    BadBlock { reason: String },
}

impl TapeObject {
    /// Returns the number of bytes of data, which is zero for a tape mark or a bad block.
    pub fn data_bytes(&self) -> u64 {
        match self {
            Self::Block(data) => data.len() as u64,
            Self::Mark | Self::BadBlock { .. } => 0,
        }
    }
}

/// A position on a tape, between two objects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Position {
    /// The number of blocks and tape marks before the position.
    pub objects: u64,
    /// The number of tape marks before the position.
    pub marks: u64,
    /// The number of blocks since the last tape mark.
    pub blocks_in_file: u64,
}

impl Position {
    /// Moves the position past a block, whether good or bad.
    pub fn pass_block(&mut self) {
        self.objects += 1;
        self.blocks_in_file += 1;
    }

    /// Moves the position past a tape mark.
    pub fn pass_mark(&mut self) {
        self.objects += 1;
        self.marks += 1;
        self.blocks_in_file = 0;
    }
}

/// A position, with the totals of all that comes before it.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub position: Position,
    pub counts: TapeCounts,
}

impl Tally {
    /// Counts an object of any kind.
    pub fn add(&mut self, object: &TapeObject) {
        match object {
            TapeObject::Block(data) => self.add_block(data.len()),
            TapeObject::Mark => self.add_mark(),
            TapeObject::BadBlock { .. } => self.add_bad_block(),
        }
    }

    /// Counts a block with this many bytes of data.
    pub fn add_block(&mut self, data_bytes: usize) {
        if self.position.blocks_in_file == 0 {
            self.counts.tape_files += 1;
        }
        self.counts.records += 1;
        self.counts.data_bytes += data_bytes as u64;
        self.position.pass_block();
    }

    /// Counts a block that could not be read.
    pub fn add_bad_block(&mut self) {
        self.add_block(0);
        self.counts.bad_records += 1;
    }

    /// Counts a tape mark.
    pub fn add_mark(&mut self) {
        self.counts.tape_marks += 1;
        self.position.pass_mark();
    }
}
