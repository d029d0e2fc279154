//! Groups partitions into cartridges, and chooses one sound index for each generation.
//!
//! An index is sound if all its XML parses, it names the cartridge's UUID, and the location that it
//! gives for itself follows that of the index before it. The last test tells a real index from a
//! user's file that holds a copy of one.

use std::cmp::Reverse;
use std::collections::HashSet;

use unspool_core::{Code, Error, Observer, Place, Report, Result};

use super::index::{self, FileFingerprint, Header, ListedFile};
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

/// The header of a possible index, as far as it could be read.
struct ParsedIndex {
    header: Header,
    /// What is wrong with the XML of the index, if anything.
    error: Option<Error>,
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
    /// The UUID in a label, or else in an index.
    uuid: Option<String>,
    /// The XML label of the first partition that has a readable one.
    pub label: Option<Label>,
    pub partitions: Vec<Partition>,
    /// One index for each generation, the newest first.
    pub indexes: Vec<Index>,
    /// The files that the two copies of the newest index describe differently.
    disputed_files: HashSet<FileFingerprint>,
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

            let uuid = match &label {
                Some(label) => Some(label.uuid.clone()),
                None => scanned.uuid_in_last_index(),
            };
            let cartridge = Self::find_or_add(&mut cartridges, uuid, serial);
            if cartridge.label.is_none() {
                cartridge.label = label;
            }
            cartridge.add_partition(scanned, observer, report)?;
        }

        for cartridge in &mut cartridges {
            cartridge.sort_indexes();
            cartridge.compare_copies_of_newest_index(report);
            cartridge.indexes.dedup_by_key(|index| index.header.generation());
            cartridge.report_index_problems(report);
        }
        Ok(cartridges)
    }

    /// Returns the cartridge to which a partition with this UUID and serial belongs, and adds that
    /// cartridge to the list if it is new.
    fn find_or_add(cartridges: &mut Vec<Self>, uuid: Option<String>, serial: String) -> &mut Self {
        let known = cartridges.iter().position(|other| other.matches(uuid.as_deref(), &serial));
        let position = known.unwrap_or(cartridges.len());
        if known.is_none() {
            cartridges.push(Self::default());
        }

        let cartridge = &mut cartridges[position];
        if cartridge.uuid.is_none() {
            cartridge.uuid = uuid;
        }
        if cartridge.serial.is_empty() {
            cartridge.serial = serial;
        }
        cartridge
    }

    /// Returns whether a partition with this UUID and serial is a part of this cartridge. The UUIDs
    /// decide if both are known, and the serials otherwise.
    fn matches(&self, uuid: Option<&str>, serial: &str) -> bool {
        match (&self.uuid, uuid) {
            (Some(own), Some(other)) => own == other,
            _ => self.serial == serial,
        }
    }

    /// Adds a partition, and examines each possible index on it.
    fn add_partition(
        &mut self,
        scanned: ScannedPartition,
        observer: &Observer,
        report: &Report,
    ) -> Result<()> {
        let ScannedPartition { mut partition, candidates } = scanned;
        let is_index_partition = self.label.as_ref().is_some_and(|label| {
            partition.id != label.data_partition && partition.id != UNKNOWN_PARTITION
        });
        for (position, candidate) in candidates.iter().enumerate() {
            observer.check_cancelled()?;
            let Some(parsed) = self.parse_candidate(&partition, candidate) else { continue };

            // Each index on the index partition is written over the one before, so any but the last
            // that is out of place there is a user's copy.
            let may_have_moved = !is_index_partition || position + 1 == candidates.len();
            let is_accepted = parsed.header.location().is_some_and(|location| {
                (may_have_moved || partition.is_in_place(candidate, location))
                    && partition.accept_index_location(candidate, location, report)
            });
            if is_accepted && parsed.error.is_none() {
                self.indexes.push(Index {
                    partition_number: self.partitions.len(),
                    image_block: candidate.image_block,
                    header: parsed.header,
                });
            } else if is_accepted || candidate.starts_tape_file() {
                self.reject(parsed, candidate);
            }
        }
        partition.report_unindexed_data(report);
        self.partitions.push(partition);
        Ok(())
    }

    /// Parses a possible index. Returns `None` for an index of another volume, which is only a
    /// user's file.
    fn parse_candidate(
        &self,
        partition: &Partition,
        candidate: &IndexCandidate,
    ) -> Option<ParsedIndex> {
        let xml = || partition.tape.stream_from(candidate.image_block);
        match Header::read_strictly(xml()) {
            Ok(header) => self.is_own_index(&header).then_some(ParsedIndex { header, error: None }),
            Err(error) => {
                let header = Header::read_leniently(xml()).ok()?;
                let may_be_own = self.is_own_index(&header) || header.uuid().is_empty();
                may_be_own.then_some(ParsedIndex { header, error: Some(error) })
            }
        }
    }

    /// Returns whether an index names this cartridge's UUID. If that is unknown, any index counts.
    fn is_own_index(&self, header: &Header) -> bool {
        self.uuid.as_ref().is_none_or(|uuid| *uuid == header.uuid())
    }

    /// Notes an index that cannot be used. Its finding waits until the newest generation is known.
    fn reject(&mut self, parsed: ParsedIndex, candidate: &IndexCandidate) {
        let generation = parsed.header.generation();
        let reason = match parsed.error {
            Some(error) => error.to_string(),
            None => "it is not at the block that it gives".to_owned(),
        };
        self.rejected_indexes.push(RejectedIndex { generation, place: candidate.place, reason });
    }

    /// Sorts the indexes from the newest to the oldest, with the best copy of each first.
    ///
    /// The copy on the index partition is preferred. It is written later than the copy on the data
    /// partition, and it may refer to file data that is on the index partition.
    fn sort_indexes(&mut self) {
        let data_partition = self.label.as_ref().map(|label| label.data_partition);
        self.indexes.sort_by_cached_key(|index| {
            let partition = &self.partitions[index.partition_number];
            let is_on_data_partition = Some(partition.id) == data_partition;
            (Reverse(index.header.generation()), is_on_data_partition, Reverse(index.image_block))
        });
    }

    /// Finds the files that the two partitions' copies of the newest index disagree about.
    fn compare_copies_of_newest_index(&mut self, report: &Report) {
        let [best, spare, ..] = self.indexes.as_slice() else { return };
        let are_copies = best.header.generation() == spare.header.generation()
            && best.partition_number != spare.partition_number;
        let xml = |index: &Index| {
            self.partitions[index.partition_number].tape.stream_from(index.image_block)
        };
        if !are_copies || index::have_same_tree(xml(best), xml(spare)) {
            return;
        }

        // A file's element that exceeds a limit is reported when the index is walked.
        let index_partition = self.partitions[best.partition_number].id;
        let Ok(in_best) = index::file_fingerprints(xml(best), index_partition) else { return };
        let Ok(in_spare) = index::file_fingerprints(xml(spare), index_partition) else { return };
        self.disputed_files = &in_best - &in_spare;
        if !self.disputed_files.is_empty() {
            let what = format!(
                "The two copies of the index disagree about the name, length or position of {} \
                 of the files",
                self.disputed_files.len()
            );
            report.add_finding(Code::DirectoryDamaged, Place::default(), what);
        }
    }

    /// Whether the two copies of the newest index disagree about any file.
    pub fn has_disputed_files(&self) -> bool {
        !self.disputed_files.is_empty()
    }

    /// Whether the two copies of the newest index disagree about `file`.
    pub fn is_disputed(&self, file: &ListedFile) -> bool {
        self.has_disputed_files() && self.disputed_files.contains(&FileFingerprint::of(file))
    }

    /// Returns the position in `partitions` of the partition with this letter, if it was given.
    pub fn partition_number(&self, id: char) -> Option<usize> {
        self.partitions.iter().position(|partition| partition.id == id)
    }

    /// Whether an index that is newer than every sound one cannot be used.
    pub fn has_lost_newest_index(&self) -> bool {
        let newest_sound = self.indexes.first().map(|index| index.header.generation());
        self.rejected_indexes.iter().any(|rejected| Some(rejected.generation) > newest_sound)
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
