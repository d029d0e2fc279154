//! Containers: the ways files hold the sectors and tracks of a disc.

mod bare;
mod ccd;
mod chd;
mod cue;
mod data_files;
mod ecm;
mod nrg;
pub(crate) mod sector_writer;
pub(crate) mod sheet_writer;
mod toc;
mod words;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use chd::is_panic_guarded;
use data_files::DataFiles;

use crate::block::CHUNK_BYTES as CHUNK;
use crate::cd::track::{Layout, Store};
pub use sheet_writer::cue_sheet;
use unspool_core::source::{self, Image, Source, Stream};
use unspool_core::{Container, Error, ErrorKind, Observer, Place, Report, Result, field, text};

/// A disc image whose container is known.
#[derive(Clone, Debug)]
pub struct DiscImage {
    source: Source,
    container: Container,
    sheet: Option<(Sheet, DataFiles)>,
}

/// A text file that describes tracks whose sectors are in other files.
#[derive(Clone, Debug)]
enum Sheet {
    Cue(cue::Sheet),
    Toc(toc::Sheet),
    Ccd(ccd::Sheet),
}

/// How much of a file is looked at to tell whether it is a sheet.
const SHEET_START: usize = 64 << 10;

impl DiscImage {
    /// The container that announces itself at the start or the end of a file.
    pub fn marked(source: &Source, head: &mut Stream<'_>) -> Option<Container> {
        if head.peek(8) == chd::MAGIC {
            return Some(Container::Chd);
        }
        if head.peek(4) == ecm::MAGIC {
            return Some(Container::Ecm);
        }
        if nrg::has_footer(source) {
            return Some(Container::Nrg);
        }
        let start = text::decode(head.peek(SHEET_START), encoding_rs::WINDOWS_1252);
        let is_text = !start.trim_end_matches('\0').contains('\0');
        let sheets = [
            (Container::Ccd, ccd::resembles as fn(&str) -> bool),
            (Container::Cue, cue::resembles),
            (Container::Toc, toc::resembles),
        ];
        sheets
            .into_iter()
            .find(|(_, resembles)| is_text && resembles(&start))
            .map(|(container, _)| container)
    }

    /// The container of a file that is nothing but sectors.
    pub fn bare(head: &mut Stream<'_>) -> Option<Container> {
        bare::raw_form(head)
            .map(|_| Container::Raw)
            .or_else(|| crate::fs::bid(head).is_some().then_some(Container::Iso))
    }

    /// Whether a file may be a plain image that starts with sectors that could not be read.
    pub fn starts_blank(source: &Source, head: &mut Stream<'_>) -> bool {
        let start = head.peek(CHUNK as usize);
        start.len() == CHUNK as usize
            && field::is_zero(start)
            && (source.map().missing().overlaps(0..1) || source::extension(source.path()) == "iso")
    }

    /// Whether `container` is one for discs.
    pub fn takes(container: Container) -> bool {
        use Container::*;
        matches!(container, Iso | Raw | Cue | Toc | Ccd | Nrg | Ecm | Chd)
    }

    /// Reads the sheet, if the container has one, and looks for the files that it names.
    pub fn new(source: Source, container: Container, report: &Report) -> Result<Self> {
        let path = source.path();
        let parsed = match container {
            Container::Cue => Some(cue::Sheet::parse(&text::read(path)?).map(Sheet::Cue)),
            Container::Toc => Some(toc::Sheet::parse(&text::read(path)?).map(Sheet::Toc)),
            Container::Ccd => Some(ccd::Sheet::parse(&text::read(path)?, path).map(Sheet::Ccd)),
            _ => None,
        };
        let sheet = parsed.transpose().map_err(|error| error.in_file(path))?.map(|sheet| {
            let names = match &sheet {
                Sheet::Cue(cue) => cue.file_names(),
                Sheet::Toc(toc) => toc.file_names(),
                Sheet::Ccd(ccd) => ccd.file_names(),
            };
            let files = DataFiles::find(path, names, report);
            (sheet, files)
        });
        Ok(Self { source, container, sheet })
    }

