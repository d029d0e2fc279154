//! Checking the partitions of a disk against each other, and against what the disk holds.

use unspool_core::{Code, RangeSet, Report};

use super::Volume;
use super::view::NumberedPartition;
use crate::block::Slice;
use crate::partition::{PartitionKind, PartitionMap};

/// Reports what is wrong with `map`, and with its partitions.
pub(super) fn report_faults(disk: &Slice, map: &PartitionMap, volumes: &[Volume], report: &Report) {
    for finding in &map.findings {
        report.add(finding.clone());
    }

    let mut covered = RangeSet::default();
    for volume in volumes {
        let NumberedPartition { number, partition } = &volume.partition;
        let place = disk.place(partition.offset);
        if let Some(shared) = covered.within(partition.range()).next() {
            let sectors = disk.describe_sectors(&shared);
            let what = format!("Partition {number} overlaps an earlier one, in {sectors}");
            report.add_finding(Code::StructureIrregular, place, what);
        }
        covered.insert(partition.range());

        let has_file_system = !volume.candidates.is_empty();
        let missing_bytes = partition.range().end.saturating_sub(disk.held().end);
        if missing_bytes > 0 {
            // A file system knows better how much it needs, and reports any loss by itself.
            let code =
                if has_file_system { Code::StructureIrregular } else { Code::ImageTruncated };
            let what =
                format!("Partition {number} ends {missing_bytes} bytes after the image does");
            report.add_finding(code, place, what);
        } else if partition.kind == PartitionKind::Hfs && !has_file_system {
            let what = format!("Partition {number} should hold HFS, but has no volume header");
            report.add_finding(Code::DirectoryDamaged, place, what);
        }
    }
}
