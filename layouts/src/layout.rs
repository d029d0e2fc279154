//! What each layout provides so that its images can be detected and opened.

use unspool_core::source::{Source, Stream};
use unspool_core::{Container, OpenedMedium, ReadOptions, Report, Result, VolumeLink};

/// One row in the table of layouts.
pub struct Layout {
    /// The name by which reports and the `--container` option know the layout.
    pub container: Container,
    /// Whether the layout's signature is at the start of an image. A signature that lies further in
    /// is weaker evidence, because it may belong to a file inside some other medium.
    pub is_marked_at_start: bool,
    /// Returns whether a source has this layout. The stream is at the start of the source.
    pub probe: fn(&Source, &mut Stream<'_>) -> bool,
    /// Returns what the start of an image says about the image's place in a set of volumes.
    pub volume_link: fn(&mut Stream<'_>) -> Option<VolumeLink>,
    /// Opens one image, or all the images of a set.
    pub open: fn(&[Source], &ReadOptions, &Report) -> Result<OpenedMedium>,
}
