//! Opens the image of a STAR-100 pack as a medium, and delivers its files.

use unspool_core::source::Source;
use unspool_core::walk::{FileWriter, Output, SectorUsage};
use unspool_core::{
    Condition, Container, Entry, EntryKind, Extent, FileEnd, FileType, MediumKind, OpenedMedium,
    Place, RangeSet, ReadOptions, RecordFormat, Report, Result, Time, View, ViewInfo,
};
use unspool_formats::block::{PlainAudit, Slice};

use super::descriptor::Section;
use super::geometry::{BLOCK_BYTES, BLOCK_SIZE, DATA_BLOCKS, block_address, module_address};
use super::pack::{CatalogFile, Pack};
use crate::seal::{Crc, field_text};
use crate::sector_sets::bytes_of_sectors;

/// Opens the first of the `sources`. Each pack is read by itself.
pub(super) fn open(
    sources: &[Source],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    let pack = Pack::open(&sources[0], &options.observer, report)?;
    let audit = PlainAudit {
        disk: pack.disk.clone(),
        usage: SectorUsage {
            claimed: bytes_of_sectors(BLOCK_SIZE, &pack.claimed_blocks),
            file_data: bytes_of_sectors(BLOCK_SIZE, &pack.file_blocks),
            ..SectorUsage::default()
        },
        unwritten_sectors: RangeSet::default(),
    };

    let view = PackView { info: view_info(&pack), disk: pack.disk, files: pack.files };
    Ok(OpenedMedium {
        bytes: Some(audit.usage.file_data.count()),
        audit: Some(Box::new(audit)),
        ..Source::opened_medium(sources, MediumKind::Disc, Container::Star100, vec![Box::new(view)])
    })
}

/// Describes the pack from its label and its catalog.
fn view_info(pack: &Pack) -> ViewInfo {
    let name = pack.label.as_ref().map(|label| field_text(&label.name)).unwrap_or_default();
    let mut info = ViewInfo::new("star100", &name);
    if let Some(label) = &pack.label
        && let Some(created) = Time::unix(label.created, 0)
    {
        info.set_attribute("created", created);
    }
    let free_blocks: RangeSet = pack.claimed_blocks.gaps(DATA_BLOCKS).collect();
    info.set_attribute("free_blocks", free_blocks.count());
    info
}

/// The only view of a pack.
struct PackView {
    info: ViewInfo,
    disk: Slice,
    files: Vec<CatalogFile>,
}

impl View for PackView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        for file in &self.files {
            self.deliver(file, out)?;
        }
        Ok(())
    }
}

impl PackView {
    /// Delivers one file. If all of its bytes were read, they are checked against its CRC.
    fn deliver(&self, listed: &CatalogFile, out: &mut Output<'_>) -> Result<()> {
        let entry = make_entry(listed, out);
        let mut file = out.start_file(entry)?;
        let mut crc = Crc::new();
        for &section in &listed.sections {
            self.copy_section(section, &mut file, &mut crc)?;
        }
        file.add_missing_rest(Condition::Damaged);

        if file.entry.condition_so_far() == Condition::Intact {
            let found = crc.value();
            let expected = listed.descriptor.data_crc;
            let mismatch = (found != expected)
                .then(|| format!("its CRC-32 is {found:08x}, not {expected:08x}"));
            file.record_checksum(mismatch);
        }
        file.finish(FileEnd::StatedSize)
    }

    /// Adds the bytes of `section` to `file` and to `crc`, as far as the file's size reaches.
    fn copy_section(
        &self,
        section: Section,
        file: &mut FileWriter<'_, '_>,
        crc: &mut Crc,
    ) -> Result<()> {
        let section_bytes = u64::from(section.block_count) * BLOCK_SIZE.bytes();
        let length = section_bytes.min(file.entry.size - file.position());
        if length == 0 {
            return Ok(());
        }
        let Some(blocks) = section.data_blocks() else {
            let condition =
                if section.is_on_other_pack() { Condition::Continued } else { Condition::Damaged };
            file.add_missing(condition, length);
            return Ok(());
        };

        let start = block_address(blocks.start);
        file.entry.extents.push(Extent::new(start, length));
        self.disk.copy_to_file_inspecting(start..start + length, file, |bytes| crc.add(bytes))
    }
}

/// Makes the entry of a file from its descriptor.
fn make_entry(listed: &CatalogFile, out: &Output<'_>) -> Entry {
    let descriptor = &listed.descriptor;
    let name = out.decode_name(descriptor.name.local_name());
    let place = Place::byte(module_address(listed.module));

    let mut entry = Entry::new(EntryKind::File, vec![name], place);
    entry.size = descriptor.byte_count;
    entry.created = Time::unix(descriptor.created, 0);
    entry.modified = Time::unix(descriptor.modified, 0);
    entry.owner.user = Some(field_text(descriptor.name.owner())).filter(|owner| !owner.is_empty());
    if descriptor.record_length > 0 {
        let format = RecordFormat::new("F", descriptor.record_length, BLOCK_BYTES as u32);
        entry.record_format = Some(format);
    }
    entry.set_attribute("file_type", file_type_name(descriptor.file_type));
    entry.set_attribute("owner_access", descriptor.owner_access.rights());
    entry.set_attribute("public_access", descriptor.public_access.rights());

    if !listed.has_good_crc {
        // The size may be wrong too, so it is limited to that of a whole pack.
        entry.size = entry.size.min(block_address(DATA_BLOCKS.end));
        entry.worsen(Condition::Damaged);
    }
    entry
}

/// Returns the name of a file type, or its number if the type is unknown.
fn file_type_name(code: u8) -> String {
    match FileType::ALL.get(usize::from(code)) {
        Some(file_type) => file_type.to_string(),
        None => code.to_string(),
    }
}
