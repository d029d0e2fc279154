//! Writing the files of a folder to a pack.

use std::ops::Range;
use std::path::Path;

use unspool_core::publish::{PendingFile, Written, publish};
use unspool_core::source::Source;
use unspool_core::{
    Code, Entry, Error, ErrorKind, Medium, Place, RangeSet, Report, Result, Severity,
};
use unspool_core::{FileType, WriteOptions, invalid_argument};

use super::blocks::{
    Access, BLOCK, DATA_BLOCKS, Descriptor, FREE_MAP_BLOCKS, LABEL_BLOCKS, Label, MODULE, MODULES,
    NAME, Overflow, SECTIONS_IN_DESCRIPTOR, SECTIONS_IN_OVERFLOW, StorageMap, VERSION,
    free_map_bit, search_order,
};
use super::pack::{Pack, module_offset};
use crate::flat::{self, FileSink};
use crate::platter::Platter;
use crate::seal::{Crc, blank_padded, sealed};

const LONGEST_OWNER: usize = 32;

/// Writes the files of `folder` to the pack image `target`.
pub fn write(folder: &Medium, target: &Path, options: &WriteOptions) -> Result<Written> {
    flat::check_container(target, BLOCK, options)?;
    let file_type = options.file_type.unwrap_or(FileType::Undefined);
    let is_fixed =
        matches!(file_type, FileType::AsciiFixed | FileType::BinaryFixed | FileType::ForeignFixed);
    if options.record_format.is_some()
        || options.records.is_some()
        || options.record_length.is_some() && !is_fixed
    {
        return Err(invalid_argument(
            "a STAR-100 file is stored as it is, and only a fixed --file-type has a record length",
        ));
    }
    let (report, owner, time) = (
        folder.start_report(),
        flat::owner(LONGEST_OWNER, options)?,
        options.volume_time()?.unix_seconds(),
    );
    let (image, catalog) = if options.append {
        reopen(target, options).map_err(|error| error.in_file(target))?
    } else {
        (PendingFile::create(target)?, Catalog::default())
    };
    let end = options.capacity.map_or(DATA_BLOCKS.end, |bytes| {
        (bytes / BLOCK as u64).clamp(DATA_BLOCKS.start, DATA_BLOCKS.end)
    });
    let record_length = options.record_length.unwrap_or(0);
    let mut files = Files {
        image,
        catalog,
        end,
        owner,
        time,
        file_type,
        record_length,
        report: &report,
        target,
        file: None,
    };
    flat::each_file(folder, &report, &mut files)?;

    let Files { mut image, catalog, .. } = files;
    if !options.append {
        let label = sealed(
            &Label {
                version: VERSION,
                name: blank_padded(&flat::label(Some(folder), 32, options, &report)),
                created: time,
            },
            BLOCK,
        );
        LABEL_BLOCKS
            .into_iter()
            .try_for_each(|block| image.write_at(block * BLOCK as u64, &label))?;
    }
    let mut map = [0; 2 * BLOCK];
    catalog
        .used
        .within(DATA_BLOCKS)
        .flatten()
        .chain(0..DATA_BLOCKS.start)
        .map(free_map_bit)
        .for_each(|(byte, bit)| map[byte] |= bit);
    image.write_at(FREE_MAP_BLOCKS.start * BLOCK as u64, &map)?;
    image.extend_to(DATA_BLOCKS.end * BLOCK as u64)?;
    publish(vec![image.finish()?], &report)
}

/// A block is taken as used if either the free map or a descriptor says so, or if it could not be read.
fn reopen(target: &Path, options: &WriteOptions) -> Result<(PendingFile, Catalog)> {
    let opening = Report::default();
    let source = Source::open(target, &opening)?;
    if source.is_compressed() {
        return Err(Error::new(
            ErrorKind::Unrecognised,
            "it is not the plain image of a STAR-100 pack",
        ));
    }
    let platter = Platter::open(&source, BLOCK, &options.observer, &opening)?;
    let pack = Pack::read(&platter, &opening)?;
    if let Some(finding) =
        opening.findings().into_iter().find(|finding| finding.severity == Severity::Error)
    {
        return Err(Error::new(ErrorKind::Malformed, finding.message).at(finding.place));
    }
    let mut catalog = Catalog { used: pack.claimed, ..Catalog::default() };
    catalog.used.extend(
        pack.marked.unwrap_or_default().iter().chain(platter.sectors_of(&platter.missing).iter()),
    );
    pack.files
        .iter()
        .for_each(|file| catalog.modules[file.module] = Module::Earlier(file.descriptor.name));
    Ok((PendingFile::extending(target)?, catalog))
}

#[derive(Clone, Copy, PartialEq)]
enum Module {
    Free,
    Earlier([u8; NAME]),
    New([u8; NAME]),
}

struct Catalog {
    modules: Vec<Module>,
    used: RangeSet,
}

impl Default for Catalog {
    fn default() -> Self {
        Self { modules: vec![Module::Free; MODULES], used: RangeSet::default() }
    }
}

impl Catalog {
    /// The first module on the search for `name` that is like `wanted`.
    fn look_up(&self, name: &[u8; NAME], wanted: Module) -> Option<usize> {
        search_order(name).find(|&module| self.modules[module] == wanted)
    }

