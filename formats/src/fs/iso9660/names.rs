//! The names that a written disc has in its primary and its Joliet hierarchy.

use std::collections::HashSet;

/// Level 2 allows 30 characters, and Joliet 64.
const PRIMARY_LENGTH: usize = 30;
const JOLIET_LENGTH: usize = 64;

/// The identifiers for the entries of one directory, each unlike the others in any letter case.
pub(super) struct Namer {
    is_joliet: bool,
    taken: HashSet<String>,
}

impl Namer {
    pub fn new(is_joliet: bool) -> Self {
        Self { is_joliet, taken: HashSet::new() }
    }

    /// The name that a reader will show.
    pub fn name(&mut self, name: &str, is_directory: bool) -> String {
        let allowed = |c: char| match self.is_joliet {
            true if c >= ' ' && !"*/:;?\\".contains(c) => c,
            false if c.is_ascii_alphanumeric() => c.to_ascii_uppercase(),
            _ => '_',
        };
        let (stem, extension) = name
            .rsplit_once('.')
            .filter(|(_, extension)| !is_directory && extension.len() <= 8)
            .map_or((name, None), |(stem, extension)| (stem, Some(extension)));
        let extension = extension.map_or(String::new(), |extension| {
            format!(".{}", extension.chars().map(allowed).collect::<String>())
        });
        let room = if self.is_joliet { JOLIET_LENGTH } else { PRIMARY_LENGTH };
        let choice = |number: usize| {
            let ending =
                if number == 1 { extension.clone() } else { format!("_{number}{extension}") };
            let mut used = ending.encode_utf16().count();
            let fits = |c: &char| {
                used += c.len_utf16();
                used <= room
            };
            stem.chars().map(allowed).take_while(fits).chain(ending.chars()).collect::<String>()
        };
        // Counting on from the number of names keeps a directory of like names from taking long.
        let mut choices = std::iter::once(1).chain(self.taken.len() + 1..).map(choice);
        let name = choices
            .find(|name| !self.taken.contains(&name.trim_end_matches('.').to_uppercase()))
            .unwrap_or_default();
        self.taken.insert(name.trim_end_matches('.').to_uppercase());
        name
    }

    /// What the directory record holds for that name.
    pub fn identifier(&self, name: &str, is_directory: bool) -> Vec<u8> {
        match (self.is_joliet, is_directory) {
            (true, _) => name.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            (false, true) => name.into(),
            (false, false) => {
                format!("{name}{};1", if name.contains('.') { "" } else { "." }).into_bytes()
            }
        }
    }
}
