//! Where the bytes of a file lie. Every file system reduces its own extents or chains to these.

use std::ops::Range;

use unspool_core::Condition;

/// Consecutive bytes of a file that are all stored, or all not stored, in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Run {
    /// Bytes that lie one after another on the medium.
    Stored {
        /// The address of the first byte, in the file system's slice.
        address: u64,
        /// The number of bytes.
        length: u64,
    },
    /// Zeros that a sparse file does not store.
    Hole {
        /// The number of bytes.
        length: u64,
    },
    /// Bytes whose place the file system can no longer tell.
    Lost {
        /// The condition that the loss gives to the file.
        condition: Condition,
        /// The number of bytes.
        length: u64,
    },
}

impl Run {
    /// The number of bytes in the run.
    pub fn length(self) -> u64 {
        match self {
            Self::Stored { length, .. } | Self::Hole { length } | Self::Lost { length, .. } => {
                length
            }
        }
    }

    /// A run of the same kind that starts `skip` bytes into this one, and has `length` bytes.
    fn part(self, skip: u64, length: u64) -> Self {
        match self {
            Self::Stored { address, .. } => {
                Self::Stored { address: address.saturating_add(skip), length }
            }
            Self::Hole { .. } => Self::Hole { length },
            Self::Lost { condition, .. } => Self::Lost { condition, length },
        }
    }

    /// Whether `next` is of the same kind, and starts just where this run ends.
    fn is_continued_by(self, next: Self) -> bool {
        self.part(self.length(), next.length()) == next
    }
}

/// The runs of one file, in order. Runs that continue each other are joined.
#[derive(Clone, Debug, Default)]
pub struct Runs(Vec<Run>);

impl Runs {
    /// A file that is stored in one piece.
    pub fn one(address: u64, length: u64) -> Self {
        let mut runs = Self::default();
        runs.push(Run::Stored { address, length });
        runs
    }

    /// Adds a run at the end, unless it is empty.
    pub fn push(&mut self, run: Run) {
        if run.length() == 0 {
            return;
        }
        match self.0.last_mut() {
            Some(last) if last.is_continued_by(run) => {
                *last = last.part(0, last.length().saturating_add(run.length()));
            }
            _ => self.0.push(run),
        }
    }

    /// The runs, in the order of the file.
    pub fn iter(&self) -> impl Iterator<Item = Run> {
        self.0.iter().copied()
    }

    /// The length of the whole file.
    pub fn length(&self) -> u64 {
        self.iter().map(Run::length).fold(0, u64::saturating_add)
    }

    /// The runs of `length` bytes of the file, from `offset` on. Bytes past its end count as lost.
    #[must_use]
    pub fn part(&self, offset: u64, length: u64) -> Self {
        let mut part = Self::default();
        let mut to_skip = offset;
        let mut to_take = length;
        for run in self.iter() {
            if to_take == 0 {
                break;
            }
            let taken = run.length().saturating_sub(to_skip).min(to_take);
            part.push(run.part(to_skip, taken));
            to_skip = to_skip.saturating_sub(run.length());
            to_take -= taken;
        }
        part.push(Run::Lost { condition: Condition::Damaged, length: to_take });
        part
    }

    /// The address of the first byte that is stored.
    pub fn first_address(&self) -> Option<u64> {
        self.stored_ranges().next().map(|range| range.start)
    }

    /// From the lowest address at which any byte is stored to the highest.
    pub fn stored_span(&self) -> Option<Range<u64>> {
        self.stored_ranges().reduce(|span, run| span.start.min(run.start)..span.end.max(run.end))
    }

    /// The address of the file, if it is stored in one piece.
    pub(super) fn single_address(&self) -> Option<u64> {
        match self.0[..] {
            [Run::Stored { address, .. }] => Some(address),
            _ => None,
        }
    }

    /// The addresses of the runs that are stored.
    pub fn stored_ranges(&self) -> impl Iterator<Item = Range<u64>> {
        self.iter().filter_map(|run| match run {
            Run::Stored { address, length } => Some(address..address.saturating_add(length)),
            Run::Hole { .. } | Run::Lost { .. } => None,
        })
    }
}

impl Extend<Run> for Runs {
    fn extend<I: IntoIterator<Item = Run>>(&mut self, runs: I) {
        for run in runs {
            self.push(run);
        }
    }
}
