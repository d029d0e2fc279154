//! Comparing the other views of a disc with the chosen one.
//!
//! The views of a disc usually lead to the same sectors under different names. So files are matched
//! by where their data lies, and are read only if two views give one path to different sectors. The
//! result is a finding wherever a view contradicts the chosen one, or has files that it lacks.
//! Links and devices have no data, so they are matched by path, and compared by kind and target.

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};
use unspool_core::walk::{Hashing, Output, Sink};
use unspool_core::{
    Code, DataLocationSet, Entry, Name, Place, ReadOptions, Report, Result, Sha256, View,
};

use super::listing::{ListedFile, SpecialFile, ViewListing, should_have_same_files};

/// The paths of the entries that another view has, and the chosen one lacks.
#[derive(Default)]
pub(super) struct OnlyInOtherView<'o>(Vec<&'o str>);

impl OnlyInOtherView<'_> {
    /// Adds a finding about these entries of the view `view_id`, if there are any.
    pub fn report(&self, view_id: &str, report: &Report) {
        let Self(paths) = self;
        if let Some(example) = paths.first() {
            let what = format!(
                "The view {view_id} has {} files that this one lacks, such as {example:?}",
                paths.len()
            );
            report.add_finding(Code::OtherViewData, Place::default(), what);
        }
    }
}

/// The chosen view, indexed for comparing other views with it.
pub(super) struct Comparison<'a> {
    chosen: &'a dyn View,
    listing: &'a ViewListing,
    by_location_key: HashMap<u64, &'a ListedFile>,
    /// The paths are in lower case, because name spaces differ in letter case at the least. Most
    /// discs never need this index, so it is built at its first use.
    by_path: OnceCell<HashMap<String, &'a ListedFile>>,
    /// The data of the chosen view, and of the views that have been compared so far.
    seen: DataLocationSet,
    options: &'a ReadOptions,
    report: &'a Report,
}

/// Two entries that should be one file and have one size, but do not share their stored data.
struct FilePair<'a> {
    chosen: &'a ListedFile,
    other: &'a ListedFile,
}

impl<'a> Comparison<'a> {
    /// Indexes the `listing` of `chosen`.
    pub fn new(
        chosen: &'a dyn View,
        listing: &'a ViewListing,
        options: &'a ReadOptions,
        report: &'a Report,
    ) -> Self {
        let seen = listing.data();
        let by_location_key = listing.files.iter().map(|file| (file.location.key, file)).collect();
        Self { chosen, listing, by_location_key, by_path: OnceCell::new(), seen, options, report }
    }

