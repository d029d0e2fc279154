//! Tests that the reader does not depend on the sector size of its device.

use std::path::Path;
use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::walk::{Hashing, Listing, Output};
use unspool_core::{Entry, Observer, ReadOptions, Report};

use super::FILE_SYSTEM;
use crate::block::{PlainDevice, SectorSize, Slice};

/// Returns the entries of all the ISO 9660 views of an image in `testdata`, with their digests.
fn read_entries(image: &str, sector_size: SectorSize) -> Vec<Entry> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata").join(image);
    let options = ReadOptions::default();
    let report = Report::default();
    let source = Source::open(&path, &report).unwrap();
    let device = PlainDevice::open(&source, sector_size, &Observer::default(), &report).unwrap();
    let disc = Slice::new(Arc::new(device));

    let mut entries = Vec::new();
    for candidate in (FILE_SYSTEM.views)(&disc, &options, &report) {
        let mut sink = Hashing::all(Listing(|entry| {
            entries.push(entry);
            Ok(())
        }));
        candidate.view.walk(&mut Output::new(&mut sink, &options, &report)).unwrap();
    }
    entries
}

#[test]
fn a_device_with_512_byte_sectors_gives_the_same_entries() {
    for image in ["discs/apple.iso.xz", "shelf/reports.iso.xz"] {
        let expected = read_entries(image, SectorSize::DISC);
        assert!(expected.iter().any(|entry| entry.size > 0 && entry.sha256.is_some()), "{image}");

        let mut entries = read_entries(image, SectorSize::new(512));
        // A place counts in the device's own sectors, of which four now make a sector of the disc.
        for entry in &mut entries {
            entry.place.sector = entry.place.sector.map(|sector| sector / 4);
        }
        assert_eq!(entries, expected, "{image}");
    }
}
