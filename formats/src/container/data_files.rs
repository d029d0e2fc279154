//! Finding the files that a sheet names, after they have been renamed and moved between systems.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cd::track::{Form, Layout, MissingFile, Store, Stored};
use unspool_core::source::Source;
use unspool_core::{Code, Observer, Place, RangeSet, Report, Result};

/// What may have been added to a name, or put in place of its extension.
const PACKINGS: [&str; 5] = ["", ".ecm", ".gz", ".bz2", ".xz"];
const EXTENSIONS: [&str; 4] = ["bin", "img", "iso", "wav"];

/// For each name in a sheet, its file.
#[derive(Clone, Debug)]
pub(super) struct DataFiles(Vec<Option<Source>>);

/// The sectors in one of those files.
#[derive(Clone)]
pub(super) struct Opened {
    pub store: Arc<dyn Store>,
    /// Where they lie in it: in a WAV file, that is its data chunk.
    pub range: std::ops::Range<u64>,
    pub is_wave: bool,
}

impl Opened {
    /// The sectors from `offset` on.
    pub fn stored(&self, offset: u64, form: (Form, bool)) -> Stored {
        Stored::new(self.store.clone(), self.range.start.saturating_add(offset), form)
    }

    pub fn length(&self) -> u64 {
        self.range.end - self.range.start
    }
}

impl DataFiles {
    pub fn find(sheet: &Path, names: Vec<String>, report: &Report) -> Self {
        let folder = sheet
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let own_stem = sheet.file_stem().unwrap_or_default().to_string_lossy();
        let find = |name: &String| {
            // A sheet never leads out of its own folder.
            let parts: Vec<_> = name
                .split(['/', '\\'])
                .filter(|part| !matches!(*part, "" | "." | "..") && !part.ends_with(':'))
                .collect();
            let base = parts.last().copied().unwrap_or_default();
            let mut found = in_folder(folder, &[base]).or_else(|| in_folder(folder, &parts));
            if found.is_none() {
                let stem = base.rsplit_once('.').map_or(base, |(stem, _)| stem);
                let stems = [Some(stem), (names.len() == 1).then_some(&own_stem)];
                let mut guesses = stems
                    .into_iter()
                    .flatten()
                    .flat_map(|stem| EXTENSIONS.map(|extension| format!("{stem}.{extension}")));
                found = guesses.find_map(|guess| in_folder(folder, &[&guess])).inspect(|path| {
                    let what = format!(
                        "The sheet names {name:?}, which is not there, so {:?} is used",
                        path.file_name().unwrap_or_default()
                    );
                    report.add_finding(Code::StructureIrregular, Place::default(), what);
                });
            }
            let source = found.map(|path| Source::open(&path, report));
            let why = source
                .as_ref()
                .and_then(|source| source.as_ref().err())
                .map_or("it is not in the sheet's folder".to_owned(), ToString::to_string);
            source.and_then(Result::ok).or_else(|| {
                report.add_finding(
                    Code::FileMissing,
                    Place::default(),
                    format!("The sheet names {name:?}, but {why}"),
                );
                None
            })
        };
        Self(names.iter().map(find).collect())
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.0.iter().flatten()
    }

    pub fn first_mut(&mut self) -> Option<&mut Source> {
        self.0.iter_mut().flatten().next()
    }

    pub fn open(&self, observer: &Observer, report: &Report) -> Result<Vec<Opened>> {
        let missing = || Opened { store: Arc::new(MissingFile), range: 0..0, is_wave: false };
        let open = |source: &Option<Source>| {
            let Some(source) = source else { return Ok(missing()) };
            Ok(samples(super::open_store(source, observer, report)?).unwrap_or_else(|| {
                let what = format!("{:?} is not plain sectors, nor a WAV file in a CD's own format; decode it to that", source.path().file_name().unwrap_or_default());
                report.add_finding(Code::FileMissing, Place::default(), what);
                missing()
            }))
        };
        self.0.iter().map(open).collect()
    }

