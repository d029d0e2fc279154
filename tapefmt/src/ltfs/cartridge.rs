//! Finding the indexes on the partitions of a cartridge.

use unspool_core::source::{Chunk, ChunkSource, Stream};
use unspool_core::{Code, Observer, Place, Report, Result};

use super::index::{self, Header};
use super::label::Label;
use crate::indexed::{Cursor, IndexedTape};
use crate::{Volume, labels};

pub(super) struct Partition {
    pub id: char,
    pub tape: IndexedTape,
    /// For each stretch between two breaks, how many blocks were lost before it, if that is known.
    lost_before: Vec<Option<u64>>,
}

impl Partition {
    /// The number in the image of a block that an index names, if it is there and can be told.
    pub fn locate(&self, block: u64) -> Option<u64> {
        let stretches = self.lost_before.iter().enumerate();
        stretches
            .filter_map(|(stretch, lost)| Some((stretch, block.checked_sub((*lost)?)?)))
            .find(|&(stretch, seen)| self.stretch(seen) == stretch)
            .map(|(_, seen)| seen)
    }

    fn stretch(&self, seen: u64) -> usize {
        self.tape.breaks.partition_point(|&first| first <= seen)
    }

    /// The tape file that starts at a block of the image.
    pub fn stream(&self, seen: u64) -> Stream<'_> {
        let mut cursor = self.tape.cursor();
        cursor.seek_block(seen);
        Stream::new(Records(cursor))
    }
}

struct Records<'t>(Cursor<'t>);

impl ChunkSource for Records<'_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        self.0.tape.next_chunk(buffer)
    }
}

/// A sound index.
pub(super) struct Index {
    /// Which of the cartridge's partitions it is in, and at which block of the image.
    pub partition: usize,
    pub seen: u64,
    pub header: Header,
}

#[derive(Default)]
pub(super) struct Cartridge {
    pub serial: String,
    pub label: Option<Label>,
    pub partitions: Vec<Partition>,
    /// One for each generation, the newest first.
    pub indexes: Vec<Index>,
    /// The generations that are there but cannot be read, and why.
    unsound: Vec<(u64, Place, String)>,
}

impl Cartridge {
    /// Reads every partition through, and sorts them into cartridges.
    pub fn scan_all(volumes: &[Volume], observer: &Observer, report: &Report) -> Result<Vec<Self>> {
        let mut cartridges: Vec<Self> = Vec::new();
        for (number, volume) in (1..).zip(volumes) {
            let mut start = volume.mount(None, &Report::default())?;
            let (label, serial) =
                (Label::peek(&mut start), labels::volume_label(&mut start).unwrap_or_default().0);
            let is_same = |other: &Self| match (&other.label, &label) {
                (Some(theirs), Some(ours)) => theirs.uuid == ours.uuid,
                _ => other.serial == serial,
            };
            let index = cartridges.iter().position(is_same).unwrap_or_else(|| {
                cartridges.push(Self { serial, ..Self::default() });
                cartridges.len() - 1
            });
            cartridges[index].scan(
                volume,
                (volumes.len() > 1).then_some(number),
                label,
                observer,
                report,
            )?;
        }
        cartridges.iter_mut().for_each(|cartridge| cartridge.choose_indexes(report));
        Ok(cartridges)
    }

    fn scan(
        &mut self,
        volume: &Volume,
        number: Option<u32>,
        label: Option<Label>,
        observer: &Observer,
        report: &Report,
    ) -> Result<()> {
        // The start of each tape file that looks like an index, and the last tape file of all.
        let (mut starts, mut last) = (Vec::new(), None);
        let tape = IndexedTape::scan(volume, number, observer, report, |seen, record| {
            if record.place.record == Some(1) {
                starts.extend(index::starts_index(&record.data).then_some((seen, record.place)));
            }
            let is_content = record.place.tape_file > Some(2)
                && starts.last().is_none_or(|(_, index)| index.tape_file != record.place.tape_file);
            match &mut last {
                _ if !is_content => last = None,
                Some((_, blocks, bytes)) => {
                    (*blocks, *bytes) = (*blocks + 1, *bytes + record.data.len() as u64)
                }
                None => last = Some((record.place, 1_u64, record.data.len() as u64)),
            }
        })?;
        if let Some((place, blocks, bytes)) = last {
            report.add_finding(
                Code::UnindexedData,
                place,
                format!(
                    "{blocks} blocks with {bytes} bytes follow the last index of their partition"
                ),
            );
        }
        let mut lost_before = vec![None; tape.breaks.len() + 1];
        lost_before[0] = Some(0);
        let mut partition = Partition {
            id: label.as_ref().map_or('?', |label| label.partition),
            tape,
            lost_before,
        };
        self.label = self.label.take().or(label);
        starts.into_iter().for_each(|(seen, place)| self.consider(&mut partition, seen, place));
        self.partitions.push(partition);
        Ok(())
    }

    /// An index says where it is. That tells it from a file that holds a copy of one, and tells
    /// how many blocks a break before it has swallowed.
    fn consider(&mut self, partition: &mut Partition, seen: u64, place: Place) {
        let whole = Header::read(partition.stream(seen), true);
        let failure = whole.as_ref().err().map(ToString::to_string);
        let Ok(header) = whole.or_else(|_| Header::read(partition.stream(seen), false)) else {
            return;
        };
        let stretch = partition.stretch(seen);
        let lost = header
            .location()
            .filter(|&(id, _)| id == partition.id || partition.id == '?')
            .and_then(|(_, block)| block.checked_sub(seen));
        let is_ours = self.label.as_ref().is_none_or(|label| label.uuid == header.uuid());
        match (failure, lost) {
            (Some(failure), _) if is_ours || header.uuid().is_empty() => {
                self.unsound.push((header.generation, place, failure))
            }
            (None, Some(lost))
                if is_ours && partition.lost_before[stretch].is_none_or(|known| known == lost) =>
            {
                partition.lost_before[stretch] = Some(lost);
                partition.id = header.location().map_or(partition.id, |(id, _)| id);
                self.indexes.push(Index { partition: self.partitions.len(), seen, header });
            }
            (None, _) if is_ours => self.unsound.push((
                header.generation,
                place,
                "it is not at the block that it gives, so blocks are missing or repeated"
                    .to_owned(),
            )),
            _ => {}
        }
    }

    fn choose_indexes(&mut self, report: &Report) {
        // Of two copies of a generation, that on the index partition may use data that is there.
        // It is the later one, and it is there only if that partition is.
        let data = self.label.as_ref().map(|label| label.data_partition);
        let is_on_data = |index: &Index| Some(self.partitions[index.partition].id) == data;
        self.indexes.sort_by_key(|index| {
            (
                std::cmp::Reverse(index.header.generation),
                is_on_data(index),
                std::cmp::Reverse(index.seen),
            )
        });
        self.indexes.dedup_by_key(|index| index.header.generation);
        let newest = self.indexes.first().map(|index| index.header.generation);
        for (generation, place, why) in &self.unsound {
            let code = if Some(*generation) > newest {
                Code::DirectoryDamaged
            } else {
                Code::StructureIrregular
            };
            report.add_finding(
                code,
                *place,
                format!("A copy of generation {generation} of the index is not used: {why}"),
            );
        }
        if newest.is_none() {
            report.add_finding(
                Code::DirectoryDamaged,
                Place::default(),
                format!("The LTFS volume {:?} has no sound index", self.serial),
            );
        }
    }
}
