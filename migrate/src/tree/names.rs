//! Names that are safe to give to files.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unspool_core::text;

/// The longest name that common file systems take, in bytes.
const LONGEST: usize = 255;

/// The longest extension that is kept when a name is shortened.
const LONGEST_EXTENSION: usize = 16;

/// bagit-python 1.8 refuses a path in which it can expand a variable of the environment.
const COMMON_VARIABLES: [&str; 16] = [
    "_", "CI", "DISPLAY", "EDITOR", "HOME", "HOSTNAME", "LANG", "LOGNAME", "MAIL", "OLDPWD",
    "PATH", "PWD", "SHELL", "SHLVL", "TERM", "USER",
];

/// Where stored names have to work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rules {
    /// On this Unix machine, and on its terminal.
    Unix,
    /// On Unix, macOS and Windows alike, and in a BagIt manifest.
    Portable,
}

impl Rules {
    pub const HOST: Self = if cfg!(unix) { Self::Unix } else { Self::Portable };

    /// `name` with what these rules forbid replaced by `_`.
    pub fn clean(self, name: &str) -> String {
        let is_forbidden = |c| {
            // RFC 8493 wants `%` escaped in a manifest, and bagit-python does not undo that.
            text::is_unprintable(c)
                || c == '/'
                || self == Self::Portable && r#"%<>:"\|?*"#.contains(c)
        };
        let mut name = name.replace(is_forbidden, "_");
        if self == Self::Portable {
            if name.contains('$') {
                name = without_variables(&name);
            }
            let stem = name.split('.').next().unwrap_or_default().trim_end();
            if is_device(stem) {
                name.insert(stem.len(), '_');
            }
        }
        name
    }

    /// The `number`th choice for a clean name: short enough, and with a suffix from the second on.
    pub fn candidate(self, name: &str, number: u32) -> String {
        let suffix = if number > 1 { format!("~{number}") } else { String::new() };
        let mut candidate = shortened(name, LONGEST - suffix.len()).into_owned() + &suffix;
        // Windows drops a final dot or blank, and readers of manifests drop any final white space.
        if self == Self::Portable && candidate.ends_with(|c: char| c == '.' || c.is_whitespace()) {
            candidate.pop();
            candidate.push('_');
        }
        candidate
    }

    /// What two names have in common if some file system takes them for one.
    pub fn fold(self, name: &str) -> Cow<'_, str> {
        match self {
            Self::Unix => name.into(),
            Self::Portable if name.is_ascii() => name.to_ascii_lowercase().into(),
            Self::Portable => {
                let cased = name.nfd().flat_map(char::to_lowercase).flat_map(char::to_uppercase);
                cased.flat_map(char::to_lowercase).nfd().collect()
            }
        }
    }
}

fn shortened(name: &str, room: usize) -> Cow<'_, str> {
    if name.len() <= room {
        return name.into();
    }
    let extension =
        name.rfind('.').map(|dot| &name[dot..]).filter(|end| end.len() <= LONGEST_EXTENSION);
    let extension = extension.unwrap_or_default();
    format!("{}{extension}", &name[..name.floor_char_boundary(room - extension.len())]).into()
}

/// The names that Windows keeps for devices, whatever extension follows.
fn is_device(stem: &str) -> bool {
    let stem = stem.to_ascii_uppercase();
    let number = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    matches!(stem.as_str(), "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
        || number
            .is_some_and(|number| number.chars().count() == 1 && "0123456789¹²³".contains(number))
}

fn without_variables(name: &str) -> String {
    let is_variable = |rest: &str| {
        let word = rest
            .trim_start_matches('{')
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .next();
        word.is_some_and(|word| COMMON_VARIABLES.contains(&word))
    };
    name.char_indices()
        .map(|(at, c)| if c == '$' && is_variable(&name[at + 1..]) { '_' } else { c })
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn stored(name: &str) -> String {
        Rules::Portable.candidate(&Rules::Portable.clean(name), 1)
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
        assert_eq!(Rules::Portable.fold("Caf\u{e9}"), Rules::Portable.fold("CAFE\u{301}"));
        assert_eq!(Rules::Portable.fold("\u{212a}"), Rules::Portable.fold("K"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_name_comes_out_safe(name in "(?s).{1,300}", number in 1..1000_u32) {
            let stored = Rules::Portable.candidate(&Rules::Portable.clean(&name), number);
            prop_assert!((1..=LONGEST).contains(&stored.len()));
            prop_assert!(!stored.contains(['%', '/', '\\', '\0', '\r', '\n']) && !stored.ends_with(['.', ' ']));
        }
    }
}
