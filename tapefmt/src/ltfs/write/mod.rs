//! Writes LTFS 2.4, with an image for each partition.
//!
//! The data partition gets its labels, then each file as one extent, and then the index. When a
//! volume is full, its index partition is written too, with labels and a second copy of the index.
//! LTFS cannot split a file, so each volume is complete in itself, and repeats the folders that
//! lead to its files.

mod tree;
mod volume;

use tree::TreeWriter;
use unspool_core::publish::FinishedFile;
use unspool_core::walk::Sink;
use unspool_core::write::{
    emit_full_blocks, report_extended_attributes, report_not_written, require_complete,
};
use unspool_core::{Entry, EntryKind, Name, Place, Report, Result, WriteOptions, invalid_argument};
use uuid::Uuid;
use volume::{DATA_PARTITION, INDEX_PARTITION, VolumeDescription};

use super::index::BlockAddress;
use crate::labels;
use crate::stacker::{FormatWriter, Stacker};

/// LTFS recommends 512 KiB for drives, but the common tools for tape images stop at 64 KiB.
const DEFAULT_BLOCK_SIZE: u32 = 32 << 10;

/// The smallest block size that LTFS allows.
const MIN_BLOCK_SIZE: u32 = 4096;

/// More bytes than the XML around the tree takes.
const INDEX_HEADER_ALLOWANCE: usize = 2048;

/// More bytes than the XML of one entry takes, apart from its names.
const ENTRY_ALLOWANCE: usize = 2048;

/// The most bytes that one byte of a name can become when it is escaped, as in `&quot;`.
const MAX_ESCAPED_BYTES: usize = 6;

/// The bytes of the two end tags of a folder, apart from their indentation.
const END_TAGS_ALLOWANCE: usize = 32;

/// The bytes by which each level of folders indents those two end tags.
const END_TAGS_INDENT_PER_LEVEL: usize = 8;

/// The entry that is being written.
#[derive(Default)]
struct CurrentFile {
    /// The size that the entry had when it began.
    announced_size: u64,
    start_block: u64,
    /// The bytes that do not yet fill a block.
    partial_block: Vec<u8>,
}

/// A sink that writes its entries to LTFS volumes. Each file must end with its SHA-256 filled in.
pub(crate) struct LtfsWriter {
    stacker: Stacker,
    report: Report,
    /// The name of the root directory, from which the serials are made too.
    volume_name: String,
    volume: VolumeDescription,
    tree: TreeWriter,
    /// The folders that the next entry may lie in, from the outermost to the innermost.
    open_folders: Vec<Entry>,
    /// Whether any entry has begun on the current volume.
    has_entries: bool,
    current_file: CurrentFile,
}

impl LtfsWriter {
    /// Checks the options, and starts the first volume.
    pub fn new(
        stacker: Stacker,
        volume_name: &str,
        options: &WriteOptions,
        report: &Report,
    ) -> Result<Self> {
        let block_size = options.block_size.unwrap_or(DEFAULT_BLOCK_SIZE);
        if block_size < MIN_BLOCK_SIZE {
            let message = format!("LTFS blocks have {MIN_BLOCK_SIZE} bytes at least");
            return Err(invalid_argument(message));
        }

        let time = options.volume_time()?;
        let mut writer = Self {
            stacker,
            report: report.clone(),
            volume_name: volume_name.to_owned(),
            volume: VolumeDescription {
                uuid: Uuid::nil(),
                serial: String::new(),
                time,
                block_size: block_size as usize,
            },
            tree: TreeWriter::new(time)?,
            open_folders: Vec::new(),
            has_entries: false,
            current_file: CurrentFile::default(),
        };
        writer.start_volume()?;
        Ok(writer)
    }

    /// Labels the data partition, and starts a tree with the root and the folders that are open.
    fn start_volume(&mut self) -> Result<()> {
        self.volume.uuid = Uuid::new_v4();
        self.volume.serial = labels::volume_serial(&self.volume_name, self.stacker.volume_number());
        self.has_entries = false;
        self.volume.write_labels(&mut self.stacker.tape, DATA_PARTITION)?;

        let root_name = Name::plain(&self.volume_name);
        self.tree.open_folder(&Entry::new(EntryKind::Directory, vec![root_name], Place::default()));
        for folder in &self.open_folders {
            self.tree.open_folder(folder);
        }
        Ok(())
    }

