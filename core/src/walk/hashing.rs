//! Hashing files on their way to a sink.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use sha2::Digest;

use super::{RecordPosition, Sink, zeros};
use crate::model::{Entry, Result, Sha256};

/// A sink that fills in [`Entry::sha256`], and passes everything on to an inner sink.
pub struct Hashing<S> {
    inner: S,
    /// Whether files that `inner` does not want are hashed too.
    hashes_all: bool,
    /// Whether `inner` wants the bytes of the current entry.
    inner_wants_bytes: bool,
    /// The hash of the current entry so far, if that entry is being hashed.
    hasher: Option<sha2::Sha256>,
    /// Whether any bytes of the current entry have arrived.
    has_bytes: bool,
    /// The digest of each file so far, by a hash of its path. A hard link has no data of its own,
    /// so it takes the digest of its target from here.
    digests: HashMap<u64, Sha256>,
    /// Makes the keys of `digests`.
    path_hasher: RandomState,
}

impl<S: Sink> Hashing<S> {
    /// Hashes only the files that `inner` wants.
    pub fn wanted(inner: S) -> Self {
        Self {
            inner,
            hashes_all: false,
            inner_wants_bytes: false,
            hasher: None,
            has_bytes: false,
            digests: HashMap::new(),
            path_hasher: RandomState::new(),
        }
    }

    /// Hashes every file.
    pub fn all(inner: S) -> Self {
        Self { hashes_all: true, ..Self::wanted(inner) }
    }

    /// Returns the inner sink.
    pub fn into_inner(self) -> S {
        self.inner
    }

    /// Gives `entry` its digest. An entry that was postponed has it already, and keeps it.
    fn set_digest(&mut self, entry: &mut Entry) {
        if let Some(target) = &entry.hard_link {
            entry.sha256 = self.digests.get(&self.path_hasher.hash_one(target)).copied();
        } else if let Some(hasher) = self.hasher.take() {
            // A file whose bytes are all missing must not get the digest of an empty file.
            if self.has_bytes || entry.is_empty_file() {
                let digest: [u8; 32] = hasher.finalize().into();
                entry.sha256 = Some(Sha256::from(digest));
            }
        }

        if let Some(digest) = entry.sha256 {
            self.digests.insert(self.path_hasher.hash_one(&entry.path), digest);
        }
    }

    fn update(&mut self, bytes: &[u8]) {
        self.has_bytes = true;
        if let Some(hasher) = &mut self.hasher {
            hasher.update(bytes);
        }
    }
}

impl<S: Sink> Sink for Hashing<S> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.inner_wants_bytes = self.inner.begin(entry)?;
        let is_hashed = entry.has_data() && (self.inner_wants_bytes || self.hashes_all);
        self.hasher = is_hashed.then(sha2::Sha256::new);
        self.has_bytes = false;
        Ok(is_hashed)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.update(bytes);
        if self.inner_wants_bytes {
            self.inner.write(bytes)?;
        }
        Ok(())
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        for chunk in zeros(length) {
            self.update(chunk);
        }
        if self.inner_wants_bytes {
            self.inner.hole(length)?;
        }
        Ok(())
    }

    fn is_mapping(&self) -> bool {
        self.inner.is_mapping()
    }

    fn origin(&mut self, position: RecordPosition) {
        self.inner.origin(position);
    }

    fn postpone(&mut self, entry: &mut Entry) -> Result<bool> {
        self.set_digest(entry);
        self.inner.postpone(entry)
    }

    fn end(&mut self, mut entry: Entry) -> Result<()> {
        self.set_digest(&mut entry);
        self.inner.end(entry)
    }
}
