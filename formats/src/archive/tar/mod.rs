//! tar: Seventh Edition, POSIX ustar and pax, and GNU.

mod header;
mod member;
mod pax;
mod read;
mod recover;
mod sparse;

use header::{BLOCK, Header, TypeFlag};

use super::Format;
use crate::source::Stream;
use crate::{Attributes, field};

pub(super) static FORMAT: Format = Format { name: "tar", probe, unpack: read::unpack };

pub(super) static HEADLESS: Format = Format { probe: probe_headless, ..FORMAT };

fn probe(stream: &mut Stream<'_>) -> Option<Attributes> {
    let block = stream.peek_at(0, BLOCK)?;
    // A damaged first header is still known by its magic, and by the members that follow it.
    let Some(header) = Header::sound(block) else {
        return Header::has_magic(block).then(|| probe_headless(stream)).flatten();
    };
    let label = String::from_utf8_lossy(field::until_nul(&header.name)).into_owned();
    let is_label = header.type_flag() == TypeFlag::VolumeLabel;
    Some(is_label.then(|| ("label".to_owned(), label)).into_iter().collect())
}

fn probe_headless(stream: &mut Stream<'_>) -> Option<Attributes> {
    const SEARCHED_BLOCKS: usize = 8192;
    let mut offsets = (1..SEARCHED_BLOCKS).map(|block| block * BLOCK);
    offsets.any(|offset| recover::starts_members(stream, offset)).then(Attributes::new)
}
