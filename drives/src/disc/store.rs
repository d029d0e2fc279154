//! The files of an image that is filled in any order.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::{IoContext, Observer, Result, Sha256, Stage};
use unspool_formats::disc::fresh::{C2, SUBCHANNEL};

use super::raw::Extras;
use super::source::Sector;

/// A file with a piece of one size for each sector.
struct Pieces {
    path: PathBuf,
    file: File,
    size: usize,
}

impl Pieces {
    fn open(path: PathBuf, size: usize, sectors: u64) -> Result<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .writing(&path)?;
        file.set_len(sectors * size as u64).writing(&path)?;
        Ok(Self { path, file, size })
    }

    fn write<'p>(
        &mut self,
        first: u64,
        pieces: impl Iterator<Item = Option<&'p [u8]>>,
    ) -> Result<()> {
        let blank = vec![0; self.size];
        let bytes =
            pieces.map(|piece| piece.unwrap_or(&blank).to_vec()).collect::<Vec<_>>().concat();
        self.file
            .seek(SeekFrom::Start(first * self.size as u64))
            .and_then(|_| self.file.write_all(&bytes))
            .writing(&self.path)
    }
}

/// The sectors, and beside them their C2 pointers and their subchannel if any drive has given those.
pub(super) struct Store {
    data: Pieces,
    c2: Option<Pieces>,
    subchannel: Option<Pieces>,
}

/// The files for the C2 pointers and the subchannel of `data`.
pub(super) fn sidecars(data: &Path) -> [PathBuf; 2] {
    ["c2", "sub"].map(|extension| data.with_extension(extension))
}

/// A sector of an image, as an earlier run has left it.
pub(super) fn stored(data: &Path, sector: u64, size: usize) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(data)?, vec![0; size]);
    file.seek(SeekFrom::Start(sector * size as u64))?;
    file.read_exact(&mut bytes).map(|()| bytes)
}

impl Store {
    /// `extras` is `None` unless the sectors are raw.
    pub fn open(data: &Path, size: usize, sectors: u64, extras: Option<Extras>) -> Result<Self> {
        let beside = |path: PathBuf, size, is_given: fn(Extras) -> bool| {
            extras
                .is_some_and(|extras| is_given(extras) || path.exists())
                .then(|| Pieces::open(path, size, sectors))
                .transpose()
        };
        let [c2, subchannel] = sidecars(data);
        Ok(Self {
            data: Pieces::open(data.to_owned(), size, sectors)?,
            c2: beside(c2, C2, |extras| extras.c2.is_some())?,
            subchannel: beside(subchannel, SUBCHANNEL, |extras| extras.subchannel.is_some())?,
        })
    }

    fn all(&self) -> impl Iterator<Item = &Pieces> {
        std::iter::once(&self.data).chain(&self.c2).chain(&self.subchannel)
    }

    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.all().map(|pieces| pieces.path.clone())
    }

    pub fn write(&mut self, first: u64, sectors: &[Sector]) -> Result<()> {
        self.data.write(first, sectors.iter().map(|sector| Some(&sector.data[..])))?;
        self.c2.iter_mut().try_for_each(|file| {
            file.write(first, sectors.iter().map(|sector| sector.c2.as_deref()))
        })?;
        self.subchannel.iter_mut().try_for_each(|file| {
            file.write(first, sectors.iter().map(|sector| Some(&sector.subchannel.as_ref()?[..])))
        })
    }

    pub fn sync(&self) -> Result<()> {
        self.all().try_for_each(|pieces| pieces.file.sync_data().writing(&pieces.path))
    }

    pub fn digest(&mut self, observer: &Observer) -> Result<Sha256> {
        let Pieces { path, file, .. } = &mut self.data;
        let (mut hasher, mut buffer) = (sha2::Sha256::new(), vec![0; 256 << 10]);
        observer.stage(Stage::Hashing, Some(file.metadata().reading(&path)?.len()));
        file.rewind().reading(&path)?;
        while let count @ 1.. = file.read(&mut buffer).reading(&path)? {
            hasher.update(&buffer[..count]);
            observer.advance(count as u64);
        }
        Ok(<[u8; 32]>::from(hasher.finalize()).into())
    }
}
