//! SEARCH: improves an order by moving short runs of reads to wherever that saves the most time.
//!
//! A move cuts out a run of consecutive reads, closes the gap, and inserts the run elsewhere:
//!
//! ```text
//! before:  A [first .. last] B  ...  C D
//! after:   A B  ...  C [first .. last] D
//! ```
//!
//! Only three steps change, so the gain of a move is quick to work out. A run is never reversed,
//! because a tape takes longer in one direction than in the other. To keep the search fast, a run
//! is tried only beside requests that are near to it on the medium, and a request is looked at
//! again only if one of its steps has changed.

use std::collections::VecDeque;

use super::simple::{Sweep, by_address, scan};
use crate::recall::tour::{Link, Order, Tour};

/// The most requests that are moved together.
const MAX_RUN_LENGTH: usize = 6;
/// In each way of sorting the requests, this many on either side of a request are its neighbours.
const NEIGHBOURS_PER_SIDE: usize = 4;
/// A move must save more than this, so that rounding errors cannot keep the search going.
const MIN_GAIN_SECONDS: f64 = 1e-6;

/// A move of the run of requests from `first` to `last`.
#[derive(Clone, Copy)]
struct Move {
    first: usize,
    last: usize,
    /// The node that the run will follow.
    insert_after: usize,
}

/// The current order as a doubly linked ring of nodes, which includes the load point.
struct Ring<'t> {
    tour: &'t Tour<'t>,
    next: Vec<usize>,
    previous: Vec<usize>,
    /// The time of the step from each node to its successor.
    seconds_to_next: Vec<f64>,
}

/// Returns an order that takes no longer than `order`.
pub(super) fn improve(tour: &Tour<'_>, order: Order) -> Order {
    let neighbours = find_neighbours(tour);
    let mut ring = Ring::new(tour, &order);

    // The queue holds the requests that may start a run worth moving. The load point never moves.
    // It is marked as queued from the start, which keeps it out of the queue.
    let mut queue = VecDeque::from(order);
    let mut is_queued = vec![true; tour.request_count() + 1];
    while let Some(first) = queue.pop_front() {
        is_queued[first] = false;
        let Some(best) = ring.best_move(first, &neighbours) else {
            continue;
        };
        for Link { from, to } in ring.new_links(best) {
            ring.link(from, to);
            for node in [from, to] {
                if !is_queued[node] {
                    is_queued[node] = true;
                    queue.push_back(node);
                }
            }
        }
    }
    tour.order_of_ring(|node| ring.next[node])
}

/// Returns, for each request, the load point and the requests that are near by address or by
/// distance along the tape.
fn find_neighbours(tour: &Tour<'_>) -> Vec<Vec<usize>> {
    let mut neighbours = vec![vec![tour.load_point()]; tour.request_count()];
    for sorted in [by_address(tour), scan(tour, Sweep::Outward), scan(tour, Sweep::OutAndBack)] {
        for (rank, &request) in sorted.iter().enumerate() {
            let start = rank.saturating_sub(NEIGHBOURS_PER_SIDE);
            let end = sorted.len().min(rank + NEIGHBOURS_PER_SIDE + 1);
            neighbours[request].extend(&sorted[start..end]);
        }
    }
    for nodes in &mut neighbours {
        nodes.sort_unstable();
        nodes.dedup();
    }
    neighbours
}

impl<'t> Ring<'t> {
    /// Links the load point and the requests in the given order.
    fn new(tour: &'t Tour<'t>, order: &[usize]) -> Self {
        let load_point = tour.load_point();
        let node_count = tour.request_count() + 1;
        let mut ring = Self {
            tour,
            next: vec![load_point; node_count],
            previous: vec![load_point; node_count],
            seconds_to_next: vec![0.0; node_count],
        };

        let mut previous = load_point;
        for &request in order {
            ring.link(previous, request);
            previous = request;
        }
        ring.link(previous, load_point);
        ring
    }

    /// Makes `to` the successor of `from`.
    fn link(&mut self, from: usize, to: usize) {
        self.next[from] = to;
        self.previous[to] = from;
        self.seconds_to_next[from] = self.tour.step_seconds(from, to);
    }

    /// Returns the three links that carry out a move. The first closes the gap that the run leaves.
    fn new_links(&self, Move { first, last, insert_after }: Move) -> [Link; 3] {
        [
            Link { from: self.previous[first], to: self.next[last] },
            Link { from: insert_after, to: first },
            Link { from: last, to: self.next[insert_after] },
        ]
    }

    /// Returns the move of a run that starts at `first` that saves the most time, if any does.
    fn best_move(&self, first: usize, neighbours: &[Vec<usize>]) -> Option<Move> {
        let tour = self.tour;
        let before_run = self.previous[first];
        let mut best = None;
        let mut best_gain = MIN_GAIN_SECONDS;

        // The run cannot be put after one of its own members, or where it is already.
        let mut excluded = vec![before_run];
        let mut last = first;
        for _ in 0..MAX_RUN_LENGTH {
            if last == tour.load_point() {
                break;
            }
            excluded.push(last);
            let saved_by_removal = self.seconds_to_next[before_run] + self.seconds_to_next[last]
                - tour.step_seconds(before_run, self.next[last]);

            // Try the run after each neighbour of its start, and before each neighbour of its end.
            let after_neighbours = neighbours[first].iter().copied();
            let before_neighbours = neighbours[last].iter().map(|&node| self.previous[node]);
            for insert_after in after_neighbours.chain(before_neighbours) {
                if excluded.contains(&insert_after) {
                    continue;
                }
                let gain = saved_by_removal + self.seconds_to_next[insert_after]
                    - tour.step_seconds(insert_after, first)
                    - tour.step_seconds(last, self.next[insert_after]);
                if gain > best_gain {
                    best = Some(Move { first, last, insert_after });
                    best_gain = gain;
                }
            }
            last = self.next[last];
        }
        best
    }
}
