//! The packages that go onto a set, checked and hashed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result, Sha256};

use crate::fixity::{self, Depth};
use crate::package::folder_name;

pub(super) struct Source {
    /// Its absolute path.
    pub location: PathBuf,
    /// Its folder on the volumes.
    pub name: String,
    pub members: Vec<Member>,
    /// The digest of the list of its files' digests and paths.
    pub sha256: Sha256,
}

/// A file of a package, or a folder that holds nothing.
pub(super) struct Member {
    pub path: String,
    pub size: u64,
    /// `None` for a folder.
    pub sha256: Option<Sha256>,
}

impl Source {
    /// Reads all of a package, and fails unless it is valid.
    pub fn read(package: &Path, observer: &Observer) -> Result<Self> {
        let (stock, location) = (
            fixity::check(package, Depth::Digests, observer)?,
            package.canonicalize().reading(package)?,
        );
        let fault = |message: String| Error::new(ErrorKind::Malformed, message).in_file(package);
        if let Some(first) = stock.outcome.discrepancies.first() {
            return Err(fault(format!(
                "it is not valid: {} is {} ({})",
                first.path, first.kind, first.detail
            )));
        }
        let (mut members, mut list) = (Vec::new(), sha2::Sha256::new());
        for (path, file) in stock.files {
            let (Some(size), Some(sha256), true) =
                (file.size, file.sha256, package.join(&path) == file.location)
            else {
                return Err(fault(format!("the name {path:?} is not UTF-8")));
            };
            list.update(format!("{sha256}  {path}\n"));
            members.push(Member { path, size, sha256: Some(sha256) });
        }
        members.extend(stock.empty_folders.into_iter().map(|path| Member {
            path,
            size: 0,
            sha256: None,
        }));
        let name = folder_name(&location.file_name().unwrap_or_default().to_string_lossy());
        Ok(Self { location, name, members, sha256: <[u8; 32]>::from(list.finalize()).into() })
    }

    pub fn bytes(&self) -> u64 {
        self.members.iter().map(|member| member.size).sum()
    }

    pub fn files(&self) -> u64 {
        self.members.iter().filter(|member| member.sha256.is_some()).count() as u64
    }
}

/// Puts packages in order, drops those that are given twice, and gives the rest names of their own.
pub(super) fn arrange(sources: &mut Vec<Source>) {
    sources.sort_by(|a, b| (&a.name, &a.location).cmp(&(&b.name, &b.location)));
    sources.dedup_by(|a, b| a.location == b.location);
    let mut taken = HashSet::new();
    for source in sources {
        let choices = std::iter::once(source.name.clone())
            .chain((2..).map(|number| format!("{}~{number}", source.name)));
        source.name =
            choices.into_iter().find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
    }
}
