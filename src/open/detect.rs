//! Deciding what a file holds, from the bids of every table of formats.

use std::path::Path;

use unspool_core::Container;
use unspool_core::detect::{Bid, Evidence, highest_bid};
use unspool_core::source::{self, Source, Stream};
use unspool_formats::archive::{self, DetectedArchive, Format};
use unspool_formats::disc::DiscImage;
use unspool_layouts::{LAYOUTS, Layout};
use unspool_tapefmt as tapefmt;

/// Formats that occur as files of their own, and never inside a tape file.
static STANDALONE_FORMATS: &[&Format] = &[&tapefmt::INDEX_FILE];

const DISC_EXTENSIONS: [&str; 11] =
    ["cue", "ccd", "iso", "img", "bin", "cdr", "udf", "nrg", "chd", "ecm", "mdf"];

/// What a file holds.
pub(super) enum Content {
    Tape(Container),
    Disc(Container),
    Archive(DetectedArchive),
    Layout(&'static Layout),
}

fn archive_formats() -> impl Iterator<Item = &'static &'static Format> {
    archive::FORMATS.iter().chain(tapefmt::FORMATS).chain(STANDALONE_FORMATS)
}

/// Whether a file's name says that it is an image, so that not recognising it is a failure.
pub(crate) fn is_named_like_an_image(path: &Path) -> bool {
    let extension = source::extension(path);
    let extension = extension.as_str();
    tapefmt::is_tape_extension(extension)
        || DISC_EXTENSIONS.contains(&extension)
        || archive_formats().any(|format| format.extensions.contains(&extension))
}

/// Decides what `source` holds. `head` is a stream of it that has not been read from.
pub(super) fn by_content(
    source: &Source,
    head: &mut Stream<'_>,
    forced: Option<Container>,
) -> Option<Content> {
    if let Some(container) = forced {
        return in_container(container, head);
    }
    let extension = source::extension(source.path());
    let mut winner = highest_bid(bids_on_the_start(source, head, &extension));
    // Looking further in is slow, and cannot outbid a signature at the start.
    if winner.as_ref().is_none_or(|bid| bid.evidence() < Evidence::Signature) {
        winner = highest_bid(bids_further_in(source, head).into_iter().chain(winner));
    }
    match winner {
        Some(bid) => Some(bid.format),
        None => guess_with_lost_start(source, head, &extension),
    }
}

fn bids_on_the_start(source: &Source, head: &mut Stream<'_>, extension: &str) -> Vec<Bid<Content>> {
    let mut bids = Vec::new();
    for layout in LAYOUTS {
        if layout.is_marked_at_start && (layout.probe)(source, head) {
            bids.push(Bid::new(Content::Layout(layout), Evidence::Checksum));
        }
    }
    if let Some(container) = DiscImage::marked(source, head) {
        bids.push(Bid::new(Content::Disc(container), Evidence::Signature));
    }
    bids.extend(
        archive::bid(archive_formats(), head, extension).map(|bid| bid.map(Content::Archive)),
    );
    bids.extend(tapefmt::bid(head, extension).map(|bid| bid.map(Content::Tape)));
    bids
}

fn bids_further_in(source: &Source, head: &mut Stream<'_>) -> Vec<Bid<Content>> {
    let mut bids = Vec::new();
    if let Some(container) = DiscImage::bare(head) {
        bids.push(Bid::new(Content::Disc(container), Evidence::InnerSignature));
        return bids;
    }
    for layout in LAYOUTS {
        if !layout.is_marked_at_start && (layout.probe)(source, head) {
            bids.push(Bid::new(Content::Layout(layout), Evidence::InnerSignature));
        }
    }
    bids
}

/// When no format bids, the file may be an image whose start is damaged. Searching for that is slow
/// and easily misled, so it is done only for the kind of image that the file's name promises.
fn guess_with_lost_start(
    source: &Source,
    head: &mut Stream<'_>,
    extension: &str,
) -> Option<Content> {
    if tapefmt::is_tape_extension(extension)
        && let Some(container) = tapefmt::detect_damaged(head)
    {
        return Some(Content::Tape(container));
    }
    let promised =
        archive::DAMAGED_FORMATS.iter().filter(|format| format.extensions.contains(&extension));
    if let Some(archive) = archive::identify(promised, head) {
        return Some(Content::Archive(archive));
    }
    if DiscImage::starts_blank(source, head) {
        return Some(Content::Disc(Container::Iso));
    }
    None
}

/// What a file holds whose container the caller has named.
fn in_container(container: Container, head: &mut Stream<'_>) -> Option<Content> {
    if DiscImage::takes(container) {
        return Some(Content::Disc(container));
    }
    if container == Container::File {
        let mut detected = archive::identify(archive_formats(), head);
        if detected.is_none() {
            detected = archive::identify(archive::DAMAGED_FORMATS, head);
        }
        return detected.map(Content::Archive);
    }
    match LAYOUTS.into_iter().find(|layout| layout.container == container) {
        Some(layout) => Some(Content::Layout(layout)),
        None => Some(Content::Tape(container)),
    }
}
