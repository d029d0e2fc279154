//! An entry of a medium, reduced to the fields by which the catalog finds and recalls it.

use serde::{Deserialize, Serialize};
use unspool_core::{Condition, Entry, EntryKind, Sha256, Time};

/// The block size that is assumed for an LTFS volume. An index alone does not give the block size,
/// and this is the one that drives are told to use.
const LTFS_BLOCK_BYTES: u64 = 512 << 10;

/// A file, folder or other entry of a medium in the catalog.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CatalogFile {
    /// The id of the medium that the entry is on.
    pub medium: String,
    /// The id of the view that the entry is in.
    pub view: String,
    /// The path of the entry in that view.
    pub path: String,
    /// The version of a VMS file, or the number of the session or generation on a disc. Otherwise
    /// it is 1.
    pub edition: u64,
    /// The name of the user who owned the entry.
    pub owner: Option<String>,
    /// Whether the entry is a file, a folder, a link or something else.
    pub kind: EntryKind,
    /// The file's true length in bytes.
    pub size: u64,
    /// The digest of the bytes that were delivered.
    pub sha256: Option<Sha256>,
    /// When the content last changed.
    pub modified: Option<Time>,
    /// How far the entry can be trusted.
    pub condition: Condition,
    /// The path of the entry in the medium's latest package.
    pub stored: Option<String>,
    /// The approximate number of bytes that come before the entry on its medium.
    pub position: Option<u64>,
    /// The number of good copies of the file's content, on all media. Only a search by a
    /// [`Selection`](crate::Selection) counts them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub good_copies: Option<u64>,
    /// For a damaged file, an undamaged file that has the same name and size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub twin: Option<Box<CatalogFile>>,
}

impl CatalogFile {
    /// Makes an entry whose edition follows from its path or its view. The caller fills in the
    /// other fields.
    #[doc(hidden)]
    pub fn new(view: &str, path: String, kind: EntryKind, condition: Condition) -> Self {
        let version = VersionedName::parse(&path).version;
        let edition = version.or_else(|| edition_of_view(view)).unwrap_or(1);
        Self {
            medium: String::new(),
            view: view.to_owned(),
            path,
            edition,
            owner: None,
            kind,
            size: 0,
            sha256: None,
            modified: None,
            condition,
            stored: None,
            position: None,
            good_copies: None,
            twin: None,
        }
    }

    /// Converts an entry of the view with the id `view`.
    #[doc(hidden)]
    pub fn from_entry(view: &str, entry: Entry) -> Self {
        let ltfs_start = entry.attributes.get("start").map(String::as_str);
        Self {
            size: entry.size,
            sha256: entry.sha256,
            modified: entry.modified,
            position: Self::position(entry.place.offset, ltfs_start),
            owner: entry.owner.user,
            ..Self::new(view, entry.path, entry.kind, entry.condition)
        }
    }

    /// Returns the value for the field `position`: the entry's `offset` in its image, or else an
    /// estimate from the attribute `start` that an entry of an LTFS index has.
    #[doc(hidden)]
    pub fn position(offset: Option<u64>, ltfs_start: Option<&str>) -> Option<u64> {
        if offset.is_some() {
            return offset;
        }
        // The attribute has the form `partition:block+offset`.
        let block: u64 = ltfs_start?.split([':', '+']).nth(1)?.parse().ok()?;
        block.checked_mul(LTFS_BLOCK_BYTES)
    }
}

/// Returns the number that follows `generation` or `session` in the id of a view.
fn edition_of_view(view: &str) -> Option<u64> {
    let (_, after_word) = view.split_once("generation").or(view.split_once("session"))?;
    after_word.split('-').next()?.parse().ok()
}

/// A file name or a path that may end in a VMS version number, as `NOTES.TXT;3` does.
pub(crate) struct VersionedName<'a> {
    /// The name without the semicolon and the version.
    pub name: &'a str,
    pub version: Option<u64>,
}

impl<'a> VersionedName<'a> {
    /// Splits off the version, if `text` ends in a semicolon and a number.
    pub fn parse(text: &'a str) -> Self {
        if let Some((name, digits)) = text.rsplit_once(';')
            && let Ok(version) = digits.parse::<u32>()
        {
            return Self { name, version: Some(version.into()) };
        }
        Self { name: text, version: None }
    }
}
