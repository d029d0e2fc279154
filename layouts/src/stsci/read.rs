//! Opens the image of an STScI disk as a medium, and delivers its files.

use std::ops::Range;

use unspool_core::source::Source;
use unspool_core::walk::{Output, SectorUsage};
use unspool_core::{
    Container, Entry, EntryKind, Error, ErrorKind, Extent, FileEnd, MediumKind, OpenedMedium,
    RangeSet, ReadOptions, RecordFormat, Records, Report, Result, View, ViewInfo,
};
use unspool_formats::block::{PlainAudit, Slice, Unread};

use super::contents::{Contents, FoundFile};
use super::description::{Description, FIXED_RECORDS, Key};
use super::geometry::{HEADER_AREA, SECTOR_BYTES, SECTOR_SIZE, sector_address};
use super::image::open_image;
use super::records::{Framing, copy_records};
use super::search::find_contents;
use crate::seal::field_text;
use crate::sector_sets::{bytes_of_sectors, unread_sectors};

/// The shortest run of unreadable sectors outside any file that is taken to be blank.
const MIN_BLANK_RUN: u64 = 4;

/// Opens the first of the `sources`. An STScI disk is never part of a set.
pub(super) fn open(
    sources: &[Source],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    let disk = open_image(&sources[0], &options.observer, report)?;
    let contents = find_contents(&disk, &options.observer, report)?;
    if contents.is_uninitialised() {
        let message =
            "the disk has not been initialised: it has no header, no directory and no file";
        let place = disk.place(sector_address(HEADER_AREA.start));
        return Err(Error::new(ErrorKind::Unrecognised, message).at(place));
    }

    let data_sectors = contents.data_sectors();
    let mut claimed_sectors = data_sectors.clone();
    claimed_sectors.extend(contents.structure_sectors.iter());
    let audit = PlainAudit {
        disk: disk.clone(),
        usage: SectorUsage {
            claimed: bytes_of_sectors(SECTOR_SIZE, &claimed_sectors),
            file_data: bytes_of_sectors(SECTOR_SIZE, &data_sectors),
            ..SectorUsage::default()
        },
        unwritten_sectors: blank_sectors(&disk, &claimed_sectors),
    };

    let view = DiskView { info: view_info(&contents), disk, files: contents.files };
    Ok(OpenedMedium {
        bytes: Some(audit.usage.file_data.count()),
        audit: Some(Box::new(audit)),
        ..Source::opened_medium(sources, MediumKind::Disc, Container::Stsci, vec![Box::new(view)])
    })
}

/// Returns the sectors that were not read only because they have never been written.
fn blank_sectors(disk: &Slice, claimed_sectors: &RangeSet) -> RangeSet {
    let untried = unread_sectors(disk, Unread::Untried);
    if untried.count() > 0 {
        return untried.without(claimed_sectors);
    }
    // This map comes from a rescue that tried every sector. A drive fails to read a blank sector
    // just as it fails to read a bad one, so a run of failures is taken to be blank.
    let failed = unread_sectors(disk, Unread::All).without(claimed_sectors);
    failed.iter().filter(|run| run.end - run.start >= MIN_BLANK_RUN).collect()
}

/// Describes the disk from its headers and its directory.
fn view_info(contents: &Contents) -> ViewInfo {
    let opening = contents.opening.as_ref().map(|opening| &opening.header);
    let closing = contents.closing.as_ref();
    let header = opening.or(closing);

    let label = header.map(|header| field_text(&header.identity.name)).unwrap_or_default();
    let mut info = ViewInfo::new("stsci", &label);
    if let Some(header) = header {
        info.set_attribute("disk_format", field_text(&header.identity.format));
        info.set_attribute("owner", field_text(&header.identity.owner));
        info.set_attribute("comments", field_text(&header.comments));
        info.set_attribute("state", if closing.is_some() { "closed" } else { "open" });
    }
    if let Some(time) = opening.and_then(|opening| opening.identity.time()) {
        info.set_attribute("opened", time);
    }
    if let Some(closing) = closing {
        if let Some(time) = closing.identity.time() {
            info.set_attribute("closed", time);
        }
        info.set_attribute("closing_comments", field_text(&closing.comments));
    }
    info.set_attribute("directory_allocations", contents.allocation_count);
    info.set_attribute("superseded_entries", contents.superseded_entries);
    info
}

/// The only view of a disk.
struct DiskView {
    info: ViewInfo,
    disk: Slice,
    files: Vec<FoundFile>,
}

impl View for DiskView {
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

impl DiskView {
    /// Delivers one file, with its records in the shape that the options ask for.
    fn deliver(&self, found: &FoundFile, out: &mut Output<'_>) -> Result<()> {
        let ranges = stored_ranges(&found.description);
        let mut entry = self.make_entry(found, &ranges, out);

        let framing = Framing::of(&found.description);
        let is_fixed = matches!(framing, Framing::Fixed { .. });
        let default_shape = if is_fixed { Records::Data } else { Records::Rdw };
        let shape = out.options.records.unwrap_or(default_shape);
        if !is_fixed || shape != Records::Data {
            entry.set_attribute("records", shape);
        }

        let is_delivered_as_stored =
            shape == Records::Blocks || (shape == Records::Data && framing.stores_only_data());
        // The size of a file whose records are reshaped is not known until it has been read.
        if is_delivered_as_stored {
            entry.size = entry.extents.iter().map(|extent| extent.length).sum();
        }

        let mut file = out.start_file(entry)?;
        if is_delivered_as_stored {
            for range in ranges {
                self.disk.copy_to_file(range, &mut file)?;
            }
        } else {
            copy_records(&self.disk, ranges, framing, shape, &mut file)?;
        }
        file.finish(FileEnd::StatedSize)
    }

    /// Makes the entry of a file whose records lie at the byte addresses `ranges`.
    fn make_entry(&self, found: &FoundFile, ranges: &[Range<u64>], out: &Output<'_>) -> Entry {
        let description = &found.description;
        let identity = &description.identity;
        let place = self.disk.place(sector_address(description.sector_of(Key::Header)));
        let record_length = description.record_length.try_into().unwrap_or(0);

        let mut entry = Entry::new(EntryKind::File, out.decode_path(identity.raw_name()), place);
        entry.modified = identity.time();
        entry.worsen(found.condition);
        entry.owner.user = Some(field_text(&identity.owner)).filter(|owner| !owner.is_empty());
        entry.record_format =
            Some(RecordFormat::new(&description.file_type, record_length, SECTOR_BYTES as u32));
        entry.extents =
            ranges.iter().map(|range| Extent::new(range.start, range.end - range.start)).collect();
        entry.set_attribute("comments", &description.comments);
        entry.set_attribute("descriptor", &description.descriptor);
        entry
    }
}

/// Returns the byte addresses that hold a file's records.
fn stored_ranges(description: &Description) -> Vec<Range<u64>> {
    let data_sectors = description.data_sectors();
    let mut ranges: Vec<_> = data_sectors.iter().map(|run| SECTOR_SIZE.bytes_of(run)).collect();

    // A file of type F always fills whole sectors.
    let used_bytes = description.bytes_in_last_sector;
    let ends_inside_sector =
        description.file_type != FIXED_RECORDS && (1..SECTOR_SIZE.bytes()).contains(&used_bytes);
    if ends_inside_sector && let Some(last) = ranges.last_mut() {
        last.end -= SECTOR_SIZE.bytes() - used_bytes;
    }
    ranges
}
