//! The order of the reads on one medium, as a round trip from the load point.

use std::ops::Range;

use unspool_core::Result;
use unspool_core::invalid_argument;

use super::transport::{Spot, Transport};
use super::{loss, optimal, search};

/// The most requests for which each is tried in its turn by the default, and by `opt`.
const BEST_OPTIMAL: usize = 12;
const MAX_OPTIMAL: usize = 16;
/// The most for which the default tries LOSS.
const BEST_LOSS: usize = 2000;
/// Beyond this many, neighbours are read as one, since some algorithms compare every pair.
const MAX_APART: usize = 20_000;

unspool_core::keywords! {
    /// A way to order the reads on one medium.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Algorithm {
        /// As they were asked for.
        Fifo = "fifo",
        /// One pass from the start to the last of them, with no seeking.
        Read = "read",
        /// By their addresses.
        Sort = "sort",
        /// By their places along the tape, outward from the load point and back.
        Scan = "scan",
        /// Always the one that is quickest to reach.
        Sltf = "sltf",
        /// Always the step whose second choice is worst.
        Loss = "loss",
        /// The quickest of all orders. It takes 16 requests at most.
        Opt = "opt",
        /// The best of SORT, SCAN, SLTF and LOSS, improved by moving runs of reads.
        Search = "search",
        /// Whichever is quickest.
        #[default]
        Best = "best",
    }
}

/// The requests in an order, as indexes.
pub(super) type Order = Vec<usize>;

/// The requests on one medium. The index after the last is the load point.
pub(super) struct Tour<'t> {
    transport: &'t Transport,
    requests: &'t [Range<u64>],
    /// Where each starts and ends.
    spots: Vec<(Spot, Spot)>,
}

/// When the first byte of a request comes, counted from the mount.
pub(super) struct Arrival {
    pub request: usize,
    pub seconds: f64,
    pub is_sought: bool,
}

/// The reads on one medium.
pub(super) struct Timetable {
    pub algorithm: Algorithm,
    pub arrivals: Vec<Arrival>,
    /// Until the medium is out of the drive again.
    pub seconds: f64,
}

impl<'t> Tour<'t> {
    pub fn new(transport: &'t Transport, requests: &'t [Range<u64>]) -> Self {
        let spots = requests
            .iter()
            .chain([&(0..0)])
            .map(|bytes| (transport.spot(bytes.start), transport.spot(bytes.end)));
        Self { transport, requests, spots: spots.collect() }
    }

    pub fn home(&self) -> usize {
        self.requests.len()
    }

    /// The time from the end of one request to the start of another.
    #[inline]
    pub fn step(&self, from: usize, to: usize) -> f64 {
        let from = &self.spots[from].1;
        if to == self.home() {
            self.transport.rewind(from)
        } else {
            self.transport.travel(from, &self.spots[to].0)
        }
    }

    /// The time between the reads of `order`.
    pub fn length(&self, order: &[usize]) -> f64 {
        let home = [self.home()];
        home.iter()
            .chain(order)
            .zip(order.iter().chain(&home))
            .map(|(&from, &to)| self.step(from, to))
            .sum()
    }

    pub fn timetable(&self, algorithm: Algorithm) -> Result<Timetable> {
        Ok(match algorithm {
            Algorithm::Read => self.one_pass(),
            Algorithm::Opt if self.home() > MAX_OPTIMAL => {
                return Err(invalid_argument(format!(
                    "opt orders {MAX_OPTIMAL} requests at most, and these are {}; use best",
                    self.home()
                )));
            }
            Algorithm::Best => {
                let ordered = self.timetable(if self.home() <= BEST_OPTIMAL {
                    Algorithm::Opt
                } else {
                    Algorithm::Search
                })?;
                std::cmp::min_by(ordered, self.one_pass(), |a, b| a.seconds.total_cmp(&b.seconds))
            }
            _ => self.timed(algorithm, &self.order(algorithm)),
        })
    }

    fn order(&self, algorithm: Algorithm) -> Order {
        match algorithm {
            Algorithm::Fifo => (0..self.home()).collect(),
            Algorithm::Read | Algorithm::Sort => self.by_address(),
            Algorithm::Scan => self.scan(true),
            Algorithm::Sltf | Algorithm::Loss if self.home() > MAX_APART => self.in_runs(algorithm),
            Algorithm::Sltf => self.nearest_first(),
            Algorithm::Loss => loss::order(self),
            Algorithm::Opt => optimal::order(self),
            Algorithm::Search | Algorithm::Best => {
                let loss = (self.home() <= BEST_LOSS).then_some(Algorithm::Loss);
                let starts = [Algorithm::Fifo, Algorithm::Sort, Algorithm::Scan, Algorithm::Sltf]
                    .into_iter()
                    .chain(loss);
                let starts = starts.map(|start| self.order(start)).chain([self.scan(false)]);
                let best = starts
                    .map(|order| (self.length(&order), order))
                    .min_by(|a, b| a.0.total_cmp(&b.0));
                search::improve(self, best.map(|best| best.1).unwrap_or_default())
            }
        }
    }

    pub fn by_address(&self) -> Order {
        let mut order: Order = (0..self.home()).collect();
        order.sort_by_key(|&index| self.requests[index].start);
        order
    }

