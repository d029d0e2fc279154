//! Making an entry of a directory record: its name, its kind, its times and its attributes.

use unspool_core::walk::Output;
use unspool_core::{Code, Entry, EntryKind, Name, text};

use super::hierarchy::{Hierarchy, NameSpace};
use super::rock_ridge::RockRidge;
use super::system_use;
use crate::fs::iso9660::layout::directory::{DirectoryRecord, RecordHeader, file_flag};

/// Makes the entry for a record in the directory whose path is `parents`.
pub(super) fn make(
    hierarchy: &Hierarchy,
    record: &DirectoryRecord,
    rock_ridge: &RockRidge,
    parents: &[Name],
    out: &Output<'_>,
) -> Entry {
    let header = &record.header;
    let mut names = parents.to_vec();
    names.push(name(hierarchy, record, rock_ridge, out));
    let place = hierarchy.disc.place(hierarchy.volume.data_address(header));
    let mut entry = Entry::new(EntryKind::File, names, place);
    set_kind_and_permissions(&mut entry, header, rock_ridge, out);

    entry.created = rock_ridge.created;
    entry.modified = rock_ridge.modified.or_else(|| header.recording_time.get());
    entry.accessed = rock_ridge.accessed;
    entry.changed = rock_ridge.attributes_changed;
    if let Some(device) = &rock_ridge.device {
        entry.set_attribute("device", format!("{},{}", device.major(), device.minor()));
    }
    if header.has_flag(file_flag::HIDDEN) {
        entry.set_attribute("hidden", true);
    }
    system_use::add_other_extensions(record, &mut entry.attributes);
    system_use::add_rock_ridge_attributes(rock_ridge, &mut entry.attributes);
    if header.extended_attribute_blocks > 0 {
        let volume = &hierarchy.volume;
        let address = volume.blocks_to_bytes(header.extent_location.get());
        let data = hierarchy.disc.read_range(address..volume.data_address(header));
        system_use::add_extended_attributes(&data.bytes, &mut entry.attributes);
    }
    report_rock_ridge_damage(&entry, rock_ridge, out);
    entry
}

fn report_rock_ridge_damage(entry: &Entry, rock_ridge: &RockRidge, out: &Output<'_>) {
    let (code, problem) = if rock_ridge.is_incomplete {
        (Code::DirectoryDamaged, "cannot all be read, so its name or link may be incomplete")
    } else if rock_ridge.is_malformed {
        (Code::StructureIrregular, "are malformed, so its name or attributes may be wrong")
    } else {
        return;
    };
    let what = format!("The Rock Ridge entries of {:?} {problem}", entry.original_path());
    out.report.add_finding(code, entry.place, what);
}

/// Returns the name of a record in the hierarchy's name space.
fn name(
    hierarchy: &Hierarchy,
    record: &DirectoryRecord,
    rock_ridge: &RockRidge,
    out: &Output<'_>,
) -> Name {
    if let Some(name) = &rock_ridge.name
        && !name.is_empty()
    {
        return out.decode_name(name);
    }
    let name = decode_identifier(hierarchy, &record.identifier, out);
    if record.header.has_flag(file_flag::DIRECTORY) {
        return name;
    }
    Name::new(name.raw(), without_default_suffixes(name.text()))
}

/// Decodes an identifier from the character set of the hierarchy.
pub(super) fn decode_identifier(hierarchy: &Hierarchy, raw: &[u8], out: &Output<'_>) -> Name {
    let decoded = match hierarchy.name_space {
        NameSpace::Joliet => Name::new(raw, &text::utf16_be(raw)),
        _ => out.decode_name(raw),
    };
    Name::new(raw, decoded.text().trim_end_matches('\0'))
}

/// Sets an entry's kind, mode, owner and link target.
fn set_kind_and_permissions(
    entry: &mut Entry,
    header: &RecordHeader,
    rock_ridge: &RockRidge,
    out: &Output<'_>,
) {
    if let Some(posix) = &rock_ridge.posix {
        entry.set_unix_mode(posix.mode.get());
        entry.owner.uid = Some(posix.uid.get().into());
        entry.owner.gid = Some(posix.gid.get().into());
    }

    // The mode has set a kind, but must not hide the content of a directory or the data of a file.
    if header.has_flag(file_flag::DIRECTORY) || rock_ridge.child_link.is_some() {
        entry.kind = EntryKind::Directory;
    } else if let Some(target) = &rock_ridge.link_target {
        entry.kind = EntryKind::Symlink;
        entry.link_target = Some(out.decode_name(target));
    } else if header.data_length.get() > 0
        || matches!(entry.kind, EntryKind::Directory | EntryKind::Symlink)
    {
        entry.kind = EntryKind::File;
    }
}

/// Every file identifier has a dot and a version (7.5.1). This removes the version if it is 1, and
/// the dot if no extension follows it.
fn without_default_suffixes(identifier: &str) -> &str {
    let name = identifier.strip_suffix(";1").unwrap_or(identifier);
    match name.strip_suffix('.') {
        Some(stem) if !stem.is_empty() => stem,
        _ => name,
    }
}