    /// Takes `count` blocks below `end`: in one run if there is one, or else in as few as can be.
    fn rent(&mut self, mut count: u64, end: u64) -> Option<Vec<Range<u64>>> {
        let (mut free, mut runs): (Vec<_>, _) =
            (self.used.gaps(DATA_BLOCKS.start..end).collect(), Vec::new());
        free.sort_by_key(|run| (run.end - run.start, std::cmp::Reverse(run.start)));
        while count > 0 {
            let run = free
                .iter()
                .position(|run| run.end - run.start >= count)
                .map(|index| free.remove(index))
                .or_else(|| free.pop())?;
            let taken = count.min(run.end - run.start);
            runs.push(run.start..run.start + taken);
            count -= taken;
        }
        runs.sort_by_key(|run| run.start);
        self.used.extend(runs.iter().cloned());
        Some(runs)
    }
}

/// A file that is being written.
struct NewFile {
    descriptor: Descriptor,
    module: usize,
    /// The bytes of the image that are still to be filled, the last first.
    room: Vec<Range<u64>>,
    crc: Crc,
}

struct Files<'a> {
    image: PendingFile,
    catalog: Catalog,
    /// The block after the last that may be used.
    end: u64,
    owner: &'a str,
    time: i64,
    file_type: FileType,
    record_length: u32,
    report: &'a Report,
    target: &'a Path,
    file: Option<NewFile>,
}

impl Files<'_> {
    /// Periods stand for the folders, as the paper has it. Returns the name and its module.
    fn enter(&mut self, path: &str) -> Result<([u8; NAME], usize)> {
        let wanted: String = path
            .chars()
            .map(|c| {
                if c == '/' {
                    '.'
                } else if flat::is_name_character(c) {
                    c
                } else {
                    '-'
                }
            })
            .collect();
        let full = |local: &str| Descriptor::full_name(local, self.owner);
        let local = flat::free_name(&wanted, '-', NAME - 2 - self.owner.len(), |local| {
            self.catalog.look_up(&full(local), Module::New(full(local))).is_none()
        });
        let name = full(&local);
        if self.catalog.look_up(&name, Module::Earlier(name)).is_some() {
            let message =
                format!("{local:?} of {} already exists; give another --owner", self.owner);
            return Err(Error::new(ErrorKind::Write, message).in_file(self.target));
        }
        if local != path {
            self.report.add_finding(
                Code::Renamed,
                Place::default(),
                format!("{path:?} is named {local:?}"),
            );
        }
        let module = self
            .catalog
            .look_up(&name, Module::Free)
            .ok_or_else(|| self.full(&format!("its catalog holds {MODULES} files"), path))?;
        self.catalog.modules[module] = Module::New(name);
        Ok((name, module))
    }

    fn rent(&mut self, count: u64, path: &str) -> Result<Vec<Range<u64>>> {
        self.catalog
            .rent(count, self.end)
            .ok_or_else(|| self.full(&format!("it has fewer than {count} free blocks"), path))
    }

    fn full(&self, why: &str, path: &str) -> Error {
        Error::new(ErrorKind::Limit, format!("the pack is full: {why}, so {path:?} does not fit"))
            .in_file(self.target)
    }

    /// Writes the overflow areas that `runs` need, and returns the descriptor's own part of the map.
    fn storage_map(
        &mut self,
        runs: &[Range<u64>],
        path: &str,
    ) -> Result<StorageMap<SECTIONS_IN_DESCRIPTOR>> {
        let (own, more) = runs.split_at(runs.len().min(SECTIONS_IN_DESCRIPTOR));
        let mut next = None;
        for part in more.chunks(SECTIONS_IN_OVERFLOW).rev() {
            let block = self.rent(1, path)?[0].start;
            self.image.write_at(
                block * BLOCK as u64,
                &sealed(&Overflow(StorageMap::new(part, next)), BLOCK),
            )?;
            next = Some(block);
        }
        Ok(StorageMap::new(own, next))
    }
}

impl FileSink for Files<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let ((name, module), blocks) =
            (self.enter(&entry.path)?, entry.size.div_ceil(BLOCK as u64));
        let (runs, mode) = (self.rent(blocks, &entry.path)?, entry.mode.unwrap_or(0o600));
        let descriptor = Descriptor {
            modules: 1,
            file_type: self.file_type as u8,
            record_length: self.record_length,
            bytes: entry.size,
            blocks: blocks as u32,
            data_crc: 0,
            name,
            storage: self.storage_map(&runs, &entry.path)?,
            owner_access: Access::from_unix(mode >> 6, true),
            public_access: Access::from_unix(mode, false),
            created: self.time,
            modified: entry.modified.map_or(self.time, |time| time.unix_seconds()),
        };
        let room =
            runs.iter().rev().map(|run| run.start * BLOCK as u64..run.end * BLOCK as u64).collect();
        self.file = Some(NewFile { descriptor, module, room, crc: Crc::new() });
        Ok(true)
    }

    /// Bytes beyond the announced size find no room, and the end of the file reports that it has changed.
    fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        file.crc.add(bytes);
        while let Some(room) = file.room.last_mut().filter(|_| !bytes.is_empty()) {
            let part;
            (part, bytes) = bytes.split_at(bytes.len().min((room.end - room.start) as usize));
            self.image.write_at(room.start, part)?;
            room.start += part.len() as u64;
            file.room.pop_if(|room| room.is_empty());
        }
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let Some(NewFile { descriptor, module, crc, .. }) = self.file.take() else { return Ok(()) };
        self.image.write_at(
            module_offset(module),
            &sealed(&Descriptor { data_crc: crc.value(), ..descriptor }, MODULE),
        )
    }
}
