//! Rating how well one volume follows another.
//!
//! The start of a volume says where it takes up a file. Where the volume before it stops is known
//! only at that volume's end, so a volume is read through if its labels alone do not settle it.

use std::cell::OnceCell;
use std::cmp::Reverse;

use unspool_core::walk::Sink;
use unspool_core::{
    Entry, ReadOptions, Report, Result, SplitPoint, UnmarkedStart, VolumeLink, VolumeRank, text,
};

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
    /// The earlier volume stops between two files, one of the two is known to be in a set, and the
    /// later one's name has the next number.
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
        let medium = identify::open_to_probe(&self.source, self.options)?;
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
        let set_names_differ = link.set != earlier_link.set;
        let are_in_different_sets =
            set_names_differ && link.set.is_some() && earlier_link.set.is_some();
        if link.format != earlier_link.format || are_in_different_sets {
            return None;
        }
        let has_next_name = text::have_consecutive_numbers(&earlier.source.path, &self.source.path);

        let mut evidence = self.evidence_from_content(earlier);
        if evidence.is_none() && has_next_name && self.may_follow_between_files(earlier) {
            evidence = Some(Evidence::FileNames);
        }
        Some(Fit {
            evidence: evidence?,
            set_names_differ,
            folders_differ: self.source.path.parent() != earlier.source.path.parent(),
            file_names_are_unrelated: !has_next_name,
        })
    }

    /// Returns what on the two volumes shows that this one follows `earlier`.
    ///
    /// Finding where `earlier` stops means reading all of it, so that is done only if this volume
    /// has something to compare the result with.
    fn evidence_from_content(&self, earlier: &Self) -> Option<Evidence> {
        let link = self.link.as_ref()?;
        let earlier_link = earlier.link.as_ref()?;
        if let Some(UnmarkedStart::MidStream(start)) = &link.unmarked_start {
            let does_fit = (start.continues)(start, earlier.split_at_end()?);
            return does_fit.then_some(Evidence::SplitFile { missing: 0 });
        }
        if let Some(start) = &link.starts_at
            && let Some(missing) = distance_in_file(earlier.split_at_end(), start)
        {
            return Some(Evidence::SplitFile { missing });
        }

        let is_later_in_same_set =
            link.set.is_some() && link.set == earlier_link.set && link.rank > earlier_link.rank;
        if !is_later_in_same_set {
            return None;
        }
        // A name that other sets may have too counts only if the earlier volume is unfinished.
        let may_continue_earlier = link.starts_at.is_some() || link.unmarked_start.is_some();
        let is_proven =
            link.is_set_unique || (may_continue_earlier && earlier.split_at_end().is_some());
        is_proven.then_some(Evidence::SameSet { earlier_rank: Reverse(earlier_link.rank) })
    }

    /// Returns whether `earlier` stops between two files, this volume starts with a file, and one
    /// of them shows that it is a part of a set. The names of their files are not enough, because a
    /// cut archive may lie next to a whole one.
    fn may_follow_between_files(&self, earlier: &Self) -> bool {
        let Some(link) = &self.link else { return false };
        let Some(earlier_link) = &earlier.link else { return false };
        let starts_with_file = match &link.starts_at {
            Some(start) => start.position == 0,
            None => matches!(
                link.unmarked_start,
                Some(UnmarkedStart::AtMember | UnmarkedStart::WithoutHeader)
            ),
        };
        if link.set.is_some() || !starts_with_file {
            return false;
        }
        if !earlier.split_at_end().is_some_and(SplitPoint::is_between_files) {
            return false;
        }
        is_later_volume(link) || is_later_volume(earlier_link) || self.is_as_full_as(earlier)
    }

    /// Returns whether this volume is unfinished too, at the same size as `other`.
    fn is_as_full_as(&self, other: &Self) -> bool {
        let size = |volume: &Self| Some(volume.source.path.metadata().ok()?.len());
        size(self).is_some() && size(self) == size(other) && self.split_at_end().is_some()
    }
}

/// Returns whether the start of a volume shows that something comes before it.
fn is_later_volume(link: &VolumeLink) -> bool {
    link.starts_at.is_some() || matches!(link.unmarked_start, Some(UnmarkedStart::WithoutHeader))
}

/// Returns how far after `earlier_end` a later volume has its `start`, if both points lie in one
/// file and in that order.
fn distance_in_file(earlier_end: Option<&SplitPoint>, start: &SplitPoint) -> Option<u64> {
    let end = earlier_end?;
    if start.file_id != end.file_id {
        return None;
    }
    start.position.checked_sub(end.position)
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
