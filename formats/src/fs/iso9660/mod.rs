//! ISO 9660 (ECMA-119), and the High Sierra format that came before it.
//!
//! Each session of a disc has a set of volume descriptors, from its sector 16 on. A primary or a
//! supplementary descriptor leads to the root of a directory hierarchy. The hierarchies of one
//! session give different names to the same files, and each of them becomes a view.
//!
//! | Extension | Adds |
//! |---|---|
//! | Joliet | A second hierarchy, with Unicode names |
//! | Rock Ridge | Unix names, permissions and links, in the records of the primary hierarchy |
//! | zisofs | Files that are stored compressed |
//! | CD-ROM XA | Marks on files that have Form 2 sectors, or that stand for audio tracks |
//! | Apple | Finder information and resource forks |
//! | El Torito | Boot images |
//! | AAIP | Extended attributes, access control lists, and a checksum of each file |
//!
//! `layout` defines the structures on the disc, and `read` and `write` share them.

mod layout;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use read::salvage;
use unspool_core::DISC_SECTOR_BYTES;
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
pub(crate) use write::Plan;

use super::format::FileSystem;
use layout::descriptor::{self, FIRST_DESCRIPTOR_SECTOR};

/// The row of ISO 9660 in the table of file systems.
pub(super) static FILE_SYSTEM: FileSystem =
    FileSystem { probe, views: read::views, displacement: read::displacement };

/// Looks for a volume descriptor. Several sectors are tried, because the first may be damaged.
fn probe(head: &mut Stream<'_>) -> Option<Evidence> {
    const SECTORS_TRIED: u64 = 4;
    /// The signatures of both ISO 9660 and High Sierra lie within this many bytes.
    const BYTES_NEEDED: usize = 16;

    for sector in FIRST_DESCRIPTOR_SECTOR..FIRST_DESCRIPTOR_SECTOR + SECTORS_TRIED {
        let start = head.peek_at((sector * DISC_SECTOR_BYTES) as usize, BYTES_NEEDED);
        if start.and_then(descriptor::type_of).is_some() {
            return Some(Evidence::InnerSignature);
        }
    }
    has_directory(head).then_some(Evidence::PlausibleLengths)
}

/// Looks for a directory that gives its own address, as in an image whose descriptors are lost.
fn has_directory(head: &mut Stream<'_>) -> bool {
    /// On a disc that also has UDF, the directories start after about 270 sectors.
    const SECTORS_TRIED: u64 = 512;

    let start = head.peek((SECTORS_TRIED * DISC_SECTOR_BYTES) as usize);
    let sectors = (0..).zip(start.chunks(DISC_SECTOR_BYTES as usize));
    sectors
        .skip(FIRST_DESCRIPTOR_SECTOR as usize)
        .any(|(number, sector)| read::parent_of_directory(number, sector).is_some())
}
