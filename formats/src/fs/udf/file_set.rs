//! Finds the file set descriptor, which points to the root directory.

use std::cmp::Reverse;

use unspool_core::{Code, Condition, Report};

use super::address_space::AddressSpace;
use super::layout::{FileSetDescriptor, LogicalAddress, LongAd, parse_body, tag_id};

/// The most blocks that are read of a volume's sequence of file set descriptors.
const MAX_BLOCKS: usize = 64;

/// Returns the descriptor that prevails in the sequence that starts in `extent` (4/8.3.1). Of those
/// for the file set with the lowest number, that is the last with the highest descriptor number.
///
/// Damage is reported, and so are other file sets. The result is `None` if no descriptor is sound.
pub(super) fn read_file_set(
    space: &AddressSpace,
    extent: LongAd,
    report: &Report,
) -> Option<FileSetDescriptor> {
    let descriptors = read_sequence(space, extent, report);
    let first_number = descriptors.first()?.file_set_number;
    if descriptors.iter().any(|set| set.file_set_number != first_number) {
        let message = "The UDF volume has several file sets, and only the first is read";
        report.add_finding(Code::NotUnderstood, space.place(extent.address), message);
    }
    descriptors.into_iter().max_by_key(|set| (Reverse(set.file_set_number), set.descriptor_number))
}

/// Returns the sound descriptors in `extent`, and in the extents to which they point.
fn read_sequence(
    space: &AddressSpace,
    mut extent: LongAd,
    report: &Report,
) -> Vec<FileSetDescriptor> {
    let mut descriptors = Vec::new();
    let mut index = 0;
    for _ in 0..MAX_BLOCKS {
        let address = extent.address.advanced_by(index);
        let descriptor = match read_descriptor(space, address, report) {
            Ok(descriptor) => descriptor,
            Err(loss) => {
                // After its first block, an extent may end with a terminator or a blank block.
                if index == 0 {
                    space.report_lost(address, loss, "The UDF file set descriptor", report);
                }
                break;
            }
        };
        let next_extent = descriptor.next_extent;
        descriptors.push(descriptor);

        index += 1;
        if next_extent.length > 0 {
            extent = next_extent;
            index = 0;
        } else if u64::from(index + 1) * space.block_size > u64::from(extent.length) {
            break;
        }
    }
    descriptors
}

fn read_descriptor(
    space: &AddressSpace,
    address: LogicalAddress,
    report: &Report,
) -> Result<FileSetDescriptor, Condition> {
    let descriptor = space.read_descriptor(address, &[tag_id::FILE_SET])?;
    if !descriptor.crc_matches {
        let message = "A UDF file set descriptor fails its CRC";
        report.add_finding(Code::ChecksumMismatch, space.place(address), message);
        return Err(Condition::Damaged);
    }
    if descriptor.is_from_mirror {
        let message =
            "The UDF file set descriptor is damaged, so its copy in the metadata mirror is used";
        report.add_finding(Code::Repaired, space.place(address), message);
    }
    parse_body(&descriptor.bytes).ok_or(Condition::Damaged)
}
