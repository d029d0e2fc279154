//! Verifies a package that is to go onto a set, and lists its files with their digests.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result, Sha256};

use crate::fixity::{self, Depth};
use crate::package::folder_name;

/// A package that has been read in full and found valid.
pub(super) struct SourcePackage {
    /// The absolute path of the package's folder.
    pub location: PathBuf,
    /// The name of the package's folder on the volumes.
    pub name: String,
    /// The files in the order of their paths, and then the empty folders.
    pub members: Vec<Member>,
    /// The digest of the list of the files' digests and paths, which identifies the content.
    pub sha256: Sha256,
}

/// A file of a package, or an empty folder.
pub(super) struct Member {
    /// The path inside the package.
    pub path: String,
    pub size: u64,
    /// The digest of a file, or `None` for a folder.
    pub sha256: Option<Sha256>,
}

impl Member {
    pub fn is_folder(&self) -> bool {
        self.sha256.is_none()
    }
}

impl SourcePackage {
    /// Reads and hashes every file of the package in `folder`. Fails unless the package is valid.
    pub fn read(folder: &Path, observer: &Observer) -> Result<Self> {
        let checked = fixity::check(folder, Depth::Digests, observer)?;
        let location = folder.canonicalize().reading(folder)?;
        let malformed = |message: String| Error::new(ErrorKind::Malformed, message).in_file(folder);
        if let Some(first) = checked.outcome.discrepancies.first() {
            return Err(malformed(format!(
                "it is not valid: {} is {} ({})",
                first.path, first.kind, first.detail
            )));
        }

        let mut members = Vec::new();
        let mut list_hasher = sha2::Sha256::new();
        for (path, file) in checked.files {
            // If a name is not UTF-8, `path` is an altered form that does not lead to the file.
            if let Some(size) = file.size
                && let Some(sha256) = file.sha256
                && folder.join(&path) == file.location
            {
                list_hasher.update(format!("{sha256}  {path}\n"));
                members.push(Member { path, size, sha256: Some(sha256) });
            } else {
                return Err(malformed(format!("the name {path:?} is not UTF-8")));
            }
        }
        for path in checked.empty_folders {
            members.push(Member { path, size: 0, sha256: None });
        }

        let name = folder_name(&location.file_name().unwrap_or_default().to_string_lossy());
        let sha256 = <[u8; 32]>::from(list_hasher.finalize()).into();
        Ok(Self { location, name, members, sha256 })
    }

    /// Returns the size of all the files together.
    pub fn total_bytes(&self) -> u64 {
        self.members.iter().map(|member| member.size).sum()
    }

    /// Returns the number of files, which leaves out the empty folders.
    pub fn file_count(&self) -> u64 {
        self.members.iter().filter(|member| !member.is_folder()).count() as u64
    }
}

/// Sorts the packages by name, drops those that were given twice, and makes the names unique.
///
/// A name that is taken, in upper or lower case, gets a suffix: `~2`, `~3` and so on.
pub(super) fn sort_and_name(packages: &mut Vec<SourcePackage>) {
    packages.sort_by(|a, b| a.name.cmp(&b.name).then_with(|| a.location.cmp(&b.location)));
    packages.dedup_by(|a, b| a.location == b.location);

    let mut taken = HashSet::new();
    for package in packages {
        let mut name = package.name.clone();
        let mut number = 1;
        while !taken.insert(name.to_lowercase()) {
            number += 1;
            name = format!("{}~{number}", package.name);
        }
        package.name = name;
    }
}
