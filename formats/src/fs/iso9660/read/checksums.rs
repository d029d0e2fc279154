//! Checking the MD5 digests that xorriso and implantisomd5 record on a disc.

use std::ops::Range;
use std::sync::OnceLock;

use unspool_core::checksum::{Algorithm, DigestCheck};
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{Check, Code, DISC_SECTOR_BYTES, Finding, Result, field};

use super::rock_ridge::RockRidge;
use super::session::Session;
use crate::block::{SectorSize, Slice};
use crate::fs::iso9660::layout::aaip::{self, ChecksumArray};
use crate::fs::iso9660::layout::checksum_tag::{
    APPLICATION_USE, ChecksumTag, ImplantedChecksum, TAG_PREFIX,
};
use crate::fs::iso9660::layout::descriptor::FIRST_DESCRIPTOR_SECTOR;

/// The digests of ranges of a disc. Each is computed at most once, and only for a walk that reads
/// the files' data.
#[derive(Default)]
pub(super) struct RangeChecksums {
    checksums: Vec<RangeChecksum>,
    /// The sectors that hold xorriso's tags.
    pub tag_sectors: Vec<u64>,
    /// The findings about tags that are lost.
    pub findings: Vec<Finding>,
}

/// The digest of one range.
struct RangeChecksum {
    addresses: Range<u64>,
    /// The addresses that were spaces when the digest was made, and have been written over since.
    overwritten: Range<u64>,
    md5: Vec<u8>,
    outcome: OnceLock<Outcome>,
}

/// The result of computing a digest.
enum Outcome {
    Matches,
    /// The clause gives both digests.
    Differs(String),
    /// Sectors in the range are known to be bad or missing, which explains any difference.
    CannotTell,
}

impl RangeChecksums {
    /// Finds the digests of those `sessions` that count their addresses from the start of `disc`.
    pub fn find(disc: &Slice, sessions: &[Session]) -> Self {
        let mut found = Self::default();
        for session in sessions {
            if session.disc.start_on_device() != disc.start_on_device() {
                continue;
            }
            let overwritten = found.add_implanted(session);
            for descriptors in &session.descriptor_sectors {
                found.add_tags(disc, descriptors.end, &overwritten);
            }
        }
        found
    }

    /// Adds implantisomd5's digest, if there is one, and returns the addresses that it fills.
    fn add_implanted(&mut self, session: &Session) -> Range<u64> {
        if session.descriptor_sectors.iter().all(|it| it.start != FIRST_DESCRIPTOR_SECTOR) {
            return 0..0;
        }
        let sector = session.disc.read_disc_sector(FIRST_DESCRIPTOR_SECTOR).unwrap_or_default();
        let Some(implanted) = ImplantedChecksum::parse(&sector) else { return 0..0 };
        let address = FIRST_DESCRIPTOR_SECTOR * DISC_SECTOR_BYTES;
        let field = address + APPLICATION_USE.start as u64..address + APPLICATION_USE.end as u64;
        let skipped_bytes = u64::from(implanted.skipped_sectors) * DISC_SECTOR_BYTES;
        let end = session.addresses().end.saturating_sub(skipped_bytes);
        self.add(0..end, field.clone(), implanted.md5);
        field
    }

    /// Adds the tag in `first_sector`, if there is one, and those that it leads to.
    fn add_tags(&mut self, disc: &Slice, first_sector: u64, overwritten: &Range<u64>) {
        let mut number = first_sector;
        while let Some(sector) = disc.read_disc_sector(number) {
            if number == first_sector && !sector.starts_with(TAG_PREFIX) {
                return;
            }
            let Some(tag) = ChecksumTag::parse(&sector) else {
                let what = "One of xorriso's checksum tags is lost or damaged";
                let place = disc.place(number * DISC_SECTOR_BYTES);
                self.findings.push(Finding::new(Code::ChecksumMismatch, place, what));
                return;
            };
            self.tag_sectors.push(number);
            // A tag that was copied to another place says nothing about the sectors there.
            if tag.position != number || tag.covered_sectors.end > number {
                return;
            }
            self.add(SectorSize::DISC.bytes_of(&tag.covered_sectors), overwritten.clone(), tag.md5);
            match tag.next {
                Some(next) if next > number => number = next,
                _ => return,
            }
        }
    }

    fn add(&mut self, addresses: Range<u64>, overwritten: Range<u64>, md5: Vec<u8>) {
        self.checksums.push(RangeChecksum {
            addresses,
            overwritten,
            md5,
            outcome: OnceLock::new(),
        });
    }

