//! OPT: finds the quickest order with the Held-Karp algorithm.
//!
//! Once some requests have been read, the time for the rest depends only on *which* have been read
//! and on which came *last*. So it is enough to know the least time for each subset of the requests
//! and each last member. That time follows from those for the subset without its last member, so
//! the table is filled from small subsets to large ones.
//!
//! For n requests this takes about 2^n * n^2 steps. That is far fewer than the n! orders, but it
//! still doubles with each request.

use crate::recall::tour::{Order, Tour};

/// A set of requests, in which bit `i` stands for request `i`.
type Subset = usize;

/// The best way to reach a node after reading a subset of the requests.
struct Approach {
    /// The time of all the steps from the load point to the node.
    seconds: f64,
    /// The node that is visited just before.
    previous: usize,
}

/// The times that have been worked out so far.
struct Table {
    request_count: usize,
    load_point: usize,
    /// The time of each step, indexed by the node it leaves and then by the node it reaches.
    step_seconds: Vec<Vec<f64>>,
    /// The least time to visit a subset and end at a given member. See [`Table::index`].
    least_seconds: Vec<f64>,
}

/// Returns the quickest order. The caller must keep the number of requests small.
pub(super) fn order(tour: &Tour<'_>) -> Order {
    let count = tour.request_count();
    let all_requests: Subset = (1 << count) - 1;

    // Removing a member makes a subset's number smaller, so its entries are filled in by then.
    let mut table = Table::new(tour);
    for subset in 1..=all_requests {
        for last in members(subset, count) {
            let index = table.index(subset, last);
            table.least_seconds[index] = table.best_approach(without(subset, last), last).seconds;
        }
    }

    // Follow the best approaches backward, starting from the final rewind.
    let mut order = Vec::with_capacity(count);
    let mut remaining = all_requests;
    let mut node = tour.load_point();
    for _ in 0..count {
        node = table.best_approach(remaining, node).previous;
        remaining = without(remaining, node);
        order.push(node);
    }
    order.reverse();
    order
}

impl Table {
    /// Returns a table that has the times of the steps, and none for the subsets yet.
    fn new(tour: &Tour<'_>) -> Self {
        let request_count = tour.request_count();
        let load_point = tour.load_point();
        let steps_from = |from| (0..=load_point).map(|to| tour.step_seconds(from, to)).collect();
        let subset_count = 1 << request_count;
        Self {
            request_count,
            load_point,
            step_seconds: (0..=load_point).map(steps_from).collect(),
            least_seconds: vec![f64::INFINITY; subset_count * request_count],
        }
    }

    /// Returns where `least_seconds` has the time for visiting `subset` and ending at `last`.
    fn index(&self, subset: Subset, last: usize) -> usize {
        subset * self.request_count + last
    }

    /// Returns the quickest way to visit all of `visited` and then go to `target`.
    fn best_approach(&self, visited: Subset, target: usize) -> Approach {
        let approaches = members(visited, self.request_count).map(|last| Approach {
            seconds: self.least_seconds[self.index(visited, last)]
                + self.step_seconds[last][target],
            previous: last,
        });
        let straight_from_load_point = Approach {
            seconds: self.step_seconds[self.load_point][target],
            previous: self.load_point,
        };
        // There are no other approaches if `visited` is empty.
        approaches
            .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
            .unwrap_or(straight_from_load_point)
    }
}

/// Returns the requests in `subset`, in ascending order.
fn members(subset: Subset, request_count: usize) -> impl Iterator<Item = usize> {
    (0..request_count).filter(move |request| subset & (1 << request) != 0)
}

/// Returns `subset` with `request` taken out.
fn without(subset: Subset, request: usize) -> Subset {
    subset & !(1 << request)
}