    /// Writes the index after the data, and then the whole index partition.
    fn end_volume(&mut self) -> Result<()> {
        for _ in &self.open_folders {
            self.tree.close_folder();
        }
        // The root is not among the open folders.
        self.tree.close_folder();
        self.tree.flush()?;

        let data_tape = &mut self.stacker.tape;
        let on_data = self.volume.write_index(data_tape, DATA_PARTITION, None, &mut self.tree)?;

        let mut index_tape = self.stacker.create_companion(".index")?;
        self.volume.write_labels(&mut index_tape, INDEX_PARTITION)?;
        self.volume.write_index(&mut index_tape, INDEX_PARTITION, Some(on_data), &mut self.tree)?;
        self.stacker.finish_companion(index_tape)?;

        self.tree.clear()
    }

    /// Closes the open folders that `entry` does not lie in.
    fn leave_folders_outside(&mut self, entry: &Entry) {
        while let Some(folder) = self.open_folders.last()
            && !entry.names.starts_with(&folder.names)
        {
            self.open_folders.pop();
            self.tree.close_folder();
        }
    }

    /// Returns whether the volume has room for `entry`, and for the index that would list it.
    fn has_room_for(&self, entry: &Entry) -> bool {
        let link_bytes = entry.link_target.as_ref().map_or(0, |target| target.text().len());
        let entry_bytes = ENTRY_ALLOWANCE + MAX_ESCAPED_BYTES * (entry.path.len() + link_bytes);
        let depth = self.open_folders.len();
        let end_tag_bytes = depth * (END_TAGS_ALLOWANCE + END_TAGS_INDENT_PER_LEVEL * depth);
        let index_bytes =
            INDEX_HEADER_ALLOWANCE + self.tree.flushed_bytes() + entry_bytes + end_tag_bytes;

        let data_cost = self.stacker.cost_of_file(entry.size, self.volume.block_size);
        let index_cost = self.stacker.cost_of_file(index_bytes as u64, self.volume.block_size);
        self.stacker.has_room(data_cost + index_cost + 2 * self.stacker.cost_of_mark())
    }
}

impl Sink for LtfsWriter {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.leave_folders_outside(entry);
        self.tree.flush()?;

        if self.has_entries && !self.has_room_for(entry) {
            self.end_volume()?;
            self.stacker.change_volume()?;
            self.start_volume()?;
            self.tree.flush()?;
        }
        if !self.has_room_for(entry) {
            return Err(invalid_argument(format!(
                "{:?} does not fit on one volume, and LTFS cannot split a file",
                entry.path
            )));
        }

        report_extended_attributes(entry, &self.report);
        self.has_entries = true;
        self.current_file = CurrentFile {
            announced_size: entry.size,
            start_block: self.stacker.tape.blocks,
            partial_block: Vec::new(),
        };
        Ok(true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let partial_block = &mut self.current_file.partial_block;
        emit_full_blocks(partial_block, bytes, self.volume.block_size, |block| {
            self.stacker.tape.record(block)
        })
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        let file = std::mem::take(&mut self.current_file);
        require_complete(&entry, file.announced_size)?;
        if !file.partial_block.is_empty() {
            self.stacker.tape.record(&file.partial_block)?;
        }

        if entry.kind == EntryKind::Directory {
            self.tree.open_folder(&entry);
            self.open_folders.push(entry);
        } else if entry.kind == EntryKind::Symlink
            && let Some(target) = &entry.link_target
        {
            self.tree.add_symlink(&entry, target);
        } else if entry.kind == EntryKind::File
            && let Some(sha256) = entry.sha256
        {
            let start = BlockAddress { partition: DATA_PARTITION, block: file.start_block };
            self.tree.add_file(&entry, sha256, start);
        } else {
            report_not_written(&entry, &self.report);
        }
        Ok(())
    }
}

impl FormatWriter for LtfsWriter {
    fn finish(mut self) -> Result<Vec<FinishedFile>> {
        self.end_volume()?;
        self.stacker.finish()
    }
}
