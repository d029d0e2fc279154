//! LTFS, the Linear Tape File System (ISO/IEC 20919).
//!
//! A cartridge has an index partition and a data partition, and each is a separate image. A
//! partition starts with a `VOL1` label and an XML label, each in a tape file of its own. After
//! them come file data and indexes. An index is an XML document that holds the whole directory
//! tree, and gives each file's data as extents, which are runs of blocks. Every update writes a new
//! generation of the index, and the earlier generations stay on the data partition.
//!
//! Reading takes two passes. `cartridge` scans each `partition` for its indexes, and `view` offers
//! a view for each generation. To walk a view, `index` parses the tree, and `extents` fetches the
//! data of each file.

mod cartridge;
mod extents;
mod index;
mod index_file;
mod label;
mod names;
mod partition;
mod view;
mod write;

pub use index_file::INDEX_FILE;
use label::Label;
use unspool_core::VolumeLink;
use unspool_core::VolumeRank;
use view::FORMAT_NAME;
pub(crate) use view::views;
pub(crate) use write::LtfsWriter;

use crate::labels;
use crate::tape::Tape;

/// Returns whether `tape` starts as an LTFS partition does. Either of the two labels is enough.
pub(crate) fn is_ltfs(tape: &mut Tape) -> bool {
    let vol1_names_ltfs = labels::volume_label(tape).is_some_and(|label| label.system == "LTFS");
    vol1_names_ltfs || Label::peek(tape).is_some()
}

/// Returns the link by which the two partitions of a cartridge are joined, as if they were the
/// volumes of a set.
pub(crate) fn volume_link(tape: &mut Tape) -> Option<VolumeLink> {
    let label = Label::peek(tape)?;
    // The data partition comes first, since it gives the medium its name and can stand alone.
    let position = if label.partition == label.data_partition { 0 } else { 1 };
    Some(VolumeLink {
        format: FORMAT_NAME,
        set: Some(label.uuid),
        is_set_unique: true,
        rank: Some(VolumeRank::numbered(position)),
        starts_at: None,
    })
}
