//! The file backend of the LTFS reference implementation.
//!
//! A cartridge is a folder with a file for each block. The file is named `PARTITION_BLOCK_R` for a
//! record, `PARTITION_BLOCK_F` for a file mark, and `PARTITION_BLOCK_E` for the end of data.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::{IoContext, Observer, Result, limits};

use super::frame::{Flaw, Frame, FrameReader, LocatedFrame};

/// What a block's file stands for.
///
/// Writing over the end of data can leave its file behind. Where one block has several files, the
/// variant that comes later here is the one that counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum BlockKind {
    EndOfData,
    FileMark,
    Record,
}

impl BlockKind {
    /// Returns the last part of the name of such a file.
    fn suffix(self) -> &'static str {
        match self {
            Self::EndOfData => "E",
            Self::FileMark => "F",
            Self::Record => "R",
        }
    }
}

/// The parts of the name of a block's file.
struct BlockName {
    partition: u8,
    block: u64,
    kind: BlockKind,
}

impl BlockName {
    fn parse(name: &str) -> Option<Self> {
        let parts: Vec<&str> = name.split('_').collect();
        let [partition, block, suffix] = parts[..] else { return None };
        let kinds = [BlockKind::EndOfData, BlockKind::FileMark, BlockKind::Record];
        Some(Self {
            partition: partition.parse().ok()?,
            block: block.parse().ok()?,
            kind: kinds.into_iter().find(|kind| kind.suffix() == suffix)?,
        })
    }
}

/// The block files of one partition.
#[derive(Clone, Debug)]
pub(crate) struct BlockFiles {
    folder: PathBuf,
    partition: u8,
    /// The kind of each block, by its number.
    blocks: Arc<BTreeMap<u64, BlockKind>>,
}

impl BlockFiles {
    /// Whether `folder` has the first block of either partition.
    pub fn is_cartridge(folder: &Path) -> bool {
        ["0_0_R", "1_0_R"].iter().any(|name| folder.join(name).is_file())
    }

    /// Lists the partitions in `folder`, in order.
    pub fn find_partitions(folder: &Path) -> Result<Vec<Self>> {
        let mut blocks_by_partition: BTreeMap<u8, BTreeMap<u64, BlockKind>> = BTreeMap::new();
        for item in folder.read_dir().reading(folder)? {
            let file_name = item.reading(folder)?.file_name();
            let Some(name) = file_name.to_str().and_then(BlockName::parse) else { continue };
            let blocks = blocks_by_partition.entry(name.partition).or_default();
            let kind = blocks.entry(name.block).or_insert(name.kind);
            *kind = name.kind.max(*kind);
        }

        let mut partitions = Vec::new();
        for (partition, blocks) in blocks_by_partition {
            partitions.push(Self {
                folder: folder.to_owned(),
                partition,
                blocks: Arc::new(blocks),
            });
        }
        Ok(partitions)
    }

    /// Returns the path of each block's file.
    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.blocks.iter().map(|(&block, &kind)| self.path(block, kind))
    }

    /// Starts reading at `block`. The number of a block also serves as the offset of its frame.
    pub fn reader(&self, block: u64, observer: &Observer) -> Box<dyn FrameReader> {
        Box::new(BlockReader { files: self.clone(), next_block: block, observer: observer.clone() })
    }

    fn path(&self, block: u64, kind: BlockKind) -> PathBuf {
        self.folder.join(format!("{}_{block}_{}", self.partition, kind.suffix()))
    }
}

/// Reads the block files of a partition in order.
struct BlockReader {
    files: BlockFiles,
    next_block: u64,
    observer: Observer,
}

impl BlockReader {
    /// Reads the file of a record. A file that cannot be read gives a flawed record.
    fn read_record(&self, block: u64) -> Frame {
        let mut data = Vec::new();
        let result = File::open(self.files.path(block, BlockKind::Record))
            .and_then(|file| file.take(limits::MAX_RECORD_BYTES as u64).read_to_end(&mut data));
        self.observer.add_progress(data.len() as u64);
        Frame::Record { data, flaw: result.is_err().then_some(Flaw::Flagged) }
    }
}

impl FrameReader for BlockReader {
    fn next_frame(&mut self) -> Option<LocatedFrame> {
        let block = self.next_block;
        let (&next_present, &kind) = self.files.blocks.range(block..).next()?;
        if next_present > block {
            // The files of some blocks are missing.
            self.next_block = next_present;
            let frame = Frame::Skipped { bytes: 0, is_all_zeros: false, is_last: false };
            return Some(LocatedFrame { offset: block, frame });
        }

        self.next_block = block.checked_add(1)?;
        let frame = match kind {
            BlockKind::Record => self.read_record(block),
            BlockKind::FileMark => Frame::Mark,
            BlockKind::EndOfData => Frame::EndOfMedium,
        };
        Some(LocatedFrame { offset: block, frame })
    }

    fn is_cut(&self) -> bool {
        false
    }
}
