//! Presents the files of one volume as a [`Medium`].
//!
//! The writers of tapes and discs all copy from a medium. This medium exists only in memory: the
//! tag files are strings, and the other files are read from the packages as the writer walks them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::walk::Output;
use unspool_core::{
    Condition, Container, Entry, EntryKind, Error, ErrorKind, FileEnd, IoContext, Medium,
    MediumKind, Name, Observer, OpenedMedium, Place, ReadOptions, Report, Result, Sha256, Time,
    View, ViewInfo, yaml,
};

use super::label::{self, Label, Piece};
use super::packing::{Item, Volume};
use crate::{bag, tree};

/// The files that are to be written to one volume.
pub(super) struct Contents {
    info: ViewInfo,
    /// The modification time of the folders and the tag files.
    written: Time,
    /// The entries, in an order that keeps the content of each folder together.
    entries: Vec<VolumeEntry>,
}

/// A file or an empty folder on the volume. The folders above an entry are implied by its path.
struct VolumeEntry {
    path: String,
    data: Data,
}

/// Where the content of a [`VolumeEntry`] comes from.
enum Data {
    EmptyFolder,
    Text(String),
    File(FileRange),
}

/// Some or all of the bytes of a file on disk.
struct FileRange {
    location: PathBuf,
    range: Range<u64>,
}

/// The manifest of a volume, with the totals that go into `bag-info.txt`.
#[derive(Default)]
struct Manifest {
    text: String,
    total_bytes: u64,
    file_count: u64,
}

impl Contents {
    /// Builds the bag for `volume`. `label` has the volume's number, and gets its pieces here.
    ///
    /// The parts of split files are read and hashed, which `observer` can cancel.
    pub fn new(volume: &Volume<'_>, mut label: Label, observer: &Observer) -> Result<Self> {
        let mut payload = Vec::new();
        let mut manifest = Manifest::default();
        for item in &volume.items {
            if item.is_piece() {
                label.pieces.push(describe_piece(item));
            }
            let path = item.stored_path.clone();
            if item.member.is_folder() {
                payload.push(VolumeEntry { path, data: Data::EmptyFolder });
                continue;
            }

            let location = item.package.location.join(&item.member.path);
            let source = FileRange { location, range: item.range.clone() };
            // The digest of a whole file is known from the check of its package.
            let digest = match item.member.sha256 {
                Some(digest) if item.range == (0..item.member.size) => digest,
                _ => source.sha256(observer)?,
            };
            manifest.text += &manifest_line(digest, &path);
            manifest.total_bytes += item.size();
            manifest.file_count += 1;
            payload.push(VolumeEntry { path, data: Data::File(source) });
        }

        let name = label::volume_name(&label.stem, label.volume);
        let mut entries = tag_files(&label, &name, manifest)?;
        entries.extend(payload);
        Ok(Self { info: ViewInfo::new("folder", &name), written: label.written, entries })
    }

    /// Returns the contents of a volume that holds only the tar archive at `archive`.
    pub fn of_archive(volume_name: &str, archive: &Path, written: Time) -> Result<Self> {
        let size = archive.metadata().reading(archive)?.len();
        let entry = VolumeEntry {
            path: format!("{volume_name}.TAR"),
            data: Data::File(FileRange { location: archive.to_owned(), range: 0..size }),
        };
        Ok(Self { info: ViewInfo::new("folder", volume_name), written, entries: vec![entry] })
    }

    /// Returns a medium that has these contents as its only view.
    pub fn into_medium(self, options: &ReadOptions) -> Result<Medium> {
        let name = self.info.label.clone().unwrap_or_default();
        let total_bytes = self.entries.iter().map(|entry| entry.data.size()).sum();
        let mut opened =
            OpenedMedium::new(MediumKind::Folder, Container::Folder, vec![Box::new(self)]);
        opened.bytes = Some(total_bytes);
        Medium::new(Path::new(&name), opened, &Report::default(), options)
    }

    /// Returns an entry for the walk that is dated with the time at which the set was written.
    fn new_entry(&self, kind: EntryKind, path: &str) -> Entry {
        let names = path.split('/').map(Name::plain).collect();
        let mut entry = Entry::new(kind, names, Place::default());
        entry.modified = Some(self.written);
        entry
    }

    /// Adds the folders above `path`, apart from those that were added for `previous_path`.
    fn add_parents(&self, path: &str, previous_path: &str, out: &mut Output<'_>) -> Result<()> {
        for (slash, _) in path.match_indices('/') {
            if !previous_path.starts_with(&path[..=slash]) {
                out.add_entry(self.new_entry(EntryKind::Directory, &path[..slash]))?;
            }
        }
        Ok(())
    }

    /// Adds a tag file to the walk.
    fn add_text(&self, path: &str, text: &str, out: &mut Output<'_>) -> Result<()> {
        let mut entry = self.new_entry(EntryKind::File, path);
        entry.size = text.len() as u64;
        let mut file = out.start_file(entry)?;
        file.write(text.as_bytes())?;
        file.finish(FileEnd::StatedSize)?;
        Ok(())
    }

