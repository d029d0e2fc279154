//! A disc image whose container is known, and the files that belong to it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::source::{self, Source, Stream};
use unspool_core::text::CodePage;
use unspool_core::{Container, Report, Result, field, invalid_argument};

use super::data_files::DataFiles;
use super::file_search::FileSearch;
use super::format::{OpenContext, OpenImage, Opener, ParseSheet};
use super::sheet::Sheet;
use super::sheet_text::{self, DecodedSheet};
use super::toc_beside::{self, OpenSheet};
use super::{metadata, redumper, table, unread, unused_bytes};
use crate::block::CHUNK_BYTES;
use crate::cd::details::ImageChecks;
use crate::cd::pregap_data;
use crate::cd::track::TrackLayout;

/// A disc image whose container is known. Its sectors have not been read yet.
#[derive(Clone, Debug)]
pub struct DiscImage {
    source: Source,
    container: Container,
    content: Content,
}

/// What the source of a [`DiscImage`] holds.
#[derive(Clone, Debug)]
enum Content {
    /// The sectors themselves, which this function finds.
    Sectors(OpenImage),
    /// A sheet that names other files.
    Sheet { sheet: Arc<dyn Sheet>, files: DataFiles },
}

impl DiscImage {
    /// Takes `source` as an image in `container`. If that is a sheet, this parses the sheet and
    /// looks for the files that it names. `names` is the code page that is tried first for a sheet.
    pub fn new(
        source: Source,
        container: Container,
        names: Option<CodePage>,
        report: &Report,
    ) -> Result<Self> {
        let Some(format) = table::find(container) else {
            let message = format!("the {container} container does not hold discs");
            return Err(invalid_argument(message).in_file(source.path()));
        };
        let content = match format.opener {
            Opener::Image(open) => Content::Sectors(open),
            Opener::Sheet { parse, .. } => read_sheet(&source, container, parse, names, report)?,
        };
        Ok(Self { source, container, content })
    }

    /// Returns whether a file may be a plain image whose first sectors could not be read.
    ///
    /// Zeros are no evidence by themselves, so the rescue map or the file's name must agree.
    pub fn starts_blank(source: &Source, head: &mut Stream<'_>) -> bool {
        let start = head.peek(CHUNK_BYTES as usize);
        if start.len() < CHUNK_BYTES as usize || !field::is_zero(start) {
            return false;
        }
        source.map().missing().overlaps(0..1) || source::extension(source.path()) == "iso"
    }

    /// Returns the image file, or the sheet if the container has one.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Returns the container that the image is in.
    pub fn container(&self) -> Container {
        self.container
    }

    /// Uses the rescue map at `path` for the first file that holds sectors.
    pub fn use_map(&mut self, path: &Path) -> Result<()> {
        if let Content::Sheet { files, .. } = &mut self.content
            && let Some(first) = files.first_mut()
        {
            return first.use_map(path);
        }
        self.source.use_map(path)
    }

    /// Returns the files that the sheet names and that were found. Other containers have none.
    pub fn data_files(&self) -> impl Iterator<Item = &Source> {
        let files = match &self.content {
            Content::Sheet { files, .. } => Some(files),
            Content::Sectors(_) => None,
        };
        files.into_iter().flat_map(DataFiles::sources)
    }

