//! Tests of the block layer on a store in memory, with sectors of several sizes.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use unspool_core::walk::{Hashing, Listing, Output, SectorUsage};
use unspool_core::{
    Condition, Entry, EntryKind, Name, Observer, Place, RangeSet, ReadOptions, Report, Sha256,
};

use super::{Flaw, PlainDevice, Runs, SectorSize, Slice, Store};

/// The sizes of an 8-inch floppy, a hard disk, an AS/400 disk, a CD and a STAR-100 pack.
const SECTOR_SIZES: [u64; 5] = [128, 512, 520, 2048, 4096];

/// Bytes in memory, of which any read that touches `failing` fails.
#[derive(Debug)]
struct MemoryStore {
    bytes: Vec<u8>,
    failing: Range<u64>,
}

impl Store for MemoryStore {
    fn length(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let end = offset + buffer.len() as u64;
        if offset < self.failing.end && self.failing.start < end {
            return Err(io::Error::other("a bad sector"));
        }
        buffer.copy_from_slice(&self.bytes[offset as usize..end as usize]);
        Ok(())
    }
}

/// A disk of ten sectors, each filled with its own number.
fn numbered_disk(size: u64, failing: Range<u64>) -> Slice {
    let bytes = (0..10 * size).map(|address| (address / size) as u8).collect();
    let store = Arc::new(MemoryStore { bytes, failing });
    Slice::new(Arc::new(PlainDevice::new(store, SectorSize::new(size))))
}

/// Delivers one file from `slice`. Returns its entry, and the sectors that it claimed.
fn deliver(slice: &Slice, runs: &Runs) -> (Entry, SectorUsage) {
    let mut delivered = None;
    let mut sink = Hashing::all(Listing(|entry| {
        delivered = Some(entry);
        Ok(())
    }));
    let options = ReadOptions::default();
    let report = Report::default();
    let entry = Entry::new(EntryKind::File, vec![Name::plain("file")], Place::default());
    let usage = Output::new(&mut sink, &options, &report)
        .collect_usage(SectorUsage::default(), |out| slice.deliver_file(entry, &[], runs, out))
        .unwrap();
    drop(sink);
    (delivered.unwrap(), usage)
}

fn set_of(range: Range<u64>) -> RangeSet {
    std::iter::once(range).collect()
}

#[test]
fn a_failed_read_loses_only_its_own_sector() {
    for size in SECTOR_SIZES {
        let disk = numbered_disk(size, 3 * size + 1..3 * size + 2);
        let data = disk.read_range(3 * size - 1..4 * size + 1);
        let size = size as usize;
        assert_eq!(data.flaws, [Flaw { range: 1..size + 1, condition: Condition::Damaged }]);
        assert_eq!(data.bytes, [vec![2], vec![0; size], vec![4]].concat());
    }
}

#[test]
fn a_part_counts_from_its_start_and_ends_at_its_end() {
    for size in SECTOR_SIZES {
        let partition = numbered_disk(size, 0..0).part(4 * size..6 * size);
        assert_eq!(partition.held(), 0..2 * size);
        assert_eq!(partition.place(size).sector, Some(5));
        assert_eq!(partition.starting_at(size).read(0, 1).bytes, [5]);

        let data = partition.read(2 * size - 1, 3);
        assert_eq!(data.bytes, [5, 0, 0]);
        assert_eq!(data.flaws, [Flaw { range: 1..3, condition: Condition::Truncated }]);
    }
}

#[test]
fn a_file_in_a_part_claims_whole_sectors_of_the_device() {
    for size in SECTOR_SIZES {
        let partition = numbered_disk(size, 0..0).part(4 * size..6 * size);
        let (entry, usage) = deliver(&partition, &Runs::one(size - 1, 2));
        assert_eq!(entry.sha256, Some(Sha256::of(&[4, 5])));
        assert_eq!(entry.condition, Condition::Intact);
        assert_eq!(usage.file_data, set_of(4 * size..6 * size));
    }
}

#[test]
fn a_file_that_runs_past_its_part_is_truncated() {
    let partition = numbered_disk(512, 0..0).part(2048..3072);
    let (entry, usage) = deliver(&partition, &Runs::one(1023, 100));
    assert_eq!(entry.condition, Condition::Truncated);
    assert_eq!(entry.sha256, Some(Sha256::of(&[5])));
    assert_eq!(usage.claimed, set_of(2560..3072));
}

#[test]
fn a_scan_finds_the_unclaimed_sectors_that_are_used_or_bad() {
    for size in SECTOR_SIZES {
        let disk = numbered_disk(size, 9 * size..10 * size);
        let found = disk.scan_unclaimed(&set_of(size..7 * size), &Observer::default()).unwrap();
        // Sector 0 is unclaimed too, but holds only zeros.
        assert_eq!(found.with_data, set_of(7 * size..9 * size));
        assert_eq!(found.bad, set_of(9 * size..10 * size));
    }
}
