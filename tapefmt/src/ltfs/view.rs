//! The views of LTFS cartridges: one for each generation of the index.

use std::sync::Arc;

use unspool_core::walk::{Output, TapeCounts};
use unspool_core::{ReadOptions, Report, Result, View, ViewInfo};

use super::cartridge::Cartridge;
use super::extents::ExtentReader;
use super::index;
use crate::volume::Volume;

/// The name of the format, in views and in volume links.
pub(super) const FORMAT_NAME: &str = "ltfs";

/// Scans the partitions in `volumes`, and returns a view for each generation, the newest first.
///
/// Several cartridges together have only one view, which shows the newest generation of each.
pub(crate) fn views(
    volumes: &[Volume],
    options: &ReadOptions,
    report: &Report,
) -> Result<Vec<Box<dyn View>>> {
    let mut cartridges = Cartridge::scan_all(volumes, &options.observer, report)?;
    let mut counts = TapeCounts::default();
    for partition in cartridges.iter().flat_map(|cartridge| &cartridge.partitions) {
        counts += partition.tape.counts;
    }

    cartridges.retain(|cartridge| !cartridge.indexes.is_empty());
    let view_count = match cartridges.as_slice() {
        [] => 0,
        [only] => only.indexes.len(),
        _ => 1,
    };

    let cartridges: Arc<[Cartridge]> = cartridges.into();
    let mut views: Vec<Box<dyn View>> = Vec::new();
    for age in 0..view_count {
        let info = describe_generation(&cartridges, age);
        views.push(Box::new(GenerationView { cartridges: cartridges.clone(), age, counts, info }));
    }
    Ok(views)
}

/// Describes a view by the labels and the index of the first cartridge.
fn describe_generation(cartridges: &[Cartridge], age: usize) -> ViewInfo {
    let first = &cartridges[0];
    let header = &first.indexes[age].header;
    let name = if header.volume_name.is_empty() { &first.serial } else { &header.volume_name };

    let mut info = ViewInfo::new(FORMAT_NAME, name);
    info.id = format!("generation{}", header.generation());
    info.attributes = header.attributes();
    info.set_attribute("serial", &first.serial);
    if let Some(label) = &first.label {
        info.set_attribute("block_size", label.block_size);
    }
    if cartridges.len() > 1 {
        info.set_attribute("volumes", cartridges.len());
    }
    info
}

/// The files as one generation of the index lists them.
struct GenerationView {
    cartridges: Arc<[Cartridge]>,
    /// The number of generations that are newer, which is a position in [`Cartridge::indexes`].
    age: usize,
    /// The totals of all partitions, including those of cartridges that have no sound index.
    counts: TapeCounts,
    info: ViewInfo,
}

impl View for GenerationView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        out.set_tape_counts(self.counts);
        for cartridge in self.cartridges.iter() {
            let index = &cartridge.indexes[self.age];
            let mut reader = ExtentReader::new(cartridge);
            let partition = &cartridge.partitions[index.partition_number];
            let xml = partition.tape.stream_from(index.image_block);
            index::walk(xml, out, |file, out| reader.deliver_file(file, out))?;
            // In an older generation, the blocks of all later files would seem to be unused.
            if self.age == 0 {
                reader.deliver_unused_blocks(out)?;
            }
        }
        Ok(())
    }
}
