//! Hashing files on their way to a sink.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use sha2::Digest;

use super::{RecordPosition, Sink, zeros};
use crate::{Entry, Result, Sha256};

/// Fills in [`Entry::sha256`] for the files that pass through it.
pub struct Hashing<S> {
    inner: S,
    /// Whether to hash the files that `inner` does not want, too.
    hashes_all: bool,
    is_wanted: bool,
    hasher: Option<sha2::Sha256>,
    has_bytes: bool,
    /// For hard links: the digest of each file, by a hash of its path.
    digests: HashMap<u64, Sha256>,
    keys: RandomState,
}

impl<S: Sink> Hashing<S> {
    /// Hashes the files that `inner` wants.
    pub fn wanted(inner: S) -> Self {
        let (digests, keys) = Default::default();
        Self {
            inner,
            hashes_all: false,
            is_wanted: false,
            hasher: None,
            has_bytes: false,
            digests,
            keys,
        }
    }

    /// Hashes every file.
    pub fn all(inner: S) -> Self {
        Self { hashes_all: true, ..Self::wanted(inner) }
    }

    /// The sink inside.
    pub fn into_inner(self) -> S {
        self.inner
    }

    fn hash(&mut self, bytes: &[u8]) {
        self.has_bytes = true;
        self.hasher.iter_mut().for_each(|hasher| hasher.update(bytes));
    }
}

impl<S: Sink> Sink for Hashing<S> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.is_wanted = self.inner.begin(entry)?;
        self.hasher =
            (entry.has_data() && (self.is_wanted || self.hashes_all)).then(sha2::Sha256::new);
        self.has_bytes = false;
        Ok(self.hasher.is_some())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.hash(bytes);
        if self.is_wanted { self.inner.write(bytes) } else { Ok(()) }
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        zeros(length).for_each(|chunk| self.hash(chunk));
        if self.is_wanted { self.inner.hole(length) } else { Ok(()) }
    }

    fn is_mapping(&self) -> bool {
        self.inner.is_mapping()
    }

    fn origin(&mut self, origin: RecordPosition) {
        self.inner.origin(origin);
    }

    fn end(&mut self, mut entry: Entry) -> Result<()> {
        if let Some(target) = &entry.hard_link {
            entry.sha256 = self.digests.get(&self.keys.hash_one(target)).copied();
        } else if let Some(hasher) =
            self.hasher.take().filter(|_| self.has_bytes || entry.is_empty_file())
        {
            entry.sha256 = Some(Sha256::from(<[u8; 32]>::from(hasher.finalize())));
        }
        self.digests.extend(entry.sha256.map(|digest| (self.keys.hash_one(&entry.path), digest)));
        self.inner.end(entry)
    }
}
