//! Imitates a drive for write-once disks.
//!
//! The disk is a sparse image file. A ddrescue map beside the image says which sectors are written
//! (finished), which are bad, and which are still blank (not tried).

use std::path::{Path, PathBuf};

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::source::{BlockStatus, MapBlock, RescueMap, Source};
use unspool_core::{Error, ErrorKind, Observer, Place, RangeSet, Result};
use unspool_formats::block::Slice;

use super::contents::Contents;
use super::geometry::{DISK_SECTORS, SECTOR_SIZE, sector_address};
use super::image::nonzero_sectors;

/// The numbers of the sectors that are no longer blank.
#[derive(Default)]
pub(super) struct SectorStates {
    pub written: RangeSet,
    pub bad: RangeSet,
}

impl SectorStates {
    /// Returns whether `sector` can still be written.
    pub fn is_blank(&self, sector: u64) -> bool {
        !self.written.overlaps(sector..sector + 1) && !self.bad.overlaps(sector..sector + 1)
    }

    /// Returns the text of a ddrescue map that covers the whole disk.
    fn to_rescue_map(&self) -> String {
        let unwritten: RangeSet = self.written.gaps(0..DISK_SECTORS).collect();
        let blank = unwritten.without(&self.bad);

        let mut blocks = Vec::new();
        blocks.extend(map_blocks(&self.written, BlockStatus::Finished));
        blocks.extend(map_blocks(&self.bad, BlockStatus::Bad));
        blocks.extend(map_blocks(&blank, BlockStatus::NonTried));
        blocks.sort_by_key(|block| block.range.start);

        let is_finished = true;
        RescueMap::format_blocks(blocks.into_iter(), is_finished)
    }
}

/// Returns a block of a ddrescue map for each run of `sectors`.
fn map_blocks(sectors: &RangeSet, status: BlockStatus) -> impl Iterator<Item = MapBlock> {
    sectors.iter().map(move |run| MapBlock { range: SECTOR_SIZE.bytes_of(&run), status })
}

/// What a writer needs from a drive. The tests provide a drive whose writes fail.
pub(super) trait Drive {
    /// Returns which sectors are written, and which are bad.
    fn states(&self) -> &SectorStates;

    /// Writes a blank sector. Returns false if the write has failed, which leaves the sector bad.
    fn write(&mut self, sector: u64, bytes: &[u8]) -> Result<bool>;
}

/// A drive that writes to an image file. Nothing changes on disk until its files are published.
pub(super) struct ImageDrive {
    image: PendingFile,
    map: PendingFile,
    pub states: SectorStates,
}

impl ImageDrive {
    /// Starts a blank disk, whose image will be at `path`.
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            image: PendingFile::create(path)?,
            map: PendingFile::create(&default_map_path(path))?,
            states: SectorStates::default(),
        })
    }

    /// Starts a copy of the image in `source`, which will replace the original. `disk` and
    /// `contents` are what has been read from that image.
    pub fn reopen(
        source: &Source,
        disk: &Slice,
        contents: &Contents,
        observer: &Observer,
    ) -> Result<Self> {
        let map = source.map();
        let bad = SECTOR_SIZE.sectors_of_set(&map.missing().without(map.untried()));

        // Without a map, only a file's extents show that a sector of zeros has been written.
        let data_sectors = contents.data_sectors();
        let mut written = SECTOR_SIZE.sectors_of_set(map.finished());
        written.extend(data_sectors.iter());
        // The map of a copy calls every sector read, and so does not say which ones are blank.
        if written.count() + bad.count() >= DISK_SECTORS {
            written = data_sectors;
        }
        let other_written = nonzero_sectors(disk, &written, observer)?;
        written.extend(other_written.iter());

        Ok(Self {
            image: PendingFile::extending(source.path())?,
            map: PendingFile::create_or_replace(&map_path(source))?,
            states: SectorStates { written: written.without(&bad), bad },
        })
    }

    /// Returns the image and its map, ready to be published.
    ///
    /// Publishing names the last file first. That order is safe, because a map that is ahead of its
    /// image only wastes sectors.
    pub fn finish(mut self) -> Result<Vec<FinishedFile>> {
        self.map.write(self.states.to_rescue_map().as_bytes())?;
        self.image.extend_to(sector_address(DISK_SECTORS))?;
        Ok(vec![self.image.finish()?, self.map.finish()?])
    }
}

impl Drive for ImageDrive {
    fn states(&self) -> &SectorStates {
        &self.states
    }

    fn write(&mut self, sector: u64, bytes: &[u8]) -> Result<bool> {
        let address = sector_address(sector);
        if !self.states.is_blank(sector) {
            let message = format!("sector {sector} is not blank, and can be written only once");
            return Err(Error::new(ErrorKind::Write, message).at(Place::byte(address)));
        }
        self.image.write_at(address, bytes)?;
        self.states.written.insert(sector..sector + 1);
        Ok(true)
    }
}

/// Returns the path of the map that `source` has, or else the path at which a new one belongs.
fn map_path(source: &Source) -> PathBuf {
    match source.sidecars().iter().find(|path| has_map_extension(path)) {
        Some(path) => path.clone(),
        None => default_map_path(source.path()),
    }
}

fn has_map_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        extension.eq_ignore_ascii_case("map") || extension.eq_ignore_ascii_case("mapfile")
    })
}

fn default_map_path(image: &Path) -> PathBuf {
    image.with_added_extension("map")
}
