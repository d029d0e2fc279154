//! Recognises that entries of different views share their stored bytes, without reading them.
//!
//! The ISO 9660, Joliet and UDF trees of one disc, for example, usually point to the same sectors.

use std::hash::{DefaultHasher, Hash, Hasher};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// Where a file's data is stored on its medium.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DataLocation {
    /// A hash of the data's positions. Every entry that points to this data has the same key.
    pub key: u64,
    /// The number of bytes that are stored.
    pub length: u64,
    /// The address of the data on a disc, if it is stored in one contiguous run.
    pub address: Option<u64>,
}

impl DataLocation {
    /// Makes a location whose key is the hash of `identity`, with no length and no address.
    pub fn from_identity(identity: &impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        identity.hash(&mut hasher);
        Self { key: hasher.finish(), length: 0, address: None }
    }
}

/// The locations of the data that has been seen so far.
#[derive(Debug, Default)]
pub struct DataLocationSet {
    /// The greatest length that has been seen for each key.
    longest_by_key: HashMap<u64, u64>,
}

impl DataLocationSet {
    /// Records that the data at this location has been seen.
    pub fn insert(&mut self, data: DataLocation) {
        let longest = self.longest_by_key.entry(data.key).or_default();
        *longest = data.length.max(*longest);
    }

    /// Returns whether the data at this location has been seen in its full length.
    pub fn contains(&self, data: DataLocation) -> bool {
        self.longest_by_key.get(&data.key).is_some_and(|&longest| longest >= data.length)
    }
}
