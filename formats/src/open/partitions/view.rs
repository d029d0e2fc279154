//! The view that delivers all the partitions of a disk, and the views of its single volumes.

use std::sync::Arc;

use unspool_core::walk::Output;
use unspool_core::{Code, Entry, EntryKind, Name, Result, View, ViewInfo};

use crate::block::{Runs, Slice};
use crate::fs::{Candidate, Rank};
use crate::open::listing::PARTITIONS_FORMAT;
use crate::partition::{Partition, PartitionMap};

/// A partition, with its number among those of its disk that hold data. The first is 1.
#[derive(Clone)]
pub(super) struct NumberedPartition {
    pub number: u32,
    pub partition: Partition,
}

/// One view of the file system in a partition.
pub(super) struct VolumeView {
    file_system: Arc<dyn View>,
    rank: Rank,
    info: ViewInfo,
    /// Whether the default view shows the same files in a folder.
    is_derived: bool,
}

impl VolumeView {
    pub fn new(candidate: Candidate, partition: &NumberedPartition) -> Self {
        let mut info = candidate.view.info().clone();
        info.set_attribute("partition", partition.number);
        Self { file_system: candidate.view.into(), rank: candidate.rank, info, is_derived: false }
    }

    /// Makes the view one of the disk's. A partition is no session, wherever it starts.
    pub fn into_candidate(self) -> Candidate {
        Candidate { session: 0, rank: self.rank, view: Box::new(self) }
    }
}

impl View for VolumeView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.file_system.walk(out)
    }

    fn is_derived(&self) -> bool {
        self.is_derived
    }
}

/// The default view of a disk that has partitions.
pub(super) struct DiskView {
    disk: Slice,
    map: PartitionMap,
    info: ViewInfo,
    /// The file system whose files are at the top, if any.
    top: Option<Box<dyn View>>,
    partitions: Vec<ShownPartition>,
}

/// A partition that is a folder if it has a file system, and otherwise a file.
struct ShownPartition {
    numbered: NumberedPartition,
    file_system: Option<Arc<dyn View>>,
}

impl DiskView {
    /// Starts a view that has no partitions yet.
    pub fn new(disk: &Slice, map: PartitionMap) -> Self {
        let mut info = ViewInfo::new(PARTITIONS_FORMAT, "");
        info.set_attribute("scheme", map.scheme.as_str());
        Self { disk: disk.clone(), map, info, top: None, partitions: Vec::new() }
    }

    /// Shows the files of `volume` in a folder. The first volume gives the disk its label.
    pub fn add_folder(&mut self, numbered: NumberedPartition, volume: &mut VolumeView) {
        volume.is_derived = true;
        if self.info.label.is_none() {
            self.info.label.clone_from(&volume.info.label);
        }
        let file_system = Some(volume.file_system.clone());
        self.partitions.push(ShownPartition { numbered, file_system });
    }

    /// Shows a partition whole, as one file.
    pub fn add_file(&mut self, numbered: NumberedPartition) {
        self.partitions.push(ShownPartition { numbered, file_system: None });
    }

    /// Finishes the view with the files of `top` at its top. It takes the place of that view.
    pub fn around(mut self, top: Candidate) -> Candidate {
        self.info = top.view.info().clone();
        self.top = Some(top.view);
        Candidate { session: top.session, rank: top.rank, view: Box::new(self) }
    }

    /// Finishes the view with nothing but the partitions.
    pub fn on_its_own(self) -> Candidate {
        Candidate { session: 0, rank: Rank::Partitions, view: Box::new(self) }
    }

    fn claim_map(&self, out: &mut Output<'_>) {
        self.disk.claim(0, self.map.length, out);
        for range in &self.map.further_structures {
            self.disk.claim(range.start, range.end - range.start, out);
        }
        for range in &self.map.spares {
            self.disk.claim_spare(range.start, range.end - range.start, out);
        }
    }

    /// Makes the entry of a partition, whose name ends with `extension`.
    fn entry(&self, numbered: &NumberedPartition, extension: &str) -> Entry {
        let NumberedPartition { number, partition } = numbered;
        let name = Name::plain(&format!("partition{number}{extension}"));
        let mut entry = Entry::new(EntryKind::File, vec![name], self.disk.place(partition.offset));
        entry.set_attribute("partition_entry", partition.entry_number);
        entry.set_attribute("partition_type", &partition.type_name);
        entry.set_attribute("partition_name", &partition.name);
        entry
    }

    fn deliver_whole(&self, numbered: &NumberedPartition, out: &mut Output<'_>) -> Result<()> {
        let NumberedPartition { number, partition } = numbered;
        let entry = self.entry(numbered, ".img");
        let what = format!(
            "Partition {number}, of type {}, has no file system that Unspool reads, so it is \
             delivered whole as {:?}",
            partition.type_name,
            entry.original_path()
        );
        out.report.add_finding(Code::NotUnpacked, entry.place, what);
        self.disk.deliver_file(entry, &[], &Runs::one(partition.offset, partition.length), out)
    }
}

impl View for DiskView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        self.claim_map(out);
        if let Some(top) = &self.top {
            top.walk(out)?;
        }
        for ShownPartition { numbered, file_system } in &self.partitions {
            if let Some(file_system) = file_system {
                let folder = out.enter_archive(self.entry(numbered, ""));
                file_system.walk(out)?;
                out.leave_archive(folder)?;
            } else {
                self.deliver_whole(numbered, out)?;
            }
        }
        Ok(())
    }
}
