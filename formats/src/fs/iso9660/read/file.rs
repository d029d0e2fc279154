//! Finding and delivering the data of a file.
//!
//! Most files are simply copied. The exceptions are resource forks, hard links, files that are
//! compressed with zisofs, files with Form 2 sectors, and names for audio tracks.

use std::collections::HashMap;

use unspool_core::checksum::DigestCheck;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{
    Code, Condition, DISC_SECTOR_BYTES, Entry, EntryKind, FileEnd, Name, Result, Track, TrackMode,
};

use super::directory::Extent;
use super::hierarchy::Hierarchy;
use super::rock_ridge::RockRidge;
use super::zisofs;
use crate::block::{Inspector, Run, Runs, Slice};
use crate::fs::apple_double;
use crate::fs::iso9660::layout::apple;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::directory::{DirectoryRecord, RecordHeader, file_flag};
use crate::fs::iso9660::layout::number::Agreement;
use crate::fs::iso9660::layout::xa::XaAttributes;

/// Adds the data of one directory record to `runs`, and claims its extended attribute record.
pub(super) fn add_extent(
    hierarchy: &Hierarchy,
    header: &RecordHeader,
    runs: &mut Runs,
    out: &mut Output<'_>,
) {
    let Hierarchy { disc, volume, .. } = hierarchy;
    let extent_address = volume.blocks_to_bytes(header.extent_location.get());
    disc.claim(extent_address, volume.blocks_to_bytes(header.extended_attribute_blocks), out);

    let mut remaining = u64::from(header.data_length.get());
    if is_on_another_disc(volume, header) {
        runs.push(Run::Lost { condition: Condition::Continued, length: remaining });
        return;
    }

    // An interleaved file has a gap after each unit (6.4.3).
    let unit = volume.blocks_to_bytes(header.file_unit_size);
    let gap = volume.blocks_to_bytes(header.interleave_gap_size);
    let mut address = volume.data_address(header);
    while header.is_interleaved() && remaining > unit && address < disc.held().end {
        runs.push(Run::Stored { address, length: unit });
        address += unit + gap;
        remaining -= unit;
    }
    runs.push(Run::Stored { address, length: remaining });
}

/// Returns whether a record's extent is on another disc of the set.
fn is_on_another_disc(volume: &VolumeDescriptor, header: &RecordHeader) -> bool {
    let number = header.volume_sequence_number.get();
    // Many writers give every record the number 1, whichever disc of a set it is on.
    (2..=volume.volume_set_size.get()).contains(&number)
        && number != volume.volume_sequence_number.get()
        && header.volume_sequence_number.agreement() != Agreement::BitFlipped
}

/// Delivers the files of one walk.
pub(super) struct FileDelivery<'h> {
    hierarchy: &'h Hierarchy,
    disc: &'h Slice,
    /// The first path of each file that has several hard links, by where its data is.
    first_links: HashMap<Extent, Vec<Name>>,
    /// How many of the files so far the sink has wanted.
    wanted_files: u64,
    unwanted_files: u64,
}

impl<'h> FileDelivery<'h> {
    /// Prepares for a walk of `hierarchy`.
    pub fn new(hierarchy: &'h Hierarchy) -> Self {
        Self {
            hierarchy,
            disc: &hierarchy.disc,
            first_links: HashMap::new(),
            wanted_files: 0,
            unwanted_files: 0,
        }
    }

    /// Returns whether the walk has read the data of every file, as opposed to picking some.
    pub fn has_read_everything(&self) -> bool {
        self.wanted_files > 0 && self.unwanted_files == 0
    }

    /// Delivers the file whose first directory record is `record`, and whose data is in `runs`.
    pub fn deliver(
        &mut self,
        mut entry: Entry,
        record: &DirectoryRecord,
        rock_ridge: &RockRidge,
        runs: &Runs,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let finder_info = apple::finder_info(&record.system_use);
        if let Some(finder_info) = &finder_info {
            finder_info.describe(&mut entry);
        }
        if record.header.has_flag(file_flag::ASSOCIATED) {
            let finder_info = finder_info.unwrap_or_default();
            return apple_double::deliver_before_owner(self.disc, &entry, finder_info, runs, out);
        }

        let stored = Extent { address: runs.first_address().unwrap_or(0), length: runs.length() };
        let has_several_links =
            rock_ridge.posix.as_ref().is_some_and(|posix| posix.links.get() > 1);
        if has_several_links && stored.length > 0 {
            if let Some(first_link) = self.first_links.get(&stored) {
                return out.add_hard_link(entry, first_link, Condition::Damaged);
            }
            self.first_links.insert(stored, entry.names.clone());
        }

        if let Some(parameters) = &rock_ridge.zisofs
            && zisofs::is_supported(parameters)
        {
            self.disc.set_location(&mut entry, &[], runs);
            let file = zisofs::write(self.disc, entry, stored, parameters, out)?;
            // The digest is of the bytes as they are stored.
            let mut digest = self.start_digest(rock_ridge);
            if file.is_wanted()
                && let Some(digest) = &mut digest
            {
                let end = self.disc.held().end.min(stored.address + stored.length);
                for chunk in self.disc.read_chunks(stored.address..end.max(stored.address)) {
                    digest.update(&chunk.bytes);
                }
            }
            return self.finish(file, digest, runs);
        }
        let xa = XaAttributes::parse(&record.system_use);
        self.deliver_as_stored(entry, xa, rock_ridge, runs, out)
    }

