//! Writes sectors to the files of an image, in any order.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::{IoContext, Observer, Result, Sha256, Stage};
use unspool_formats::cd::capture;

use super::paths::ImagePaths;
use super::reader::{Sector, SectorReader};
use crate::job::HASH_BUFFER_BYTES;

/// The open files of an image.
pub(super) struct ImageStore {
    /// The sectors themselves.
    data: SectorFile,
    /// The C2 pointers, if this drive or an earlier one has given any.
    c2: Option<SectorFile>,
    /// The subchannel, if this drive or an earlier one has given it.
    subchannel: Option<SectorFile>,
}

impl ImageStore {
    /// Opens or creates the files for what `reader` reads, and gives them their full lengths.
    pub fn open(paths: &ImagePaths, reader: &SectorReader<'_>) -> Result<Self> {
        let sector_count = reader.sector_count();
        let data = SectorFile::open(paths.data.clone(), reader.sector_bytes(), sector_count)?;
        let mut store = Self { data, c2: None, subchannel: None };

        if let Some(layout) = reader.raw_layout() {
            if layout.has_c2() || paths.c2().exists() {
                store.c2 = Some(SectorFile::open(paths.c2(), capture::C2_BYTES, sector_count)?);
            }
            if layout.has_subchannel() || paths.subchannel().exists() {
                let file =
                    SectorFile::open(paths.subchannel(), capture::SUBCHANNEL_BYTES, sector_count)?;
                store.subchannel = Some(file);
            }
        }
        Ok(store)
    }

    /// Returns the paths of the files, with that of the sectors first.
    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.files().map(|file| file.path.clone())
    }

    /// Writes consecutive `sectors`, of which the first has the number `first_sector`.
    pub fn write(&mut self, first_sector: u64, sectors: &[Sector]) -> Result<()> {
        self.data.write(first_sector, sectors, |sector| Some(&sector.data))?;
        if let Some(file) = &mut self.c2 {
            file.write(first_sector, sectors, |sector| sector.c2.as_deref())?;
        }
        if let Some(file) = &mut self.subchannel {
            file.write(first_sector, sectors, |sector| Some(sector.subchannel.as_ref()?))?;
        }
        Ok(())
    }

    /// Makes sure that all that has been written is on the disk.
    pub fn sync(&self) -> Result<()> {
        for file in self.files() {
            file.file.sync_data().writing(&file.path)?;
        }
        Ok(())
    }

    /// Returns the digest of the file of sectors, or `None` if `observer` is cancelled meanwhile.
    pub fn hash(&mut self, observer: &Observer) -> Result<Option<Sha256>> {
        let SectorFile { path, file, .. } = &mut self.data;
        let length = file.metadata().reading(&path)?.len();
        observer.begin_stage(Stage::Hashing, Some(length));
        file.rewind().reading(&path)?;

        let mut hasher = sha2::Sha256::new();
        let mut buffer = vec![0; HASH_BUFFER_BYTES];
        loop {
            let count = file.read(&mut buffer).reading(&path)?;
            if count == 0 {
                let digest: [u8; 32] = hasher.finalize().into();
                return Ok(Some(digest.into()));
            }
            if observer.is_cancelled() {
                return Ok(None);
            }
            hasher.update(&buffer[..count]);
            observer.add_progress(count as u64);
        }
    }

    /// Returns all the files that the image has.
    fn files(&self) -> impl Iterator<Item = &SectorFile> {
        std::iter::once(&self.data).chain(&self.c2).chain(&self.subchannel)
    }
}

/// A file that has the same number of bytes for each sector of the image.
struct SectorFile {
    path: PathBuf,
    file: File,
    bytes_per_sector: usize,
}

impl SectorFile {
    /// Opens or creates the file, and sets its length. What an earlier run has written is kept.
    fn open(path: PathBuf, bytes_per_sector: usize, sector_count: u64) -> Result<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .writing(&path)?;
        file.set_len(sector_count * bytes_per_sector as u64).writing(&path)?;
        Ok(Self { path, file, bytes_per_sector })
    }

    /// Writes the part that `part_of` selects from each of `sectors`. Zeros are written for a
    /// sector that lacks the part.
    fn write(
        &mut self,
        first_sector: u64,
        sectors: &[Sector],
        part_of: impl Fn(&Sector) -> Option<&[u8]>,
    ) -> Result<()> {
        let mut bytes = Vec::with_capacity(sectors.len() * self.bytes_per_sector);
        for sector in sectors {
            match part_of(sector) {
                Some(part) => bytes.extend_from_slice(part),
                None => bytes.resize(bytes.len() + self.bytes_per_sector, 0),
            }
        }

        let offset = first_sector * self.bytes_per_sector as u64;
        self.file.seek(SeekFrom::Start(offset)).writing(&self.path)?;
        self.file.write_all(&bytes).writing(&self.path)
    }
}

/// Reads one sector from the image that an earlier run has left at `path`.
pub(super) fn read_stored_sector(
    path: &Path,
    sector: u64,
    sector_bytes: usize,
) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(sector * sector_bytes as u64))?;
    let mut bytes = vec![0; sector_bytes];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}
