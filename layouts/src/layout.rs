//! What each layout provides so that its images can be detected and opened.

use unspool_core::detect::Evidence;
use unspool_core::source::{Source, Stream};
use unspool_core::{Container, OpenedMedium, ReadOptions, Report, Result, VolumeLink};

/// One row in the table of layouts.
pub struct Layout {
    /// The name by which reports and the `--container` option know the layout.
    pub container: Container,
    /// What a successful probe rests on, which is the layout's bid.
    pub evidence: Evidence,
    /// Returns whether a source has this layout. The stream is at the start of the source.
    pub probe: fn(&Source, &mut Stream<'_>) -> bool,
    /// Returns what the start of an image says about the image's place in a set of volumes.
    pub volume_link: fn(&mut Stream<'_>) -> Option<VolumeLink>,
    /// Opens one image, or all the images of a set.
    pub open: fn(&[Source], &ReadOptions, &Report) -> Result<OpenedMedium>,
}