    /// Delivers a file's bytes as they are, with a finding if they are not its true content.
    fn deliver_as_stored(
        &mut self,
        mut entry: Entry,
        xa: Option<XaAttributes>,
        rock_ridge: &RockRidge,
        runs: &Runs,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let first_sector = runs.first_address().unwrap_or(0) / DISC_SECTOR_BYTES;
        if xa.is_some_and(XaAttributes::is_audio) || self.is_in_later_audio_track(first_sector) {
            report_on_file(&entry, Code::NoData, "is only a name for an audio track", out);
            entry.size = runs.length();
            entry.worsen(Condition::Unchecked);
            return out.add_entry(entry);
        }

        if rock_ridge.zisofs.is_some() || rock_ridge.is_sparse {
            let what = "is in a form of zisofs or a sparse encoding that is not decoded, and is \
                        delivered as stored";
            report_on_file(&entry, Code::NotUnpacked, what, out);
        }
        if xa.is_some_and(XaAttributes::has_form2_sectors)
            && let Some(track) = self.track_of(first_sector)
            && u64::from(track.sector_bytes) == DISC_SECTOR_BYTES
        {
            let what = "has Form 2 sectors, of whose 2324 bytes the image holds only 2048";
            report_on_file(&entry, Code::BadSectors, what, out);
            entry.worsen(Condition::Damaged);
        }
        let xa_sectors = self.disc.has_form2_subheaders(runs).then(|| xa_sectors_entry(&entry));

        let mut digest = self.start_digest(rock_ridge);
        let mut update = digest.as_mut().map(|digest| |bytes: &[u8]| digest.update(bytes));
        let inspector = update.as_mut().map(|update| update as Inspector<'_>);
        let file = self.disc.write_file(entry, &[], runs, inspector, out)?;
        self.finish(file, digest, runs)?;

        match xa_sectors {
            Some(entry) => self.disc.deliver_xa_sectors(entry, runs, out),
            None => Ok(()),
        }
    }

    /// Starts the check of a file against its own digest, if the disc records one.
    fn start_digest(&self, rock_ridge: &RockRidge) -> Option<DigestCheck> {
        self.hierarchy.file_checksums.as_ref()?.start_check(self.disc, rock_ridge)
    }

    /// Ends a file with the verdict of its own `digest`, or else of the digests of the disc.
    fn finish(
        &mut self,
        mut file: FileWriter<'_, '_>,
        digest: Option<DigestCheck>,
        runs: &Runs,
    ) -> Result<()> {
        if !file.is_wanted() {
            self.unwanted_files += u64::from(runs.length() > 0);
            return file.finish(FileEnd::StatedSize);
        }
        self.wanted_files += 1;
        if file.entry.condition.is_loss() {
            return file.finish(FileEnd::StatedSize);
        }

        if let Some(digest) = digest {
            file.record_checksum(digest.mismatch());
        } else if let Some(addresses) = runs.stored_span() {
            self.hierarchy.range_checksums.judge_file(self.disc, &addresses, &mut file)?;
        }
        file.finish(FileEnd::StatedSize)
    }

    /// Returns the last track that starts, with its pregap, at or before `sector`.
    fn track_of(&self, sector: u64) -> Option<&Track> {
        self.disc.tracks().iter().rfind(|track| track.start.saturating_sub(track.pregap) <= sector)
    }

    /// Returns whether `sector` is in an audio track that comes after the start of the data.
    fn is_in_later_audio_track(&self, sector: u64) -> bool {
        let Some(track) = self.track_of(sector) else { return false };
        track.mode == TrackMode::Audio
            && track.range().contains(&sector)
            && track.start > self.disc.held().start / DISC_SECTOR_BYTES
    }
}

/// Adds a finding that consists of the file's path and then `predicate`.
fn report_on_file(entry: &Entry, code: Code, predicate: &str, out: &Output<'_>) {
    out.report.add_finding(code, entry.place, format!("{:?} {predicate}", entry.original_path()));
}

/// Returns the entry under which the whole sectors of `owner` are delivered, beside it.
fn xa_sectors_entry(owner: &Entry) -> Entry {
    const STREAM_NAME: &str = "xa";

    let mut entry = Entry::new(EntryKind::File, owner.names.clone(), owner.place);
    if let Some(name) = entry.names.last_mut() {
        *name = Name::plain(&format!("{}:{STREAM_NAME}", name.text()));
    }
    entry.modified = owner.modified;
    entry.set_attribute("stream", STREAM_NAME);
    entry.set_attribute("sector_form", 2);
    if owner.condition.is_loss() {
        entry.worsen(owner.condition);
    }
    entry
}