    /// Names what the files hold besides the sectors that the sheet gives to its tracks.
    pub fn report_unused(&self, opened: &[Opened], layout: &Layout, report: &Report) {
        for (source, file) in
            self.0.iter().zip(opened).filter_map(|(source, file)| Some((source.as_ref()?, file)))
        {
            let mut used = RangeSet::default();
            // A sheet may name one file many times, and each time it is opened anew.
            let twins = || {
                self.0.iter().zip(opened).filter(|(other, _)| {
                    other.as_ref().is_some_and(|other| other.path() == source.path())
                })
            };
            for span in &layout.spans {
                for pieces in std::iter::once(&span.stored.sectors).chain(&span.stored.subchannel) {
                    if twins().any(|(_, twin)| Arc::ptr_eq(&twin.store, &pieces.store)) {
                        used.insert(pieces.offset..pieces.from(span.count).offset);
                    }
                }
            }
            for unused in used.gaps(file.range.start..file.range.end.min(file.store.length())) {
                let name = source.path().file_name().unwrap_or_default();
                let what = format!(
                    "No track has bytes {} to {} of {name:?}",
                    unused.start,
                    unused.end - 1
                );
                report.add_finding(Code::UnreferencedData, Place::default(), what);
            }
        }
    }
}

/// The file at `parts` below `folder`, in any letter case and however it has been packed.
fn in_folder(folder: &Path, parts: &[&str]) -> Option<PathBuf> {
    let child = |folder: &Path, name: &str| {
        let is_alike = |item: &std::fs::DirEntry| {
            item.file_name().to_string_lossy().to_lowercase() == name.to_lowercase()
        };
        Some(folder.join(name)).filter(|path| path.exists()).or_else(|| {
            folder.read_dir().ok()?.flatten().filter(is_alike).map(|item| item.path()).min()
        })
    };
    let (name, folders) = parts.split_last().filter(|(name, _)| !name.is_empty())?;
    let folder = folders.iter().try_fold(folder.to_owned(), |folder, name| child(&folder, name))?;
    PACKINGS.iter().find_map(|packing| {
        child(&folder, &format!("{name}{packing}")).filter(|path| path.is_file())
    })
}

/// Where the sectors in a file are. `None` for sound in any other form than a CD's.
fn samples(store: Arc<dyn Store>) -> Option<Opened> {
    const CD_FORMAT: [u8; 14] = [2, 0, 0x44, 0xAC, 0, 0, 0x10, 0xB1, 2, 0, 4, 0, 16, 0];
    const MAX_CHUNKS: usize = 64;
    let read = |offset: u64| {
        let mut bytes = [0; 24];
        store
            .read(offset, &mut bytes[..store.length().checked_sub(offset)?.min(24) as usize])
            .ok()
            .map(|()| bytes)
    };
    match &read(0).unwrap_or_default()[..12] {
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'A', b'V', b'E'] => {}
        [b'f', b'L', b'a', b'C', ..]
        | [b'I', b'D', b'3', 2..=4, 0, ..]
        | [b'O', b'g', b'g', b'S', ..]
        | [b'M', b'A', b'C', b' ', ..]
        | [b'w', b'v', b'p', b'k', ..]
        | [b'F', b'O', b'R', b'M', .., b'A', b'I', b'F', _] => return None,
        _ => return Some(Opened { range: 0..store.length(), store, is_wave: false }),
    }
    let (mut at, mut is_cd) = (12, false);
    for _ in 0..MAX_CHUNKS {
        let chunk = read(at)?;
        let length = u64::from(u32::from_le_bytes(unspool_core::field::array(&chunk, 4)?));
        match &chunk[..4] {
            b"fmt " => is_cd = chunk[10..] == CD_FORMAT,
            b"data" => {
                return is_cd.then(|| Opened {
                    range: at + 8..at + 8 + length,
                    store,
                    is_wave: true,
                });
            }
            _ => {}
        }
        at += 8 + length.next_multiple_of(2);
    }
    None
}
