//! Writes the files of a folder to the image of a STAR-100 pack.
//!
//! Each file gets its module and its blocks when it begins. Its descriptor is written when it ends,
//! since only then is its CRC known. The label and the free map are written last.
//!
//! The paper is "The Control Data STAR-100 file storage station".

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;

use unspool_core::publish::{PendingFile, Written, publish};
use unspool_core::source::Source;
use unspool_core::{
    Code, Entry, Error, ErrorKind, FileType, Medium, Observer, Place, Report, Result, Severity,
    WriteOptions, invalid_argument,
};

use super::allocator::Allocator;
use super::descriptor::{
    Access, Descriptor, FullName, OverflowBlock, SECTIONS_IN_DESCRIPTOR, SECTIONS_IN_OVERFLOW,
    StorageMap,
};
use super::geometry::{
    BLOCK_BYTES, BLOCK_SIZE, DATA_BLOCKS, FREE_MAP_BLOCKS, LABEL_BLOCKS, MODULE_BYTES,
    MODULE_COUNT, block_address, format_free_map, module_address,
};
use super::label::{Label, PACK_NAME_BYTES, VERSION};
use super::pack::Pack;
use crate::flat::{self, FileSink};
use crate::seal::{Crc, blank_padded, to_sealed_bytes};

/// The greatest length of an owner's name.
const MAX_OWNER_BYTES: usize = 32;
/// The Unix mode of a file that has none of its own. Only the owner may read and write the file.
const DEFAULT_UNIX_MODE: u32 = 0o600;

/// Writes the files of `folder` to the pack image `target`.
pub fn write(folder: &Medium, target: &Path, options: &WriteOptions) -> Result<Written> {
    flat::check_container(target, BLOCK_BYTES, options)?;
    let file_type = options.file_type.unwrap_or(FileType::Undefined);
    check_record_options(file_type, options)?;
    let report = folder.start_report();
    let owner = flat::choose_owner(MAX_OWNER_BYTES, options)?;
    let time = options.volume_time()?.unix_seconds();

    let mut allocator = Allocator::new(options.capacity);
    let image = if options.append {
        reopen(target, &mut allocator, &options.observer).map_err(|error| error.in_file(target))?
    } else {
        PendingFile::create(target)?
    };
    let mut writer = PackWriter {
        image,
        target,
        allocator,
        owner,
        time,
        file_type,
        record_length: options.record_length.unwrap_or(0),
        report: &report,
        current_file: None,
    };

    flat::walk_files(folder, &report, &mut writer)?;
    if !options.append {
        writer.write_labels(&flat::choose_label(
            Some(folder),
            PACK_NAME_BYTES,
            options,
            &report,
        ))?;
    }
    writer.write_free_map()?;
    writer.image.extend_to(block_address(DATA_BLOCKS.end))?;

    let finished = writer.image.finish()?;
    options.observer.check_cancelled()?;
    publish(vec![finished], &report)
}

/// Fails if the options ask for records, which a pack has only as the length in a descriptor.
fn check_record_options(file_type: FileType, options: &WriteOptions) -> Result<()> {
    let is_fixed =
        matches!(file_type, FileType::AsciiFixed | FileType::BinaryFixed | FileType::ForeignFixed);
    let wants_framing = options.record_format.is_some() || options.records.is_some();
    if wants_framing || (options.record_length.is_some() && !is_fixed) {
        return Err(invalid_argument(
            "a STAR-100 file is stored as it is, and only a fixed --file-type has a record length",
        ));
    }
    Ok(())
}

/// Starts a copy of the existing image at `target`, and tells `allocator` what is on the pack.
/// Fails if the image is compressed, or if reading its structures finds an error.
fn reopen(target: &Path, allocator: &mut Allocator, observer: &Observer) -> Result<PendingFile> {
    let findings = Report::default();
    let source = Source::open(target, &findings)?;
    if source.is_forward_only() {
        let message = "it is not the plain image of a STAR-100 pack";
        return Err(Error::new(ErrorKind::Unrecognised, message));
    }

    let pack = Pack::open(&source, observer, &findings)?;
    for finding in findings.findings() {
        if finding.severity == Severity::Error {
            return Err(Error::new(ErrorKind::Malformed, finding.message).at(finding.place));
        }
    }
    allocator.add_existing(&pack);
    PendingFile::extending(target)
}

/// Adds files to a pack.
struct PackWriter<'a> {
    image: PendingFile,
    /// The path that the image will have, for error messages.
    target: &'a Path,
    allocator: Allocator,
    owner: &'a str,
    /// When the label and the files are created, in seconds since 1970.
    time: i64,
    file_type: FileType,
    record_length: u32,
    report: &'a Report,
    current_file: Option<NewFile>,
}

/// A file that is being written.
struct NewFile {
    descriptor: Descriptor,
    module: usize,
    /// The byte addresses that are still to be filled, in the order of the file.
    unfilled: VecDeque<Range<u64>>,
    /// The CRC of the bytes so far.
    crc: Crc,
}

