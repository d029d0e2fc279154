//! Groups partitions into cartridges, and chooses one sound index for each generation.
//!
//! An index is sound if all its XML parses, it names the cartridge's UUID, and it lies at the block
//! that it gives as its own location. The last test tells a real index from a user's file that
//! holds a copy of one.

use std::cmp::Reverse;

use unspool_core::{Code, Observer, Place, Report, Result};

use super::index::Header;
use super::label::Label;
use super::partition::{IndexCandidate, Partition, ScannedPartition, UNKNOWN_PARTITION};
use crate::labels;
use crate::volume::Volume;

/// A sound index, and where to find it again.
pub(super) struct Index {
    /// The position of the index's partition in [`Cartridge::partitions`].
    pub partition_number: usize,
    /// The block of that partition's image at which the index starts.
    pub image_block: u64,
    pub header: Header,
}

/// An index that belongs to the cartridge, but cannot be used.
struct RejectedIndex {
    generation: u64,
    place: Place,
    /// The reason, as a clause for a finding.
    reason: String,
}

/// An LTFS volume, with those of its partitions that were given.
#[derive(Default)]
pub(super) struct Cartridge {
    /// The serial in the `VOL1` label, or an empty string if there is none.
    pub serial: String,
    /// The XML label of the first partition that has a readable one.
    pub label: Option<Label>,
    pub partitions: Vec<Partition>,
    /// One index for each generation, the newest first.
    pub indexes: Vec<Index>,
    rejected_indexes: Vec<RejectedIndex>,
}

impl Cartridge {
    /// Scans each volume as a partition, and returns the cartridges that the partitions make up.
    pub fn scan_all(volumes: &[Volume], observer: &Observer, report: &Report) -> Result<Vec<Self>> {
        let mut cartridges: Vec<Self> = Vec::new();
        for (number, volume) in (1..).zip(volumes) {
            let mut tape = volume.mount(None, &Report::default())?;
            let label = Label::peek(&mut tape);
            let serial = labels::volume_label(&mut tape).unwrap_or_default().serial;

            let id = label.as_ref().map_or(UNKNOWN_PARTITION, |label| label.partition);
            let volume_number = (volumes.len() > 1).then_some(number);
            let scanned = Partition::scan(id, volume, volume_number, observer, report)?;

            let cartridge = Self::find_or_add(&mut cartridges, label, serial);
            cartridge.add_partition(scanned, observer)?;
        }

        for cartridge in &mut cartridges {
            cartridge.keep_best_index_of_each_generation();
            cartridge.report_index_problems(report);
        }
        Ok(cartridges)
    }

    /// Returns the cartridge to which a partition with these labels belongs, and adds that
    /// cartridge to the list if it is new.
    fn find_or_add(cartridges: &mut Vec<Self>, label: Option<Label>, serial: String) -> &mut Self {
        let known = cartridges.iter().position(|other| other.matches(label.as_ref(), &serial));
        let position = known.unwrap_or(cartridges.len());
        if known.is_none() {
            cartridges.push(Self { serial, ..Self::default() });
        }

        let cartridge = &mut cartridges[position];
        if cartridge.label.is_none() {
            cartridge.label = label;
        }
        cartridge
    }

    /// Returns whether a partition with these labels is a part of this cartridge. The UUIDs decide
    /// if both are known, and the serials otherwise.
    fn matches(&self, label: Option<&Label>, serial: &str) -> bool {
        match (&self.label, label) {
            (Some(own), Some(other)) => own.uuid == other.uuid,
            _ => self.serial == serial,
        }
    }

    /// Adds a partition, and examines each possible index on it.
    fn add_partition(&mut self, scanned: ScannedPartition, observer: &Observer) -> Result<()> {
        let partition_number = self.partitions.len();
        self.partitions.push(scanned.partition);
        for candidate in scanned.candidates {
            observer.check_cancelled()?;
            self.examine_candidate(partition_number, &candidate);
        }
        Ok(())
    }

    /// Parses a possible index, and adds it to the sound or to the rejected indexes. An index of
    /// another volume is only a user's file, and is ignored.
    fn examine_candidate(&mut self, partition_number: usize, candidate: &IndexCandidate) {
        let image_block = candidate.image_block;
        let tape = &self.partitions[partition_number].tape;
        let parsed = Header::read_strictly(tape.stream_from(image_block));
        let header = match parsed {
            Ok(header) => header,
            Err(error) => {
                let salvaged = Header::read_leniently(tape.stream_from(image_block));
                if let Ok(header) = salvaged
                    && (self.is_own_index(&header) || header.uuid().is_empty())
                {
                    self.reject(&header, candidate, error.to_string());
                }
                return;
            }
        };
        if !self.is_own_index(&header) {
            return;
        }

        if let Some(location) = header.location()
            && self.partitions[partition_number].accept_index_location(image_block, location)
        {
            self.indexes.push(Index { partition_number, image_block, header });
        } else {
            let reason = "it is not at the block that it gives, so blocks are missing or repeated";
            self.reject(&header, candidate, reason.to_owned());
        }
    }

    /// Returns whether an index names this cartridge's UUID. Without a label, any index counts.
    fn is_own_index(&self, header: &Header) -> bool {
        self.label.as_ref().is_none_or(|label| label.uuid == header.uuid())
    }

    /// Notes an index that cannot be used. Its finding waits until the newest generation is known.
    fn reject(&mut self, header: &Header, candidate: &IndexCandidate, reason: String) {
        let generation = header.generation();
        self.rejected_indexes.push(RejectedIndex { generation, place: candidate.place, reason });
    }

    /// Sorts the indexes from the newest to the oldest, and drops all copies of each but the best.
    ///
    /// The copy on the index partition is preferred. It is written later than the copy on the data
    /// partition, and it may refer to file data that is on the index partition.
    fn keep_best_index_of_each_generation(&mut self) {
        let data_partition = self.label.as_ref().map(|label| label.data_partition);
        self.indexes.sort_by_cached_key(|index| {
            let partition = &self.partitions[index.partition_number];
            let is_on_data_partition = Some(partition.id) == data_partition;
            (Reverse(index.header.generation()), is_on_data_partition, Reverse(index.image_block))
        });
        self.indexes.dedup_by_key(|index| index.header.generation());
    }

    /// Reports each rejected index, and a cartridge that has no sound one. A rejected index counts
    /// as damage only if it is newer than every sound index.
    fn report_index_problems(&self, report: &Report) {
        let newest_sound = self.indexes.first().map(|index| index.header.generation());
        for RejectedIndex { generation, place, reason } in &self.rejected_indexes {
            let is_newer = newest_sound.is_none_or(|newest| *generation > newest);
            let code = if is_newer { Code::DirectoryDamaged } else { Code::StructureIrregular };
            let what =
                format!("A copy of generation {generation} of the index is not used: {reason}");
            report.add_finding(code, *place, what);
        }

        if newest_sound.is_none() {
            let what = format!("The LTFS volume {:?} has no sound index", self.serial);
            report.add_finding(Code::DirectoryDamaged, Place::default(), what);
        }
    }
}
