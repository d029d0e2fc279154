//! The claims of all the checksum files that have been read, by the file that they are about.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::claims::{Claim, Statement, read_claims};
use super::folders::{Folders, Form, Subject};

/// How many folders above an image's own are searched for a list that names the image.
const MAX_LEVELS_ABOVE: usize = 3;

/// Finds what checksum files say about images. Each checksum file is read at most once.
///
/// Clones share what has been read. One index should serve one run over some media, because it
/// does not notice later changes.
#[derive(Clone, Default)]
pub struct ChecksumIndex(Arc<Mutex<Index>>);

#[derive(Default)]
struct Index {
    folders: Folders,
    /// The folders whose checksum files have been read.
    searched: HashSet<PathBuf>,
    claims_by_file: HashMap<PathBuf, Vec<Claim>>,
}

impl ChecksumIndex {
    /// Returns the claims that may be about `files`, whose paths come from [`indexed_path`].
    pub(crate) fn claims_about(&self, files: &[PathBuf]) -> Vec<Claim> {
        let mut index = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut claims = Vec::new();
        for file in files {
            for claim in index.claims_about(file) {
                if !claims.contains(&claim) {
                    claims.push(claim);
                }
            }
        }
        // The order must not depend on which folders were searched first.
        claims.sort_by(|a, b| a.recorded_in.cmp(&b.recorded_in));
        claims
    }
}

impl Index {
    fn claims_about(&mut self, file: &Path) -> Vec<Claim> {
        let Some(own_folder) = file.parent() else { return Vec::new() };
        if let Some(error) = &self.folders.listing(own_folder).error {
            return vec![Claim {
                recorded_in: own_folder.to_owned(),
                subjects: vec![Subject { file: file.to_owned(), form: Form::Stored }],
                statement: Statement::Unrelated(format!("the folder cannot be listed ({error})")),
            }];
        }
        for folder in own_folder.ancestors().take(1 + MAX_LEVELS_ABOVE) {
            self.search(folder);
        }
        self.claims_by_file.get(file).cloned().unwrap_or_default()
    }

    /// Reads the checksum files in `folder`, unless that has been done.
    fn search(&mut self, folder: &Path) {
        if !self.searched.insert(folder.to_owned()) {
            return;
        }
        for file in &self.folders.listing(folder).checksum_files {
            for claim in read_claims(file, &mut self.folders) {
                for subject in &claim.subjects {
                    let claims = self.claims_by_file.entry(subject.file.clone()).or_default();
                    claims.push(claim.clone());
                }
            }
        }
    }
}

/// Returns the path by which the index knows `file`. Its folder is canonical, but a link keeps its
/// own name, since its checksum files lie beside it.
pub(crate) fn indexed_path(file: &Path) -> Option<PathBuf> {
    let folder = std::path::absolute(file).ok()?.parent()?.canonicalize().ok()?;
    Some(folder.join(file.file_name()?))
}
