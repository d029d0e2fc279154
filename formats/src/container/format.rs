//! What each container provides: one row of the table of containers.

use std::path::Path;
use std::sync::Arc;

use unspool_core::source::{Image, Source, Stream};
use unspool_core::{Container, Observer, Report, Result};

use super::sheet::Sheet;
use crate::cd::track::TrackLayout;

/// One row of the table of containers.
pub(super) struct Format {
    pub container: Container,
    /// The extensions, in lower case, that promise a disc image. It is a failure if a file with one
    /// of them is not recognised. They play no part in the bid.
    pub extensions: &'static [&'static str],
    pub probe: Probe,
    pub opener: Opener,
}

/// How a container is recognised. The kind of probe decides how much the container bids.
pub(super) enum Probe {
    /// Looks for a signature at the start or the end of the file.
    Signature(fn(&Source, &mut Stream<'_>) -> bool),
    /// Looks for a sheet's keywords in the start of a text file. They count as a signature.
    Keywords(fn(&str) -> bool),
    /// Looks into the sectors of a file that holds nothing else. This is slower than the other
    /// probes, and is weaker evidence.
    Sectors(fn(&mut Stream<'_>, FileSystemProbe) -> bool),
}

/// How a container is opened.
pub(super) enum Opener {
    /// The container is one file, which holds the sectors.
    Image(OpenImage),
    /// The container is a sheet, and the sectors are in other files.
    Sheet {
        /// The extension by which the sheet is found beside one of its data files.
        extension: &'static str,
        parse: ParseSheet,
    },
}

/// Opens an image file, and finds its tracks.
pub(super) type OpenImage = fn(&Source, &OpenContext<'_>) -> Result<TrackLayout>;

/// Parses the text of the sheet that lies at the given path, and reports the lines that it does not
/// understand.
pub(super) type ParseSheet = fn(&str, &Path, &Report) -> Result<Arc<dyn Sheet>>;

/// Returns whether a stream starts as a plain image of a known file system does.
///
/// Nothing else shows that a file holds sectors of 2048 bytes. Containers know nothing of file
/// systems, so their caller supplies this function.
pub(crate) type FileSystemProbe = fn(&mut Stream<'_>) -> bool;

/// What a container needs from its caller while it is opened.
pub(crate) struct OpenContext<'a> {
    pub observer: &'a Observer,
    pub report: &'a Report,
    pub has_file_system: FileSystemProbe,
}

impl OpenContext<'_> {
    /// Opens `source` for random access. A compressed one is first unpacked to a temporary file.
    pub(super) fn open_image(&self, source: &Source) -> Result<Arc<Image>> {
        Image::open(source, self.observer, self.report).map(Arc::new)
    }
}
