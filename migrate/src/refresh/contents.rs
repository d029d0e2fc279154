//! The files of one volume, as a medium that any writer can take.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::walk::Output;
use unspool_core::{
    Container, Entry, EntryKind, Error, ErrorKind, IoContext, Medium, MediumKind, Name,
    OpenedMedium, Place, ReadOptions, Report, Result, Sha256, Time, View, ViewInfo, yaml,
};

use super::label::{self, Label, Piece};
use super::layout::{Placed, Volume};
use crate::{bag, tree};

/// The files that describe a volume.
pub(super) const TAGS: [&str; 6] =
    [label::NAME, "README.txt", bag::DECLARATION, bag::INFO, bag::MANIFEST, bag::TAG_MANIFEST];

enum Data {
    Folder,
    Text(String),
    /// Some bytes of a file.
    File(PathBuf, Range<u64>),
}

pub(super) struct Contents {
    info: ViewInfo,
    time: Time,
    /// In an order in which what a folder holds stays together.
    files: Vec<(String, Data)>,
}

impl Contents {
    /// `label` is that of `volume`, without its pieces.
    pub fn new(volume: &Volume<'_>, mut label: Label) -> Result<Self> {
        let (mut files, mut manifest, mut totals) = (Vec::new(), String::new(), (0, 0));
        for placed in &volume.members {
            let (location, is_folder) =
                (placed.source.location.join(&placed.member.path), placed.member.sha256.is_none());
            if placed.is_piece() {
                let path = placed.path() + if is_folder { "/" } else { "" };
                label.pieces.push(Piece {
                    stored: placed.stored.clone(),
                    path,
                    offset: placed.bytes.start,
                });
            }
            if !is_folder {
                manifest += &format!("{}  {}\n", digest(placed, &location)?, placed.stored);
                totals = (totals.0 + placed.bytes.end - placed.bytes.start, totals.1 + 1);
            }
            files.push((
                placed.stored.clone(),
                if is_folder { Data::Folder } else { Data::File(location, placed.bytes.clone()) },
            ));
        }
        let name = label::volume_name(&label.stem, label.volume);
        let fields = [
            ("Bag-Software-Agent", label.software.as_str()),
            ("Bagging-Date", &label.written.day()),
            ("External-Identifier", &name),
            ("Bag-Group-Identifier", &label.set),
            ("Bag-Count", &format!("{} of {}", label.volume, label.volumes)),
        ];
        let info = bag::info(&fields, totals.0, totals.1);
        let texts = [
            yaml::to_string(&label)?,
            label::README.to_owned(),
            bag::DECLARED.to_owned(),
            info,
            manifest,
        ];
        let listed = TAGS
            .iter()
            .zip(&texts)
            .map(|(name, text)| format!("{}  {name}\n", Sha256::of(text.as_bytes())))
            .collect();
        let tags = TAGS
            .into_iter()
            .map(str::to_owned)
            .zip(texts.into_iter().chain([listed]).map(Data::Text));
        Ok(Self {
            info: ViewInfo::new("folder", &name),
            time: label.written,
            files: tags.chain(files).collect(),
        })
    }

    /// A volume that holds the one file at `path`.
    pub fn single(name: &str, path: &Path, time: Time) -> Result<Self> {
        let data = Data::File(path.to_owned(), 0..path.metadata().reading(path)?.len());
        Ok(Self {
            info: ViewInfo::new("folder", name),
            time,
            files: vec![(format!("{name}.TAR"), data)],
        })
    }

    pub fn into_medium(self, options: &ReadOptions) -> Result<Medium> {
        let (name, bytes) = (
            self.info.label.clone().unwrap_or_default(),
            self.files.iter().map(|(_, data)| data.size()).sum(),
        );
        let found = OpenedMedium {
            bytes: Some(bytes),
            ..OpenedMedium::new(MediumKind::Folder, Container::Folder, vec![Box::new(self)])
        };
        Medium::new(Path::new(&name), found, &Report::default(), options)
    }

    fn entry(&self, kind: EntryKind, path: &str) -> Entry {
        let mut entry =
            Entry::new(kind, path.split('/').map(Name::plain).collect(), Place::default());
        entry.modified = Some(self.time);
        entry
    }
}

impl Data {
    fn size(&self) -> u64 {
        match self {
            Self::Folder => 0,
            Self::Text(text) => text.len() as u64,
            Self::File(_, bytes) => bytes.end - bytes.start,
        }
    }
}

fn pour(
    path: &Path,
    bytes: &Range<u64>,
    buffer: &mut [u8],
    each: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut file = File::open(path).reading(path)?;
    file.seek(SeekFrom::Start(bytes.start)).reading(path)?;
    tree::pour(
        file.take(bytes.end - bytes.start),
        buffer,
        |error| Error::io(ErrorKind::Read, &error).in_file(path),
        each,
    )
}

/// Only a part of a file has to be read for its digest.
fn digest(placed: &Placed<'_>, location: &Path) -> Result<Sha256> {
    if let Some(whole) = placed.member.sha256.filter(|_| placed.bytes == (0..placed.member.size)) {
        return Ok(whole);
    }
    let mut hasher = sha2::Sha256::new();
    pour(location, &placed.bytes, &mut tree::bucket(), |bytes| {
        hasher.update(bytes);
        Ok(())
    })?;
    Ok(<[u8; 32]>::from(hasher.finalize()).into())
}

impl View for Contents {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let (mut buffer, mut before) = (tree::bucket(), "");
        for (path, data) in &self.files {
            for (end, _) in
                path.match_indices('/').filter(|&(end, _)| !before.starts_with(&path[..=end]))
            {
                out.add_entry(self.entry(EntryKind::Directory, &path[..end]))?;
            }
            before = path;
            let mut entry = self.entry(EntryKind::File, path);
            entry.size = data.size();
            match data {
                Data::Folder => out.add_entry(self.entry(EntryKind::Directory, path))?,
                Data::Text(text) => {
                    let mut file = out.start_file(entry)?;
                    file.write(text.as_bytes())?;
                    file.finish()?;
                }
                Data::File(location, bytes) => {
                    entry.modified = Time::from_system(
                        location.metadata().and_then(|file| file.modified()).reading(location)?,
                    );
                    let mut file = out.start_file(entry)?;
                    if file.is_wanted() {
                        pour(location, bytes, &mut buffer, |bytes| {
                            file.out.report.observer().advance(bytes.len() as u64);
                            file.write(bytes)
                        })?;
                        file.add_missing_rest(unspool_core::Condition::Truncated);
                    }
                    file.finish()?;
                }
            }
        }
        Ok(())
    }
}
