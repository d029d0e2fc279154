//! The Rock Ridge entries for the records of a new primary hierarchy.

use unspool_core::{Time, field};

use crate::fs::iso9660::layout::rock_ridge::{
    CHECK_BYTES, PosixAttributes, Signature, SystemUseEntry, component_flag, signature, time_flag,
};
use crate::fs::iso9660::layout::time::{LongTime, ShortTime};
use crate::fs::write::{NodeId, Tree};

/// The most bytes of a name, or of a link's components, that are put in one entry.
const MAX_PART_BYTES: usize = 248;

/// The length of a link component's flags and length.
const COMPONENT_HEADER_BYTES: usize = 2;

/// What a record describes, as seen from the directory that holds it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RecordRole {
    Itself,
    Parent,
    Child,
}

/// Returns the entries for a record of the node `id`, each as it is stored.
pub(super) fn entries_for(tree: &Tree, id: NodeId, role: RecordRole) -> Vec<Vec<u8>> {
    let node = &tree[id];
    // The root directory's first record also announces the extension.
    let is_first_of_root = id == Tree::ROOT && role == RecordRole::Itself;

    let mut entries = Vec::new();
    if is_first_of_root {
        entries.push(sharing_protocol_entry());
    }
    entries.push(posix_entry(tree, id));
    entries.push(time_stamps_entry(node.modified));
    if role == RecordRole::Child {
        let parts: Vec<&[u8]> = node.name().raw().chunks(MAX_PART_BYTES).collect();
        entries.extend(continued_entries(signature::ALTERNATE_NAME, &parts));
    }
    if let Some(target) = &node.entry.link_target {
        entries.extend(continued_entries(signature::SYMBOLIC_LINK, &link_parts(target.raw())));
    }
    if is_first_of_root {
        entries.push(extension_reference_entry());
    }
    entries
}

fn entry(signature: Signature, data: &[u8]) -> Vec<u8> {
    SystemUseEntry { signature, data }.to_bytes()
}

/// Makes the `SP` entry, which says that entries start at the very start of each system use field.
fn sharing_protocol_entry() -> Vec<u8> {
    let skipped_bytes = 0;
    entry(signature::SHARING_PROTOCOL, &[CHECK_BYTES.as_slice(), &[skipped_bytes]].concat())
}

/// Makes the `ER` entry, which names the extension as Rock Ridge.
fn extension_reference_entry() -> Vec<u8> {
    const IDENTIFIER: &[u8] = b"RRIP_1991A";
    const DESCRIPTION: &[u8] = b"ROCK RIDGE INTERCHANGE PROTOCOL";
    const SOURCE: &[u8] = b"IEEE P1282";
    const VERSION: u8 = 1;

    let header = [IDENTIFIER.len() as u8, DESCRIPTION.len() as u8, SOURCE.len() as u8, VERSION];
    entry(signature::EXTENSION_REFERENCE, &[&header, IDENTIFIER, DESCRIPTION, SOURCE].concat())
}

/// Makes the `PX` entry, with the mode, the number of links and the owner.
fn posix_entry(tree: &Tree, id: NodeId) -> Vec<u8> {
    let node = &tree[id];
    let attributes = PosixAttributes {
        mode: node.unix_mode().into(),
        links: (tree.link_count(id) as u32).into(),
        uid: (node.entry.owner.uid.unwrap_or(0) as u32).into(),
        gid: (node.entry.owner.gid.unwrap_or(0) as u32).into(),
    };
    entry(signature::POSIX_ATTRIBUTES, &field::to_bytes(&attributes))
}

/// Makes the `TF` entry, in which the time of modification stands for all three Unix times.
fn time_stamps_entry(modified: Time) -> Vec<u8> {
    let mut flags = time_flag::MODIFIED | time_flag::ACCESSED | time_flag::ATTRIBUTES_CHANGED;
    let stamp = if ShortTime::YEARS.contains(&modified.utc_fields().year) {
        field::to_bytes(&ShortTime::new(modified))
    } else {
        flags |= time_flag::LONG_FORM;
        field::to_bytes(&LongTime::new(modified))
    };
    entry(signature::TIME_STAMPS, &[vec![flags], stamp.repeat(3)].concat())
}

/// Makes an entry for each part of a name or a link. All but the last are marked as continuing.
fn continued_entries(signature: Signature, parts: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
    let mut entries = Vec::new();
    for (index, part) in parts.iter().enumerate() {
        let is_last = index + 1 == parts.len();
        let flags = if is_last { 0 } else { component_flag::CONTINUES };
        entries.push(entry(signature, &[&[flags], part.as_ref()].concat()));
    }
    entries
}

/// Encodes the components of a link's target, in parts that each fit in one `SL` entry.
///
/// Readers differ on whether a slash is implied between two entries. They agree if each entry but
/// the last ends in a component that continues, so every part is made to end in one.
fn link_parts(target: &[u8]) -> Vec<Vec<u8>> {
    let mut part = Vec::new();
    let mut relative_path = target;
    if let Some(rest) = target.strip_prefix(b"/") {
        push_component(&mut part, component_flag::ROOT, b"");
        relative_path = rest;
    }
    if relative_path.is_empty() {
        return vec![part];
    }

    let mut parts = Vec::new();
    for component in relative_path.split(|&byte| byte == b'/') {
        let special_flag = match component {
            b"." => Some(component_flag::CURRENT),
            b".." => Some(component_flag::PARENT),
            _ => None,
        };
        if let Some(flag) = special_flag
            && has_room_for(&part, b"")
        {
            push_component(&mut part, flag, b"");
            continue;
        }

        let mut text = component;
        while !has_room_for(&part, text) {
            let room = MAX_PART_BYTES - COMPONENT_HEADER_BYTES - part.len();
            let (piece, rest) = text.split_at(text.len().min(room));
            push_component(&mut part, component_flag::CONTINUES, piece);
            parts.push(std::mem::take(&mut part));
            text = rest;
        }
        push_component(&mut part, 0, text);
    }
    parts.push(part);
    parts
}

/// Returns whether `part` can take a component with this text, and still the header of another.
fn has_room_for(part: &[u8], text: &[u8]) -> bool {
    part.len() + 2 * COMPONENT_HEADER_BYTES + text.len() <= MAX_PART_BYTES
}

fn push_component(part: &mut Vec<u8>, flags: u8, text: &[u8]) {
    part.extend([flags, text.len() as u8]);
    part.extend(text);
}
