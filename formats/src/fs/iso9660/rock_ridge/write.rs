//! The Rock Ridge entries of a disc that is being written.

use super::super::layout::{Both32, ShortTime};
use super::{CONTINUES, CURRENT, PARENT, ROOT};
use crate::fs::write::{NodeId, Tree};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::field;

/// The most data that an entry with a byte of flags has room for.
const LONGEST_PART: usize = 248;
const CONTINUATION: usize = 28;

fn entry(signature: &[u8; 2], parts: &[&[u8]]) -> Vec<u8> {
    let data = parts.concat();
    [&signature[..], &[data.len() as u8 + 4, 1], &data].concat()
}

fn numbers(signature: &[u8; 2], numbers: &[u64]) -> Vec<u8> {
    entry(
        signature,
        &[&numbers
            .iter()
            .flat_map(|&number| field::bytes(&Both32::from(number as u32)))
            .collect::<Vec<_>>()],
    )
}

/// The entries for a record of a node. The root's own record also announces the extension.
pub(in crate::fs::iso9660) fn entries(
    tree: &Tree,
    id: NodeId,
    is_named: bool,
    announces: bool,
) -> Vec<Vec<u8>> {
    const MODIFIED_ACCESSED_CHANGED: u8 = 0x0E;
    let (node, mut entries) = (&tree[id], Vec::new());
    if announces {
        entries.push(entry(b"SP", &[&[0xBE, 0xEF, 0]]));
    }
    let owner = &node.entry.owner;
    entries.push(numbers(
        b"PX",
        &[node.unix_mode().into(), tree.links(id), owner.uid.unwrap_or(0), owner.gid.unwrap_or(0)],
    ));
    entries.push(entry(
        b"TF",
        &[&[MODIFIED_ACCESSED_CHANGED], &ShortTime::new(node.modified).0.repeat(3)],
    ));
    if is_named {
        entries.extend(continued(
            b"NM",
            node.name().raw().chunks(LONGEST_PART).map(<[u8]>::to_vec).collect(),
        ));
    }
    if let Some(target) = &node.entry.link_target {
        entries.extend(continued(b"SL", link_parts(target.raw())));
    }
    if announces {
        let [id, description, source] =
            ["RRIP_1991A", "ROCK RIDGE INTERCHANGE PROTOCOL", "IEEE P1282"].map(str::as_bytes);
        entries.push(entry(
            b"ER",
            &[
                &[id.len() as u8, description.len() as u8, source.len() as u8, 1],
                id,
                description,
                source,
            ],
        ));
    }
    entries
}

/// An entry for each part, all but the last marked as going on.
fn continued(signature: &[u8; 2], parts: Vec<Vec<u8>>) -> impl Iterator<Item = Vec<u8>> {
    let count = parts.len();
    parts.into_iter().enumerate().map(move |(index, part)| {
        entry(signature, &[&[if index + 1 < count { CONTINUES } else { 0 }], &part])
    })
}

/// Readers differ on whether a slash is implied between two entries. They agree if each entry but
/// the last ends in a component that goes on, so every part is made to end in one.
fn link_parts(target: &[u8]) -> Vec<Vec<u8>> {
    let (mut parts, mut part) = (Vec::new(), Vec::new());
    let (is_absolute, relative) =
        target.strip_prefix(b"/").map_or((false, target), |rest| (true, rest));
    part.extend(if is_absolute { &[ROOT, 0][..] } else { &[] });
    for component in relative.split(|&byte| byte == b'/').filter(|_| !relative.is_empty()) {
        let (flags, mut text) = match component {
            b"." if part.len() + 4 <= LONGEST_PART => (CURRENT, &[][..]),
            b".." if part.len() + 4 <= LONGEST_PART => (PARENT, &[][..]),
            text => (0, text),
        };
        while part.len() + 4 + text.len() > LONGEST_PART {
            let (piece, rest) = text.split_at(text.len().min(LONGEST_PART - 2 - part.len()));
            part.extend([&[CONTINUES, piece.len() as u8], piece].concat());
            parts.push(std::mem::take(&mut part));
            text = rest;
        }
        part.extend([&[flags, text.len() as u8], text].concat());
    }
    parts.push(part);
    parts
}

/// The continuation areas of one directory, in the sectors after it.
pub(in crate::fs::iso9660) struct Areas {
    first_sector: u64,
    bytes: Vec<u8>,
}

impl Areas {
    pub fn new(first_sector: u64) -> Self {
        Self { first_sector, bytes: Vec::new() }
    }

    /// A system use field of `room` bytes at most for `entries`. What does not fit goes into areas.
    pub fn place(&mut self, entries: &[Vec<u8>], room: usize) -> Vec<u8> {
        let mut groups = Vec::new();
        let (mut rest, mut room) = (entries, room);
        while !rest.is_empty() {
            let fitting = |room: usize| {
                (1..=rest.len())
                    .take_while(|&count| rest[..count].iter().map(Vec::len).sum::<usize>() <= room)
                    .count()
            };
            let count =
                if fitting(room) == rest.len() { rest.len() } else { fitting(room - CONTINUATION) };
            groups.push(rest[..count].concat());
            (rest, room) = (&rest[count..], SECTOR as usize);
        }
        // Some readers only go forward, so the areas follow one another in order.
        let (mut placed, mut end) = (Vec::new(), self.bytes.len());
        for (index, group) in groups.iter().enumerate().skip(1) {
            let length = group.len() + if index + 1 < groups.len() { CONTINUATION } else { 0 };
            let start = if end % SECTOR as usize + length > SECTOR as usize {
                end.next_multiple_of(SECTOR as usize)
            } else {
                end
            };
            placed.push((start, length));
            end = start + length;
        }
        for (group, &(start, length)) in groups.iter_mut().zip(&placed) {
            group.extend(numbers(
                b"CE",
                &[self.first_sector + start as u64 / SECTOR, start as u64 % SECTOR, length as u64],
            ));
        }
        for (group, (start, _)) in groups.iter().skip(1).zip(placed) {
            self.bytes.resize(start, 0);
            self.bytes.extend(group);
        }
        groups.into_iter().next().unwrap_or_default()
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}
