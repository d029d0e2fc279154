//! Putting records into blocks.

use unspool_core::{Recfm, Result, invalid_argument};

use super::descriptor::{
    ANSI_PADDING, DECIMAL_DESCRIPTOR_BYTES, DESCRIPTOR_BYTES, Descriptor, MAX_ANSI_SEGMENT,
    MAX_IBM_LENGTH, RecordPart, SPANNED_DESCRIPTOR_BYTES, block_descriptor,
};

/// A record format with its lengths, as a label gives them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocking {
    pub recfm: Recfm,
    /// The length of a record, or of the longest. For `V` and `D`, it includes the descriptor.
    pub record_length: usize,
    pub block_size: usize,
    /// Whether the tape has ANSI labels, so that its readers take circumflexes for padding.
    pub is_ansi: bool,
}

impl Blocking {
    /// Returns the most data that a record can have, without any descriptor.
    pub fn max_data_length(&self) -> usize {
        match self.recfm {
            Recfm::F | Recfm::Fb | Recfm::S => self.record_length,
            Recfm::U => self.block_size,
            _ => self.record_length.saturating_sub(DESCRIPTOR_BYTES),
        }
    }

    /// Whether all records have the same length.
    pub fn is_fixed(&self) -> bool {
        matches!(self.recfm, Recfm::F | Recfm::Fb)
    }

    /// Whether each block starts with a block descriptor word.
    fn has_block_descriptor(&self) -> bool {
        matches!(self.recfm, Recfm::V | Recfm::Vb | Recfm::Vs | Recfm::Vbs)
    }

    /// Returns the number of bytes that a block has for segments and their descriptors.
    fn room_in_block(&self) -> usize {
        if self.has_block_descriptor() {
            self.block_size - DESCRIPTOR_BYTES
        } else {
            self.block_size
        }
    }

    /// Returns the length of the descriptor before each record or segment.
    fn descriptor_bytes(&self) -> usize {
        match self.recfm {
            Recfm::F | Recfm::Fb | Recfm::U => 0,
            Recfm::D => DECIMAL_DESCRIPTOR_BYTES,
            Recfm::S => SPANNED_DESCRIPTOR_BYTES,
            _ => DESCRIPTOR_BYTES,
        }
    }

    /// Returns the length of the longest segment, its descriptor included.
    fn max_segment_length(&self) -> usize {
        match self.recfm {
            Recfm::F | Recfm::Fb | Recfm::U => usize::MAX,
            Recfm::D | Recfm::S => MAX_ANSI_SEGMENT,
            _ => MAX_IBM_LENGTH,
        }
    }
}

/// Gathers records, and hands on each block as it fills.
pub(crate) struct Blocker {
    blocking: Blocking,
    /// The block so far, without its block descriptor word.
    block: Vec<u8>,
}

impl Blocker {
    pub fn new(blocking: Blocking) -> Self {
        Self { blocking, block: Vec::new() }
    }

    /// Adds a record, and gives each block that it completes to `emit`. For a fixed format, any
    /// number of records may be given as one.
    pub fn add_record(
        &mut self,
        record: &[u8],
        emit: &mut impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let recfm = self.blocking.recfm;
        if recfm == Recfm::U && record.is_empty() {
            return Err(invalid_argument("the format U cannot hold an empty record"));
        }
        let room = self.blocking.room_in_block();
        let descriptor_bytes = self.blocking.descriptor_bytes();
        let can_split = matches!(recfm, Recfm::Vs | Recfm::Vbs | Recfm::S | Recfm::Fb);
        let is_unblocked = matches!(recfm, Recfm::F | Recfm::V | Recfm::Vs | Recfm::U);

        let mut rest = record;
        let mut is_first = true;
        loop {
            let least_data = if can_split { rest.len().min(1) } else { rest.len() };
            if self.block.len() + descriptor_bytes + least_data > room {
                self.flush(emit)?;
            }
            let segment_room = (room - self.block.len()).min(self.blocking.max_segment_length());
            let (data, remainder) = rest.split_at(rest.len().min(segment_room - descriptor_bytes));
            let is_last = remainder.is_empty();
            self.append_segment(data, RecordPart::new(is_first, is_last));

            if !is_last || is_unblocked {
                self.flush(emit)?;
            }
            if is_last {
                return Ok(());
            }
            rest = remainder;
            is_first = false;
        }
    }

    fn append_segment(&mut self, data: &[u8], part: RecordPart) {
        let descriptor = Descriptor { length: self.blocking.descriptor_bytes() + data.len(), part };
        match self.blocking.recfm {
            Recfm::F | Recfm::Fb | Recfm::U => {}
            Recfm::D => descriptor.write_decimal(&mut self.block),
            Recfm::S => descriptor.write_spanned(&mut self.block),
            _ => descriptor.write_ibm(&mut self.block),
        }
        self.block.extend_from_slice(data);
    }

    /// Gives the block so far to `emit`, unless it is empty.
    pub fn flush(&mut self, emit: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if self.block.is_empty() {
            return Ok(());
        }
        if self.ends_like_padding() {
            return Err(invalid_argument(
                "on an ANSI tape, a fixed record of circumflexes alone would be read as padding",
            ));
        }
        if self.blocking.has_block_descriptor() {
            self.block.splice(..0, block_descriptor(DESCRIPTOR_BYTES + self.block.len()));
        }
        emit(&self.block)?;
        self.block.clear();
        Ok(())
    }

    /// Whether a reader would take the last record of the block for padding. Readers do not look
    /// for padding among records of one byte.
    fn ends_like_padding(&self) -> bool {
        let Blocking { recfm, record_length, is_ansi, .. } = self.blocking;
        if !is_ansi || recfm != Recfm::Fb || record_length <= 1 {
            return false;
        }
        let last_record = self.block.chunks(record_length).last().unwrap_or_default();
        last_record.iter().all(|&byte| byte == ANSI_PADDING)
    }
}
