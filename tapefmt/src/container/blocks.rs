//! The file backend of the LTFS reference implementation: a folder with a file for each block,
//! named `PARTITION_BLOCK_R` for a record, `_F` for a mark and `_E` for the end of data.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use unspool_core::{IoContext, Observer, Result, limits};

use super::{Flaw, Frame, Reel};

/// The block files of one partition.
#[derive(Clone, Debug)]
pub(crate) struct BlockFiles {
    folder: PathBuf,
    partition: u8,
    /// The last letter of each block's name, by its number.
    blocks: Arc<BTreeMap<u64, char>>,
}

fn parse(name: &str) -> Option<(u8, u64, char)> {
    let [partition, block, kind @ ("R" | "F" | "E")] = name.split('_').collect::<Vec<_>>()[..]
    else {
        return None;
    };
    Some((partition.parse().ok()?, block.parse().ok()?, kind.chars().next()?))
}

impl BlockFiles {
    /// Whether `folder` has the first block of either partition.
    pub fn is_backend(folder: &Path) -> bool {
        ["0_0_R", "1_0_R"].iter().any(|name| folder.join(name).is_file())
    }

    /// The partitions in `folder`.
    pub fn find(folder: &Path) -> Result<Vec<Self>> {
        let mut partitions: BTreeMap<u8, BTreeMap<u64, char>> = BTreeMap::new();
        for item in folder.read_dir().reading(folder)? {
            if let Some((partition, block, kind)) =
                item.reading(folder)?.file_name().to_str().and_then(parse)
            {
                // Writing over the end of data can leave its file behind.
                let known = partitions.entry(partition).or_default().entry(block).or_insert(kind);
                *known = kind.max(*known);
            }
        }
        let open = |(partition, blocks)| Self {
            folder: folder.to_owned(),
            partition,
            blocks: Arc::new(blocks),
        };
        Ok(partitions.into_iter().map(open).collect())
    }

    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.blocks.iter().map(|(&block, &kind)| self.path(block, kind))
    }

    /// Starts reading at a block, whose number also serves as its offset.
    pub fn reel(&self, block: u64, observer: &Observer) -> Box<dyn Reel> {
        Box::new(BlockReel { files: self.clone(), block, observer: observer.clone() })
    }

    fn path(&self, block: u64, kind: char) -> PathBuf {
        self.folder.join(format!("{}_{block}_{kind}", self.partition))
    }
}

struct BlockReel {
    files: BlockFiles,
    block: u64,
    observer: Observer,
}

impl Reel for BlockReel {
    fn next(&mut self) -> Option<(u64, Frame)> {
        let block = self.block;
        let (&next, &kind) = self.files.blocks.range(block..).next()?;
        if next > block {
            self.block = next;
            return Some((block, Frame::Skipped { bytes: 0, blank: false, is_last: false }));
        }
        self.block = block.checked_add(1)?;
        let frame = match kind {
            'F' => Frame::Mark,
            'E' => Frame::EndOfMedium,
            _ => {
                let mut data = Vec::new();
                let read = File::open(self.files.path(block, kind)).and_then(|file| {
                    file.take(limits::MAX_RECORD_BYTES as u64).read_to_end(&mut data)
                });
                self.observer.advance(data.len() as u64);
                Frame::Record { data, flaw: read.is_err().then_some(Flaw::Flagged) }
            }
        };
        Some((block, frame))
    }

    fn is_cut(&self) -> bool {
        false
    }
}
