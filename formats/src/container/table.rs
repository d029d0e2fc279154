//! The table of containers, and their bids for a file.
//!
//! There are two rounds of bidding, so that a caller can leave out the slow one. All bids of one
//! round are equally strong, so the first row that recognises the file makes the round's bid.

use std::cell::OnceCell;

use unspool_core::detect::{Bid, Evidence};
use unspool_core::source::{Source, Stream};
use unspool_core::{Container, text};

use super::format::{FileSystemProbe, Format, Probe};
use super::{ccd, chd, cue, ecm, iso, nrg, raw, toc};

/// Every container that Unspool reads discs from, in order of precedence.
pub(super) static FORMATS: &[&Format] = &[
    &chd::FORMAT,
    &ecm::FORMAT,
    &nrg::FORMAT,
    &ccd::FORMAT,
    &cue::FORMAT,
    &toc::FORMAT,
    &raw::FORMAT,
    &iso::FORMAT,
];

/// How much of a file is looked at to tell whether it is a sheet.
const SHEET_SAMPLE_BYTES: usize = 64 << 10;

/// Returns the row for `container`, or `None` if it is not a container for discs.
pub(super) fn find(container: Container) -> Option<&'static Format> {
    FORMATS.iter().copied().find(|format| format.container == container)
}

/// Returns whether `container` holds a disc.
pub fn is_disc_container(container: Container) -> bool {
    find(container).is_some()
}

/// Returns whether `extension`, in lower case, promises a disc image.
pub fn is_disc_extension(extension: &str) -> bool {
    FORMATS.iter().any(|format| format.extensions.contains(&extension))
}

/// Returns the bid of the container that announces itself at the start or the end of `source`.
/// `head` is a stream of that source, and is only peeked at.
pub fn bid_on_signature(source: &Source, head: &mut Stream<'_>) -> Option<Bid<Container>> {
    // The text is decoded once for all the sheets.
    let sample = OnceCell::new();
    for format in FORMATS {
        let is_recognised = match format.probe {
            Probe::Signature(has_signature) => has_signature(source, head),
            Probe::Keywords(has_keywords) => {
                sample.get_or_init(|| text_sample(head)).as_deref().is_some_and(has_keywords)
            }
            Probe::Sectors(_) => false,
        };
        if is_recognised {
            return Some(Bid::new(format.container, Evidence::Signature));
        }
    }
    None
}

/// Returns the bid of the container for a file that holds nothing but sectors.
pub(crate) fn bid_on_sectors(
    head: &mut Stream<'_>,
    has_file_system: FileSystemProbe,
) -> Option<Bid<Container>> {
    for format in FORMATS {
        if let Probe::Sectors(has_sectors) = format.probe
            && has_sectors(head, has_file_system)
        {
            return Some(Bid::new(format.container, Evidence::InnerSignature));
        }
    }
    None
}

/// Returns the start of a file as text, or `None` if it has a NUL anywhere but at its end.
fn text_sample(head: &mut Stream<'_>) -> Option<String> {
    let sample = text::decode(head.peek(SHEET_SAMPLE_BYTES), encoding_rs::WINDOWS_1252);
    let is_text = !sample.trim_end_matches('\0').contains('\0');
    is_text.then_some(sample)
}
