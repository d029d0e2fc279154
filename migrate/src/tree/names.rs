//! Turning the names on a medium into names that are safe to give to files.
//!
//! [`NameRules::clean`] replaces forbidden characters. [`NameRules::candidate`] then fits the name
//! to the length limit, and numbers it if an earlier choice was taken.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unspool_core::text;

/// The longest name that common file systems take.
const MAX_NAME_BYTES: usize = 255;

/// The longest extension, with its dot, that is kept when a name is shortened.
const MAX_EXTENSION_BYTES: usize = 16;

/// The characters that Windows forbids, and `%`. RFC 8493 wants `%` escaped in a manifest, and
/// bagit-python does not undo that escape.
const UNPORTABLE_CHARACTERS: &str = r#"%<>:"\|?*"#;

/// Environment variables that are often set. bagit-python 1.8 refuses a path in which it can
/// expand a variable.
const COMMON_VARIABLES: [&str; 16] = [
    "_", "CI", "DISPLAY", "EDITOR", "HOME", "HOSTNAME", "LANG", "LOGNAME", "MAIL", "OLDPWD",
    "PATH", "PWD", "SHELL", "SHLVL", "TERM", "USER",
];

/// Where stored names have to work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NameRules {
    /// On this Unix machine, and on its terminal.
    Unix,
    /// On Unix, macOS and Windows alike, and in a BagIt manifest.
    Portable,
}

impl NameRules {
    /// The rules for names that only have to work on this machine.
    pub const HOST: Self = if cfg!(unix) { Self::Unix } else { Self::Portable };

    /// Returns `name` with whatever these rules forbid replaced by `_`.
    pub fn clean(self, name: &str) -> String {
        let mut name = name.replace(|character| self.forbids(character), "_");
        if self == Self::Unix {
            return name;
        }

        if name.contains('$') {
            name = without_variables(&name);
        }
        let stem = name.split('.').next().unwrap_or_default().trim_end();
        if is_windows_device(stem) {
            name.insert(stem.len(), '_');
        }
        name
    }

    /// Returns the `number`th choice for a clean name, counting from 1.
    ///
    /// Every choice is short enough. From the second on, it ends in `~2`, `~3` and so on.
    pub fn candidate(self, name: &str, number: u32) -> String {
        let suffix = if number > 1 { format!("~{number}") } else { String::new() };
        let mut candidate = shorten(name, MAX_NAME_BYTES - suffix.len());
        candidate.push_str(&suffix);

        // Windows drops a final dot or blank, and readers of manifests drop any final white space.
        let may_be_dropped = |last: char| last == '.' || last.is_whitespace();
        if self == Self::Portable && candidate.ends_with(may_be_dropped) {
            candidate.pop();
            candidate.push('_');
        }
        candidate
    }

    /// Returns a form of `name` that is equal for any two names that a file system may take for
    /// one. The portable rules ignore case and Unicode normal form.
    pub fn fold(self, name: &str) -> Cow<'_, str> {
        match self {
            Self::Unix => name.into(),
            Self::Portable if name.is_ascii() => name.to_ascii_lowercase().into(),
            Self::Portable => {
                let upper = name.nfd().flat_map(char::to_lowercase).flat_map(char::to_uppercase);
                upper.flat_map(char::to_lowercase).nfd().collect()
            }
        }
    }

    /// Returns whether no name may contain `character`.
    fn forbids(self, character: char) -> bool {
        text::is_unprintable(character)
            || character == '/'
            || (self == Self::Portable && UNPORTABLE_CHARACTERS.contains(character))
    }
}

/// Cuts `name` down to `max_bytes`, and keeps its extension if that is short.
fn shorten(name: &str, max_bytes: usize) -> String {
    if name.len() <= max_bytes {
        return name.to_owned();
    }
    let extension = match name.rfind('.') {
        Some(dot) if name.len() - dot <= MAX_EXTENSION_BYTES => &name[dot..],
        _ => "",
    };
    let stem_end = name.floor_char_boundary(max_bytes - extension.len());
    format!("{}{extension}", &name[..stem_end])
}

/// Returns whether Windows keeps `stem` for a device, whatever extension follows.
fn is_windows_device(stem: &str) -> bool {
    let stem = stem.to_ascii_uppercase();
    if let Some(port) = stem.strip_prefix("COM").or(stem.strip_prefix("LPT")) {
        return port.chars().count() == 1 && "0123456789¹²³".contains(port);
    }
    matches!(stem.as_str(), "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
}

/// Replaces each `$` that introduces one of the [`COMMON_VARIABLES`] by `_`.
fn without_variables(name: &str) -> String {
    let mut safe_name = String::with_capacity(name.len());
    for (index, character) in name.char_indices() {
        if character == '$' && starts_with_variable(&name[index + 1..]) {
            safe_name.push('_');
        } else {
            safe_name.push(character);
        }
    }
    safe_name
}

/// Returns whether the text after a `$` names a common variable, as in `HOME` or `{HOME}`.
fn starts_with_variable(text: &str) -> bool {
    let ends_word = |character: char| !character.is_ascii_alphanumeric() && character != '_';
    let word = text.trim_start_matches('{').split(ends_word).next().unwrap_or_default();
    COMMON_VARIABLES.contains(&word)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const PORTABLE: NameRules = NameRules::Portable;

    fn stored(name: &str) -> String {
        PORTABLE.candidate(&PORTABLE.clean(name), 1)
    }

    #[test]
    fn changes_only_what_it_must() {
        for (name, expected) in [
            ("100%.txt", "100_.txt"),
            ("Icon\r", "Icon_"),
            ("a\u{85}b", "a_b"),
            ("end. ", "end._"),
            ("con.txt", "con_.txt"),
            ("console", "console"),
            ("SYS$HOME.COM", "SYS_HOME.COM"),
            ("IND$FILE", "IND$FILE"),
            ("Février;2", "Février;2"),
        ] {
            assert_eq!(stored(name), expected);
        }
        assert_eq!(stored(&format!("{}.txt", "é".repeat(200))), format!("{}.txt", "é".repeat(125)));
    }

    #[test]
    fn case_and_normal_form_fold_together() {
        assert_eq!(PORTABLE.fold("Caf\u{e9}"), PORTABLE.fold("CAFE\u{301}"));
        assert_eq!(PORTABLE.fold("\u{212a}"), PORTABLE.fold("K"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_name_comes_out_safe(name in "(?s).{1,300}", number in 1..1000_u32) {
            let stored = PORTABLE.candidate(&PORTABLE.clean(&name), number);
            prop_assert!((1..=MAX_NAME_BYTES).contains(&stored.len()));
            prop_assert!(!stored.contains(['%', '/', '\\', '\0', '\r', '\n']));
            prop_assert!(!stored.ends_with(['.', ' ']));
        }
    }
}
