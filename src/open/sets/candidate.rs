//! Rating how well one volume follows another.
//!
//! The start of a volume says where it takes up a file. Where the volume before it stops is known
//! only at that volume's end, so a volume is read through if its labels alone do not settle it.

use std::cell::OnceCell;
use std::cmp::Reverse;

use unspool_core::walk::Sink;
use unspool_core::{Entry, ReadOptions, Report, Result, SplitPoint, VolumeLink, VolumeRank, text};

use crate::open::identify::{self, Identified};

/// A source that may be a volume of a set.
pub(super) struct Candidate<'o> {
    pub source: Identified,
    /// What the start of the source says about its place in a set. This is `None` if the source
    /// cannot be in one.
    pub link: Option<VolumeLink>,
    /// The result of [`split_at_end`](Self::split_at_end), once that has been needed.
    split_at_end: OnceCell<Option<SplitPoint>>,
    options: &'o ReadOptions,
}

/// How well one volume follows another. A lower value is a better fit, and the fields count in the
/// order in which they are listed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fit {
    evidence: Evidence,
    set_names_differ: bool,
    folders_differ: bool,
    file_names_are_unrelated: bool,
}

/// What shows that one volume follows another, with the strongest kind first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// The later volume takes up the file in which the earlier one stops, and this much of the
    /// file lies between them.
    SplitFile { missing: u64 },
    /// The labels of both name the same set. The higher the earlier volume's rank, the nearer it
    /// is to the later one.
    SameSet { earlier_rank: Reverse<Option<VolumeRank>> },
    /// The earlier volume stops between two files, and the later one's name has the next number.
    FileNames,
}

impl<'o> Candidate<'o> {
    /// Reads what the start of `source` says about its place in a set.
    pub fn new(source: Identified, options: &'o ReadOptions) -> Self {
        Self { link: source.volume_link(), source, split_at_end: OnceCell::new(), options }
    }

    /// Returns the volume's rank in its set, if it records one.
    pub fn rank(&self) -> Option<VolumeRank> {
        self.link.as_ref()?.rank
    }

    /// Returns the point at which the volume stops, if another volume could continue from there.
    ///
    /// The first call reads the whole volume. The result is `None` if that fails or is cancelled,
    /// so the caller must check for cancellation before it relies on the result.
    pub fn split_at_end(&self) -> Option<&SplitPoint> {
        self.split_at_end.get_or_init(|| self.read_to_end().ok().flatten()).as_ref()
    }

    fn read_to_end(&self) -> Result<Option<SplitPoint>> {
        let medium = identify::open(std::slice::from_ref(&self.source), self.options)?;
        let default_view = medium.opened().views[0].as_ref();
        let report = Report::new(&self.options.observer.progress_only());
        let mut sink = SplitPointSink { split_point: None };
        medium.walk_view(default_view, &report, &mut sink)?;
        Ok(sink.split_point)
    }

    /// Rates this volume as the one that follows `earlier`. Returns `None` if it cannot be.
    pub fn fit_after(&self, earlier: &Self) -> Option<Fit> {
        let link = self.link.as_ref()?;
        let earlier_link = earlier.link.as_ref()?;
        if link.format != earlier_link.format {
            return None;
        }
        let is_later_in_same_set =
            link.set.is_some() && link.set == earlier_link.set && link.rank > earlier_link.rank;
        let has_next_name = text::have_consecutive_numbers(&earlier.source.path, &self.source.path);
        if link.starts_at.is_none() && !is_later_in_same_set && !has_next_name {
            return None;
        }

        // Finding where `earlier` stops means reading all of it, so that is done in two cases only.
        // Either this volume says that it continues a file, or it is a tar volume, which may follow
        // a break between two files without saying so.
        let may_continue_earlier = link.starts_at.is_some() || link.format == "tar";
        let earlier_end = if may_continue_earlier { earlier.split_at_end() } else { None };

        let evidence = if let Some(missing) = distance_in_file(earlier_end, link) {
            Evidence::SplitFile { missing }
        } else if is_later_in_same_set && (earlier_end.is_some() || link.is_set_unique) {
            Evidence::SameSet { earlier_rank: Reverse(earlier_link.rank) }
        } else if has_next_name && link.set.is_none() && meet_between_files(earlier_end, link) {
            Evidence::FileNames
        } else {
            return None;
        };
        Some(Fit {
            evidence,
            set_names_differ: link.set != earlier_link.set,
            folders_differ: self.source.path.parent() != earlier.source.path.parent(),
            file_names_are_unrelated: !has_next_name,
        })
    }
}

/// Returns how far after `earlier_end` the `later` volume starts, if both points lie in one file
/// and in that order.
fn distance_in_file(earlier_end: Option<&SplitPoint>, later: &VolumeLink) -> Option<u64> {
    let end = earlier_end?;
    let start = later.starts_at.as_ref()?;
    if start.file_id != end.file_id {
        return None;
    }
    start.position.checked_sub(end.position)
}

/// Returns whether the earlier volume stops between two files, and the `later` one starts at the
/// beginning of a file.
fn meet_between_files(earlier_end: Option<&SplitPoint>, later: &VolumeLink) -> bool {
    let stops_between_files = earlier_end.is_some_and(SplitPoint::is_between_files);
    let starts_a_file = later.starts_at.as_ref().is_none_or(|start| start.position == 0);
    stops_between_files && starts_a_file
}

/// A sink that ignores the entries, and keeps only the point at which the volume stops.
struct SplitPointSink {
    split_point: Option<SplitPoint>,
}

impl Sink for SplitPointSink {
    fn begin(&mut self, _: &Entry) -> Result<bool> {
        Ok(false)
    }

    fn write(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn end(&mut self, _: Entry) -> Result<()> {
        Ok(())
    }

    fn split_point(&mut self, split_point: SplitPoint) {
        self.split_point = Some(split_point);
    }
}
