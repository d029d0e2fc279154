//! Putting records into blocks.

use unspool_core::{Recfm, WriteOptions, invalid_argument};
use unspool_core::{Records, Result};

use super::deblock::{CIRCUMFLEX, DESCRIPTOR, EXTENDED, NOT_FIRST, NOT_LAST, SPANNING};
use crate::labels::Standard;

/// The longest block, and the longest record, that IBM's systems write without special means.
const IBM_LONGEST: usize = 32_760;
const ANSI_USUAL_BLOCK: usize = 2048;
/// What five digits in a label, and four in a record's descriptor, can say.
const LONGEST_IN_LABEL: usize = 99_999;
const LONGEST_IN_DIGITS: usize = 9999;

/// A record format with its lengths, as the label gives them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocking {
    pub recfm: Recfm,
    pub record_length: usize,
    pub block_size: usize,
    is_ansi: bool,
}

impl Blocking {
    /// Fills in the defaults, and refuses what the standard or the format does not allow.
    pub fn new(standard: Standard, options: &WriteOptions) -> Result<Self> {
        use Recfm::*;
        let (is_ansi, shape) =
            (standard == Standard::Ansi, options.records.unwrap_or(Records::Data));
        let recfm = match (options.record_format, is_ansi) {
            (Some(F | Fb), true) => Fb,
            (Some(recfm @ (V | Vb | Vs | Vbs)), true) | (Some(recfm @ (D | S)), false) => {
                return Err(invalid_argument(format!(
                    "{} labels have no record format {recfm}",
                    standard.format()
                )));
            }
            (Some(recfm), _) => recfm,
            (None, true) if shape != Records::Data => D,
            (None, false) if shape == Records::Rdw => Vb,
            (None, _) => Fb,
        };
        let (given_block, given_length) = (
            options.block_size.map(|size| size as usize),
            options.record_length.map(|length| length as usize),
        );
        let usual_block = if is_ansi {
            ANSI_USUAL_BLOCK.max(given_length.filter(|_| recfm != S).unwrap_or(0))
        } else {
            IBM_LONGEST
        };
        let block = given_block.unwrap_or(usual_block);
        let record_length = given_length.unwrap_or(match recfm {
            F => given_block.unwrap_or(80),
            // Records of one byte hold a file of any length exactly.
            Fb if shape == Records::Data => 1,
            Fb => 80,
            V | Vb => block.min(IBM_LONGEST).saturating_sub(DESCRIPTOR),
            Vs | Vbs | S => IBM_LONGEST - DESCRIPTOR,
            D => block.min(LONGEST_IN_DIGITS),
            _ => 0,
        });
        let block_size = match recfm {
            F => given_block.unwrap_or(record_length),
            Fb if given_block.is_none() => {
                (block - block.checked_rem(record_length).unwrap_or(0)).max(record_length)
            }
            _ => block,
        };
        let this = Self { recfm, record_length, block_size, is_ansi };
        this.problem().map_or(Ok(this), |problem| Err(invalid_argument(format!("{recfm} with records of {record_length} and blocks of {block_size} bytes: {problem}"))))
    }

    /// Records that no block holds.
    pub(super) fn unblocked(recfm: Recfm, record_length: usize) -> Self {
        Self { recfm, record_length, block_size: record_length, is_ansi: false }
    }