    /// Lists the image or the sheet, the files that the sheet names, and the sidecars of each.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut sources = vec![self.source.clone()];
        sources.extend(self.data_files().cloned());
        let mut paths = Source::files(&sources);
        if let Content::Sheet { files, .. } = &self.content
            && let Some(cd_text) = &files.cd_text
            && !paths.iter().any(|path| is_same_file(path, cd_text))
        {
            paths.push(cd_text.clone());
        }
        paths
    }

    /// Returns whether this is a sheet of which no data file was found.
    pub fn lacks_data(&self) -> bool {
        matches!(self.content, Content::Sheet { .. }) && self.data_files().next().is_none()
    }

    /// Fails if the image [lacks data](Self::lacks_data). `report` says which file is missing.
    pub(crate) fn require_data(&self, report: &Report) -> Result<()> {
        if self.lacks_data() {
            return Err(unspool_core::missing_data_error(self.source.path(), &report.findings()));
        }
        Ok(())
    }

    /// Opens the files, and returns the tracks with all that the image and its sidecars say.
    pub(crate) fn layout(&self, context: &OpenContext<'_>) -> Result<TrackLayout> {
        let opened = match &self.content {
            Content::Sectors(open) => open(&self.source, context),
            Content::Sheet { sheet, files } => self.lay_out_sheet(&**sheet, files, context),
        };
        let mut layout = opened.map_err(|error| error.in_file(self.source.path()))?;
        // The container may have left the last track in its pregap.
        layout.end_pregap();
        layout.follow_headers();

        let report = context.report;
        unread::drop_disproved_maps(&mut layout, report);
        pregap_data::find(&mut layout, report);
        redumper::apply(&self.source, self.data_files(), &mut layout, context)?;
        unused_bytes::report_data_in_first_pregap(&layout, report);
        metadata::decode_stored_metadata(&mut layout, report);
        Ok(layout)
    }

    /// Opens the data files of a sheet, and lays out its tracks in them.
    fn lay_out_sheet(
        &self,
        sheet: &dyn Sheet,
        files: &DataFiles,
        context: &OpenContext<'_>,
    ) -> Result<TrackLayout> {
        let mut checks = ImageChecks::default();
        let opened = files.open(context, &mut checks)?;
        let mut layout = sheet.layout(&opened, context)?;
        layout.details.checks = checks;
        files.report_unused_bytes(&opened, &layout, context.report);

        if let Some(path) = &files.cd_text {
            layout.details.cd_text = metadata::read_cd_text_file(path, context.report);
        }
        if self.container == Container::Cue {
            let sources = std::iter::once(&self.source).chain(files.sources());
            toc_beside::apply(&OpenSheet { sheet, files: &opened }, sources, &mut layout, context);
        }
        Ok(layout)
    }
}

/// Parses the sheet in `source`, and looks for its data files.
fn read_sheet(
    source: &Source,
    container: Container,
    parse: ParseSheet,
    names: Option<CodePage>,
    report: &Report,
) -> Result<Content> {
    let path = source.path();
    if !source.is_file() {
        return Err(invalid_argument(format!(
            "it is a {container} sheet, and a reader cannot reach the files that hold its \
             sectors; open the sheet by its path"
        ))
        .in_file(path));
    }
    let DecodedSheet { sheet, page } = sheet_text::read(path, parse, names, report)?;
    let files = DataFiles::find(&*sheet, FileSearch { sheet: path, page }, report);
    Ok(Content::Sheet { sheet, files })
}

/// Looks among the sidecars of `source` for a sheet that names `source` as one of its data files.
pub fn sheet_beside(
    source: &Source,
    names: Option<CodePage>,
    report: &Report,
) -> Option<DiscImage> {
    for format in table::FORMATS {
        let Opener::Sheet { extension, .. } = format.opener else { continue };
        let sidecar = source.sidecars().iter().find(|path| source::extension(path) == extension);
        let Some(path) = sidecar else { continue };

        // The sheet may be about another file, and then its findings do not matter.
        let sheet_report = Report::default();
        let Ok(sheet) = Source::open(path, &sheet_report) else { continue };
        let Ok(image) = DiscImage::new(sheet, format.container, names, &sheet_report) else {
            continue;
        };

        if image.data_files().any(|file| is_same_file(file.path(), source.path())) {
            for finding in sheet_report.findings() {
                report.add(finding);
            }
            return Some(image);
        }
    }
    None
}

/// Returns whether two paths lead to one file, once links are followed.
fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().ok() == b.canonicalize().ok()
}