    /// The image, or its sheet.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Takes the rescue map at `path` for its first file of sectors.
    pub fn use_map(&mut self, path: &Path) -> Result<()> {
        let first = self.sheet.as_mut().and_then(|(_, files)| files.first_mut());
        first.unwrap_or(&mut self.source).use_map(path)
    }

    /// Its container.
    pub fn container(&self) -> Container {
        self.container
    }

    /// The files that its sheet names.
    pub fn data_files(&self) -> impl Iterator<Item = &Source> {
        self.sheet.iter().flat_map(|(_, files)| files.sources())
    }

    /// All its files: the image or the sheet, what the sheet names, and the sidecars of each.
    pub fn files(&self) -> Vec<PathBuf> {
        Source::files(
            &std::iter::once(&self.source).chain(self.data_files()).cloned().collect::<Vec<_>>(),
        )
    }

    /// Whether it is a sheet with none of its files.
    pub fn lacks_data(&self) -> bool {
        self.sheet.is_some() && self.data_files().next().is_none()
    }

    pub(crate) fn require_data(&self, report: &Report) -> Result<()> {
        if self.lacks_data() {
            Err(unspool_core::lacks_data(self.source.path(), &report.findings()))
        } else {
            Ok(())
        }
    }

    pub(crate) fn layout(&self, observer: &Observer, report: &Report) -> Result<Layout> {
        let open = || Image::open(&self.source, observer, report).map(Arc::new);
        let layout = match (&self.sheet, self.container) {
            (Some((sheet, files)), _) => {
                let stores = files.open(observer, report)?;
                let layout = match sheet {
                    Sheet::Cue(cue) => cue.layout(&stores, report),
                    Sheet::Toc(toc) => Ok(toc.layout(&stores)),
                    Sheet::Ccd(ccd) => Ok(ccd.layout(&stores)),
                };
                layout.inspect(|layout| files.report_unused(&stores, layout, report))
            }
            (None, Container::Nrg) => nrg::layout(open()?),
            (None, Container::Chd) => chd::layout(open()?),
            (None, Container::Iso) => Ok(bare::plain(open()?)),
            (None, _) => {
                let store = open_store(&self.source, observer, report)?;
                bare::layout(store, self.container == Container::Raw, report)
            }
        };
        let mut layout = layout.map_err(|error| error.in_file(self.source.path()))?;
        layout.index_one();
        Ok(layout)
    }
}

/// The sheet among the sidecars of `source` that says what is in it, if there is one.
pub fn sheet_beside(source: &Source, report: &Report) -> Option<DiscImage> {
    [("ccd", Container::Ccd), ("cue", Container::Cue), ("toc", Container::Toc)]
        .into_iter()
        .find_map(|(extension, container)| {
            let path =
                source.sidecars().iter().find(|path| source::extension(path) == extension)?;
            let own = Report::default();
            let image = DiscImage::new(Source::open(path, &own).ok()?, container, &own).ok()?;
            let names_it = image.data_files().any(|file| same_file(file.path(), source.path()));
            names_it.then(|| {
                own.findings().into_iter().for_each(|finding| report.add(finding));
                image
            })
        })
}

fn same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().ok() == b.canonicalize().ok()
}

/// The sectors in a file, through ECM if it is that.
fn open_store(source: &Source, observer: &Observer, report: &Report) -> Result<Arc<dyn Store>> {
    if source.stream(&Report::default())?.peek(4) == ecm::MAGIC {
        return Ok(Arc::new(ecm::decode(source, observer, report)?));
    }
    Ok(Arc::new(Image::open(source, observer, report)?))
}

/// An error in a line of a sheet.
fn malformed(line: usize, message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Malformed, message).at(Place::line(line))
}