    fn problem(&self) -> Option<&'static str> {
        use Recfm::*;
        let (length, block) = (self.record_length, self.block_size);
        Some(match self.recfm {
            _ if length > LONGEST_IN_LABEL || self.is_ansi && block > LONGEST_IN_LABEL => {
                "the label cannot say more than 99999"
            }
            _ if self.longest_record() == 0
                || block <= 2 * DESCRIPTOR && !matches!(self.recfm, F | Fb | U) =>
            {
                "that leaves no room for data"
            }
            F if block != length => "a block is one record",
            Fb if block == 0 || !block.is_multiple_of(length) => {
                "a block is a whole number of records"
            }
            V | Vb if length + DESCRIPTOR > block || length > IBM_LONGEST => {
                "a record has 32760 bytes at most, and four fewer than a block"
            }
            D if length > block.min(LONGEST_IN_DIGITS) => {
                "a record has 9999 bytes at most, and no more than a block"
            }
            _ => return None,
        })
    }

    /// The most data that a record can have. The label's length counts the descriptor in.
    pub fn longest_record(&self) -> usize {
        match self.recfm {
            Recfm::F | Recfm::Fb | Recfm::S => self.record_length,
            Recfm::U => self.block_size,
            _ => self.record_length.saturating_sub(DESCRIPTOR),
        }
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self.recfm, Recfm::F | Recfm::Fb)
    }
}

/// Gathers records, and hands on each block as it fills.
pub(crate) struct Blocker {
    blocking: Blocking,
    /// The block so far, without any descriptor of its own.
    block: Vec<u8>,
}

impl Blocker {
    pub fn new(blocking: Blocking) -> Self {
        Self { blocking, block: Vec::new() }
    }

    /// Adds a record. For a fixed format, any number of records may be given as one.
    pub fn record(
        &mut self,
        mut data: &[u8],
        emit: &mut impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        use Recfm::*;
        let Blocking { recfm, block_size, .. } = self.blocking;
        let (room, descriptor, longest) = match recfm {
            U if data.is_empty() => {
                return Err(invalid_argument("the format U cannot hold an empty record"));
            }
            F | Fb | U => (block_size, 0, usize::MAX),
            D => (block_size, 4, LONGEST_IN_DIGITS),
            S => (block_size, 5, LONGEST_IN_DIGITS),
            _ => (block_size - DESCRIPTOR, DESCRIPTOR, IBM_LONGEST),
        };
        let (can_split, mut flags) = (matches!(recfm, Vs | Vbs | S | Fb), 0);
        loop {
            let needed = descriptor + if can_split { data.len().min(1) } else { data.len() };
            if self.block.len() + needed > room {
                self.flush(emit)?;
            }
            let (part, rest) =
                data.split_at(data.len().min((room - self.block.len()).min(longest) - descriptor));
            let (length, more) =
                (descriptor + part.len(), if rest.is_empty() { 0 } else { NOT_LAST });
            match recfm {
                F | Fb | U => {}
                D => self.block.extend(format!("{length:04}").bytes()),
                S => self.block.extend(
                    format!(
                        "{}{length:04}",
                        SPANNING.iter().position(|&kind| kind == flags | more).unwrap_or(0)
                    )
                    .bytes(),
                ),
                _ => self.block.extend([(length >> 8) as u8, length as u8, flags | more, 0]),
            }
            self.block.extend_from_slice(part);
            if !rest.is_empty() || matches!(recfm, F | V | Vs | U) {
                self.flush(emit)?;
            }
            if rest.is_empty() {
                return Ok(());
            }
            (data, flags) = (rest, NOT_FIRST);
        }
    }

    pub fn flush(&mut self, emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let Blocking { recfm, record_length, is_ansi, .. } = self.blocking;
        if self.block.is_empty() {
            return Ok(());
        }
        if matches!(recfm, Recfm::V | Recfm::Vb | Recfm::Vs | Recfm::Vbs) {
            let length = self.block.len() + DESCRIPTOR;
            let word =
                if length > IBM_LONGEST { length as u32 | EXTENDED } else { (length as u32) << 16 };
            self.block.splice(..0, word.to_be_bytes());
        } else if is_ansi && recfm == Recfm::Fb && record_length > 1 {
            let last = self.block.chunks(record_length).last().unwrap_or_default();
            if last.iter().all(|&byte| byte == CIRCUMFLEX) {
                return Err(invalid_argument(
                    "on an ANSI tape, a fixed record of circumflexes alone would be read as padding",
                ));
            }
        }
        emit(&self.block)?;
        self.block.clear();
        Ok(())
    }
}
