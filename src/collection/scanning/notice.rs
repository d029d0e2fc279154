//! The notices in which a scan tells of what it has found.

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
    /// Returns whether somebody needs to act on a notice of this kind.
    pub fn is_trouble(self) -> bool {
        !matches!(self, Self::Added | Self::Moved | Self::Restored)
    }
}

/// One thing that a scan has noticed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Notice {
    /// What has happened.
    pub kind: NoticeKind,
    /// The file or folder to which it has happened.
    #[serde(serialize_with = "unspool_core::text::serialize_path")]
    pub path: PathBuf,
    /// The id of the medium, if the notice is about one.
    pub medium: Option<String>,
    /// The details, for a person to read.
    pub detail: String,
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind, self.path.display())?;
        if let Some(id) = &self.medium {
            write!(f, " ({id})")?;
        }
        write!(f, ": {}", self.detail)
    }
}
