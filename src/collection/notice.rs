//! What a scan tells of.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

unspool_core::keywords! {
    /// What a scan has noticed.
    #[non_exhaustive]
    pub enum NoticeKind {
        /// Something new is now in the catalog.
        Added = "added",
        /// A copy is in another place.
        Moved = "moved",
        /// A copy that had changed or vanished is whole again.
        Restored = "restored",
        /// Something new is now in the catalog, and its medium is not whole.
        Damaged = "damaged",
        /// Something new cannot be read.
        Unreadable = "unreadable",
        /// A copy is not as it was recorded.
        Changed = "changed",
        /// A copy is gone.
        Missing = "missing",
        /// A folder is gone or empty, as if it were not mounted.
        Unavailable = "unavailable",
    }
}

impl NoticeKind {
    /// Whether somebody should do something.
    pub fn is_trouble(self) -> bool {
        !matches!(self, Self::Added | Self::Moved | Self::Restored)
    }
}

/// One thing that a scan has noticed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Notice {
    /// What it is.
    pub kind: NoticeKind,
    /// The file or folder.
    #[serde(serialize_with = "unspool_core::text::serialize_path")]
    pub path: PathBuf,
    /// The id of the medium, if it concerns one.
    pub medium: Option<String>,
    /// The particulars.
    pub detail: String,
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let medium = self.medium.as_ref().map(|id| format!(" ({id})")).unwrap_or_default();
        write!(f, "{}: {}{medium}: {}", self.kind, self.path.display(), self.detail)
    }
}
