//! Delivering the files that an index lists.

use unspool_core::checksum::Check;
use unspool_core::walk::{self, FileWriter, Output};
use unspool_core::{Code, Condition, DataLocation, Place, Result};

use super::cartridge::{Cartridge, Index};
use super::index::{self, Extent, File};
use crate::indexed::Cursor;

pub(super) fn walk(cartridge: &Cartridge, index: &Index, out: &mut Output<'_>) -> Result<()> {
    let mut cursors: Vec<_> =
        cartridge.partitions.iter().map(|partition| partition.tape.cursor()).collect();
    let xml = cartridge.partitions[index.partition].stream(index.seen);
    index::walk(xml, out, |file, out| deliver(file, cartridge, &mut cursors, out))
}

fn deliver(
    File { mut entry, extents, digests }: File,
    cartridge: &Cartridge,
    cursors: &mut [Cursor<'_>],
    out: &mut Output<'_>,
) -> Result<()> {
    let Some(extents) = extents else {
        entry.mark_damage(Condition::Damaged, 0..entry.size);
        return out.add_entry(entry);
    };
    entry.data_location = Some(DataLocation::named(&(entry.size, &extents)));

    let mut file = out.start_file(entry)?;
    let digests = digests.into_iter().filter(|_| file.is_wanted());
    let mut checks: Vec<_> =
        digests.map(|(algorithm, digest)| Check::new(algorithm, digest)).collect();
    for extent in &extents {
        let start = extent.file_offset.min(file.entry.size);
        if start < file.position() {
            file.entry.mark_damage(Condition::Damaged, start..file.position());
            continue;
        }
        hole(start - file.position(), &mut file, &mut checks)?;
        let length = extent.length.min(file.entry.size - start);
        copy(Extent { length, ..*extent }, cartridge, cursors, &mut file, &mut checks)?;
    }
    hole(file.entry.size - file.position(), &mut file, &mut checks)?;
    if !file.entry.condition.is_loss() {
        checks.into_iter().for_each(|check| file.record_checksum(check.mismatch()));
    }
    file.finish()
}

fn hole(length: u64, file: &mut FileWriter<'_, '_>, checks: &mut Vec<Check>) -> Result<()> {
    // What follows a loss is not padded out with the holes that would have come after it.
    if file.entry.condition.is_loss() && file.position() + length == file.entry.size && length > 0 {
        file.add_missing_rest(file.entry.condition);
        return Ok(());
    }
    file.write_hole(length)?;
    if file.entry.condition.is_loss() {
        checks.clear();
    }
    checks.iter_mut().for_each(|check| walk::zeros(length).for_each(|zeros| check.update(zeros)));
    Ok(())
}

fn copy(
    extent: Extent,
    cartridge: &Cartridge,
    cursors: &mut [Cursor<'_>],
    file: &mut FileWriter<'_, '_>,
    checks: &mut [Check],
) -> Result<()> {
    let Some(number) =
        cartridge.partitions.iter().position(|partition| partition.id == extent.partition)
    else {
        let what = format!(
            "Partition {} of the LTFS volume {:?} is missing, and files have data there",
            extent.partition, cartridge.serial
        );
        file.out.report.add_finding(Code::VolumeMissing, Place::default(), what);
        file.add_missing(Condition::Continued, extent.length);
        return Ok(());
    };
    let partition = &cartridge.partitions[number];
    match partition.locate(extent.block) {
        None => file.add_missing(Condition::Damaged, extent.length),
        Some(seen) if seen >= partition.tape.blocks => {
            file.add_missing(Condition::Truncated, extent.length)
        }
        Some(_) if !file.is_wanted() => file.skip_unread(extent.length),
        Some(seen) => {
            cursors[number].seek_block(seen);
            if file.position() == 0 {
                file.entry.place = cursors[number].tape.place();
            }
            cursors[number].copy(extent.skip, extent.length, file, |bytes| {
                checks.iter_mut().for_each(|check| check.update(bytes))
            })?;
        }
    }
    Ok(())
}
