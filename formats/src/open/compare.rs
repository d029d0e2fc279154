//! Comparing the other views of a disc with the chosen one.
//!
//! The views of a disc usually lead to the same sectors under different names. So files are matched
//! by where their data lies, and are read only if two views give one path to different sectors. The
//! result is a finding wherever a view contradicts the chosen one, or has files that it lacks.

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};
use unspool_core::walk::{Hashing, Listing, Output, SectorUsage, Sink};
use unspool_core::{
    Code, DataLocation, DataLocationSet, Entry, Place, ReadOptions, Report, Result, Sha256, View,
    ViewInfo,
};

/// The little that a comparison needs to know of one file.
struct ListedFile {
    path: String,
    size: u64,
    location: DataLocation,
}

/// Compares each of `others` with `chosen`, and reports the differences.
///
/// Returns the sectors that all these views claim, since the same walks show that.
pub(super) fn report_differences(
    chosen: &dyn View,
    others: &[&dyn View],
    options: &ReadOptions,
    report: &Report,
) -> Result<SectorUsage> {
    let mut usage = SectorUsage::default();
    let chosen_files = list_files(chosen, options, &mut usage)?;
    let mut comparison = Comparison::new(chosen, &chosen_files, options, report);
    for &other in others {
        let other_files = list_files(other, options, &mut usage)?;
        comparison.compare_with(other, &other_files)?;
    }
    Ok(usage)
}

/// The chosen view, indexed for comparing other views with it.
struct Comparison<'a> {
    chosen: &'a dyn View,
    files: &'a [ListedFile],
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
    fn new(
        chosen: &'a dyn View,
        files: &'a [ListedFile],
        options: &'a ReadOptions,
        report: &'a Report,
    ) -> Self {
        let mut seen = DataLocationSet::default();
        for file in files {
            seen.insert(file.location);
        }
        let by_location_key = files.iter().map(|file| (file.location.key, file)).collect();
        Self { chosen, files, by_location_key, by_path: OnceCell::new(), seen, options, report }
    }

    fn compare_with(&mut self, other: &dyn View, other_files: &[ListedFile]) -> Result<()> {
        let other_id = &other.info().id;
        let mut pairs = Vec::new();
        let mut only_in_other = Vec::new();
        for other_file in other_files {
            match self.counterpart(other_file) {
                Some(file) if file.size != other_file.size => {
                    let how = format!(
                        "it has {} bytes in one and {} in the other",
                        file.size, other_file.size
                    );
                    self.report_disagreement(other_id, file, &how);
                }
                Some(file) => pairs.push(FilePair { chosen: file, other: other_file }),
                None if other_file.size > 0 && !self.seen.contains(other_file.location) => {
                    only_in_other.push(other_file);
                }
                None => {}
            }
        }
        self.compare_contents(other, &pairs)?;

        if pairs.is_empty()
            && should_have_same_files(self.chosen.info(), other.info())
            && self.has_no_data_in_common(other_files)
        {
            let chosen_id = &self.chosen.info().id;
            let what = format!("The view {other_id} has none of the files of the view {chosen_id}");
            self.report.add_finding(Code::ViewsDisagree, Place::default(), what);
        }
        if let Some(example) = only_in_other.first() {
            let what = format!(
                "The view {other_id} has {} files that this one lacks, such as {:?}",
                only_in_other.len(),
                example.path
            );
            self.report.add_finding(Code::OtherViewData, Place::default(), what);
        }

        for file in other_files {
            self.seen.insert(file.location);
        }
        Ok(())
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
            self.files.iter().map(|file| (file.path.to_lowercase(), file)).collect()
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
                self.report_disagreement(&other.info().id, pair.chosen, "its content differs");
            }
        }
        Ok(())
    }

    /// Whether the chosen view has files with data, and `other_files` lead to none of that data.
    fn has_no_data_in_common(&self, other_files: &[ListedFile]) -> bool {
        let other_keys: HashSet<u64> = other_files.iter().map(|file| file.location.key).collect();
        let mut has_data = false;
        for file in self.files {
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

    fn report_disagreement(&self, other_id: &str, file: &ListedFile, how: &str) {
        let chosen_id = &self.chosen.info().id;
        let what =
            format!("The views {chosen_id} and {other_id} disagree about {:?}: {how}", file.path);
        self.report.add_finding(Code::ViewsDisagree, Place::default(), what);
    }
}

/// Whether two views are name spaces of one session and generation, which normally show one set of
/// files. Boot images and the subchannel are no name spaces.
fn should_have_same_files(chosen: &ViewInfo, other: &ViewInfo) -> bool {
    let agree_on = |key: &str| chosen.attributes.get(key) == other.attributes.get(key);
    agree_on("session")
        && agree_on("generation")
        && !matches!(other.format.as_str(), "el-torito" | "subchannel")
}

/// Lists the files of `view` without reading them, and adds the sectors that it claims to `usage`.
fn list_files(
    view: &dyn View,
    options: &ReadOptions,
    usage: &mut SectorUsage,
) -> Result<Vec<ListedFile>> {
    let mut files = Vec::new();
    let mut sink = Listing(|entry: Entry| {
        if let Some(location) = entry.data_location {
            files.push(ListedFile { path: entry.path, size: entry.size, location });
        }
        Ok(())
    });
    let quiet = Report::default();
    let out = Output::new(&mut sink, options, &quiet);
    *usage = out.collect_usage(std::mem::take(usage), |out| view.walk(out))?;
    Ok(files)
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
