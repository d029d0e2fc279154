//! The part of a device that one file system sees.
//!
//! Addresses and lengths here count bytes, not sectors. Only tracks and
//! [`Slice::read_disc_sector`] use sector numbers.

use std::ops::Range;
use std::sync::Arc;

use unspool_core::{Condition, DISC_SECTOR_BYTES, Place, Track, TrackMode};

use super::data::Data;
use super::device::{BlockDevice, Stretch, Unread};
use super::runs::{Run, Runs};
use super::sector_size::SectorSize;

/// A range of a device, with byte addresses that count from the start of that range.
///
/// Places in findings, and the claims for the audit, are always given in the device's own
/// addresses. A slice is cheap to clone.
#[derive(Clone, Debug)]
pub struct Slice {
    pub(super) device: Arc<dyn BlockDevice>,
    /// The addresses on the device that the slice covers. The end may lie far past the image's.
    bounds: Range<u64>,
    /// From the first address of the slice that the image holds to the last.
    held: Range<u64>,
    tracks: Arc<[Track]>,
}

impl Slice {
    /// The whole of `device`.
    pub fn new(device: Arc<dyn BlockDevice>) -> Self {
        Self::with_bounds(device, 0..u64::MAX)
    }

    /// The part of this slice at the addresses `range`. What lies beyond it reads as cut off.
    #[must_use]
    pub fn part(&self, range: Range<u64>) -> Self {
        Self::with_bounds(self.device.clone(), self.on_device(range))
    }

    /// The part of this slice from `address` on.
    #[must_use]
    pub fn starting_at(&self, address: u64) -> Self {
        self.part(address..u64::MAX)
    }

    fn with_bounds(device: Arc<dyn BlockDevice>, bounds: Range<u64>) -> Self {
        let mut slice = Self { device, bounds, held: 0..0, tracks: Arc::new([]) };
        let held_ranges = slice.held_ranges();
        if let (Some(first), Some(last)) = (held_ranges.first(), held_ranges.last()) {
            slice.held = first.start..last.end;
        }
        slice.tracks = slice.find_tracks().into();
        slice
    }

    fn find_tracks(&self) -> Vec<Track> {
        let sectors = SectorSize::DISC.sectors_of(&self.bounds);
        let mut tracks = self.device.tracks().to_vec();
        tracks.retain(|track| sectors.contains(&track.start));
        for track in &mut tracks {
            track.start -= sectors.start;
        }
        if tracks.is_empty() {
            let mut whole = Track::new(1, 1, TrackMode::Mode1, 0);
            whole.sectors = self.held.end.div_ceil(DISC_SECTOR_BYTES);
            tracks.push(whole);
        }
        tracks
    }

    /// The size of the device's sectors.
    pub fn sector_size(&self) -> SectorSize {
        self.device.sector_size()
    }

    /// The address on the device at which the slice starts.
    pub fn start_on_device(&self) -> u64 {
        self.bounds.start
    }

    /// From the first address that the image holds to the last. There may be gaps between them.
    pub fn held(&self) -> Range<u64> {
        self.held.clone()
    }

    /// Each range of addresses that the image holds, in order.
    pub fn held_ranges(&self) -> Vec<Range<u64>> {
        self.in_slice(self.device.held_ranges())
    }

