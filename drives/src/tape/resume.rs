//! Finds the point from which to resume an unfinished image of a tape.
//!
//! Imaging resumes by reading the last good block of the image again. That block and the first good
//! block must both match the tape, or else the drive holds a different tape.

use std::path::Path;

use unspool_core::source::Source;
use unspool_core::{Container, Place, Report, Result};
use unspool_tapefmt::{Item, Volume};

use super::object::{Tally, TapeObject};
use super::reader::TapeReader;
use crate::job::Job;

/// A good block in an image, by which the tape can be recognised.
#[derive(Clone)]
pub(super) struct KnownBlock {
    /// The position of the block on the tape, and the totals of what comes before it.
    pub before: Tally,
    /// The byte offset in the image at which the block's record starts.
    pub image_offset: u64,
    data: Vec<u8>,
}

/// What an earlier run has left to build on.
pub(super) struct ResumePoint {
    first_block: KnownBlock,
    /// The last good block. The image is cut off before this block, and continued from there.
    pub last_block: KnownBlock,
    /// The places of the bad records before the last good block.
    pub bad_records: Vec<Place>,
}

impl ResumePoint {
    /// Reads an image, of which only the first `synced_bytes` are sure to have reached the disk.
    ///
    /// Returns `None` if that part has no good block, so that imaging must start afresh.
    pub fn find(image: &Path, container: Container, synced_bytes: u64) -> Result<Option<Self>> {
        let quiet = Report::default();
        let source = Source::open(image, &quiet)?;
        let volume = Volume::image(&source, container, &mut source.stream(&quiet)?)?;
        let mut tape = volume.mount(None, &quiet)?;

        let mut tally = Tally::default();
        let mut first_block = None;
        let mut last_block = None;
        let mut bad_records = Vec::new();
        while let Some(item) = tape.next() {
            let record = match item {
                Item::Record(record) => record,
                Item::Mark => {
                    tally.add_mark();
                    continue;
                }
                Item::Break => continue,
            };
            if record.place.offset.is_some_and(|offset| offset >= synced_bytes) {
                break;
            }
            if record.bad {
                tally.add_bad_block();
                bad_records.push(record.place);
                continue;
            }

            let image_offset = record.place.offset.unwrap_or(0);
            let block = KnownBlock { before: tally, image_offset, data: record.data };
            tally.add_block(block.data.len());
            if first_block.is_none() {
                first_block = Some(block.clone());
            }
            last_block = Some(block);
        }

        let (Some(first_block), Some(last_block)) = (first_block, last_block) else {
            return Ok(None);
        };
        // The bad blocks after the last good one will be tried again.
        bad_records.truncate(last_block.before.counts.bad_records as usize);
        Ok(Some(Self { first_block, last_block, bad_records }))
    }

    /// Checks that the drive holds the tape that the image was made from. Returns the last good
    /// block, which is the first to write again, and leaves the head just after it.
    pub fn locate_on_tape(&self, reader: &mut TapeReader<'_>, job: &Job<'_>) -> Result<TapeObject> {
        if self.first_block.image_offset != self.last_block.image_offset {
            self.first_block.read_again(reader, job)?;
        }
        self.last_block.read_again(reader, job)
    }
}

impl KnownBlock {
    /// Spaces forward to this block and reads it. Fails unless the tape has the same data there.
    fn read_again(&self, reader: &mut TapeReader<'_>, job: &Job<'_>) -> Result<TapeObject> {
        let position = self.before.position;
        let place = format!("block {} of file {}", position.blocks_in_file + 1, position.marks + 1);
        if let Err(error) = reader.space_to(position) {
            let reason = format!("the drive does not find {place} ({error})");
            return Err(job.wrong_medium_error(reason));
        }

        let object = reader.next_object().map_err(|error| job.resumable_drive_failure(error))?;
        match object {
            Some(TapeObject::Block(data)) if data == self.data => Ok(TapeObject::Block(data)),
            Some(TapeObject::BadBlock { reason }) => {
                let reason = format!("at {place}, which was read before: {reason}");
                Err(job.resumable_drive_failure(reason))
            }
            _ => Err(job.wrong_medium_error(format!("{place} differs"))),
        }
    }
}
