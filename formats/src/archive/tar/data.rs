//! Delivering the data of one member, which may have holes and may span volumes.

use unspool_core::source::Stream;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Code, Condition, Entry, FileEnd, Result, field};

use super::header::{BLOCK_BYTES, Header};
use super::member::Member;
use super::sparse::{self, MalformedMap, Run, SparseMap};
use super::volume::VolumeTracker;

/// How the data of a member ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DataEnd {
    /// The stream has reached the end of the member.
    Complete,
    /// The data ran into a gap or the end of the stream, and no volume went on with it.
    Cut,
}

/// Reads the data of a member whose header has just been consumed.
pub(super) struct DataReader<'r, 's> {
    stream: &'r mut Stream<'s>,
    volumes: &'r mut VolumeTracker,
    member: &'r Member,
    /// How many of the member's stored bytes lie before the stream's position, on any volume.
    position: u64,
}

impl<'r, 's> DataReader<'r, 's> {
    /// Starts at the first byte of `member` that is on this volume.
    pub fn new(
        stream: &'r mut Stream<'s>,
        volumes: &'r mut VolumeTracker,
        member: &'r Member,
    ) -> Self {
        Self { stream, volumes, member, position: member.bytes_on_earlier_volumes() }
    }

    /// Delivers the member as the file `entry`, and moves past its padding.
    pub fn deliver(mut self, mut entry: Entry, out: &mut Output<'_>) -> Result<DataEnd> {
        let earlier_bytes = self.position;
        let mut stored_size = self.member.stored_size();
        let sparse_map = match sparse::read_map(self.stream, self.member, &mut stored_size) {
            Ok(map) => map,
            Err(MalformedMap) => {
                let message = "The map of a sparse member is malformed; its data is delivered \
                               without the holes";
                out.report.add_finding(Code::HeaderDamaged, entry.place, message);
                entry.worsen(Condition::Damaged);
                None
            }
        };
        // A file without holes is a single run.
        let map = sparse_map.unwrap_or_else(|| SparseMap {
            file_size: earlier_bytes.saturating_add(stored_size),
            runs: vec![Run { offset: earlier_bytes, length: stored_size }],
        });
        entry.size = map.file_size;
        entry.extents.extend(self.stream.extent(stored_size));

        let mut file = out.start_file(entry)?;
        if earlier_bytes > 0 {
            self.volumes.is_earlier_volume_missing = true;
            file.add_missing(Condition::Continued, earlier_bytes);
        }
        let end = self.copy_runs(&map.runs, &mut file)?;
        if end == DataEnd::Complete {
            self.skip_padding(earlier_bytes.wrapping_add(stored_size), &mut file);
        }
        file.finish(FileEnd::StatedSize)?;
        Ok(end)
    }

    /// Copies the stored runs, and fills the holes before and after them.
    fn copy_runs(&mut self, runs: &[Run], file: &mut FileWriter<'_, '_>) -> Result<DataEnd> {
        for run in runs {
            file.write_hole(run.offset.saturating_sub(file.position()))?;
            if self.copy_run(run.length, file)? == DataEnd::Cut {
                return Ok(DataEnd::Cut);
            }
        }
        file.write_hole(file.entry.size.saturating_sub(file.position()))?;
        Ok(DataEnd::Complete)
    }

    /// Copies `length` stored bytes, and changes volume as often as that takes.
    fn copy_run(&mut self, length: u64, file: &mut FileWriter<'_, '_>) -> Result<DataEnd> {
        let run_end = self.position.saturating_add(length);
        loop {
            self.position += self.stream.copy(run_end - self.position, file)?;
            if self.position == run_end {
                return Ok(DataEnd::Complete);
            }

            // The stream knows why it stopped only until the gap has been passed.
            let loss = self.missing_condition();
            let stop = self.member.split_point(self.position);
            match self.volumes.resume_member(&stop, self.stream, file.out.report) {
                Some(resumed_at) if resumed_at <= run_end => {
                    if resumed_at > self.position {
                        file.add_missing(Condition::Continued, resumed_at - self.position);
                        self.position = resumed_at;
                    }
                }
                _ => {
                    file.out.report_split_point(stop);
                    file.add_missing_rest(loss);
                    return Ok(DataEnd::Cut);
                }
            }
        }
    }

    /// Returns the condition of data that has stopped early. In a set, the rest is taken to be on
    /// another volume.
    fn missing_condition(&self) -> Condition {
        match self.stream.missing_condition() {
            Condition::Truncated if self.volumes.is_set() => Condition::Continued,
            condition => condition,
        }
    }

    /// Moves past the padding after `data_length` bytes of data.
    ///
    /// Data has no checksum. But if the padding is not zeros and no header follows it, then blocks
    /// have been lost or repeated, and the file is marked as damaged.
    fn skip_padding(&mut self, data_length: u64, file: &mut FileWriter<'_, '_>) {
        let remainder = (data_length % BLOCK_BYTES as u64) as usize;
        let padding = (BLOCK_BYTES - remainder) % BLOCK_BYTES;
        // Tars before ustar left old bytes in the padding, so their padding is no evidence.
        let is_padding_dirty =
            self.member.header.is_ustar() && !field::is_zero(self.stream.peek(padding));
        self.stream.skip(padding as u64);

        let next_block = self.stream.peek(BLOCK_BYTES);
        if is_padding_dirty && !field::is_zero(next_block) && !Header::is_plausible(next_block) {
            let message = format!(
                "{:?} does not end where its header says; blocks are missing or repeated",
                file.entry.path
            );
            file.out.report.add_finding(Code::HeaderDamaged, file.entry.place, message);
            file.entry.worsen(Condition::Damaged);
        }
    }
}
