//! The table of tape containers, and the questions that are put to all of its rows.

use unspool_core::Container;
use unspool_core::detect::{Bid, highest_bid};
use unspool_core::source::Stream;

use super::decompress::DecompressingReader;
use super::deframe::Deframer;
use super::frame::FrameReader;
use super::framing::{ContainerFormat, NewFraming};
use super::{aws, p7b, simh, tpc};

/// The containers that hold a tape in a single file.
pub(super) static CONTAINERS: &[&ContainerFormat] =
    &[&simh::SIMH, &simh::E11, &aws::AWS, &aws::HET, &tpc::TPC, &p7b::P7B];

/// Returns the row for `container`, or `None` if it does not hold a tape in a single file.
pub(super) fn find(container: Container) -> Option<&'static ContainerFormat> {
    CONTAINERS.iter().copied().find(|format| format.container == container)
}

/// Returns the highest bid of the tape containers for a file that starts with `head`.
/// The file's `extension` must be in lower case.
pub fn bid(head: &mut Stream<'_>, extension: &str) -> Option<Bid<Container>> {
    let mut bids = Vec::new();
    for format in CONTAINERS {
        if let Some(bid) = (format.bid)(head) {
            bids.push(bid.with_extension(extension, format.extensions));
        }
    }
    highest_bid(bids)
}

/// Guesses the container of a file that is named like a tape image, but for which no format has
/// bid. The usual reason is that the first records are broken.
pub fn detect_damaged(head: &mut Stream<'_>) -> Option<Container> {
    CONTAINERS.iter().filter_map(|format| format.guess).find_map(|guess| guess(head))
}

/// Whether a file with this extension, in lower case, claims to be a tape image.
pub fn is_tape_extension(extension: &str) -> bool {
    CONTAINERS.iter().any(|format| format.extensions.contains(&extension))
}

/// A container, and whatever else must be known to start reading in the middle of an image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect {
    pub container: Container,
    new_framing: NewFraming,
}

impl Dialect {
    /// Finds the dialect of an image in `container` that starts with `head`. Returns `None` if
    /// `container` does not hold a tape in a single file.
    pub fn detect(container: Container, head: &mut Stream<'_>) -> Option<Self> {
        let format = find(container)?;
        Some(Self { container, new_framing: (format.choose_framing)(head) })
    }

    /// Starts reading at the frame that `stream` starts with.
    pub fn reader(self, stream: Stream<'static>) -> Box<dyn FrameReader> {
        let deframer = Deframer::new(stream, (self.new_framing)());
        Box::new(DecompressingReader::new(deframer))
    }
}
