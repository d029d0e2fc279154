//! `metadata/dfxml.xml`, which lists every entry as the medium had it, in Digital Forensics XML
//! (DFXML) 1.2.0.
//!
//! Each view is a `volume` element, and each of its entries is a `fileobject`. Whatever DFXML has
//! no element for is in Unspool's own namespace, with the prefix `u:`. `docs/packages.md` describes
//! those elements.

mod read;
mod write;

pub(super) use read::Reader;
use unspool_core::EntryKind;
pub(super) use write::Writer;

const FILE_NAME: &str = "dfxml.xml";

/// The letter by which the `name_type` element gives each kind of entry.
const NAME_TYPES: [(EntryKind, &str); 7] = [
    (EntryKind::File, "r"),
    (EntryKind::Directory, "d"),
    (EntryKind::Symlink, "l"),
    (EntryKind::CharacterDevice, "c"),
    (EntryKind::BlockDevice, "b"),
    (EntryKind::Fifo, "p"),
    (EntryKind::Socket, "s"),
];

/// Returns the `name_type` for a kind of entry.
fn name_type_of(wanted: EntryKind) -> &'static str {
    NAME_TYPES.iter().find(|(kind, _)| *kind == wanted).map_or("-", |(_, letter)| letter)
}

/// Returns the kind of entry that a `name_type` stands for.
fn kind_of(name_type: &str) -> Option<EntryKind> {
    NAME_TYPES.iter().find(|(_, letter)| *letter == name_type).map(|(kind, _)| *kind)
}
