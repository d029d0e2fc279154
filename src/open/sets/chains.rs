//! Joining volumes into chains, in which each volume continues the one before it.
//!
//! The pairs that fit best are joined first. Where two volumes fit one place equally well, neither
//! is taken, because a wrong join would deliver wrong bytes as good ones.

use super::candidate::{Candidate, Fit};

/// A possible join of two volumes, which are given by their indexes among the candidates.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Join {
    fit: Fit,
    earlier: usize,
    later: usize,
}

/// What is known about the volume on one side of another.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Neighbour {
    /// None has been found so far.
    Unknown,
    /// Several volumes fit equally well, so this side is never joined.
    Ambiguous,
    /// The volume with this index has been joined on.
    Joined(usize),
}

/// The neighbours of each volume, by its index.
struct Neighbours {
    previous: Vec<Neighbour>,
    next: Vec<Neighbour>,
}

/// Returns the chains, each as the indexes of its volumes in order. Every candidate is in exactly
/// one chain, which may have no other volume.
pub(super) fn build_chains(candidates: &[Candidate<'_>]) -> Vec<Vec<usize>> {
    let mut joins = possible_joins(candidates);
    joins.sort();

    let mut neighbours = Neighbours {
        previous: vec![Neighbour::Unknown; candidates.len()],
        next: vec![Neighbour::Unknown; candidates.len()],
    };
    for equally_good in joins.chunk_by(|a, b| a.fit == b.fit) {
        neighbours.apply(equally_good);
    }

    let mut chains = Vec::new();
    for (index, previous) in neighbours.previous.iter().enumerate() {
        if !matches!(previous, Neighbour::Joined(_)) {
            chains.push(neighbours.chain_from(index));
        }
    }
    chains
}

/// Rates every ordered pair of candidates, and returns those that fit at all.
fn possible_joins(candidates: &[Candidate<'_>]) -> Vec<Join> {
    // Most sources cannot be in a set, and leaving them out keeps the number of pairs small.
    let linkable: Vec<usize> =
        (0..candidates.len()).filter(|&index| candidates[index].link.is_some()).collect();

    let mut joins = Vec::new();
    for &later in &linkable {
        for &earlier in &linkable {
            if earlier != later
                && let Some(fit) = candidates[later].fit_after(&candidates[earlier])
            {
                joins.push(Join { fit, earlier, later });
            }
        }
    }
    joins
}

impl Neighbours {
    /// Makes those of some equally good `joins` that are still possible and have no rival.
    fn apply(&mut self, joins: &[Join]) {
        let possible: Vec<&Join> = joins.iter().filter(|join| self.is_possible(join)).collect();
        for join in &possible {
            if possible.iter().any(|other| are_rivals(join, other)) {
                self.next[join.earlier] = Neighbour::Ambiguous;
                self.previous[join.later] = Neighbour::Ambiguous;
            } else if !self.would_close_loop(join) {
                self.next[join.earlier] = Neighbour::Joined(join.later);
                self.previous[join.later] = Neighbour::Joined(join.earlier);
            }
        }
    }

    /// Returns whether both sides that `join` needs are still free.
    fn is_possible(&self, join: &Join) -> bool {
        self.next[join.earlier] == Neighbour::Unknown
            && self.previous[join.later] == Neighbour::Unknown
    }

    fn would_close_loop(&self, join: &Join) -> bool {
        self.chain_from(join.later).contains(&join.earlier)
    }

    /// Returns the volume `first`, followed by all that have been joined on after it.
    fn chain_from(&self, first: usize) -> Vec<usize> {
        let mut chain = vec![first];
        let mut last = first;
        while let Neighbour::Joined(next) = self.next[last] {
            chain.push(next);
            last = next;
        }
        chain
    }
}

/// Returns whether two different joins need the same side of one volume.
fn are_rivals(a: &Join, b: &Join) -> bool {
    a != b && (a.earlier == b.earlier || a.later == b.later)
}
