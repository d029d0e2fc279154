//! Plain images, which hold the 2048 bytes of user data of each sector and nothing else.

use unspool_core::source::{Source, Stream};
use unspool_core::{Container, Error, ErrorKind, Result};

use super::format::{FileSystemProbe, Format, OpenContext, Opener, Probe};
use super::{bare, udif};
use crate::cd::track::TrackLayout;

/// This container's row in the table of containers.
pub(super) static FORMAT: Format = Format {
    container: Container::Iso,
    extensions: &["iso", "img", "cdr", "udf"],
    probe: Probe::Sectors(probe),
    opener: Opener::Image(open),
};

/// A plain image has no structure of its own, so it is recognised by the file system in it.
fn probe(head: &mut Stream<'_>, has_file_system: FileSystemProbe) -> bool {
    has_file_system(head)
}

fn open(source: &Source, context: &OpenContext<'_>) -> Result<TrackLayout> {
    let image = context.open_image(source)?;
    // The trailer of a compressed file comes within reach only here.
    if udif::is_udif(&image) {
        let message = "it is an Apple disk image (UDIF), which Unspool does not read";
        return Err(Error::new(ErrorKind::Unrecognised, message));
    }
    Ok(bare::plain_layout(image))
}