    /// Reports where `other` contradicts the chosen view, and returns what only `other` has.
    pub fn compare_with<'o>(
        &mut self,
        other: &dyn View,
        other_listing: &'o ViewListing,
    ) -> Result<OnlyInOtherView<'o>> {
        let other_id = &other.info().id;
        let other_files = &other_listing.files;
        let mut pairs = Vec::new();
        let mut only_in_other = Vec::new();
        for other_file in other_files {
            match self.counterpart(other_file) {
                Some(file) if file.size != other_file.size => {
                    let how = format!(
                        "it has {} bytes in one and {} in the other",
                        file.size, other_file.size
                    );
                    self.report_disagreement(other_id, &file.path, &how);
                }
                Some(file) => pairs.push(FilePair { chosen: file, other: other_file }),
                None if other_file.size > 0 && !self.seen.contains(other_file.location) => {
                    only_in_other.push(other_file.path.as_str());
                }
                None => {}
            }
        }
        self.compare_contents(other, &pairs)?;
        only_in_other.extend(self.compare_special_files(other_id, &other_listing.special_files));

        if pairs.is_empty()
            && should_have_same_files(self.chosen.info(), other.info())
            && self.has_no_data_in_common(other_files)
        {
            let chosen_id = &self.chosen.info().id;
            let what = format!("The view {other_id} has none of the files of the view {chosen_id}");
            self.report.add_finding(Code::ViewsDisagree, Place::default(), what);
        }

        for file in other_files {
            self.seen.insert(file.location);
        }
        Ok(OnlyInOtherView(only_in_other))
    }

    /// Reports each link or device of another view that is something else in the chosen view.
    /// Returns the paths of those that the chosen view lacks.
    ///
    /// The reverse is not reported, since most name spaces can show a link only as an empty file.
    fn compare_special_files<'o>(&self, other_id: &str, others: &'o [SpecialFile]) -> Vec<&'o str> {
        if others.is_empty() {
            return Vec::new();
        }
        let paths: HashSet<&str> = self.listing.paths().collect();
        let special_by_path: HashMap<&str, &SpecialFile> =
            self.listing.special_files.iter().map(|special| (&*special.path, special)).collect();

        let mut missing = Vec::new();
        for other in others {
            let path = other.path.as_str();
            if !paths.contains(path) {
                missing.push(path);
                continue;
            }
            let description = describe(other);
            if special_by_path.get(path).is_none_or(|chosen| describe(chosen) != description) {
                let how = format!("only in the second is it {description}");
                self.report_disagreement(other_id, path, &how);
            }
        }
        missing
    }

    /// The file of the chosen view that `other` should equal, unless the two plainly share their
    /// data. That is one that starts at the same place with another length, or has the same path.
    fn counterpart(&self, other: &ListedFile) -> Option<&'a ListedFile> {
        if let Some(&file) = self.by_location_key.get(&other.location.key)
            && file.location.length != other.location.length
        {
            return Some(file);
        }
        if self.seen.contains(other.location) {
            return None;
        }
        let by_path = self.by_path.get_or_init(|| {
            self.listing.files.iter().map(|file| (file.path.to_lowercase(), file)).collect()
        });
        by_path.get(&other.path.to_lowercase()).copied()
    }

    /// Reads both files of each pair, and reports the pairs whose bytes differ.
    fn compare_contents(&self, other: &dyn View, pairs: &[FilePair<'_>]) -> Result<()> {
        if pairs.is_empty() {
            return Ok(());
        }
        let in_chosen =
            hash_files(self.chosen, pairs.iter().map(|pair| pair.chosen), self.options)?;
        let in_other = hash_files(other, pairs.iter().map(|pair| pair.other), self.options)?;
        for pair in pairs {
            if in_chosen.get(&pair.chosen.path) != in_other.get(&pair.other.path) {
                self.report_disagreement(
                    &other.info().id,
                    &pair.chosen.path,
                    "its content differs",
                );
            }
        }
        Ok(())
    }

    /// Whether the chosen view has files with data, and `other_files` lead to none of that data.
    fn has_no_data_in_common(&self, other_files: &[ListedFile]) -> bool {
        let other_keys: HashSet<u64> = other_files.iter().map(|file| file.location.key).collect();
        let mut has_data = false;
        for file in &self.listing.files {
            if file.size == 0 || file.location.address.is_none() {
                continue;
            }
            if other_keys.contains(&file.location.key) {
                return false;
            }
            has_data = true;
        }
        has_data
    }

    fn report_disagreement(&self, other_id: &str, path: &str, how: &str) {
        let chosen_id = &self.chosen.info().id;
        let what = format!("The views {chosen_id} and {other_id} disagree about {path:?}: {how}");
        self.report.add_finding(Code::ViewsDisagree, Place::default(), what);
    }
}

/// Says what kind of entry `special` is, and where it leads if it is a link.
fn describe(special: &SpecialFile) -> String {
    match special.link_target.as_ref().map(Name::text) {
        Some(target) => format!("a {} to {target:?}", special.kind),
        None => format!("a {}", special.kind),
    }
}

/// The digests of files by path. A file of which no byte could be read has none.
type Digests = HashMap<String, Option<Sha256>>;

/// Reads the given files of `view`, and returns their digests.
fn hash_files<'f>(
    view: &dyn View,
    files: impl Iterator<Item = &'f ListedFile>,
    options: &ReadOptions,
) -> Result<Digests> {
    let digests = files.map(|file| (file.path.clone(), None)).collect();
    let mut sink = Hashing::wanted(DigestCollector { digests });
    view.walk(&mut Output::new(&mut sink, options, &Report::default()))?;
    Ok(sink.into_inner().digests)
}

/// A sink that asks for the files whose paths are in `digests`, and fills in their digests.
struct DigestCollector {
    digests: Digests,
}

impl Sink for DigestCollector {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        Ok(self.digests.contains_key(&entry.path))
    }

    fn write(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        if let Some(digest) = self.digests.get_mut(&entry.path) {
            *digest = entry.sha256;
        }
        Ok(())
    }
}
