//! Decides which files go on which volume.
//!
//! This is bin packing by the rule *first fit decreasing*: the largest packages are placed first,
//! each on the first volume that has room. The rule is applied at three levels, so that as little
//! as possible is torn apart:
//!
//! 1. A package stays on one volume if any volume can hold it.
//! 2. A larger package starts new volumes, and its files are packed onto those by the same rule.
//! 3. A file that is larger than a volume is cut into pieces, and each piece starts a new volume.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;
use std::slice;

use unspool_core::{Result, invalid_argument};

use super::label::{PACKAGES_FOLDER, PIECES_FOLDER, TAG_FILES};
use super::source::{Member, SourcePackage};
use super::space::{SpaceEstimator, is_portable_path};

/// The most volumes in a set.
const MAX_VOLUMES: usize = 9999;

// These are generous sizes for the text in a volume's tag files.

/// A tag file, without its lists of packages, files and pieces.
const TAG_FILE_BYTES: u64 = 768;
/// A line of the manifest, without its path.
const MANIFEST_LINE_BYTES: usize = 70;
/// The label's entry for a piece, without the path at which the piece belongs.
const PIECE_ENTRY_BYTES: usize = 100;
/// What one byte of that path can grow to when it is escaped in YAML.
const MAX_ESCAPED_BYTES: usize = 6;
/// The label's entry for a package, without its name and its volume numbers.
const PACKAGE_ENTRY_BYTES: u64 = 200;
/// One volume number in that entry.
const VOLUME_NUMBER_BYTES: u64 = 10;

/// A member of a package, or a part of a member, as it is stored on a volume.
pub(super) struct Item<'s> {
    pub package: &'s SourcePackage,
    pub member: &'s Member,
    /// The part of the member that the item holds.
    pub range: Range<u64>,
    /// The item's path on the volume.
    pub stored_path: String,
}

impl Item<'_> {
    /// Returns whether the item is stored under a number, and so must be listed in the label.
    pub fn is_piece(&self) -> bool {
        self.stored_path.starts_with(PIECES_FOLDER)
    }

    /// Returns whether the item is the first of several parts of a file.
    pub fn starts_split_file(&self) -> bool {
        self.range.start == 0 && self.range.end < self.member.size
    }

    /// Returns how many bytes of the member the item holds.
    pub fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Returns the member's path among the restored packages, which starts with the package's name.
    pub fn restored_path(&self) -> String {
        format!("{}/{}", self.package.name, self.member.path)
    }

    /// Returns the paths of all the folders above the item on the volume.
    fn parent_folders(&self) -> impl Iterator<Item = &str> {
        self.stored_path.match_indices('/').map(|(slash, _)| &self.stored_path[..slash])
    }
}

/// What has been assigned to one volume.
#[derive(Default)]
pub(super) struct Volume<'s> {
    pub items: Vec<Item<'s>>,
    /// The folders that the items need, which are counted in `used_bytes` already.
    folders: BTreeSet<String>,
    used_bytes: u64,
}

/// The volumes that have been started so far.
struct Packer<'s> {
    space: SpaceEstimator,
    /// The bytes that every volume needs for its format and its tag files.
    overhead: u64,
    /// The bytes that every volume has left for items.
    room: u64,
    volumes: Vec<Volume<'s>>,
    /// How many piece numbers have been given out in the whole set.
    piece_count: u64,
}

/// Assigns all the members of `packages` to volumes whose images have at most `capacity` bytes.
///
/// The items of each volume are sorted so that the content of a folder stays together.
pub(super) fn pack(
    packages: &[SourcePackage],
    space: SpaceEstimator,
    capacity: u64,
) -> Result<Vec<Volume<'_>>> {
    let overhead = volume_overhead(packages, space, capacity);
    let room = capacity.saturating_sub(overhead);
    let mut packer = Packer { space, overhead, room, volumes: Vec::new(), piece_count: 0 };

    let mut largest_first: Vec<_> = packages.iter().collect();
    largest_first.sort_by_cached_key(|package| Reverse(package.total_bytes()));
    for package in largest_first {
        packer.add_package(package)?;
    }

    for volume in &mut packer.volumes {
        volume.items.sort_by(|a, b| a.stored_path.split('/').cmp(b.stored_path.split('/')));
    }
    Ok(packer.volumes)
}

/// Returns the bytes that a volume needs before it holds any item.
fn volume_overhead(packages: &[SourcePackage], space: SpaceEstimator, capacity: u64) -> u64 {
    let tag_file_bytes = |name: &&str| space.file_metadata(name) + space.file_data(TAG_FILE_BYTES);
    let tag_files: u64 = TAG_FILES.iter().map(tag_file_bytes).sum();

    // Each label lists every package of the set with the volumes that the package is on. Those are
    // not known yet, so their number is overestimated from the size of the package.
    let mut package_list = 0;
    for package in packages {
        let rough_size = package.total_bytes() + 8192 * package.members.len() as u64;
        let max_volumes = 2 + 4 * rough_size / capacity.max(1);
        let name_bytes = 2 * package.name.len() as u64;
        package_list += PACKAGE_ENTRY_BYTES + name_bytes + VOLUME_NUMBER_BYTES * max_volumes;
    }

    space.empty_volume() + tag_files + space.file_data(package_list)
}

