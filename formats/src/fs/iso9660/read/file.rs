//! Finding and delivering the data of a file.
//!
//! Most files are simply copied. The exceptions are resource forks, hard links, files that are
//! compressed with zisofs, and names for audio tracks.

use std::collections::HashMap;

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, DISC_SECTOR_BYTES, Entry, Name, Result, Track, TrackMode};

use super::directory::Extent;
use super::hierarchy::Hierarchy;
use super::rock_ridge::RockRidge;
use super::zisofs;
use crate::block::{Run, Runs, Slice};
use crate::fs::apple_double;
use crate::fs::iso9660::layout::apple;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::directory::{DirectoryRecord, RecordHeader, file_flag};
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
    let is_interleaved = unit > 0 && gap > 0;
    let mut address = volume.data_address(header);
    while is_interleaved && remaining > unit && address < disc.held().end {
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
}

/// Delivers the files of one walk.
pub(super) struct FileDelivery<'h> {
    disc: &'h Slice,
    /// The first path of each file that has several hard links, by where its data is.
    first_links: HashMap<Extent, Vec<Name>>,
}

impl<'h> FileDelivery<'h> {
    /// Prepares for a walk of `hierarchy`.
    pub fn new(hierarchy: &'h Hierarchy) -> Self {
        Self { disc: &hierarchy.disc, first_links: HashMap::new() }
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
            return zisofs::deliver(self.disc, entry, stored, parameters, out);
        }
        self.deliver_as_stored(
            entry,
            XaAttributes::parse(&record.system_use),
            rock_ridge,
            runs,
            out,
        )
    }

    /// Delivers a file's bytes as they are, with a finding if they are not its true content.
    fn deliver_as_stored(
        &self,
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
        self.disc.deliver_file(entry, &[], runs, out)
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
