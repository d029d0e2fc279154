//! Partition maps: from a disk to the places at which its file systems may be.
//!
//! To add a scheme, write a module that defines a `Scheme`, and add that to `SCHEMES`.

mod apple;
mod gpt;
mod map;
mod mbr;

pub use map::{Partition, PartitionKind, PartitionMap, SchemeName};
use unspool_core::source::Stream;

use crate::block::Slice;

/// Every partition scheme that Unspool reads. A disk may have several at once, and then the first
/// one here is the one that counts.
static SCHEMES: &[&Scheme] = &[&gpt::SCHEME, &apple::SCHEME, &mbr::SCHEME];

/// One row of the table of partition schemes.
struct Scheme {
    /// Peeks at the start of a plain image, and returns whether it has this scheme's signature.
    has_signature: fn(&mut Stream<'_>) -> bool,
    /// Reads the map at the start of a disk. If it can be understood in several ways, each is
    /// returned, the most likely first.
    read: fn(&Slice) -> Vec<PartitionMap>,
}

/// Returns whether a plain image that starts with `head` has the signature of any partition map.
pub fn has_signature(head: &mut Stream<'_>) -> bool {
    SCHEMES.iter().any(|scheme| (scheme.has_signature)(head))
}

/// Reads every partition map at the start of `disk`. The one that counts comes first.
pub fn read_maps(disk: &Slice) -> Vec<PartitionMap> {
    SCHEMES.iter().flat_map(|scheme| (scheme.read)(disk)).collect()
}
