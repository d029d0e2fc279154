//! Patterns that select paths.

use std::str::FromStr;

use globset::{GlobBuilder, GlobMatcher};

use crate::{Error, ErrorKind};

/// A shell pattern with `*`, `?`, `[a-z]`, `{a,b}` and `**`.
///
/// It selects a path if it matches that path or a folder above it. A pattern with no `/` may also
/// match any one name in the path. `*` crosses folders, as it does for tar.
#[derive(Clone, Debug)]
pub struct Glob(GlobMatcher);

impl Glob {
    /// A pattern for which letter case does not matter.
    #[doc(hidden)]
    pub fn caseless(pattern: &str) -> Result<Self, Error> {
        Self::build(pattern, true)
    }

    fn build(pattern: &str, caseless: bool) -> Result<Self, Error> {
        let pattern = pattern.trim_start_matches("./").trim_matches('/');
        let glob =
            GlobBuilder::new(pattern).case_insensitive(caseless).backslash_escape(true).build();
        glob.map(|glob| Self(glob.compile_matcher()))
            .map_err(|error| Error::new(ErrorKind::InvalidArgument, error))
    }

    /// Whether the pattern selects `path`.
    pub fn selects(&self, path: &str) -> bool {
        let pattern = self.0.glob().glob();
        // A name with brackets in it should not need escaping to select itself.
        let matches = |text: &str| text == pattern || self.0.is_match(text);
        let mut ends = path.match_indices('/').map(|(at, _)| at).chain([path.len()]);
        ends.any(|end| matches(&path[..end]))
            || !pattern.contains('/') && path.split('/').any(matches)
    }
}

impl FromStr for Glob {
    type Err = Error;

    fn from_str(pattern: &str) -> Result<Self, Error> {
        Self::build(pattern, false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn selects_names_paths_and_whole_folders() {
        let selects = |pattern: &str| pattern.parse::<Glob>().unwrap().selects("src/[old]/main.c");
        for pattern in ["*.c", "main.c", "src", "./src/", "src/*", "**/main.c", "src/[old]"] {
            assert!(selects(pattern), "{pattern}");
        }
        for pattern in ["*.h", "main", "old/main.c", "MAIN.C"] {
            assert!(!selects(pattern), "{pattern}");
        }
    }
}
