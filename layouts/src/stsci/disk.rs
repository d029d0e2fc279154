//! A write-once disk: a sparse image, and a ddrescue map that says which sectors are blank, written and bad.

use std::path::{Path, PathBuf};

use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::source::{Block, BlockStatus, RescueMap, Source};
use unspool_core::{Error, ErrorKind, Place, RangeSet, Result};

use super::contents::Contents;
use super::sectors::{SECTOR, SECTORS};
use crate::platter::Platter;

/// The sectors that are not blank.
#[derive(Default)]
pub(super) struct States {
    pub written: RangeSet,
    pub bad: RangeSet,
}

impl States {
    pub fn is_blank(&self, sector: u64) -> bool {
        !self.written.overlaps(sector..sector + 1) && !self.bad.overlaps(sector..sector + 1)
    }
}

/// What a writer needs of a drive.
pub(super) trait Drive {
    fn states(&self) -> &States;

    /// Writes a blank sector. Returns false if that has failed, which leaves the sector bad.
    fn write(&mut self, sector: u64, bytes: &[u8]) -> Result<bool>;
}

pub(super) struct Disk {
    image: PendingFile,
    map: PendingFile,
    pub states: States,
}

impl Disk {
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            image: PendingFile::create(path)?,
            map: PendingFile::create(&map_beside(path))?,
            states: States::default(),
        })
    }

    /// A copy of the disk in `source`, which will take its place.
    pub fn reopen(source: &Source, platter: &Platter, contents: &Contents) -> Result<Self> {
        let bad = platter.sectors_of(&platter.map().missing().without(platter.map().untried()));
        let mut written = platter.sectors_of(platter.map().finished());
        // Without a map, only its file shows that a sector of zeros has been written.
        written.extend(contents.files.iter().flat_map(|file| file.description.data()));
        // A map that calls every sector read, as that of a copy does, says nothing of which are blank.
        if written.count() + bad.count() >= SECTORS {
            written = contents.files.iter().flat_map(|file| file.description.data()).collect();
        }
        written.extend(platter.used(&written).iter());
        let is_map = |path: &&PathBuf| {
            path.extension().is_some_and(|extension| {
                ["map", "mapfile"].iter().any(|known| extension.eq_ignore_ascii_case(known))
            })
        };
        let map = source
            .sidecars()
            .iter()
            .find(is_map)
            .cloned()
            .unwrap_or_else(|| map_beside(source.path()));
        Ok(Self {
            image: PendingFile::extending(source.path())?,
            map: PendingFile::create_or_replace(&map)?,
            states: States { written: written.without(&bad), bad },
        })
    }

    /// The image and its map. Publishing gives the map its name first: one that is ahead of its image only wastes sectors.
    pub fn finish(mut self) -> Result<Vec<FinishedFile>> {
        let States { written, bad } = &self.states;
        let blank = written.gaps(0..SECTORS).collect::<RangeSet>().without(bad);
        let states = [
            (written, BlockStatus::Finished),
            (bad, BlockStatus::Bad),
            (&blank, BlockStatus::NonTried),
        ];
        let mut blocks: Vec<_> = (states.into_iter())
            .flat_map(|(sectors, status)| {
                sectors.iter().map(move |run| Block {
                    range: run.start * SECTOR as u64..run.end * SECTOR as u64,
                    status,
                })
            })
            .collect();
        blocks.sort_by_key(|block| block.range.start);
        self.map.write(RescueMap::text_of(blocks.into_iter(), true).as_bytes())?;
        self.image.extend_to(SECTORS * SECTOR as u64)?;
        Ok(vec![self.image.finish()?, self.map.finish()?])
    }
}

impl Drive for Disk {
    fn states(&self) -> &States {
        &self.states
    }

    fn write(&mut self, sector: u64, bytes: &[u8]) -> Result<bool> {
        let offset = sector * SECTOR as u64;
        if !self.states.is_blank(sector) {
            return Err(Error::new(
                ErrorKind::Write,
                format!("sector {sector} is not blank, and can be written only once"),
            )
            .at(Place::byte(offset)));
        }
        self.image.write_at(offset, bytes)?;
        self.states.written.insert(sector..sector + 1);
        Ok(true)
    }
}

fn map_beside(image: &Path) -> PathBuf {
    image.with_added_extension("map")
}
