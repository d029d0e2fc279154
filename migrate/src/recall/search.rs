//! A local search that moves a short run of reads to wherever that saves most.
//!
//! Runs are never reversed: a tape takes longer one way than the other.

use std::collections::VecDeque;

use super::tour::{Order, Tour};

const LONGEST_RUN: usize = 6;
/// A run is tried beside this many requests on either side of its ends, by each way of sorting them.
const REACH: usize = 4;
/// The least gain that counts, in seconds.
const GAIN: f64 = 1e-6;

/// An order that takes no longer than `order`.
pub(super) fn improve(tour: &Tour<'_>, order: Order) -> Order {
    let home = tour.home();
    let mut near = vec![vec![home]; home];
    for sorted in [tour.by_address(), tour.scan(true), tour.scan(false)] {
        for (rank, &request) in sorted.iter().enumerate() {
            near[request].extend(&sorted[rank.saturating_sub(REACH)..home.min(rank + REACH + 1)]);
        }
    }
    for others in &mut near {
        others.sort_unstable();
        others.dedup();
    }
    let mut ring = Ring {
        tour,
        next: vec![home; home + 1],
        previous: vec![home; home + 1],
        times: vec![0.0; home + 1],
    };
    [home]
        .iter()
        .chain(&order)
        .zip(order.iter().chain([&home]))
        .for_each(|(&from, &to)| ring.link(from, to));

    let (mut waiting, mut is_waiting) = (VecDeque::from(order), vec![true; home + 1]);
    while let Some(first) = waiting.pop_front() {
        is_waiting[first] = false;
        let Some((last, after)) = ring.best_move(first, &near) else { continue };
        let (before, behind, ahead) = (ring.previous[first], ring.next[last], ring.next[after]);
        for (from, to) in [(before, behind), (after, first), (last, ahead)] {
            ring.link(from, to);
            waiting.extend(
                [from, to]
                    .into_iter()
                    .filter(|&request| !std::mem::replace(&mut is_waiting[request], true)),
            );
        }
    }
    std::iter::successors(Some(home), |&request| Some(ring.next[request]))
        .skip(1)
        .take(home)
        .collect()
}

struct Ring<'t> {
    tour: &'t Tour<'t>,
    next: Vec<usize>,
    previous: Vec<usize>,
    /// The time from each request to the next.
    times: Vec<f64>,
}

impl Ring<'_> {
    fn link(&mut self, from: usize, to: usize) {
        (self.next[from], self.previous[to], self.times[from]) =
            (to, from, self.tour.step(from, to));
    }

    /// The last of the run from `first` that is best moved, and the request to put it after.
    fn best_move(&self, first: usize, near: &[Vec<usize>]) -> Option<(usize, usize)> {
        let (tour, before) = (self.tour, self.previous[first]);
        let (mut best, mut most, mut run) = (None, GAIN, vec![before]);
        let lasts = std::iter::successors(Some(first), |&request| Some(self.next[request]));
        for last in lasts.take_while(|&last| last != tour.home()).take(LONGEST_RUN) {
            run.push(last);
            let freed = self.times[before] + self.times[last] - tour.step(before, self.next[last]);
            let places = near[first]
                .iter()
                .copied()
                .chain(near[last].iter().map(|&ahead| self.previous[ahead]));
            for after in places.filter(|after| !run.contains(after)) {
                let gain = freed + self.times[after]
                    - tour.step(after, first)
                    - tour.step(last, self.next[after]);
                if gain > most {
                    (best, most) = (Some((last, after)), gain);
                }
            }
        }
        best
    }
}
