//! Checks the data of a file against every digest that an index stores for it.

use unspool_core::checksum::DigestCheck;
use unspool_core::walk::{self, FileWriter};
use unspool_core::{Observer, Result};

use super::index::StoredDigest;

/// The digests of one file, while its data is being read.
pub(super) struct Digests(Vec<DigestCheck>);

impl Digests {
    /// Starts computing each kind of digest that is among `stored`.
    pub fn new(stored: &[StoredDigest]) -> Self {
        let checks =
            stored.iter().map(|digest| DigestCheck::new(digest.algorithm, digest.value.clone()));
        Self(checks.collect())
    }

    /// Adds the next bytes of the file.
    pub fn add(&mut self, bytes: &[u8]) {
        for check in &mut self.0 {
            check.update(bytes);
        }
    }

    /// Adds a hole of `length` bytes.
    pub fn add_zeros(&mut self, length: u64, observer: &Observer) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        for zeros in walk::zeros(length) {
            observer.check_cancelled()?;
            self.add(zeros);
        }
        Ok(())
    }

    /// Whether there is a digest, and every one matches.
    pub fn confirm_file(self) -> bool {
        !self.0.is_empty() && self.0.into_iter().all(|check| check.mismatch().is_none())
    }

    /// Hands the result of each digest to `file`.
    pub fn record_in(self, file: &mut FileWriter<'_, '_>) {
        for check in self.0 {
            file.record_checksum(check.mismatch());
        }
    }
}
