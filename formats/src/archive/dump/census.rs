//! Comparing the inodes that came with those that the bitmap and the directories promise.

use std::collections::BTreeSet;

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Place, Result};

use super::directory::{Directories, ROOT_INODE};
use super::header::Header;

/// How many inodes a finding lists by number.
const MAX_LISTED_INODES: usize = 8;

/// The inodes that a dump should hold, and those that it does.
pub(super) struct Census {
    /// A bit for each inode that the dump should hold, starting with inode 1. This is `None` until
    /// a sound bitmap has been read.
    pub bitmap: Option<Vec<u8>>,
    /// Whether the dump is no increment to another, so that it holds every inode that has a name.
    is_full_dump: bool,
    seen: BTreeSet<u32>,
}

impl Census {
    /// Starts on the dump that has the header `first`.
    pub fn new(first: &Header) -> Self {
        Self { bitmap: None, is_full_dump: first.ddate == 0, seen: BTreeSet::new() }
    }

    /// Notes that `inode` has come.
    pub fn add(&mut self, inode: u32) {
        self.seen.insert(inode);
    }

    /// Whether `inode` has come.
    pub fn has(&self, inode: u32) -> bool {
        self.seen.contains(&inode)
    }

    /// Accounts for the inodes that never came, in a dump that has lost records in the way that
    /// `loss` says. Those that have a name are listed as entries.
    pub fn deliver_lost_inodes(
        &self,
        directories: &Directories,
        loss: Condition,
        out: &mut Output<'_>,
    ) -> Result<()> {
        for inode in directories.named_inodes() {
            if self.has(inode) || !self.is_promised(inode).unwrap_or(self.is_full_dump) {
                continue;
            }
            for path in directories.paths(inode) {
                let mut entry = Entry::new(EntryKind::File, path, Place::default());
                if let Some(type_bits) = directories.type_bits(inode) {
                    // A directory entry gives the kind of a file, but not its permissions.
                    entry.set_unix_mode(type_bits);
                    entry.mode = None;
                }
                entry.worsen(loss);
                out.add_entry(entry)?;
            }
        }

        // The other losses are volumes or the end of the dump, which have findings of their own.
        if loss == Condition::Damaged {
            let unnamed = self.absent_inodes().filter(|&inode| !directories.names(inode));
            let problem = "should be in the dump, but are lost with their names";
            report_inodes(unnamed, Code::DataOrphaned, problem, out);
        }
        Ok(())
    }

    /// Reports where the bitmap, the directories and the inodes disagree, in a dump that has lost
    /// no records. That is what comes of dumping a file system while it is in use.
    pub fn report_disagreements(&self, directories: &Directories, out: &Output<'_>) {
        let problem = "are in the dump's bitmap, but were never written";
        report_inodes(self.absent_inodes(), Code::NoData, problem, out);

        let seen = self.seen.iter().copied();
        let unexpected = seen.clone().filter(|&inode| self.is_promised(inode) == Some(false));
        let problem = "are in the dump, but not in its bitmap";
        report_inodes(unexpected, Code::StructureIrregular, problem, out);

        let unnamed = seen.filter(|&inode| inode != ROOT_INODE && !directories.names(inode));
        let problem = "are in no directory of the dump, so they are in lost+found";
        report_inodes(unnamed, Code::StructureIrregular, problem, out);
    }

    /// Whether the bitmap has the bit for `inode`. Returns `None` if there is no bitmap.
    fn is_promised(&self, inode: u32) -> Option<bool> {
        let bitmap = self.bitmap.as_ref()?;
        let Some(index) = (inode as usize).checked_sub(1) else { return Some(false) };
        Some(bitmap.get(index / 8).is_some_and(|byte| byte & (1 << (index % 8)) != 0))
    }

    /// Returns the inodes that are in the bitmap, but have not come. Those before the root are
    /// reserved, and are never written.
    fn absent_inodes(&self) -> impl Iterator<Item = u32> {
        let bits = self.bitmap.as_ref().map_or(0, |bitmap| bitmap.len() * 8);
        let last_inode = u32::try_from(bits).unwrap_or(u32::MAX);
        (ROOT_INODE..=last_inode)
            .filter(|&inode| self.is_promised(inode) == Some(true) && !self.has(inode))
    }
}

/// Makes one finding about all the `inodes` that have a `problem`, if there are any.
fn report_inodes(
    mut inodes: impl Iterator<Item = u32>,
    code: Code,
    problem: &str,
    out: &Output<'_>,
) {
    let listed: Vec<String> =
        inodes.by_ref().take(MAX_LISTED_INODES).map(|inode| inode.to_string()).collect();
    if listed.is_empty() {
        return;
    }
    let mut message = format!("Some inodes {problem}: {}", listed.join(", "));
    let further = inodes.count();
    if further > 0 {
        message.push_str(&format!(" and {further} more"));
    }
    out.report.add_finding(code, Place::default(), message);
}
