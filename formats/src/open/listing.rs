//! The entries of a view, as far as they are needed to compare it with other views.

use unspool_core::walk::{Listing, Output, SectorUsage};
use unspool_core::{
    Code, DataLocation, DataLocationSet, Entry, EntryKind, Name, ReadOptions, Report, Result, View,
    ViewInfo,
};

/// The format and the id of the view that has nothing but a folder or a file for each partition.
pub(super) const PARTITIONS_FORMAT: &str = "partitions";

/// The findings that say that a disc has lost some of the structures that lead to its files.
const LOST_STRUCTURE_CODES: [Code; 4] =
    [Code::DirectoryDamaged, Code::HeaderDamaged, Code::ImageTruncated, Code::DataOrphaned];

/// What a walk of one view shows without reading any file.
#[derive(Default)]
pub(super) struct ViewListing {
    pub files: Vec<ListedFile>,
    pub folders: Vec<ListedFolder>,
    pub special_files: Vec<SpecialFile>,
    /// Whether any file of a file system is known to have lost data.
    pub has_damaged_file: bool,
    /// The findings of the walk. Nobody has been told of them.
    pub report: Report,
}

/// A file that has data of its own, or is empty.
pub(super) struct ListedFile {
    pub path: String,
    pub size: u64,
    pub location: DataLocation,
}

pub(super) struct ListedFolder {
    pub path: String,
    pub names: Vec<Name>,
}

/// A symbolic link, a device, a pipe or a socket.
pub(super) struct SpecialFile {
    pub path: String,
    pub kind: EntryKind,
    pub link_target: Option<Name>,
}

impl ViewListing {
    /// Lists `view`, and adds the sectors that it claims to `usage`.
    pub fn of(view: &dyn View, options: &ReadOptions, usage: &mut SectorUsage) -> Result<Self> {
        let mut listing = Self::default();
        let report = listing.report.clone();
        let mut sink = Listing(|entry| {
            listing.add(entry);
            Ok(())
        });
        let out = Output::new(&mut sink, options, &report);
        *usage = out.collect_usage(std::mem::take(usage), |out| view.walk(out))?;
        Ok(listing)
    }

    /// Returns where the data of the files lies.
    pub fn data(&self) -> DataLocationSet {
        let mut data = DataLocationSet::default();
        for file in &self.files {
            data.insert(file.location);
        }
        data
    }

    /// Returns the path of every entry.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        let files = self.files.iter().map(|file| file.path.as_str());
        let folders = self.folders.iter().map(|folder| folder.path.as_str());
        let special_files = self.special_files.iter().map(|special| special.path.as_str());
        files.chain(folders).chain(special_files)
    }

    fn add(&mut self, entry: Entry) {
        let Entry { path, kind, size, .. } = entry;
        match kind {
            EntryKind::File => {
                let Some(location) = entry.data_location else { return };
                // An audio track has no stored length, and belongs to no file system.
                self.has_damaged_file |= location.length > 0 && entry.condition.is_loss();
                self.files.push(ListedFile { path, size, location });
            }
            EntryKind::Directory => self.folders.push(ListedFolder { path, names: entry.names }),
            _ => {
                self.special_files.push(SpecialFile { path, kind, link_target: entry.link_target })
            }
        }
    }
}

/// Returns whether `report` says that a directory, a catalog, a session or the end of the image is
/// lost.
pub(super) fn shows_lost_structures(report: &Report) -> bool {
    LOST_STRUCTURE_CODES.iter().any(|&code| report.has(code))
}

/// Returns whether a view shows the files of a file system, and not tracks or boot images.
pub(super) fn is_file_system(view: &ViewInfo) -> bool {
    !matches!(view.format.as_str(), "el-torito" | "subchannel" | "tracks")
}

/// Returns whether two views are name spaces of one volume, session and generation. Such views
/// normally show one set of files.
pub(super) fn should_have_same_files(first: &ViewInfo, second: &ViewInfo) -> bool {
    let agree_on = |key: &str| first.attributes.get(key) == second.attributes.get(key);
    let is_one_volume = |view: &ViewInfo| is_file_system(view) && view.format != PARTITIONS_FORMAT;
    is_one_volume(first)
        && is_one_volume(second)
        && agree_on("session")
        && agree_on("generation")
        && agree_on("partition")
}