impl<'s> Packer<'s> {
    /// Places a package on one volume if that is possible, and otherwise file by file.
    fn add_package(&mut self, package: &'s SourcePackage) -> Result<()> {
        let mut items: Vec<_> =
            package.members.iter().map(|member| self.whole_item(package, member)).collect();
        if let Some(index) = self.find_volume(0, &items) {
            for item in items {
                self.place(index, item);
            }
            return Ok(());
        }

        items.sort_by_key(|item| Reverse(item.member.size));
        let first_new_volume = self.volumes.len();
        for item in items {
            match self.find_volume(first_new_volume, slice::from_ref(&item)) {
                Some(index) => self.place(index, item),
                None => self.split_file(package, item.member)?,
            }
            if self.volumes.len() > MAX_VOLUMES {
                return Err(invalid_argument(format!(
                    "a set has {MAX_VOLUMES} volumes at most; raise the capacity"
                )));
            }
        }
        Ok(())
    }

    /// Returns the item for all of `member`. It is a piece if some format cannot hold its path.
    fn whole_item(&mut self, package: &'s SourcePackage, member: &'s Member) -> Item<'s> {
        let own_path = format!("{PACKAGES_FOLDER}/{}/{}", package.name, member.path);
        let stored_path =
            if is_portable_path(&own_path) { own_path } else { self.next_piece_path() };
        Item { package, member, range: 0..member.size, stored_path }
    }

    /// Returns a path for a piece that no other piece in the set has.
    fn next_piece_path(&mut self) -> String {
        self.piece_count += 1;
        format!("{PIECES_FOLDER}/{:06}", self.piece_count)
    }

    /// Returns the index of the first volume, from `first` on, that has room for all of `items`.
    ///
    /// Starts a new volume if that is needed. Returns `None` if even an empty volume is too small.
    fn find_volume(&mut self, first: usize, items: &[Item<'_>]) -> Option<usize> {
        let data_bytes: u64 = items.iter().map(Item::size).sum();
        // The first test is only a quick way to rule out most volumes.
        let has_room = |volume: &Volume<'_>| {
            volume.used_bytes + data_bytes < self.room
                && volume.used_bytes + self.bytes_to_add(volume, items) <= self.room
        };

        if let Some(offset) = self.volumes[first..].iter().position(has_room) {
            return Some(first + offset);
        }
        if has_room(&Volume::default()) {
            return Some(self.start_volume());
        }
        None
    }

    /// Adds an empty volume, and returns its index.
    fn start_volume(&mut self) -> usize {
        self.volumes.push(Volume::default());
        self.volumes.len() - 1
    }

    /// Puts `item` on the volume with this index, which must have room.
    fn place(&mut self, index: usize, item: Item<'s>) {
        let added_bytes = self.bytes_to_add(&self.volumes[index], slice::from_ref(&item));
        let volume = &mut self.volumes[index];
        volume.used_bytes += added_bytes;
        volume.folders.extend(item.parent_folders().map(str::to_owned));
        volume.items.push(item);
    }

    /// Cuts a file into pieces, and gives each piece a new volume.
    ///
    /// Fails if a volume has no room for any of the file. Stops early if the set has grown beyond
    /// [`MAX_VOLUMES`], which the caller checks.
    fn split_file(&mut self, package: &'s SourcePackage, member: &'s Member) -> Result<()> {
        let mut start = 0;
        loop {
            let stored_path = self.next_piece_path();
            let mut piece = Item { package, member, range: start..start, stored_path };
            let metadata_bytes = self.bytes_to_add(&Volume::default(), slice::from_ref(&piece));
            let max_size = self.space.largest_file_within(self.room.saturating_sub(metadata_bytes));
            if max_size == 0 {
                return Err(invalid_argument(format!(
                    "a volume of this format needs {} bytes for itself, and more for a file; raise \
                     the capacity",
                    self.overhead
                )));
            }

            let end = member.size.min(start + max_size);
            piece.range = start..end;
            let index = self.start_volume();
            self.place(index, piece);
            if end == member.size || self.volumes.len() > MAX_VOLUMES {
                return Ok(());
            }
            start = end;
        }
    }

    /// Returns how much `items` would add to `volume`, with the folders that the volume lacks.
    fn bytes_to_add(&self, volume: &Volume<'_>, items: &[Item<'_>]) -> u64 {
        let mut bytes = 0;
        let mut new_folders = BTreeSet::new();
        for item in items {
            bytes += self.item_bytes(item);
            for folder in item.parent_folders() {
                if !volume.folders.contains(folder) && new_folders.insert(folder) {
                    bytes += self.space.folder_metadata(folder);
                }
            }
        }
        bytes
    }

    /// Returns the space for `item` itself, and for its lines in the manifest and the label.
    fn item_bytes(&self, item: &Item<'_>) -> u64 {
        let metadata = if item.member.is_folder() {
            self.space.folder_metadata(&item.stored_path)
        } else {
            self.space.file_metadata(&item.stored_path)
        };
        let mut text_bytes = MANIFEST_LINE_BYTES + item.stored_path.len();
        if item.is_piece() {
            text_bytes += PIECE_ENTRY_BYTES + MAX_ESCAPED_BYTES * item.restored_path().len();
        }
        metadata + self.space.file_data(item.size()) + text_bytes as u64
    }
}
