//! Finding which volumes belong together, and in what order.
//!
//! A volume's start says where it takes up a file. Where the volume before it stops is known only
//! at that one's end, so volumes are read through here if their labels alone do not settle it.

use std::cell::OnceCell;

use unspool_core::walk::Sink;
use unspool_core::{Entry, ReadOptions, Report, Result, SplitPoint, VolumeLink, text};

use crate::open::identify::{self, Identified};

struct Candidate<'o> {
    source: Identified,
    volume_link: Option<VolumeLink>,
    tail: OnceCell<Option<SplitPoint>>,
    options: &'o ReadOptions,
}

impl Candidate<'_> {
    /// Where it stops short, if it does.
    fn tail(&self) -> Option<&SplitPoint> {
        let read = || {
            let medium = identify::open(std::slice::from_ref(&self.source), self.options).ok()?;
            let (mut sink, report) =
                (OpenEnd(None), Report::new(&self.options.observer.progress_only()));
            medium.walk_view(&*medium.opened().views[0], &report, &mut sink).ok()?;
            sink.0
        };
        self.tail.get_or_init(read).as_ref()
    }

    /// How well `self` fits as the volume after `before`: the lower the better.
    fn fit(&self, before: &Self) -> Option<Fit> {
        let (ours, theirs) = (self.volume_link.as_ref()?, before.volume_link.as_ref()?);
        let is_same_set = ours.set.is_some() && ours.set == theirs.set && ours.rank > theirs.rank;
        let is_sibling = text::have_consecutive_numbers(&before.source.path, &self.source.path);
        if ours.format != theirs.format || ours.starts_at.is_none() && !is_same_set && !is_sibling {
            return None;
        }
        // Labelled tapes say at both ends that they go on. Only tar leaves it to be guessed.
        let tail =
            (ours.starts_at.is_some() || ours.format == "tar").then(|| before.tail()).flatten();
        let evidence = match (&ours.starts_at, tail) {
            (Some(head), Some(tail))
                if head.file_id == tail.file_id && head.position >= tail.position =>
            {
                Evidence::SplitPoint { missing: head.position - tail.position }
            }
            _ if is_same_set && (tail.is_some() || ours.is_set_unique) => {
                Evidence::Set { rank: std::cmp::Reverse(theirs.rank) }
            }
            (head, Some(tail))
                if tail.file_id.is_empty()
                    && is_sibling
                    && ours.set.is_none()
                    && head.as_ref().is_none_or(|head| head.position == 0) =>
            {
                Evidence::Name
            }
            _ => return None,
        };
        let is_elsewhere = self.source.path.parent() != before.source.path.parent();
        Some(Fit {
            evidence,
            is_other_set: ours.set != theirs.set,
            is_elsewhere,
            is_stranger: !is_sibling,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    evidence: Evidence,
    is_other_set: bool,
    is_elsewhere: bool,
    is_stranger: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// One takes up the file that the other leaves, with this much lying between.
    SplitPoint { missing: u64 },
    /// Their labels name one set, and the earlier has this rank.
    Set { rank: std::cmp::Reverse<Option<(u64, u64)>> },
    /// One stops between two files, and the other's name has the next number.
    Name,
}

struct OpenEnd(Option<SplitPoint>);

impl Sink for OpenEnd {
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
        self.0 = Some(split_point);
    }
}

fn candidates(sources: Vec<Identified>, options: &ReadOptions) -> Vec<Candidate<'_>> {
    let candidate = |source: Identified| Candidate {
        volume_link: source.volume_link(),
        source,
        tail: OnceCell::new(),
        options,
    };
    sources.into_iter().map(candidate).collect()
}

/// Joins volumes into chains, best fits first. Where two fit equally well, neither is taken: a
/// wrong join would deliver wrong bytes as good ones.
fn chains(candidates: &[Candidate<'_>]) -> Vec<Vec<usize>> {
    let indexes = || (0..candidates.len()).filter(|&index| candidates[index].volume_link.is_some());
    let pairs = indexes().flat_map(|after| {
        indexes().filter(move |&before| before != after).map(move |before| (before, after))
    });
    let mut links: Vec<_> = pairs
        .filter_map(|(before, after)| {
            Some((candidates[after].fit(&candidates[before])?, before, after))
        })
        .collect();
    links.sort();

    let (mut next, mut previous) = (vec![None; candidates.len()], vec![None; candidates.len()]);
    let mut is_doubtful = vec![(false, false); candidates.len()];
    for equals in links.chunk_by(|a, b| a.0 == b.0) {
        let is_open = |&&(_, before, after): &&(Fit, usize, usize)| {
            next[before].is_none()
                && previous[after].is_none()
                && !is_doubtful[before].1
                && !is_doubtful[after].0
        };
        let open: Vec<_> = equals.iter().filter(is_open).collect();
        for &&(_, before, after) in &open {
            let rivals = open.iter().filter(|other| other.1 == before || other.2 == after).count();
            let is_loop = std::iter::successors(Some(after), |&index| next[index])
                .any(|index| index == before);
            if rivals > 1 {
                (is_doubtful[before].1, is_doubtful[after].0) = (true, true);
            } else if !is_loop {
                (next[before], previous[after]) = (Some(after), Some(before));
            }
        }
    }
    let firsts = (0..candidates.len()).filter(|&index| previous[index].is_none());
    firsts.map(|first| std::iter::successors(Some(first), |&index| next[index]).collect()).collect()
}

/// Sorts sources into media: a list of volumes for each.
pub(crate) fn group(sources: Vec<Identified>, options: &ReadOptions) -> Vec<Vec<Identified>> {
    if options.manifest.is_some() && !sources.is_empty() {
        return vec![sources];
    }
    let candidates = candidates(sources, options);
    let sources = |chain: Vec<usize>| {
        chain.into_iter().map(|index| candidates[index].source.clone()).collect()
    };
    chains(&candidates).into_iter().map(sources).collect()
}

/// Puts sources that are known to be one set in order.
pub(crate) fn in_order(sources: Vec<Identified>, options: &ReadOptions) -> Vec<Identified> {
    if sources.len() < 2 || options.manifest.is_some() {
        return sources;
    }
    let mut candidates = candidates(sources, options);
    let rank = |candidate: &Candidate<'_>| {
        candidate.volume_link.as_ref().and_then(|volume_link| volume_link.rank)
    };
    if candidates.iter().all(|candidate| rank(candidate).is_some()) {
        candidates.sort_by_key(rank);
        return candidates.into_iter().map(|candidate| candidate.source).collect();
    }
    // A chain that takes up a file is not the first, and one that ends properly is the last.
    let mut chains = chains(&candidates);
    chains.sort_by_cached_key(|chain| {
        let (first, last) = (&candidates[chain[0]], &candidates[chain[chain.len() - 1]]);
        first.volume_link.as_ref().map(|volume_link| {
            (
                last.tail().is_none(),
                volume_link.starts_at.is_some(),
                text::natural_key(&first.source.path),
            )
        })
    });
    chains.concat().into_iter().map(|index| candidates[index].source.clone()).collect()
}
