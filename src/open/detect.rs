//! Deciding what a file holds, from the bids of every table of formats.
//!
//! There are two rounds. The first looks at the start of the file, and at a footer. The second
//! looks far into the file, and is held only if it could change the result. If nobody bids in
//! either, the file's name may still justify a search for an image whose start is damaged.
//!
//! A weak bid is dropped if the file has the signature of something that Unspool does not read.

use std::path::Path;

use unspool_core::Container;
use unspool_core::detect::{Bid, Evidence, highest_bid};
use unspool_core::source::{self, Source, Stream};
use unspool_formats::archive::{self, DetectedArchive, Format};
use unspool_formats::container::{self, DiscImage};
use unspool_layouts::{LAYOUTS, Layout};
use unspool_tapefmt as tapefmt;

use super::file_type::{Category, FileType};

/// Formats that occur as files of their own, and never inside a tape file.
static STANDALONE_FORMATS: &[&Format] = &[&tapefmt::INDEX_FILE];

/// What a file holds.
pub(super) enum Content {
    /// The image of a tape, in this container.
    Tape(Container),
    /// The image of a disc or its sheet, in this container.
    Disc(Container),
    /// An archive in a file of its own.
    Archive(Box<DetectedArchive>),
    /// An image in one of the published layouts.
    Layout(&'static Layout),
}

impl Content {
    fn archive(archive: DetectedArchive) -> Self {
        Self::Archive(Box::new(archive))
    }
}

/// Returns every format that an archive in a file of its own may have.
fn archive_formats() -> impl Iterator<Item = &'static &'static Format> {
    archive::FORMATS.iter().chain(tapefmt::FORMATS).chain(STANDALONE_FORMATS)
}

/// Returns whether a file's name says that it is an image.
pub(crate) fn is_named_like_an_image(path: &Path) -> bool {
    let extension = source::extension(path);
    let extension = extension.as_str();
    tapefmt::is_tape_extension(extension)
        || container::is_disc_extension(extension)
        || archive_formats().any(|format| format.extensions.contains(&extension))
}

/// Decides what `source` holds. `head` is a stream of the source that has not been read from, and
/// `forced` is the container that the caller has named, if any.
pub(super) fn by_content(
    source: &Source,
    head: &mut Stream<'_>,
    forced: Option<Container>,
) -> Option<Content> {
    if let Some(container) = forced {
        return in_forced_container(container, head);
    }
    let extension = source::extension(source.path());

    let first_round = bids_on_the_start(source, head, &extension);
    // Looking further in is slow, and cannot outbid a signature at the start.
    if first_round.iter().any(|bid| bid.evidence() >= Evidence::Signature) {
        return highest_bid(first_round).map(|bid| bid.format);
    }
    let mut bids = bids_further_in(source, head);
    bids.extend(first_round);

    let category = FileType::of(source, head).map(|file_type| file_type.category);
    if let Some(category) = category {
        bids.retain(|bid| holds_despite(bid, category));
    }
    if let Some(bid) = highest_bid(bids) {
        return Some(bid.format);
    }

    // What is left of an archive may start with a member of any type. A tape image may not.
    let guess = guess_with_lost_start(source, head, &extension)?;
    if category.is_some() && matches!(guess, Content::Tape(_)) {
        return None;
    }
    Some(guess)
}

/// Returns whether a weak bid stands, although the file has a signature of this `category`.
fn holds_despite(bid: &Bid<Content>, category: Category) -> bool {
    let is_disc = matches!(bid.format, Content::Disc(_));
    let has_inner_signature = bid.evidence() == Evidence::InnerSignature;
    match category {
        // Whatever is found further in is a part of what the container holds.
        Category::Container => false,
        // The first sectors of a disc are free for any use, such as booting from a USB stick.
        Category::PartitionTable => is_disc,
        Category::FileSystem | Category::Other => is_disc && has_inner_signature,
        // A document would be skipped, so an archive that starts in the middle of one goes first.
        Category::Document | Category::Metadata => has_inner_signature,
    }
}

/// Collects the bids of the first round. Their order decides between equal ones.
fn bids_on_the_start(source: &Source, head: &mut Stream<'_>, extension: &str) -> Vec<Bid<Content>> {
    let mut bids = Vec::new();
    for layout in LAYOUTS {
        if layout.evidence != Evidence::InnerSignature && (layout.probe)(source, head) {
            bids.push(Bid::new(Content::Layout(layout), layout.evidence));
        }
    }
    if let Some(bid) = container::bid_on_signature(source, head) {
        bids.push(bid.map(Content::Disc));
    }
    if let Some(bid) = archive::bid_through_wrappers(archive_formats(), head, extension) {
        bids.push(bid.map(Content::archive));
    }
    if let Some(bid) = tapefmt::bid(head, extension) {
        bids.push(bid.map(Content::Tape));
    }
    bids
}

/// Collects the bids of the second round.
fn bids_further_in(source: &Source, head: &mut Stream<'_>) -> Vec<Bid<Content>> {
    // A layout could only equal a disc's bid, so then the layouts need not be probed.
    if let Some(bid) = unspool_formats::open::bid_on_sectors(head) {
        return vec![bid.map(Content::Disc)];
    }
    let mut bids = Vec::new();
    for layout in LAYOUTS {
        if layout.evidence == Evidence::InnerSignature && (layout.probe)(source, head) {
            bids.push(Bid::new(Content::Layout(layout), layout.evidence));
        }
    }
    bids
}

/// Looks for an image whose start is damaged, in a file for which no format has bid.
///
/// That search is slow and easily misled, so it is made only for the kind of image that the file's
/// name promises.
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
        return Some(Content::archive(archive));
    }
    if DiscImage::starts_blank(source, head) {
        return Some(Content::Disc(Container::Iso));
    }
    None
}

/// Decides what a file holds whose container the caller has named. Only the format of an archive is
/// then left to detect.
fn in_forced_container(forced: Container, head: &mut Stream<'_>) -> Option<Content> {
    if container::is_disc_container(forced) {
        return Some(Content::Disc(forced));
    }
    if forced == Container::File {
        let bid = archive::bid_through_wrappers(archive_formats(), head, "");
        let mut detected = bid.map(|bid| bid.format);
        if detected.is_none() {
            detected = archive::identify(archive::DAMAGED_FORMATS, head);
        }
        return detected.map(Content::archive);
    }
    match LAYOUTS.iter().find(|layout| layout.container == forced) {
        Some(layout) => Some(Content::Layout(layout)),
        None => Some(Content::Tape(forced)),
    }
}
