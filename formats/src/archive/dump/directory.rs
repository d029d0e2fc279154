//! The names of inodes. A dump has all its directories before its first file.

use std::collections::HashMap;

use binrw::Endian;

use unspool_core::walk::Output;
use unspool_core::{Name, field, limits};

const ROOT: u32 = 2;

/// The type of a regular file in a directory entry.
const REGULAR: u8 = 8;

/// No entry crosses a boundary of this size, so damage ends at the next.
const BLOCK: usize = 512;

#[derive(Default)]
pub(super) struct Directories {
    /// The directory and name of each link to an inode.
    links: HashMap<u32, Vec<(u32, Name)>>,
    /// The type bits of the inodes that their directories say are not regular files.
    pub modes: HashMap<u32, u32>,
}

impl Directories {
    /// Adds the entries in one record of the directory `parent`.
    pub fn read(
        &mut self,
        parent: u32,
        record: &[u8],
        endian: Endian,
        has_types: bool,
        out: &Output<'_>,
    ) {
        let number = |bytes: &[u8]| match endian {
            Endian::Big => bytes.iter().fold(0, |value, &byte| value << 8 | usize::from(byte)),
            Endian::Little => bytes.iter().rfold(0, |value, &byte| value << 8 | usize::from(byte)),
        };
        let mut at = 0;
        while let Some(fixed) = record.get(at..at + 8) {
            let (inode, length) = (number(&fixed[..4]) as u32, number(&fixed[4..6]));
            let name_length = if has_types { usize::from(fixed[7]) } else { number(&fixed[6..]) };
            let Some(name) =
                record.get(at + 8..at + 8 + name_length).filter(|_| length >= 8 + name_length)
            else {
                at = (at + 1).next_multiple_of(BLOCK);
                continue;
            };
            let name = field::until_nul(name);
            if inode != 0 && !matches!(name, b"" | b"." | b"..") {
                self.links.entry(inode).or_default().push((parent, out.decode_name(name)));
                self.modes.extend(
                    (has_types && fixed[6] != REGULAR).then(|| (inode, u32::from(fixed[6]) << 12)),
                );
            }
            at += length;
        }
    }

    /// Every path of an inode. One that no directory names goes by its number, in `lost+found`.
    pub fn paths(&self, inode: u32) -> Vec<Vec<Name>> {
        match self.links.get(&inode) {
            _ if inode == ROOT => vec![Vec::new()],
            Some(links) => links.iter().map(|(parent, name)| self.path(*parent, name)).collect(),
            None => vec![nameless(inode).to_vec()],
        }
    }

    /// The inodes that have a name, in order.
    pub fn named(&self) -> Vec<u32> {
        let mut inodes: Vec<_> = self.links.keys().copied().collect();
        inodes.sort_unstable();
        inodes
    }

    fn path(&self, mut parent: u32, name: &Name) -> Vec<Name> {
        let mut names = vec![name.clone()];
        while parent != ROOT {
            let Some((above, name)) = self
                .links
                .get(&parent)
                .map(|links| &links[0])
                .filter(|_| names.len() < limits::MAX_DEPTH)
            else {
                names.extend(nameless(parent).into_iter().rev());
                break;
            };
            names.push(name.clone());
            parent = *above;
        }
        names.reverse();
        names
    }
}

fn nameless(inode: u32) -> [Name; 2] {
    [Name::plain("lost+found"), Name::plain(&format!("inode-{inode}"))]
}
