//! The result of a read: bytes, and which of them cannot be trusted.

use std::ops::Range;

use unspool_core::walk::FileWriter;
use unspool_core::{Condition, RangeSet, Result};

/// Bytes that were read from a device. Zeros stand for the bytes that the image does not have.
#[derive(Debug, Default)]
pub struct Data {
    /// Exactly as many bytes as were asked for.
    pub bytes: Vec<u8>,
    /// The parts of `bytes` that are bad or missing, in order.
    pub flaws: Vec<Flaw>,
    /// The parts of `bytes` that were wrong on the medium, and were mended from parity.
    pub repaired: Vec<Range<usize>>,
}

/// A part of some [`Data`] that is bad or missing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flaw {
    /// The indexes into the data's bytes.
    pub range: Range<usize>,
    /// Whether the bytes are damaged, cut off, or on a volume that was not given.
    pub condition: Condition,
}

impl Data {
    /// `length` zeros in the given condition.
    pub fn zeros(length: usize, condition: Condition) -> Self {
        let mut data = Self { bytes: vec![0; length], ..Self::default() };
        if condition.is_loss() && length > 0 {
            data.flaws.push(Flaw { range: 0..length, condition });
        }
        data
    }

    /// The `bytes` that were read at `address`, of which those at the `bad` addresses are damaged.
    pub(crate) fn with_damage(bytes: Vec<u8>, address: u64, bad: &RangeSet) -> Self {
        let mut data = Self { bytes, ..Self::default() };
        for part in bad.iter() {
            let range = (part.start - address) as usize..(part.end - address) as usize;
            data.flaws.push(Flaw { range, condition: Condition::Damaged });
        }
        data
    }

    /// The condition of the worst flaw, or `None` if all the bytes are good.
    pub fn loss(&self) -> Option<Condition> {
        self.flaws.iter().map(|flaw| flaw.condition).max()
    }

    /// Adds `bytes`, which are all in one condition, at the end.
    pub fn push(&mut self, bytes: &[u8], condition: Condition) {
        let range = self.bytes.len()..self.bytes.len() + bytes.len();
        self.bytes.extend_from_slice(bytes);
        if condition.is_loss() {
            self.flaws.push(Flaw { range, condition });
        } else if condition == Condition::Repaired {
            self.repaired.push(range);
        }
    }

    /// Adds `other`, with its flaws, at the end.
    pub fn append(&mut self, other: Self) {
        let offset = self.bytes.len();
        let shifted = |range: Range<usize>| offset + range.start..offset + range.end;
        for flaw in other.flaws {
            self.flaws.push(Flaw { range: shifted(flaw.range), condition: flaw.condition });
        }
        self.repaired.extend(other.repaired.into_iter().map(shifted));
        if self.bytes.is_empty() {
            // Most reads have only one part, and this saves copying it.
            self.bytes = other.bytes;
        } else {
            self.bytes.extend(other.bytes);
        }
    }

    /// Adds the bytes to `file`, and marks the flawed and the mended ones in its entry.
    pub fn write_to(&self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        let position = file.position();
        let in_file =
            |range: &Range<usize>| position + range.start as u64..position + range.end as u64;
        for flaw in &self.flaws {
            file.entry.mark_damage(flaw.condition, in_file(&flaw.range));
        }
        for range in &self.repaired {
            file.entry.mark_repaired(in_file(range));
        }
        file.write(&self.bytes)
    }
}

impl FromIterator<Self> for Data {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut whole = Self::default();
        for part in parts {
            whole.append(part);
        }
        whole
    }
}
