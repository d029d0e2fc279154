//! Delivering the files of a pack.

use std::sync::Arc;

use unspool_core::FileType;
use unspool_core::source::Source;
use unspool_core::walk::Output;
use unspool_core::{
    Condition, Container, Entry, EntryKind, Extent, MediumKind, OpenedMedium, Place, ReadOptions,
    RecordFormat, Report, Result, Time, View, ViewInfo,
};

use super::blocks::{BLOCK, DATA_BLOCKS};
use super::pack::{Listed, Pack, module_offset};
use crate::ledger::Ledger;
use crate::platter::Platter;
use crate::seal::{Crc, text};

pub(super) fn open(
    sources: &[Source],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    let platter = Arc::new(Platter::open(&sources[0], BLOCK, &options.observer, report)?);
    let Pack { label, files, data, claimed, .. } = Pack::read(&platter, report)?;
    let mut info = ViewInfo::new(
        "star100",
        &label.as_ref().map(|label| text(&label.name)).unwrap_or_default(),
    );
    label
        .and_then(|label| Time::unix(label.created, 0))
        .inspect(|time| info.set_attribute("created", time));
    info.set_attribute(
        "free_blocks",
        DATA_BLOCKS.end
            - claimed.within(DATA_BLOCKS).map(|run| run.end - run.start).sum::<u64>()
            - DATA_BLOCKS.start,
    );
    let view = Files { info, platter: platter.clone(), files };
    Ok(OpenedMedium {
        bytes: Some(data.count() * BLOCK as u64),
        audit: Some(Box::new(Ledger { platter, files: data, claimed, blank: Default::default() })),
        ..Source::opened_medium(sources, MediumKind::Disc, Container::Star100, vec![Box::new(view)])
    })
}

struct Files {
    info: ViewInfo,
    platter: Arc<Platter>,
    files: Vec<Listed>,
}

impl View for Files {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.files.iter().try_for_each(|file| self.deliver(file, out))
    }
}

impl Files {
    fn entry(listed: &Listed, out: &Output<'_>) -> Entry {
        let (descriptor, (local, owner)) = (&listed.descriptor, listed.descriptor.names());
        let mut entry = Entry::new(
            EntryKind::File,
            vec![out.decode_name(local)],
            Place::byte(module_offset(listed.module)),
        );
        let file_type = FileType::ALL
            .get(usize::from(descriptor.file_type))
            .map_or_else(|| descriptor.file_type.to_string(), FileType::to_string);
        (entry.size, entry.created, entry.modified) = (
            descriptor.bytes,
            Time::unix(descriptor.created, 0),
            Time::unix(descriptor.modified, 0),
        );
        entry.owner.user = Some(text(owner)).filter(|owner| !owner.is_empty());
        entry.record_format = (descriptor.record_length > 0)
            .then(|| RecordFormat::new("F", descriptor.record_length, BLOCK as u32));
        entry.set_attribute("file_type", file_type);
        entry.set_attribute("owner_access", descriptor.owner_access.rights());
        entry.set_attribute("public_access", descriptor.public_access.rights());
        if !listed.is_sound {
            entry.size = entry.size.min(DATA_BLOCKS.end * BLOCK as u64);
            entry.worsen(Condition::Damaged);
        }
        entry
    }

    fn deliver(&self, listed: &Listed, out: &mut Output<'_>) -> Result<()> {
        let (mut file, mut crc) = (out.start_file(Self::entry(listed, out))?, Crc::new());
        for section in &listed.sections {
            let length =
                (u64::from(section.count) * BLOCK as u64).min(file.entry.size - file.position());
            match section.own_blocks().map(|blocks| self.platter.bytes_of(&blocks).start) {
                _ if length == 0 => {}
                Some(start) => {
                    file.entry.extents.push(Extent::new(start, length));
                    self.platter.copy(start..start + length, &mut file, |bytes| crc.add(bytes))?;
                }
                None => file.add_missing(
                    if section.unit == 0 { Condition::Damaged } else { Condition::Continued },
                    length,
                ),
            }
        }
        file.add_missing_rest(Condition::Damaged);
        if file.entry.condition == Condition::Intact {
            let (found, expected) = (crc.value(), listed.descriptor.data_crc);
            file.record_checksum(
                (found != expected)
                    .then(|| format!("its CRC-32 is {found:08x}, not {expected:08x}")),
            );
        }
        file.finish()
    }
}
