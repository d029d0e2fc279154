//! What to look for among the files of the catalog.

use std::str::FromStr;

use unspool_core::invalid_argument;
use unspool_core::{Condition, Error, Glob, Result, Sha256, Time};

use crate::rows::split_version;

unspool_core::keywords! {
    /// Files that stand out among all others.
    #[non_exhaustive]
    pub enum Selection {
        /// Those whose content is in the catalog more than once.
        Duplicates = "duplicates",
        /// Those whose content has no second good copy.
        SingleCopy = "single-copy",
        /// Those that are damaged, and have a sound twin.
        Twins = "twins",
    }
}

/// Which files to find. Each field that is set narrows it. Letter case does not matter.
///
/// It parses from what a user types: 64 hexadecimal digits are a digest, text with `!` is a
/// qualified name, text with `*` or `?` is a pattern, and anything else is a part of a path.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Query {
    /// A part of the path.
    pub text: Option<String>,
    /// A pattern that selects the path.
    pub pattern: Option<Glob>,
    /// The last part of the path, without a version. This is looked up in an index.
    pub name: Option<String>,
    /// The digest of the content. This is looked up in an index.
    pub digest: Option<Sha256>,
    /// The id, label or barcode of the medium.
    pub medium: Option<String>,
    /// The site or the place at which the medium is kept.
    pub site: Option<String>,
    /// The name of the owner.
    pub owner: Option<String>,
    /// The edition.
    pub edition: Option<u64>,
    /// The first day on which it may have been modified.
    pub since: Option<Time>,
    /// The last.
    pub until: Option<Time>,
    /// The least size.
    pub min_size: Option<u64>,
    /// The greatest.
    pub max_size: Option<u64>,
    /// The condition.
    pub condition: Option<Condition>,
    /// How it stands among all files.
    pub selection: Option<Selection>,
}

impl FromStr for Query {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let given =
            |part: &str| Some(part.to_owned()).filter(|part| !part.is_empty() && part != "*");
        let (site, medium, owner, file) = match text.split('!').collect::<Vec<_>>()[..] {
            [_] if text.contains(['*', '?']) => {
                return Ok(Self { pattern: Some(Glob::caseless(text)?), ..Self::default() });
            }
            [_] => {
                let digest = text.parse().ok();
                return Ok(Self {
                    digest,
                    text: digest.is_none().then(|| text.to_owned()),
                    ..Self::default()
                });
            }
            [medium, file] => ("", medium, "", file),
            [medium, owner, file] => ("", medium, owner, file),
            [site, medium, owner, file] => (site, medium, owner, file),
            _ => return Err(invalid_argument("a qualified name is site!disk!user!file;version")),
        };
        let (file, edition) = split_version(file.trim_end_matches(";*"));
        let is_name = !file.contains(['*', '?', '/']);
        // On VMS, the version is a part of the path.
        let pattern =
            (!is_name).then(|| Glob::caseless(&format!("{{{file},{file};*}}"))).transpose()?;
        let name = given(file).filter(|_| is_name);
        Ok(Self {
            site: given(site),
            medium: given(medium),
            owner: given(owner),
            name,
            pattern,
            edition,
            ..Self::default()
        })
    }
}
