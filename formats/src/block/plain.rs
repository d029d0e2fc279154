//! A device whose sectors lie one after another in a store, as `dd` writes them.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::source::{Image, Source};
use unspool_core::{Condition, Observer, RangeSet, Report, Result};

use super::data::Data;
use super::device::{BlockDevice, Stretch, Unread};
use super::sector_size::SectorSize;
use super::store::Store;

/// Sectors of one size with nothing between them. An address is an offset in the store.
#[derive(Clone, Debug)]
pub struct PlainDevice {
    store: Arc<dyn Store>,
    sector_size: SectorSize,
    /// The addresses at which the store has only filler, because the medium could not be read.
    unread: RangeSet,
}

impl PlainDevice {
    /// The sectors in `store`. Its rescue map, if it has one, says which of them were not read.
    pub fn new(store: Arc<dyn Store>, sector_size: SectorSize) -> Self {
        let unread = store.rescue_map().map(|map| map.missing().clone()).unwrap_or_default();
        Self { store, sector_size, unread }
    }

    /// The sectors in an image file. A compressed one is first unpacked to a temporary file.
    pub fn open(
        source: &Source,
        sector_size: SectorSize,
        observer: &Observer,
        report: &Report,
    ) -> Result<Self> {
        let image = Image::open(source, observer, report)?;
        Ok(Self::new(Arc::new(image), sector_size))
    }

    /// The addresses that were not read from the medium.
    pub fn unread_bytes(&self) -> &RangeSet {
        &self.unread
    }

    /// Replaces the addresses that count as not read, for a caller that knows more than the rescue
    /// map does.
    #[must_use]
    pub fn with_unread_bytes(self, unread: RangeSet) -> Self {
        Self { unread, ..self }
    }
}

impl BlockDevice for PlainDevice {
    fn sector_size(&self) -> SectorSize {
        self.sector_size
    }

    fn held_ranges(&self) -> Vec<Range<u64>> {
        std::iter::once(0..self.store.length()).collect()
    }

    fn allocated_ranges(&self) -> Vec<Range<u64>> {
        self.store.allocated_ranges()
    }

    fn stretches(&self, wanted: Range<u64>) -> Vec<Stretch> {
        let image_end = self.store.length().max(wanted.start).min(wanted.end);
        let mut stretches = vec![
            Stretch { range: wanted.start..image_end, loss: None },
            Stretch { range: image_end..wanted.end, loss: Some(Condition::Truncated) },
        ];
        stretches.retain(|stretch| !stretch.range.is_empty());
        stretches
    }

    fn read_held(&self, range: Range<u64>) -> Data {
        let mut bad: RangeSet = self.unread.within(range.clone()).collect();
        let bytes =
            read_plain(&*self.store, range.start, range.clone(), self.sector_size, &mut bad);
        Data::with_damage(bytes, range.start, &bad)
    }

    fn unread(&self, range: Range<u64>, which: Unread) -> Vec<Range<u64>> {
        match (which, self.store.rescue_map()) {
            (Unread::All, _) => self.unread.within(range).collect(),
            (Unread::Untried, Some(map)) => map.untried().within(range).collect(),
            (Unread::Untried, None) => Vec::new(),
        }
    }

    fn image_offset(&self, address: u64) -> Option<u64> {
        self.store.is_image_file().then_some(address)
    }

    fn is_stored_contiguously(&self, address: u64) -> bool {
        address < self.store.length()
    }
}

/// Reads the addresses `range` of a device, which `store` holds contiguously from `store_offset`.
///
/// If the read fails, each sector is tried alone. Those that still fail are left as zeros, and
/// their addresses are added to `bad`.
pub(crate) fn read_plain(
    store: &dyn Store,
    store_offset: u64,
    range: Range<u64>,
    sector_size: SectorSize,
    bad: &mut RangeSet,
) -> Vec<u8> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    if store.read(store_offset, &mut bytes).is_ok() {
        return bytes;
    }
    for sector in sector_size.split_at_sectors(range.clone()) {
        let skipped = sector.start - range.start;
        let sector_bytes = &mut bytes[skipped as usize..(sector.end - range.start) as usize];
        if store.read(store_offset + skipped, sector_bytes).is_err() {
            sector_bytes.fill(0);
            bad.insert(sector);
        }
    }
    bytes
}