impl PackWriter<'_> {
    /// Chooses the name of the file at `path`.
    ///
    /// If two new files would have one name, the second gets a number. A clash with a file that was
    /// on the pack before is an error.
    fn choose_name(&self, path: &str) -> Result<FullName> {
        let wanted: String = path.chars().map(to_name_character).collect();
        let max_bytes = FullName::max_local_bytes(self.owner);
        let local_name = flat::choose_free_name(&wanted, '-', max_bytes, |candidate| {
            !self.allocator.has_new_file(FullName::new(candidate, self.owner))
        });

        let name = FullName::new(&local_name, self.owner);
        if self.allocator.has_earlier_file(name) {
            let message =
                format!("{local_name:?} of {} already exists; give another --owner", self.owner);
            return Err(Error::new(ErrorKind::Write, message).in_file(self.target));
        }
        if local_name != path {
            let what = format!("{path:?} is named {local_name:?}");
            self.report.add_finding(Code::Renamed, Place::default(), what);
        }
        Ok(name)
    }

    /// Takes a module of the catalog for the file at `path`.
    fn allocate_module(&mut self, name: FullName, path: &str) -> Result<usize> {
        match self.allocator.allocate_module(name) {
            Some(module) => Ok(module),
            None => Err(self.pack_full(&format!("its catalog holds {MODULE_COUNT} files"), path)),
        }
    }

    /// Takes `count` blocks for the file at `path`.
    fn allocate_blocks(&mut self, count: u64, path: &str) -> Result<Vec<Range<u64>>> {
        match self.allocator.allocate_blocks(count) {
            Some(runs) => Ok(runs),
            None => Err(self.pack_full(&format!("it has fewer than {count} free blocks"), path)),
        }
    }

    fn pack_full(&self, reason: &str, path: &str) -> Error {
        let message = format!("the pack is full: {reason}, so {path:?} does not fit");
        Error::new(ErrorKind::Limit, message).in_file(self.target)
    }

    /// Writes as many overflow blocks as a file with these `runs` needs, and returns the part of
    /// the storage map that goes into the descriptor.
    fn write_storage_map(
        &mut self,
        runs: &[Range<u64>],
        path: &str,
    ) -> Result<StorageMap<SECTIONS_IN_DESCRIPTOR>> {
        let (first_runs, later_runs) = runs.split_at(runs.len().min(SECTIONS_IN_DESCRIPTOR));

        // Each overflow block points to the next, so the last one is written first.
        let mut next_block = None;
        for part in later_runs.chunks(SECTIONS_IN_OVERFLOW).rev() {
            let block = self.allocate_blocks(1, path)?[0].start;
            let overflow = OverflowBlock { storage_map: StorageMap::new(part, next_block) };
            self.image.write_at(block_address(block), &to_sealed_bytes(&overflow, BLOCK_BYTES))?;
            next_block = Some(block);
        }
        Ok(StorageMap::new(first_runs, next_block))
    }

    /// Writes both copies of the label of a new pack.
    fn write_labels(&mut self, pack_name: &str) -> Result<()> {
        let label = Label { version: VERSION, name: blank_padded(pack_name), created: self.time };
        let bytes = to_sealed_bytes(&label, BLOCK_BYTES);
        for block in LABEL_BLOCKS {
            self.image.write_at(block_address(block), &bytes)?;
        }
        Ok(())
    }

    fn write_free_map(&mut self) -> Result<()> {
        let map = format_free_map(self.allocator.used_blocks());
        self.image.write_at(block_address(FREE_MAP_BLOCKS.start), &map)
    }
}

impl FileSink for PackWriter<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let name = self.choose_name(&entry.path)?;
        let module = self.allocate_module(name, &entry.path)?;
        let block_count = entry.size.div_ceil(BLOCK_SIZE.bytes());
        let runs = self.allocate_blocks(block_count, &entry.path)?;
        let storage_map = self.write_storage_map(&runs, &entry.path)?;

        let unix_mode = entry.mode.unwrap_or(DEFAULT_UNIX_MODE);
        let descriptor = Descriptor {
            module_count: 1,
            file_type: self.file_type as u8,
            record_length: self.record_length,
            byte_count: entry.size,
            block_count: block_count as u32,
            data_crc: 0,
            name,
            storage_map,
            owner_access: Access::for_owner(unix_mode),
            public_access: Access::for_public(unix_mode),
            created: self.time,
            modified: entry.modified.map_or(self.time, |time| time.unix_seconds()),
        };
        let unfilled = runs.iter().map(|run| BLOCK_SIZE.bytes_of(run)).collect();
        self.current_file = Some(NewFile { descriptor, module, unfilled, crc: Crc::new() });
        Ok(true)
    }

    /// If the file has grown since it began, the bytes that find no room are dropped here. The
    /// change in size is then reported when the file ends.
    fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        let Some(file) = &mut self.current_file else {
            return Ok(());
        };
        file.crc.add(bytes);
        while !bytes.is_empty()
            && let Some(room) = file.unfilled.front_mut()
        {
            let (part, later) = bytes.split_at(bytes.len().min((room.end - room.start) as usize));
            self.image.write_at(room.start, part)?;
            bytes = later;
            room.start += part.len() as u64;
            if room.is_empty() {
                file.unfilled.pop_front();
            }
        }
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let Some(mut file) = self.current_file.take() else {
            return Ok(());
        };
        file.descriptor.data_crc = file.crc.value();
        self.image
            .write_at(module_address(file.module), &to_sealed_bytes(&file.descriptor, MODULE_BYTES))
    }
}

/// Converts a character of a path to one that a name may have. Periods stand for the folders, as
/// they do in the paper.
fn to_name_character(character: char) -> char {
    if character == '/' {
        '.'
    } else if flat::is_name_character(character) {
        character
    } else {
        '-'
    }
}
