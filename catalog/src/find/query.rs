//! What to search for among the files of the catalog, and how that is parsed from a user's text.

use std::str::FromStr;

use unspool_core::{Condition, Error, Glob, Result, Sha256, Time, invalid_argument};

use crate::model::VersionedName;

unspool_core::keywords! {
    /// A group of files that is found by comparing each file with all the others.
    #[non_exhaustive]
    pub enum Selection {
        /// The files whose content is in the catalog more than once.
        Duplicates = "duplicates",
        /// The files whose content has fewer than two good copies.
        SingleCopy = "single-copy",
        /// The damaged files that have a twin: an undamaged file with the same name and size.
        Twins = "twins",
    }
}

/// Which files to find. Each field that is set narrows the search. Letter case does not matter.
///
/// It parses from what a user types:
///
/// - 64 hexadecimal digits are a digest.
/// - Text with `!` is a qualified name, `site!disk!user!file;version`. The site may be left out,
///   and then the user too.
/// - Text with `*` or `?` is a pattern.
/// - Anything else is a part of a path.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Query {
    /// Text that the path must contain.
    pub text: Option<String>,
    /// A pattern that must select the path.
    pub pattern: Option<Glob>,
    /// The last component of the path, without a version. An index makes this search fast.
    pub name: Option<String>,
    /// The digest of the content. An index makes this search fast.
    pub digest: Option<Sha256>,
    /// The id, label or barcode of the medium.
    pub medium: Option<String>,
    /// The site or the place at which the medium is kept.
    pub site: Option<String>,
    /// The name of the file's owner.
    pub owner: Option<String>,
    /// The file's [edition](crate::CatalogFile::edition).
    pub edition: Option<u64>,
    /// The first day on which the file may have been modified.
    pub since: Option<Time>,
    /// The last day on which the file may have been modified.
    pub until: Option<Time>,
    /// The smallest size that the file may have, in bytes.
    pub min_size: Option<u64>,
    /// The largest size that the file may have, in bytes.
    pub max_size: Option<u64>,
    /// The condition that the file must be in.
    pub condition: Option<Condition>,
    /// A group that the file must belong to.
    pub selection: Option<Selection>,
}

impl FromStr for Query {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.contains('!') {
            return parse_qualified_name(text);
        }
        let mut query = Self::default();
        if text.contains(['*', '?']) {
            query.pattern = Some(Glob::caseless(text)?);
        } else if let Ok(digest) = text.parse() {
            query.digest = Some(digest);
        } else {
            query.text = Some(text.to_owned());
        }
        Ok(query)
    }
}

/// Parses `site!disk!user!file;version`, `disk!user!file;version` or `disk!file;version`.
fn parse_qualified_name(text: &str) -> Result<Query> {
    let parts: Vec<&str> = text.split('!').collect();
    let [site, medium, owner, file] = match parts[..] {
        [medium, file] => ["", medium, "", file],
        [medium, owner, file] => ["", medium, owner, file],
        [site, medium, owner, file] => [site, medium, owner, file],
        _ => return Err(invalid_argument("a qualified name is site!disk!user!file;version")),
    };
    let VersionedName { name, version } = VersionedName::parse(file.trim_end_matches(";*"));

    let mut query = Query {
        site: unless_wildcard(site),
        medium: unless_wildcard(medium),
        owner: unless_wildcard(owner),
        edition: version,
        ..Query::default()
    };
    if name.contains(['*', '?', '/']) {
        // On VMS the version is a part of the path, so the pattern is `{name,name;*}`.
        query.pattern = Some(Glob::caseless(&format!("{{{name},{name};*}}"))?);
    } else {
        query.name = unless_wildcard(name);
    }
    Ok(query)
}

/// Returns a part of a qualified name, or `None` if it is empty or `*` and so matches anything.
fn unless_wildcard(part: &str) -> Option<String> {
    if part.is_empty() || part == "*" {
        return None;
    }
    Some(part.to_owned())
}
