//! Copies the files of one volume into the folders of their packages.
//!
//! A piece is written at its offset in the file that it belongs to, so the volumes of a set can be
//! unpacked in any order.
//!
//! A volume is not trusted. A path that would leave the target folder is skipped. Only folders and
//! regular files are created, so no path can lead through a link.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};

use unspool_core::walk::Sink;
use unspool_core::{Entry, EntryKind, IoContext, Result};

use super::label::{PACKAGES_FOLDER, Piece};
use super::reading::OpenedVolume;
use crate::tree;

/// A sink that writes what one volume has of each package.
pub(super) struct Unpacker<'a> {
    /// The folder that gets a subfolder for each package.
    folder: PathBuf,
    bag_prefix: &'a str,
    /// The volume's pieces, by their paths on the volume.
    pieces: HashMap<&'a str, &'a Piece>,
    current: Option<OpenFile>,
}

/// The file that is being written.
struct OpenFile {
    path: PathBuf,
    writer: BufWriter<File>,
}

/// Where an entry of the volume belongs.
struct Destination {
    path: PathBuf,
    /// Where in the file the entry's bytes start.
    offset: u64,
}

impl<'a> Unpacker<'a> {
    /// Returns a sink that unpacks the entries of `volume` into `folder`.
    pub fn new(volume: &'a OpenedVolume, folder: PathBuf) -> Self {
        let pieces = volume.label.pieces.iter().map(|piece| (piece.stored.as_str(), piece));
        Self { folder, bag_prefix: &volume.bag_prefix, pieces: pieces.collect(), current: None }
    }

    /// Returns where `entry` belongs, or `None` if it is in no package or has an unsafe path.
    fn destination(&self, entry: &Entry) -> Option<Destination> {
        let stored_path = entry.path.strip_prefix(self.bag_prefix).unwrap_or_default();
        let piece = self.pieces.get(stored_path);
        let path = match piece {
            Some(piece) => &piece.path,
            None => stored_path.strip_prefix(PACKAGES_FOLDER)?.strip_prefix('/')?,
        };
        if !Path::new(path).components().all(|part| matches!(part, Component::Normal(_))) {
            return None;
        }
        let offset = piece.map_or(0, |piece| piece.offset);
        Some(Destination { path: self.folder.join(path), offset })
    }

    /// Opens a file for writing at `offset`. What other volumes have written to the file is kept.
    fn open_at(&self, path: &Path, offset: u64) -> io::Result<BufWriter<File>> {
        fs::create_dir_all(path.parent().unwrap_or(&self.folder))?;
        let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
        file.seek(SeekFrom::Start(offset))?;
        Ok(BufWriter::new(file))
    }
}

impl Sink for Unpacker<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let Some(Destination { path, offset }) = self.destination(entry) else {
            return Ok(false);
        };
        if entry.kind == EntryKind::Directory {
            fs::create_dir_all(&path).writing(&path)?;
        } else if entry.has_data() {
            let writer = self.open_at(&path, offset).writing(&path)?;
            self.current = Some(OpenFile { path, writer });
        }
        Ok(self.current.is_some())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(OpenFile { path, writer }) = &mut self.current {
            writer.write_all(bytes).writing(path)?;
        }
        Ok(())
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        if let Some(OpenFile { path, writer }) = self.current.take() {
            let file = writer.into_inner().map_err(io::Error::from).writing(path)?;
            tree::set_modified(&file, entry.modified.map(|time| time.to_system_time()));
        }
        Ok(())
    }
}
