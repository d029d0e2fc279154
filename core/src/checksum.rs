//! Checks data against a digest that a medium or a manifest stores, in any of the usual algorithms.

pub use sha2::digest::DynDigest;

crate::keywords! {
    /// A digest algorithm.
    pub enum Algorithm {
        /// MD5.
        Md5 = "md5",
        /// SHA-1.
        Sha1 = "sha1",
        /// SHA-224.
        Sha224 = "sha224",
        /// SHA-256.
        Sha256 = "sha256",
        /// SHA-384.
        Sha384 = "sha384",
        /// SHA-512.
        Sha512 = "sha512",
    }
}

impl Algorithm {
    /// Returns a new hasher for this algorithm.
    pub fn hasher(self) -> Box<dyn DynDigest> {
        match self {
            Self::Md5 => Box::new(md5::Md5::default()),
            Self::Sha1 => Box::new(sha1::Sha1::default()),
            Self::Sha224 => Box::new(sha2::Sha224::default()),
            Self::Sha256 => Box::new(sha2::Sha256::default()),
            Self::Sha384 => Box::new(sha2::Sha384::default()),
            Self::Sha512 => Box::new(sha2::Sha512::default()),
        }
    }
}

/// A digest that is being computed, together with the value that it is expected to have.
pub struct DigestCheck {
    algorithm: Algorithm,
    hasher: Box<dyn DynDigest>,
    expected: Vec<u8>,
}

impl DigestCheck {
    /// Starts checking data whose digest should be `expected`.
    pub fn new(algorithm: Algorithm, expected: Vec<u8>) -> Self {
        Self { algorithm, hasher: algorithm.hasher(), expected }
    }

    /// Adds the next bytes of the data.
    pub fn update(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
    }

    /// Finishes the digest. Returns `None` if it matches, or else a clause for a message that
    /// gives both values.
    pub fn mismatch(self) -> Option<String> {
        let found = hex::encode(self.hasher.finalize());
        let expected = hex::encode(self.expected);
        if found == expected {
            return None;
        }
        Some(format!("its {} is {found}, not {expected}", self.algorithm))
    }
}
