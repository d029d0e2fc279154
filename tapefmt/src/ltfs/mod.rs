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
//! data of each file. If records are lost or repeated, `block_map` and `placement` work out where
//! the files are, and `salvage` delivers the blocks that are left over.

mod block_map;
mod cartridge;
mod digests;
mod extents;
mod index;
mod index_file;
mod label;
mod names;
mod partition;
mod placement;
mod salvage;
mod view;
mod write;

pub use index_file::INDEX_FILE;
use label::Label;
use unspool_core::VolumeLink;
use unspool_core::VolumeRank;
use view::FORMAT_NAME;
pub(crate) use view::views;
pub(crate) use write::LtfsWriter;

use self::index::Header;
use crate::tape::Tape;
use crate::volume::Volume;
use crate::{labels, lost_start};

/// The letter that nearly every cartridge gives its data partition.
const USUAL_DATA_PARTITION: char = 'b';

/// Returns whether `volume`, at whose start `tape` stands, is an LTFS partition. Either of the two
/// labels is enough, and so is an index if both are lost.
pub(crate) fn is_ltfs(volume: &Volume, tape: &mut Tape) -> bool {
    has_ltfs_volume_label(tape) || Label::peek(tape).is_some() || find_index(volume, tape).is_some()
}

fn has_ltfs_volume_label(tape: &mut Tape) -> bool {
    labels::volume_label(tape).is_some_and(|label| label.system == "LTFS")
}

/// Returns the header of the first index of a partition that has lost its XML label.
fn find_index(volume: &Volume, tape: &mut Tape) -> Option<Header> {
    if labels::volume_label(tape).is_some() && !has_ltfs_volume_label(tape) {
        return None;
    }
    lost_start::search(volume, tape, |record| {
        let place = record.place;
        let follows_mark = place.record == Some(1) && place.tape_file > Some(1);
        if !follows_mark || !index::is_start_of_index(&record.data) {
            return None;
        }
        Header::read_leniently(record.data.as_slice()).ok()
    })
}

/// Returns the link by which the two partitions of a cartridge are joined, as if they were the
/// volumes of a set.
pub(crate) fn volume_link(volume: &Volume, tape: &mut Tape) -> Option<VolumeLink> {
    let (uuid, is_data_partition) = match Label::peek(tape) {
        Some(label) => (label.uuid, label.partition == label.data_partition),
        None => {
            let header = find_index(volume, tape)?;
            (header.uuid(), header.location()?.partition == USUAL_DATA_PARTITION)
        }
    };
    // The data partition comes first, since it gives the medium its name and can stand alone.
    let position = if is_data_partition { 0 } else { 1 };
    Some(VolumeLink {
        format: FORMAT_NAME,
        set: Some(uuid),
        is_set_unique: true,
        rank: Some(VolumeRank::numbered(position)),
        starts_at: None,
        unmarked_start: None,
    })
}
