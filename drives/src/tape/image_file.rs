//! Writes the image of a tape, so that the image is valid after every record.
//!
//! Two files go with the image. The imaging log says how much of the image has reached the disk.
//! The map lists the bad records, if the container has no flag for those.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::time::Instant;

use sha2::Digest;
use unspool_core::publish::PendingFile;
use unspool_core::source::{ImagingLog, RescueMap};
use unspool_core::{Code, Container, IoContext, Place, RangeSet, Report, Result};
use unspool_tapefmt::Encoder;

use super::object::{Tally, TapeObject};
use super::resume::ResumePoint;
use crate::job::{CHECKPOINT_INTERVAL, HASH_BUFFER_BYTES, Job};

/// An image of a tape that is being written.
pub(super) struct ImageFile {
    path: PathBuf,
    file: File,
    encoder: Encoder,
    /// The digest of all that is in the file so far.
    hasher: sha2::Sha256,
    /// The length of the file in bytes.
    length: u64,
    /// The totals of the objects in the file.
    tally: Tally,
    /// The byte ranges of the bad records, if the container has no flag for those.
    unflagged_bad_records: RangeSet,
    /// A copy of the job's log, which is saved at each checkpoint.
    log: ImagingLog,
    last_checkpoint: Instant,
    report: Report,
}

impl ImageFile {
    /// Creates the image of `job`, or opens the image of an earlier run and cuts it off at
    /// `resume_point`.
    pub fn open(
        job: &mut Job<'_>,
        container: Container,
        resume_point: Option<ResumePoint>,
    ) -> Result<Self> {
        let path = job.target;
        let last_block = resume_point.as_ref().map(|point| &point.last_block);
        let kept_bytes = last_block.map_or(0, |block| block.image_offset);
        let tally = last_block.map(|block| block.before).unwrap_or_default();

        // The log is saved first, so that there is never an image that looks finished and is not.
        job.log.complete = false;
        job.log.bytes = kept_bytes;
        job.log.sha256 = None;
        job.save_log()?;

        let is_new = !job.has_earlier_log;
        let mut file =
            File::options().read(true).write(true).create_new(is_new).open(path).writing(path)?;
        let hasher = hash_start(&file, kept_bytes).reading(path)?;

        // The encoder picks up its state from the header of the first record that is cut off.
        let mut next_header = Vec::new();
        (&file).take(Encoder::LOOKAHEAD).read_to_end(&mut next_header).reading(path)?;
        if kept_bytes == 0 {
            next_header.clear();
        }
        file.set_len(kept_bytes).writing(path)?;
        file.seek(SeekFrom::End(0)).writing(path)?;

        let mut image = Self {
            path: path.to_owned(),
            file,
            encoder: Encoder::resuming_before(container, &next_header),
            hasher,
            length: kept_bytes,
            tally,
            unflagged_bad_records: RangeSet::default(),
            log: job.log.clone(),
            last_checkpoint: Instant::now(),
            report: job.report.clone(),
        };
        let earlier_bad_records = resume_point.map(|point| point.bad_records).unwrap_or_default();
        for place in earlier_bad_records {
            let what = "An earlier run could not read a block";
            image.report.add_finding(Code::BadRecord, place, what);
            image.add_to_map(place.offset.unwrap_or(0));
        }
        image.save_map()?;
        Ok(image)
    }

    /// Appends an object to the image. A bad block becomes an empty record that is marked as bad.
    pub fn append(&mut self, object: &TapeObject) -> Result<()> {
        let encoded = match object {
            TapeObject::Block(data) => self.encoder.encode_record(data),
            TapeObject::Mark => self.encoder.encode_mark(),
            TapeObject::BadBlock { reason } => {
                self.report_bad_block(reason)?;
                self.encoder.encode_bad_record(&[])
            }
        };

        if let Err(error) = self.file.write_all(&encoded).writing(&self.path) {
            // A full disk may have taken a part of the record, and that part must not stay. If it
            // cannot be cut off now, the run that resumes the image cuts it off.
            let _ = self.file.set_len(self.length);
            return Err(error);
        }
        self.hasher.update(&encoded);
        self.length += encoded.len() as u64;
        self.tally.add(object);

        if self.last_checkpoint.elapsed() >= CHECKPOINT_INTERVAL {
            self.checkpoint()?;
        }
        Ok(())
    }

    /// Closes the image, and enters its figures in the outcome and the log of `job`.
    ///
    /// The caller must already have set `job.outcome.complete`.
    pub fn record_outcome(self, job: &mut Job<'_>) {
        if self.needs_map() {
            job.outcome.images.push(self.map_path());
        }
        job.log.bytes = self.length;
        job.outcome.bytes = self.length;
        job.outcome.tape = Some(self.tally.counts);
        job.outcome.bad_sectors = self.tally.counts.bad_records;
        if job.outcome.complete {
            let digest: [u8; 32] = self.hasher.finalize().into();
            job.outcome.sha256 = Some(digest.into());
        }
    }

    /// Makes sure that the image and its map are on the disk.
    pub fn flush(&self) -> Result<()> {
        self.file.sync_all().writing(&self.path)?;
        self.save_map()
    }

    /// Flushes the image to the disk, and then notes in the log that this much of it is safe.
    fn checkpoint(&mut self) -> Result<()> {
        self.file.sync_data().writing(&self.path)?;
        self.log.bytes = self.length;
        self.last_checkpoint = Instant::now();
        self.log.save(&ImagingLog::path_for_image(&self.path))
    }

    /// Makes the finding for the bad block that is about to be appended, and puts it in the map.
    fn report_bad_block(&mut self, reason: &str) -> Result<()> {
        let mut place = Place::byte(self.length);
        place.tape_file = Some(self.tally.position.marks + 1);
        place.record = Some(self.tally.position.blocks_in_file + 1);
        let what = format!("A block cannot be read ({reason}), and is recorded as bad and empty");
        self.report.add_finding(Code::BadRecord, place, what);

        self.add_to_map(self.length);
        self.save_map()
    }

    /// Lists the empty record at the byte `offset` as bad, unless the container can flag it.
    fn add_to_map(&mut self, offset: u64) {
        if !self.encoder.has_error_flag() {
            self.unflagged_bad_records.insert(offset..offset + Encoder::LOOKAHEAD);
        }
    }

    /// Returns whether the image has bad records that only a map can point out.
    fn needs_map(&self) -> bool {
        self.unflagged_bad_records.count() > 0
    }

    /// Returns the path of the map.
    fn map_path(&self) -> PathBuf {
        self.path.with_added_extension("map")
    }

    /// Writes the map if the image needs one, or if an earlier run has left one to be updated.
    fn save_map(&self) -> Result<()> {
        let map_path = self.map_path();
        if !self.needs_map() && !map_path.exists() {
            return Ok(());
        }
        let text = RescueMap::format_bad_ranges(&self.unflagged_bad_records, self.length.max(1));
        PendingFile::write_whole(&map_path, text.as_bytes())
    }
}

/// Hashes the first `length` bytes of a newly opened file, and leaves its position after them.
fn hash_start(file: &File, length: u64) -> std::io::Result<sha2::Sha256> {
    let mut hasher = sha2::Sha256::new();
    let mut buffer = vec![0; HASH_BUFFER_BYTES];
    let mut start = file.take(length);
    loop {
        let count = start.read(&mut buffer)?;
        if count == 0 {
            return Ok(hasher);
        }
        hasher.update(&buffer[..count]);
    }
}