    /// Adds a file from the disk to the walk. The file keeps its own modification time.
    fn add_file(
        &self,
        path: &str,
        source: &FileRange,
        buffer: &mut [u8],
        out: &mut Output<'_>,
    ) -> Result<()> {
        let modified = source.location.metadata().and_then(|metadata| metadata.modified());
        let mut entry = self.new_entry(EntryKind::File, path);
        entry.size = source.size();
        entry.modified = Time::from_system(modified.reading(&source.location)?);

        let mut file = out.start_file(entry)?;
        if file.is_wanted() {
            source.read_chunks(buffer, |chunk| {
                file.out.report.observer().add_progress(chunk.len() as u64);
                file.write(chunk)
            })?;
            // The file may have shrunk since its package was checked.
            file.add_missing_rest(Condition::Truncated);
        } else {
            file.skip_unwanted(file.entry.size);
        }
        file.finish(FileEnd::StatedSize)?;
        Ok(())
    }
}

impl View for Contents {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut buffer = tree::chunk_buffer();
        let mut previous_path = "";
        for VolumeEntry { path, data } in &self.entries {
            self.add_parents(path, previous_path, out)?;
            match data {
                Data::EmptyFolder => out.add_entry(self.new_entry(EntryKind::Directory, path))?,
                Data::Text(text) => self.add_text(path, text, out)?,
                Data::File(source) => self.add_file(path, source, &mut buffer, out)?,
            }
            previous_path = path;
        }
        Ok(())
    }
}

impl VolumeEntry {
    /// Returns the entry for a tag file.
    fn text(path: &str, text: String) -> Self {
        Self { path: path.to_owned(), data: Data::Text(text) }
    }
}

impl Data {
    fn size(&self) -> u64 {
        match self {
            Self::EmptyFolder => 0,
            Self::Text(text) => text.len() as u64,
            Self::File(source) => source.size(),
        }
    }
}

impl FileRange {
    fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Reads the bytes through `buffer`, and passes each chunk to `consume`.
    fn read_chunks(
        &self,
        buffer: &mut [u8],
        consume: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let path = &self.location;
        let mut file = File::open(path).reading(path)?;
        file.seek(SeekFrom::Start(self.range.start)).reading(path)?;
        let read_error = |error| Error::io(ErrorKind::Read, &error).in_file(path);
        tree::read_chunks(file.take(self.size()), buffer, read_error, consume)
    }

    /// Reads the bytes and returns their digest.
    fn sha256(&self, observer: &Observer) -> Result<Sha256> {
        let mut hasher = sha2::Sha256::new();
        self.read_chunks(&mut tree::chunk_buffer(), |chunk| {
            observer.check_cancelled()?;
            hasher.update(chunk);
            Ok(())
        })?;
        Ok(<[u8; 32]>::from(hasher.finalize()).into())
    }
}

/// Returns the label's entry for an item that is not stored under its own name.
fn describe_piece(item: &Item<'_>) -> Piece {
    let mut path = item.restored_path();
    if item.member.is_folder() {
        path.push('/');
    }
    Piece { stored: item.stored_path.clone(), path, offset: item.range.start }
}

/// Returns the [`label::TAG_FILES`] of a volume. The tag manifest comes last, and lists the others.
fn tag_files(label: &Label, volume_name: &str, manifest: Manifest) -> Result<Vec<VolumeEntry>> {
    let info_fields = [
        bag::InfoField { key: "Bag-Software-Agent", value: label.software.as_str() },
        bag::InfoField { key: "Bagging-Date", value: &label.written.date_string() },
        bag::InfoField { key: "External-Identifier", value: volume_name },
        bag::InfoField { key: "Bag-Group-Identifier", value: &label.set },
        bag::InfoField {
            key: "Bag-Count",
            value: &format!("{} of {}", label.volume, label.volumes),
        },
    ];
    let listed_files = [
        (label::LABEL_FILE, yaml::to_string(label)?),
        (label::README_FILE, label::README_TEXT.to_owned()),
        (bag::DECLARATION, bag::DECLARATION_TEXT.to_owned()),
        (bag::INFO, bag::info_text(&info_fields, manifest.total_bytes, manifest.file_count)),
        (bag::MANIFEST, manifest.text),
    ];

    let mut entries = Vec::new();
    let mut tag_manifest = String::new();
    for (path, text) in listed_files {
        tag_manifest += &manifest_line(Sha256::of(text.as_bytes()), path);
        entries.push(VolumeEntry::text(path, text));
    }
    entries.push(VolumeEntry::text(bag::TAG_MANIFEST, tag_manifest));
    Ok(entries)
}

/// Returns a line of a manifest, in the form that `sha256sum -c` reads.
fn manifest_line(digest: Sha256, path: &str) -> String {
    format!("{digest}  {path}\n")
}
