//! Dumps of a CD's sectors with their headers or their error codes, and with no sheet.

use unspool_core::source::{Source, Stream};
use unspool_core::{Container, Error, ErrorKind, Place, Result};

use super::format::{FileSystemProbe, Format, OpenContext, Opener, Probe};
use super::{bare, ecm};
use crate::cd::details::ImageChecks;
use crate::cd::track::TrackLayout;

/// This container's row in the table of containers.
pub(super) static FORMAT: Format = Format {
    container: Container::Raw,
    extensions: &["bin", "img", "mdf"],
    probe: Probe::Sectors(probe),
    opener: Opener::Image(open),
};

/// Raw sectors show what they are, so the dump need not have a file system.
fn probe(head: &mut Stream<'_>, _has_file_system: FileSystemProbe) -> bool {
    bare::detect_raw_sectors(head).is_some()
}

/// Opens the dump, and fails if its first sectors do not show their size.
fn open(source: &Source, context: &OpenContext<'_>) -> Result<TrackLayout> {
    let mut checks = ImageChecks::default();
    let store = ecm::open_decoded(source, context, &mut checks)?;
    let Some(track_type) = bare::detect_raw_sectors_in(&*store) else {
        let message = "its first sectors have neither a sync pattern nor a sound EDC";
        return Err(Error::new(ErrorKind::Unrecognised, message).at(Place::byte(0)));
    };
    let mut layout = bare::raw_layout(store, track_type, context)?;
    layout.details.checks = checks;
    Ok(layout)
}