    /// The tracks that start in the slice, with sector numbers that count from its start.
    ///
    /// The file systems of discs look for a volume in each data track. So that they can be found on
    /// any device and in any partition, a slice without tracks counts as a single data track.
    pub fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    /// The tracks that do not hold audio.
    pub fn data_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.mode != TrackMode::Audio)
    }

    /// The place of `address`, for a finding or an entry.
    pub fn place(&self, address: u64) -> Place {
        let address = self.bounds.start.saturating_add(address);
        let mut place = Place::default();
        place.sector = Some(address / self.sector_size().bytes());
        place.offset = self.device.image_offset(address);
        place
    }

    /// The parts of `range` that the imaging program did not get from the medium.
    pub fn unread(&self, range: Range<u64>, which: Unread) -> Vec<Range<u64>> {
        self.in_slice(self.device.unread(self.on_device(range), which))
    }

    /// Reads `length` bytes. The caller must have bounded a length that comes from a medium.
    pub fn read(&self, address: u64, length: usize) -> Data {
        let wanted = address..address.saturating_add(length as u64);
        let mut data = Data::default();
        for Stretch { range, loss } in self.device.stretches(self.on_device(wanted)) {
            data.append(match loss {
                None => self.device.read_held(range),
                Some(loss) => Data::zeros((range.end - range.start) as usize, loss),
            });
        }
        let beyond_the_slice = length - data.bytes.len();
        data.append(Data::zeros(beyond_the_slice, Condition::Truncated));
        data
    }

    /// Reads a range whose length the caller has bounded.
    pub fn read_range(&self, range: Range<u64>) -> Data {
        self.read(range.start, range.end.saturating_sub(range.start) as usize)
    }

    /// Reads a range, and returns its bytes only if all of them are good.
    pub fn read_good(&self, range: Range<u64>) -> Option<Vec<u8>> {
        let data = self.read_range(range);
        data.flaws.is_empty().then_some(data.bytes)
    }

    /// Returns whether any of these bytes is damaged or unread. The end of the image is not damage.
    pub fn is_bad(&self, range: Range<u64>) -> bool {
        self.read_range(range).loss() == Some(Condition::Damaged)
    }

    /// Like [`is_bad`](Self::is_bad), for the sector of 2048 bytes with this number.
    pub fn is_bad_disc_sector(&self, number: u64) -> bool {
        self.is_bad(SectorSize::DISC.bytes_of(&(number..number + 1)))
    }

    /// Reads a range of any length, one chunk at a time.
    pub fn read_chunks(&self, range: Range<u64>) -> impl Iterator<Item = Data> {
        self.sector_size().split_into_chunks(range).map(|chunk| self.read_range(chunk))
    }

    /// Reads a structure that lies in several runs. The caller must have bounded their length.
    pub fn read_runs(&self, runs: &Runs) -> Data {
        let mut data = Data::default();
        for run in runs.iter() {
            data.append(match run {
                Run::Stored { address, length } => self.read(address, length as usize),
                Run::Hole { length } => Data::zeros(length as usize, Condition::Intact),
                Run::Lost { condition, length } => Data::zeros(length as usize, condition),
            });
        }
        data
    }

    /// Reads the 2048-byte sector `number`, whatever the size of the device's own sectors.
    ///
    /// A damaged sector is returned too, since much of it may be right. The result is `None` only
    /// if the image does not hold the sector.
    pub fn read_disc_sector(&self, number: u64) -> Option<Vec<u8>> {
        let address = number.checked_mul(DISC_SECTOR_BYTES)?;
        let data = self.read(address, DISC_SECTOR_BYTES as usize);
        match data.loss() {
            None | Some(Condition::Damaged) => Some(data.bytes),
            Some(_) => None,
        }
    }

    /// Converts a range of the slice to the device's addresses, and cuts it at the slice's end.
    pub(super) fn on_device(&self, range: Range<u64>) -> Range<u64> {
        let convert = |address: u64| self.bounds.start.saturating_add(address).min(self.bounds.end);
        convert(range.start)..convert(range.end)
    }

    /// Converts ranges of the device to the slice's addresses, and drops what lies outside it.
    pub(super) fn in_slice(&self, ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
        let mut converted = Vec::new();
        for range in ranges {
            // An empty range is kept. It marks a track whose data file is missing or empty.
            let is_empty_inside = range.is_empty() && self.bounds.contains(&range.start);
            let start = range.start.max(self.bounds.start);
            let end = range.end.min(self.bounds.end);
            if start < end || is_empty_inside {
                converted.push(start - self.bounds.start..end - self.bounds.start);
            }
        }
        converted
    }
}
