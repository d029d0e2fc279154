//! Shell patterns with which a user selects files on a medium.

use std::str::FromStr;

use globset::{GlobBuilder, GlobMatcher};

use crate::model::{Error, invalid_argument};

/// A shell pattern with `*`, `?`, `[a-z]`, `{a,b}` and `**`.
///
/// It selects a path if it matches that path or a folder above it. A pattern with no `/` may also
/// match any one name in the path. As in tar, `*` also matches `/`.
#[derive(Clone, Debug)]
pub struct Glob(GlobMatcher);

/// Whether a pattern tells upper case from lower case.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Case {
    Sensitive,
    Insensitive,
}

impl Glob {
    /// Parses a pattern that ignores letter case.
    #[doc(hidden)]
    pub fn caseless(pattern: &str) -> Result<Self, Error> {
        Self::compile(pattern, Case::Insensitive)
    }

    /// Compiles a pattern. The paths of entries have no leading `./` and no `/` at either end, so
    /// those are removed from the pattern too.
    fn compile(pattern: &str, case: Case) -> Result<Self, Error> {
        let pattern = pattern.trim_start_matches("./").trim_matches('/');
        let glob = GlobBuilder::new(pattern)
            .case_insensitive(case == Case::Insensitive)
            .backslash_escape(true)
            .build()
            .map_err(invalid_argument)?;
        Ok(Self(glob.compile_matcher()))
    }

    /// Returns whether the pattern selects `path`.
    pub fn selects(&self, path: &str) -> bool {
        for (slash, _) in path.match_indices('/') {
            let folder = &path[..slash];
            if self.matches(folder) {
                return true;
            }
        }
        if self.matches(path) {
            return true;
        }
        let is_single_name = !self.pattern().contains('/');
        is_single_name && path.split('/').any(|name| self.matches(name))
    }

    /// Returns whether the pattern matches the whole of `text`.
    fn matches(&self, text: &str) -> bool {
        // A name with brackets in it should not need escaping to select itself.
        text == self.pattern() || self.0.is_match(text)
    }

    /// Returns the text of the pattern.
    fn pattern(&self) -> &str {
        self.0.glob().glob()
    }
}

impl FromStr for Glob {
    type Err = Error;

    fn from_str(pattern: &str) -> Result<Self, Error> {
        Self::compile(pattern, Case::Sensitive)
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
