//! The SHA-1s in a CHD's header.
//!
//! One covers the decompressed data. From version 4 on, another covers that SHA-1 and the metadata,
//! which holds the table of contents.

use std::path::PathBuf;
use std::sync::Arc;

use ::chd::header::Header;
use ::chd::metadata::Metadata;
use sha1::{Digest, Sha1};
use unspool_core::{
    Code, ConfirmedChecksum, ImageCheck, ImageCheckOutcome, Place, Report, Result, Stage, field,
};

use crate::block::{CHUNK_BYTES, Store, split_range};

/// The flag of a metadata record that the overall SHA-1 covers.
const CHECKSUM_FLAG: u8 = 0x01;

type Sha1Digest = [u8; 20];

/// The check of a CHD against its own SHA-1s.
pub(super) struct ChdChecksums {
    path: PathBuf,
    data: Arc<dyn Store>,
    stated_for_data: Option<Sha1Digest>,
    stated_overall: Option<Sha1Digest>,
    /// The tag and the SHA-1 of each metadata record that counts, sorted and joined.
    metadata_digests: Vec<u8>,
}

impl ChdChecksums {
    pub fn new(path: PathBuf, header: &Header, records: &[Metadata], data: Arc<dyn Store>) -> Self {
        let (stated_for_data, stated_overall) = match header.raw_sha1() {
            Some(for_data) => (Some(for_data), header.sha1()),
            None => (header.sha1(), None),
        };
        // chdman leaves them zero in a CHD that is not compressed.
        let is_filled_in = |digest: &Sha1Digest| !field::is_zero(digest);

        let mut digests = Vec::new();
        for record in records.iter().filter(|record| record.flags & CHECKSUM_FLAG != 0) {
            digests
                .push([&record.metatag.to_be_bytes(), &Sha1::digest(&record.value)[..]].concat());
        }
        digests.sort();
        Self {
            path,
            data,
            stated_for_data: stated_for_data.filter(is_filled_in),
            stated_overall: stated_overall.filter(is_filled_in),
            metadata_digests: digests.concat(),
        }
    }

    /// Returns the SHA-1 of the data, or `None` if some of the data cannot be decompressed.
    fn hash_data(&self, report: &Report) -> Result<Option<Sha1Digest>> {
        let observer = report.observer();
        observer.begin_stage(Stage::Reading, Some(self.data.length()));
        let mut hasher = Sha1::new();
        let mut buffer = Vec::new();
        for chunk in split_range(0..self.data.length(), CHUNK_BYTES) {
            observer.check_cancelled()?;
            buffer.resize((chunk.end - chunk.start) as usize, 0);
            if self.data.read(chunk.start, &mut buffer).is_err() {
                return Ok(None);
            }
            hasher.update(&buffer);
            observer.add_progress(buffer.len() as u64);
        }
        Ok(Some(hasher.finalize().into()))
    }

    /// Compares the `computed` SHA-1 of the CHD's `part` with the `stated` one.
    fn compare(
        &self,
        part: &str,
        stated: Sha1Digest,
        computed: Sha1Digest,
        outcome: &mut ImageCheckOutcome,
        report: &Report,
    ) {
        if stated == computed {
            outcome.confirmed.push(ConfirmedChecksum {
                file: self.path.clone(),
                recorded_in: self.path.clone(),
                algorithm: "SHA-1",
                value: stated.to_vec(),
            });
            return;
        }
        let what = format!(
            "The SHA-1 of the CHD's {part} is {}, but its header says {}",
            hex::encode(computed),
            hex::encode(stated)
        );
        report.add_finding(Code::ChecksumMismatch, Place::default(), what);
        outcome.puts_files_in_doubt = true;
    }
}

impl ImageCheck for ChdChecksums {
    fn run(&self, report: &Report) -> Result<ImageCheckOutcome> {
        let mut outcome = ImageCheckOutcome::default();
        if self.stated_for_data.is_none() && self.stated_overall.is_none() {
            return Ok(outcome);
        }
        let computed_for_data = self.hash_data(report)?;
        if computed_for_data.is_none() {
            // Each hunk has a CRC, so the walk finds the files that are hurt, and clears the rest.
            let what = "The CHD cannot match its SHA-1, because some of its hunks are broken";
            report.add_finding(Code::ChecksumMismatch, Place::default(), what);
        }
        if let (Some(stated), Some(computed)) = (self.stated_for_data, computed_for_data) {
            self.compare("data", stated, computed, &mut outcome, report);
        }
        if let Some(stated) = self.stated_overall
            && let Some(for_data) = computed_for_data.or(self.stated_for_data)
        {
            let computed = Sha1::digest([&for_data[..], &self.metadata_digests].concat()).into();
            self.compare("data and metadata", stated, computed, &mut outcome, report);
        }
        if computed_for_data.is_none() {
            outcome.confirmed.clear();
        }
        Ok(outcome)
    }
}
