//! LTFS (ISO/IEC 20919): files as runs of blocks, and XML indexes that say which.

mod cartridge;
mod index;
mod label;
mod read;
mod write;

use std::sync::Arc;

use cartridge::Cartridge;
use label::Label;
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::walk::{Output, TapeCounts};
use unspool_core::{Code, Place, ReadOptions, Report, Result, View, ViewInfo, VolumeLink};
use unspool_formats::archive::{Format, Probe};
pub(crate) use write::LtfsWriter;

use crate::tape::Tape;
use crate::{Volume, labels};

const FORMAT: &str = "ltfs";

/// An index that has been saved as a file.
pub static INDEX_FILE: Format = Format {
    name: "ltfs-index",
    probe: probe_index,
    unpack: Some(list_index),
    is_verbatim: false,
    evidence: Evidence::Signature,
    extensions: &[],
};

fn probe_index(stream: &mut Stream<'_>) -> Option<Probe> {
    let start = stream.peek(1 << 20);
    let header = index::starts_index(start).then(|| index::Header::read(start, false).ok())??;
    Some(Probe { attributes: header.attributes(), label: header.name, volume_link: None })
}

fn list_index(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    out.report.add_finding(
        Code::NoData,
        Place::default(),
        "This is an LTFS index alone, with none of the files that it lists",
    );
    index::walk(stream, out, |mut file, out| {
        file.entry.worsen(unspool_core::Condition::Unchecked);
        out.add_entry(file.entry)
    })
}

/// Whether `tape` starts as an LTFS partition does.
pub(crate) fn is_ltfs(tape: &mut Tape) -> bool {
    labels::volume_label(tape).is_some_and(|(_, system)| system == "LTFS")
        || Label::peek(tape).is_some()
}

/// The two partitions of a cartridge are joined as the volumes of a set are.
pub(crate) fn volume_link(tape: &mut Tape) -> Option<VolumeLink> {
    let label = Label::peek(tape)?;
    // The data partition comes first, since it gives the medium its name and can stand alone.
    let rank = Some((u64::from(label.partition != label.data_partition), 0));
    Some(VolumeLink {
        format: FORMAT,
        set: Some(label.uuid),
        is_set_unique: true,
        rank,
        starts_at: None,
    })
}

/// A view for each generation of the index, the newest first. Several cartridges have one view,
/// of the newest generation of each.
pub(crate) fn views(
    volumes: &[Volume],
    options: &ReadOptions,
    report: &Report,
) -> Result<Vec<Box<dyn View>>> {
    let cartridges = Cartridge::scan_all(volumes, &options.observer, report)?;
    let mut counts = TapeCounts::default();
    cartridges
        .iter()
        .flat_map(|cartridge| &cartridge.partitions)
        .for_each(|partition| counts += partition.tape.counts);
    let cartridges: Vec<_> = cartridges
        .into_iter()
        .filter(|cartridge| !cartridge.indexes.is_empty())
        .map(Arc::new)
        .collect();
    let generations = match &cartridges[..] {
        [only] => only.indexes.len(),
        several => several.len().min(1),
    };
    let view = |age| Box::new(Generation::new(&cartridges, age, counts)) as Box<dyn View>;
    Ok((0..generations).map(view).collect())
}

struct Generation {
    cartridges: Vec<Arc<Cartridge>>,
    /// How many generations are newer.
    age: usize,
    counts: TapeCounts,
    info: ViewInfo,
}

impl Generation {
    fn new(cartridges: &[Arc<Cartridge>], age: usize, counts: TapeCounts) -> Self {
        let (cartridge, header) = (&cartridges[0], &cartridges[0].indexes[age].header);
        let mut info = ViewInfo::new(
            FORMAT,
            if header.name.is_empty() { &cartridge.serial } else { &header.name },
        );
        info.id = format!("generation{}", header.generation);
        info.attributes = header.attributes();
        info.set_attribute("serial", &cartridge.serial);
        cartridge.label.iter().for_each(|label| info.set_attribute("block_size", label.block_size));
        if cartridges.len() > 1 {
            info.set_attribute("volumes", cartridges.len());
        }
        Self { cartridges: cartridges.to_vec(), age, counts, info }
    }
}

impl View for Generation {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        out.set_tape_counts(self.counts);
        self.cartridges
            .iter()
            .try_for_each(|cartridge| read::walk(cartridge, &cartridge.indexes[self.age], out))
    }
}
