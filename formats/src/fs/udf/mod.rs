//! UDF 1.02 to 2.60 (ECMA-167, and OSTA's Universal Disk Format).
//!
//! # How a volume is found and read
//!
//! 1. A **volume recognition sequence** at sector 16 of a session announces UDF. The way in is the
//!    **anchor** at block 256, which has copies near the end of the session. The size of a block is
//!    not known beforehand, so each usual size is tried. See [`anchor`].
//! 2. The anchor points to the **volume descriptors**, and to a reserve copy of them. A partition
//!    descriptor says where a partition lies. The logical volume descriptor has the label, the
//!    partition maps and the address of the file set. See [`volume`] and [`sequence`].
//! 3. From here on, an address is a block within a partition. The **partition maps** say how such
//!    an address becomes a place on the disc. See [`partition_maps`] and [`address_space`].
//! 4. The **file set descriptor** points to the root directory. See [`file_set`].
//! 5. Each file or directory has an **ICB** (information control block). Its file entry is like an
//!    inode: it has the owner, the times, and allocation descriptors that list the extents of the
//!    data. See [`icb`]. The data of a directory is a list of names, each with the address of an
//!    ICB. See [`directory`] and [`walk`].
//!
//! # Write-once discs
//!
//! A block of a CD-R or a DVD-R cannot be rewritten, so such a disc has a virtual partition. Its
//! **VAT** (virtual allocation table) gives the true place of each virtual block. To change a file,
//! a writer appends the new blocks, and then a new VAT that points back to the previous one. Each
//! VAT thus shows the disc as it once was. Unspool calls that state a *generation*, and offers each
//! as a view. See [`vat`] and [`generations`].
//!
//! # Damage
//!
//! Where a structure has a spare, that stands in for it. See [`spares`]. Otherwise, what the lost
//! structure pointed to is found by the tag with which each descriptor starts. See [`search`].
//!
//! The structures themselves are in [`layout`], and the writer is in [`mod@write`].

mod address_space;
mod anchor;
mod attributes;
mod directory;
mod file_set;
mod generations;
mod icb;
mod layout;
mod partition_maps;
mod search;
mod sequence;
mod sessions;
mod spares;
mod symlink;
mod vat;
mod view;
mod volume;
mod walk;
mod write;

pub(crate) use anchor::has_first_anchor_after;
use unspool_core::detect::Evidence;
use unspool_core::field;
use unspool_core::source::Stream;
pub(crate) use write::{IMPLEMENTATION, Plan, RecordingKind};

use super::format::FileSystem;

/// How much of an image is searched. This is enough for the first anchor in blocks of up to 4096
/// bytes.
const PROBE_BYTES: usize = 2 << 20;

/// UDF's row in the table of file systems.
pub(super) static FILE_SYSTEM: FileSystem =
    FileSystem { probe, views: sessions::find_views, displacement: anchor::displacement };

/// Recognises a plain image by its recognition sequence or its first anchor. If its start has been
/// wiped, any sound descriptor will do.
fn probe(head: &mut Stream<'_>) -> Option<Evidence> {
    let start = head.peek(PROBE_BYTES);
    let recognition = start.get(layout::RECOGNITION_OFFSET as usize..).unwrap_or_default();
    let is_start_wiped = start.get(..search::WIPED_START_BYTES).is_some_and(field::is_zero);
    let is_udf = anchor::announces_udf(recognition)
        || anchor::has_first_anchor(start)
        || (is_start_wiped && search::has_descriptor(start));
    is_udf.then_some(Evidence::InnerSignature)
}
