//! Telling that entries of different views have the same stored bytes, without reading them.

use std::hash::{DefaultHasher, Hash, Hasher};

use foldhash::HashMap;

/// Where a file's data is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataLocation {
    /// A hash of its places, which is the same for every entry that leads to them.
    pub key: u64,
    /// How many bytes are stored.
    pub length: u64,
    /// On a disc, its address, if it is one run.
    pub address: Option<u64>,
}

impl DataLocation {
    /// Data that is known by `identity`.
    pub fn named(identity: &impl Hash) -> Self {
        let mut key = DefaultHasher::new();
        identity.hash(&mut key);
        Self { key: key.finish(), length: 0, address: None }
    }
}

/// The data that has been seen.
#[derive(Debug, Default)]
pub struct DataLocationSet(HashMap<u64, u64>);

impl DataLocationSet {
    /// Notes that it has been seen.
    pub fn insert(&mut self, data: DataLocation) {
        let length = self.0.entry(data.key).or_default();
        *length = data.length.max(*length);
    }

    /// Whether all of it has been seen.
    pub fn contains(&self, data: DataLocation) -> bool {
        self.0.get(&data.key).is_some_and(|&length| length >= data.length)
    }
}
