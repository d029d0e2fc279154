//! The names that files get in the primary and the Joliet hierarchy.
//!
//! A character that is not allowed becomes `_`, and a name that is too long is cut before its
//! extension. If two names in a directory would then be the same, the later one gets a number.

use std::collections::HashSet;

use unspool_core::EntryKind;

/// What follows a file name's last dot is kept as its extension if it has at most this many bytes.
const MAX_EXTENSION_BYTES: usize = 8;

/// The rules by which a hierarchy names its files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NameSpace {
    /// Level 2 of ISO 9660: capital letters, digits and underscores.
    Primary,
    /// Nearly any Unicode character, in UTF-16.
    Joliet,
}

impl NameSpace {
    /// Returns how many UTF-16 code units a name may have.
    fn max_name_length(self) -> usize {
        match self {
            Self::Primary => 30,
            Self::Joliet => 64,
        }
    }

    /// Returns the character that stands for `original` in a name.
    fn allowed_character(self, original: char) -> char {
        match self {
            Self::Primary if original.is_ascii_alphanumeric() => original.to_ascii_uppercase(),
            Self::Joliet if original >= ' ' && !"*/:;?\\".contains(original) => original,
            _ => '_',
        }
    }

    /// Returns what the directory record holds for a name that [`UniqueNames`] has chosen.
    pub fn identifier(self, name: &str, kind: EntryKind) -> Vec<u8> {
        match self {
            Self::Joliet => name.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Self::Primary if kind == EntryKind::Directory => name.into(),
            // A file's identifier always has a dot and a version.
            Self::Primary if name.contains('.') => format!("{name};1").into_bytes(),
            Self::Primary => format!("{name}.;1").into_bytes(),
        }
    }

    /// Returns the key by which the records of a directory are sorted.
    pub fn sort_key(self, identifier: &[u8]) -> Vec<u8> {
        if self == Self::Joliet {
            return identifier.to_vec();
        }
        // Names are compared as if their parts were padded with blanks (9.3). Making the separators
        // lower than any character has the same effect.
        let lower_separator = |&byte: &u8| match byte {
            b';' => 0,
            b'.' => 1,
            _ => byte,
        };
        identifier.iter().map(lower_separator).collect()
    }
}

/// Chooses the names in one directory, so that no two differ only in letter case.
pub(super) struct UniqueNames {
    name_space: NameSpace,
    /// The names chosen so far, in capitals and without trailing dots.
    taken: HashSet<String>,
}

impl UniqueNames {
    /// Starts on an empty directory.
    pub fn new(name_space: NameSpace) -> Self {
        Self { name_space, taken: HashSet::new() }
    }

    /// Returns the name that a reader will show for the entry that is really called `original`.
    pub fn choose(&mut self, original: &str, kind: EntryKind) -> String {
        let mut stem = original;
        let mut extension = String::new();
        if kind != EntryKind::Directory
            && let Some((before_dot, after_dot)) = original.rsplit_once('.')
            && after_dot.len() <= MAX_EXTENSION_BYTES
        {
            stem = before_dot;
            extension.push('.');
            extension.extend(after_dot.chars().map(|c| self.name_space.allowed_character(c)));
        }

        let mut name = self.join(stem, &extension);
        // Numbering on from the count of names keeps a directory of similar names from being slow.
        let mut number = self.taken.len();
        while !self.taken.insert(name.trim_end_matches('.').to_uppercase()) {
            number += 1;
            name = self.join(stem, &format!("_{number}{extension}"));
        }
        name
    }

    /// Returns as much of `stem` as fits, in allowed characters, and then all of `ending`.
    fn join(&self, stem: &str, ending: &str) -> String {
        let mut name = String::new();
        let mut length = ending.encode_utf16().count();
        for original in stem.chars() {
            let character = self.name_space.allowed_character(original);
            length += character.len_utf16();
            if length > self.name_space.max_name_length() {
                break;
            }
            name.push(character);
        }
        name + ending
    }
}