    /// Each half of the tape in one sweep. Unless all are read on the way out, those on inbound wraps
    /// are left for the way back.
    pub fn scan(&self, is_outward_only: bool) -> Order {
        let key = |index: usize| {
            let start = &self.spots[index].0;
            let is_late = !is_outward_only && !start.is_outbound();
            (
                (start.along < 0.0, is_late),
                if is_late { -start.along.abs() } else { start.along.abs() },
            )
        };
        let mut order = self.by_address();
        order.sort_by(|&a, &b| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)));
        order
    }

    fn nearest_first(&self) -> Order {
        let mut left: Vec<_> =
            self.by_address().into_iter().map(|index| (index, self.spots[index].0)).collect();
        let (mut order, mut at) = (Vec::with_capacity(left.len()), Spot::default());
        while !left.is_empty() {
            let times = left.iter().map(|(_, start)| self.transport.travel(&at, start)).enumerate();
            let nearest =
                times.fold(
                    (0, f64::INFINITY),
                    |best, other| if other.1 < best.1 { other } else { best },
                );
            let (index, _) = left.swap_remove(nearest.0);
            order.push(index);
            at = self.spots[index].1;
        }
        order
    }

    /// Divides the requests into runs at the widest gaps, and orders those.
    fn in_runs(&self, algorithm: Algorithm) -> Order {
        let sorted = self.by_address();
        let mut cuts: Vec<_> = (1..sorted.len()).collect();
        let gap = |cut: usize| {
            self.requests[sorted[cut]].start.saturating_sub(self.requests[sorted[cut - 1]].end)
        };
        cuts.sort_by_key(|&cut| std::cmp::Reverse(gap(cut)));
        cuts.truncate(MAX_APART - 1);
        cuts.extend([0, sorted.len()]);
        cuts.sort_unstable();
        let runs: Vec<_> = cuts.windows(2).map(|cuts| &sorted[cuts[0]..cuts[1]]).collect();
        let spans: Vec<_> = runs
            .iter()
            .map(|run| self.requests[run[0]].start..self.requests[run[run.len() - 1]].end)
            .collect();
        Tour::new(self.transport, &spans)
            .order(algorithm)
            .into_iter()
            .flat_map(|run| runs[run])
            .copied()
            .collect()
    }

    fn timed(&self, algorithm: Algorithm, order: &[usize]) -> Timetable {
        let (transport, mut clock, mut at) =
            (self.transport, self.transport.mount, &Spot::default());
        let mut arrivals = Vec::with_capacity(order.len());
        for &request in order {
            let (start, end) = &self.spots[request];
            let travel = transport.travel(at, start);
            let is_sought = start.byte < at.byte || travel < transport.read(start.byte - at.byte);
            arrivals.push(Arrival { request, seconds: clock + travel, is_sought });
            (clock, at) = (clock + travel + transport.read(end.byte - start.byte), end);
        }
        Timetable { algorithm, arrivals, seconds: clock + transport.rewind(at) + transport.unmount }
    }

    fn one_pass(&self) -> Timetable {
        let transport = self.transport;
        let reaching = |spot: &Spot| transport.mount + transport.read(spot.byte);
        let arrival = |request: usize| Arrival {
            request,
            seconds: reaching(&self.spots[request].0),
            is_sought: false,
        };
        let end = transport.spot(self.requests.iter().map(|bytes| bytes.end).max().unwrap_or(0));
        Timetable {
            algorithm: Algorithm::Read,
            arrivals: self.by_address().into_iter().map(arrival).collect(),
            seconds: reaching(&end) + transport.rewind(&end) + transport.unmount,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::plan::Technology;
    use crate::plan::site::Drive;

    static TABLE: std::sync::LazyLock<Technology> =
        std::sync::LazyLock::new(|| Technology::built_in().unwrap());

    /// Requests on each layout, as shares of the capacity.
    fn cases(most: usize) -> impl Strategy<Value = (&'static str, Vec<(f64, f64)>)> {
        let drives = prop::sample::select(&["magstar-mp", "LTO-6", "DDS-3", "9-track", "DVD"][..]);
        (drives, prop::collection::vec((0.0..0.99, 0.0..0.01), 0..=most))
    }

    fn prepare((name, shares): (&str, Vec<(f64, f64)>)) -> (Transport, Vec<Range<u64>>) {
        let drive = TABLE.drive(name).unwrap();
        let medium = &TABLE[drive.reads[0]];
        let byte = |share: f64| (share * medium.capacity as f64) as u64;
        (
            Transport::new(&Drive::of_type(drive), medium),
            shares.into_iter().map(|(at, size)| byte(at)..byte(at + size)).collect(),
        )
    }

    fn brute_force(tour: &Tour<'_>, order: &mut Order, fixed: usize) -> f64 {
        let lengths = (fixed..order.len()).map(|index| {
            let mut order = order.clone();
            order.swap(fixed, index);
            brute_force(tour, &mut order, fixed + 1)
        });
        lengths.reduce(f64::min).unwrap_or_else(|| tour.length(order))
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 150, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn opt_equals_brute_force(case in cases(7)) {
            let (transport, requests) = prepare(case);
            let tour = Tour::new(&transport, &requests);
            let shortest = brute_force(&tour, &mut tour.by_address(), 0);
            prop_assert!((tour.length(&tour.order(Algorithm::Opt)) - shortest).abs() < 1e-6);
        }

        #[test]
        fn each_reads_every_request_once_and_none_beats_the_default(case in cases(60)) {
            let (transport, requests) = prepare(case);
            let tour = Tour::new(&transport, &requests);
            let best = tour.timetable(Algorithm::Best).unwrap().seconds;
            for &algorithm in Algorithm::ALL.iter().filter(|&&algorithm| algorithm != Algorithm::Opt) {
                let timetable = tour.timetable(algorithm).unwrap();
                let mut read: Order = timetable.arrivals.iter().map(|arrival| arrival.request).collect();
                read.sort_unstable();
                prop_assert_eq!(read, tour.order(Algorithm::Fifo));
                prop_assert!(best <= timetable.seconds + 1e-6, "{algorithm}");
            }
        }
    }
}
