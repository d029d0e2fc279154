//! Checking the two byte orders of a volume descriptor's fields, and choosing between them.

use unspool_core::{Code, DISC_SECTOR_BYTES, Finding};

use super::directory::{self, read_directory_in_place};
use crate::block::Slice;
use crate::fs::iso9660::layout::descriptor::VolumeDescriptor;
use crate::fs::iso9660::layout::number::Agreement;

/// If this many fields of one descriptor disagree, the cause is its writer and not decay.
const MIN_FIELDS_OF_A_HABIT: usize = 3;

/// A field that is recorded in both byte orders.
struct Field {
    name: &'static str,
    agreement: Agreement,
    /// Whether a wrong value could hide files, or lead to the wrong bytes.
    is_vital: bool,
}

/// Gives each field of `volume` the value that suits the disc. Returns a finding if the byte orders
/// of any field disagreed. `address` is that of the descriptor.
pub(super) fn settle(disc: &Slice, volume: &mut VolumeDescriptor, address: u64) -> Option<Finding> {
    let mut fields = fields_of(volume);
    fields.retain(|field| field.agreement != Agreement::Equal);
    if fields.is_empty() {
        return None;
    }
    settle_root(disc, volume);
    settle_volume_size(disc, volume);

    let is_decay = fields.len() < MIN_FIELDS_OF_A_HABIT
        && fields.iter().any(|field| field.is_vital && field.agreement != Agreement::Miswritten);
    let code = if is_decay { Code::DirectoryDamaged } else { Code::StructureIrregular };
    let names: Vec<&str> = fields.iter().map(|field| field.name).collect();
    let what =
        format!("The two byte orders of a volume descriptor disagree about {}", names.join(", "));
    Some(Finding::new(code, disc.place(address), what))
}

fn fields_of(volume: &VolumeDescriptor) -> Vec<Field> {
    let vital = |name, agreement| Field { name, agreement, is_vital: true };
    let minor = |name, agreement| Field { name, agreement, is_vital: false };
    vec![
        vital("the size of the volume", volume.volume_space_size.agreement()),
        vital("the size of a block", volume.logical_block_size.agreement()),
        vital("the place of the root", volume.root_directory.extent_location.agreement()),
        vital("the size of the root", volume.root_directory.data_length.agreement()),
        minor("the size of the path table", volume.path_table_size.agreement()),
        minor("the number of discs", volume.volume_set_size.agreement()),
        minor("the number of this disc", volume.volume_sequence_number.agreement()),
    ]
}

/// Chooses the block size and the root's extent with which the root directory is found.
fn settle_root(disc: &Slice, volume: &mut VolumeDescriptor) {
    for block_size in volume.logical_block_size.halves() {
        let mut trial =
            VolumeDescriptor { logical_block_size: block_size.into(), ..volume.clone() };
        let root = directory::locate(disc, &trial, &trial.root_directory);
        if read_directory_in_place(disc, &trial, root.address).is_some() {
            trial.set_root(root.address, root.length);
            *volume = trial;
            return;
        }
    }
}

/// Chooses the size of the volume that comes nearer to that of the image.
fn settle_volume_size(disc: &Slice, volume: &mut VolumeDescriptor) {
    let image_end = disc.held().end;
    let sizes = volume.volume_space_size.halves().into_iter().filter(|&blocks| blocks > 0);
    let best = sizes.min_by_key(|&blocks| {
        let end = volume.blocks_to_bytes(blocks);
        // Too large a size would hide a later session, so one that the image holds is preferred.
        (end > image_end.next_multiple_of(DISC_SECTOR_BYTES), end.abs_diff(image_end))
    });
    volume.volume_space_size = best.unwrap_or(0).into();
}
