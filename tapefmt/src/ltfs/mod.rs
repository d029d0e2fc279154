//! LTFS (ISO/IEC 20919): files as runs of blocks, and XML indexes that say which.

mod cartridge;
mod index;
mod label;
mod read;
mod write;

use std::sync::Arc;

use cartridge::Cartridge;
use label::Label;
use unspool_formats::archive::{Format, Probe};
use unspool_formats::source::Stream;
use unspool_formats::walk::{Output, TapeCounts};
use unspool_formats::{Code, Joint, Place, ReadOptions, Report, Result, View, ViewInfo};
pub(crate) use write::LtfsWriter;

use crate::tape::Tape;
use crate::{Volume, labels};

const FORMAT: &str = "ltfs";

/// An index that has been saved as a file.
pub static INDEX_FILE: Format =
    Format { name: "ltfs-index", probe: probe_index, unpack: Some(list_index), is_verbatim: false };

fn probe_index(stream: &mut Stream<'_>) -> Option<Probe> {
    let start = stream.peek(1 << 20);
    let header = index::starts_index(start).then(|| index::Header::read(start, false).ok())??;
    Some(Probe { attributes: header.attributes(), label: header.name, joint: None })
}

fn list_index(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    out.report.find(
        Code::NoData,
        Place::default(),
        "This is an LTFS index alone, with none of the files that it lists",
    );
    index::walk(stream, out, |mut file, out| {
        file.entry.worsen(unspool_formats::Condition::Unchecked);
        out.add(file.entry)
    })
}

/// Whether `tape` starts as an LTFS partition does.
pub(crate) fn is_ltfs(tape: &mut Tape) -> bool {
    labels::volume_label(tape).is_some_and(|(_, system)| system == "LTFS")
        || Label::peek(tape).is_some()
}

/// The two partitions of a cartridge are joined as the volumes of a set are.
pub(crate) fn joint(tape: &mut Tape) -> Option<Joint> {
    let label = Label::peek(tape)?;
    // The data partition comes first, since it gives the medium its name and can stand alone.
    let rank = Some((u64::from(label.partition != label.data_partition), 0));
    Some(Joint { format: FORMAT, set: Some(label.uuid), is_set_unique: true, rank, head: None })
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
        info.set("serial", &cartridge.serial);
        cartridge.label.iter().for_each(|label| info.set("block_size", label.block_size));
        if cartridges.len() > 1 {
            info.set("volumes", cartridges.len());
        }
        Self { cartridges: cartridges.to_vec(), age, counts, info }
    }
}

impl View for Generation {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        out.count_tape(self.counts);
        self.cartridges
            .iter()
            .try_for_each(|cartridge| read::walk(cartridge, &cartridge.indexes[self.age], out))
    }
}
