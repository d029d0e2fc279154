//! The algorithms that order the reads on one medium.
//!
//! Only `optimal` is sure to find the quickest order, and it can handle few requests. For more
//! requests, the default takes the best result of the heuristics in `simple` and `loss`, and lets
//! `search` improve on that.

mod loss;
mod optimal;
mod search;
mod simple;

use std::cmp::Reverse;

pub(super) use simple::by_address;
use simple::{Sweep, nearest_first, scan};

use super::tour::{Order, Tour};

/// `search` starts from the order of LOSS only if there are at most this many requests.
const MAX_REQUESTS_TO_TRY_LOSS: usize = 2000;
/// SLTF and LOSS compare every pair of requests. Beyond this many, neighbours are read as one.
const MAX_SEPARATE_REQUESTS: usize = 20_000;

unspool_core::keywords! {
    /// A way to order the reads on one medium.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Algorithm {
        /// First in, first out: reads the requests in the order in which they were made.
        Fifo = "fifo",
        /// Reads everything from the start of the medium to the last request, and never seeks.
        Read = "read",
        /// Reads the requests in the order of their addresses.
        Sort = "sort",
        /// Reads the requests in the order of their distance from the load point along the tape.
        Scan = "scan",
        /// Shortest locate time first: always reads next the request that is quickest to reach.
        Sltf = "sltf",
        /// Fixes first the step whose second choice would lose the most time.
        Loss = "loss",
        /// Finds the quickest of all orders. It accepts 16 requests at most.
        Opt = "opt",
        /// Takes the best of FIFO, SORT, SCAN, SLTF and LOSS, and improves that order by moving
        /// runs of reads.
        Search = "search",
        /// Uses OPT for a few requests and SEARCH for more, or READ if that is quicker.
        #[default]
        Best = "best",
    }
}

/// Returns the order in which `algorithm` reads the requests of `tour`.
pub(super) fn order_requests(tour: &Tour<'_>, algorithm: Algorithm) -> Order {
    match algorithm {
        Algorithm::Fifo => (0..tour.request_count()).collect(),
        Algorithm::Read | Algorithm::Sort => by_address(tour),
        Algorithm::Scan => scan(tour, Sweep::Outward),
        Algorithm::Sltf | Algorithm::Loss if tour.request_count() > MAX_SEPARATE_REQUESTS => {
            order_in_runs(tour, algorithm)
        }
        Algorithm::Sltf => nearest_first(tour),
        Algorithm::Loss => loss::order(tour),
        Algorithm::Opt => optimal::order(tour),
        Algorithm::Search | Algorithm::Best => search::improve(tour, best_heuristic_order(tour)),
    }
}

/// Tries each heuristic, and returns the quickest order. The earlier heuristic wins a tie.
fn best_heuristic_order(tour: &Tour<'_>) -> Order {
    let mut candidates = Vec::new();
    for algorithm in [Algorithm::Fifo, Algorithm::Sort, Algorithm::Scan, Algorithm::Sltf] {
        candidates.push(order_requests(tour, algorithm));
    }
    if tour.request_count() <= MAX_REQUESTS_TO_TRY_LOSS {
        candidates.push(order_requests(tour, Algorithm::Loss));
    }
    candidates.push(scan(tour, Sweep::OutAndBack));

    let compare = |a: &Order, b: &Order| tour.travel_seconds(a).total_cmp(&tour.travel_seconds(b));
    candidates.into_iter().min_by(compare).unwrap_or_default()
}

/// Orders more requests than `algorithm` can handle one by one.
///
/// The requests are sorted by address and cut at the widest gaps into [`MAX_SEPARATE_REQUESTS`]
/// runs. The algorithm then orders the runs as if each were a single request.
fn order_in_runs(tour: &Tour<'_>, algorithm: Algorithm) -> Order {
    let requests = tour.requests;
    let sorted = by_address(tour);

    // A cut is the index in `sorted` at which a run starts.
    let gap_before =
        |cut: usize| requests[sorted[cut]].start.saturating_sub(requests[sorted[cut - 1]].end);
    let mut cuts: Vec<_> = (1..sorted.len()).collect();
    cuts.sort_by_key(|&cut| Reverse(gap_before(cut)));
    cuts.truncate(MAX_SEPARATE_REQUESTS - 1);
    cuts.extend([0, sorted.len()]);
    cuts.sort_unstable();

    let mut runs = Vec::new();
    let mut spans = Vec::new();
    for bounds in cuts.windows(2) {
        let run = &sorted[bounds[0]..bounds[1]];
        spans.push(requests[run[0]].start..requests[run[run.len() - 1]].end);
        runs.push(run);
    }

    let mut order = Vec::with_capacity(sorted.len());
    for run in order_requests(&Tour::new(tour.transport, &spans), algorithm) {
        order.extend_from_slice(runs[run]);
    }
    order
}