    /// Computes all the digests, and reports those that differ.
    pub fn check_all(&self, disc: &Slice, out: &Output<'_>) -> Result<()> {
        for checksum in &self.checksums {
            checksum.check(disc, out)?;
        }
        Ok(())
    }

    /// Hands in what the digests say about a file that is stored at `addresses`.
    pub fn judge_file(
        &self,
        disc: &Slice,
        addresses: &Range<u64>,
        file: &mut FileWriter<'_, '_>,
    ) -> Result<()> {
        let mut is_confirmed = false;
        let mut is_in_doubt = false;
        for checksum in &self.checksums {
            let covered = &checksum.addresses;
            if addresses.end <= covered.start || covered.end <= addresses.start {
                continue;
            }
            match checksum.check(disc, file.out)? {
                Outcome::Matches => {
                    is_confirmed |=
                        covered.start <= addresses.start && addresses.end <= covered.end;
                }
                Outcome::Differs(_) => is_in_doubt = true,
                Outcome::CannotTell => {}
            }
        }
        if is_confirmed {
            file.record_checksum(None);
        }
        file.entry.record_check(Check::ImageChecksum, !is_in_doubt);
        Ok(())
    }
}

impl RangeChecksum {
    /// Returns the outcome, and reports it if the digest differs.
    fn check(&self, disc: &Slice, out: &Output<'_>) -> Result<&Outcome> {
        let outcome = match self.outcome.get() {
            Some(outcome) => outcome,
            None => {
                let computed = self.compute(disc, out)?;
                self.outcome.get_or_init(|| computed)
            }
        };
        if let Outcome::Differs(mismatch) = outcome {
            let sectors = SectorSize::DISC.sectors_of(&self.addresses);
            let what = format!(
                "The range of sectors {} to {} fails its checksum: {mismatch}",
                sectors.start,
                sectors.end.saturating_sub(1)
            );
            out.report.add_finding(Code::ChecksumMismatch, disc.place(self.addresses.start), what);
        }
        Ok(outcome)
    }

    fn compute(&self, disc: &Slice, out: &Output<'_>) -> Result<Outcome> {
        if self.addresses.end > disc.held().end {
            return Ok(Outcome::CannotTell);
        }
        let mut digest = DigestCheck::new(Algorithm::Md5, self.md5.clone());
        let mut has_flaws = false;
        let mut address = self.addresses.start;
        for mut chunk in disc.read_chunks(self.addresses.clone()) {
            out.check_cancelled()?;
            let end = address + chunk.bytes.len() as u64;
            let index = |at: u64| (at.clamp(address, end) - address) as usize;
            chunk.bytes[index(self.overwritten.start)..index(self.overwritten.end)].fill(b' ');
            digest.update(&chunk.bytes);
            has_flaws |= chunk.loss().is_some();
            address = end;
        }
        Ok(match digest.mismatch() {
            None => Outcome::Matches,
            Some(_) if has_flaws => Outcome::CannotTell,
            Some(mismatch) => Outcome::Differs(mismatch),
        })
    }
}

/// xorriso's array with a digest of each file of a session.
#[derive(Clone)]
pub(super) struct FileChecksums {
    pub addresses: Range<u64>,
}

impl FileChecksums {
    /// Returns the array to which the Rock Ridge entries of the root at `root_address` point.
    pub fn find(root: &RockRidge, root_address: u64) -> Option<Self> {
        let array = ChecksumArray::parse(root.attribute(aaip::CHECKSUM_ARRAY)?)?;
        let start = u64::from(array.first_sector) * DISC_SECTOR_BYTES;
        let length = u64::from(array.count) * u64::from(ChecksumArray::DIGEST_BYTES);
        // An array in front of the root is that of an earlier session, and lists other files.
        (start > root_address).then_some(Self { addresses: start..start + length })
    }

    /// Starts the check of the file that has these Rock Ridge entries, if its digest can be read.
    pub fn start_check(&self, disc: &Slice, file: &RockRidge) -> Option<DigestCheck> {
        let index = aaip::parse_number(file.attribute(aaip::CHECKSUM_INDEX)?)?;
        let digest_bytes = u64::from(ChecksumArray::DIGEST_BYTES);
        let start = self.addresses.start + u64::from(index) * digest_bytes;
        if index == 0 || start + digest_bytes > self.addresses.end {
            return None;
        }
        let md5 = disc.read_good(start..start + digest_bytes)?;
        (!field::is_zero(&md5)).then(|| DigestCheck::new(Algorithm::Md5, md5))
    }
}
