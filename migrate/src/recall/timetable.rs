//! Works out when each request on a medium is served, and when the medium leaves the drive.

use unspool_core::{Result, invalid_argument};

use super::order::{Algorithm, by_address, order_requests};
use super::tour::{Extent, Tour};
use super::transport::Position;

/// The most requests that [`Algorithm::Opt`] accepts. Its work doubles with each request.
const MAX_OPT_REQUESTS: usize = 16;
/// The most requests for which [`Algorithm::Best`] uses [`Algorithm::Opt`].
const MAX_OPT_REQUESTS_BY_DEFAULT: usize = 12;

/// The arrival of the first byte of a request.
pub(super) struct Arrival {
    /// The index of the request.
    pub request: usize,
    /// The time since the mount began.
    pub seconds: f64,
    /// Whether the drive seeks to the request, rather than reading through the data before it.
    pub needs_seek: bool,
}

/// The reads of one mount, with their times.
pub(super) struct Timetable {
    /// The algorithm that gave the order. It is never [`Algorithm::Best`], but what that chose.
    pub algorithm: Algorithm,
    /// The requests in the order in which they are read.
    pub arrivals: Vec<Arrival>,
    /// The time from the start of the mount until the medium is out of the drive again.
    pub total_seconds: f64,
}

impl Timetable {
    /// Orders the requests of `tour` by `algorithm`, and times them.
    ///
    /// Fails if [`Algorithm::Opt`] is asked to order too many requests.
    pub fn new(tour: &Tour<'_>, algorithm: Algorithm) -> Result<Self> {
        let count = tour.request_count();
        match algorithm {
            Algorithm::Opt if count > MAX_OPT_REQUESTS => Err(invalid_argument(format!(
                "opt orders {MAX_OPT_REQUESTS} requests at most, and these are {count}; use best"
            ))),
            Algorithm::Read => Ok(Self::without_seeks(tour)),
            Algorithm::Best => Ok(Self::quickest(tour)),
            _ => Ok(Self::with_seeks(tour, algorithm)),
        }
    }

    /// Uses the best algorithm that is affordable, unless reading straight through is quicker.
    fn quickest(tour: &Tour<'_>) -> Self {
        let has_few_requests = tour.request_count() <= MAX_OPT_REQUESTS_BY_DEFAULT;
        let algorithm = if has_few_requests { Algorithm::Opt } else { Algorithm::Search };
        let with_seeks = Self::with_seeks(tour, algorithm);
        let without_seeks = Self::without_seeks(tour);
        std::cmp::min_by(with_seeks, without_seeks, |a, b| {
            a.total_seconds.total_cmp(&b.total_seconds)
        })
    }

    /// Times the order that `algorithm` gives. The drive seeks wherever that saves time.
    fn with_seeks(tour: &Tour<'_>, algorithm: Algorithm) -> Self {
        let transport = tour.transport;
        let mut clock = transport.mount_seconds;
        let mut head = Position::default();
        let mut arrivals = Vec::with_capacity(tour.request_count());
        for request in order_requests(tour, algorithm) {
            let Extent { start, end } = tour.extent(request);
            let travel_seconds = transport.travel_seconds(&head, start);
            let is_behind = start.byte < head.byte;
            let needs_seek =
                is_behind || travel_seconds < transport.read_seconds(start.byte - head.byte);

            clock += travel_seconds;
            arrivals.push(Arrival { request, seconds: clock, needs_seek });
            clock += transport.read_seconds(end.byte - start.byte);
            head = *end;
        }

        let total_seconds = clock + transport.rewind_seconds(&head) + transport.unmount_seconds;
        Self { algorithm, arrivals, total_seconds }
    }

    /// Times one pass that reads everything from the start of the medium to the last request.
    fn without_seeks(tour: &Tour<'_>) -> Self {
        let transport = tour.transport;
        let seconds_to_reach =
            |position: &Position| transport.mount_seconds + transport.read_seconds(position.byte);

        let mut arrivals = Vec::with_capacity(tour.request_count());
        for request in by_address(tour) {
            let seconds = seconds_to_reach(&tour.extent(request).start);
            arrivals.push(Arrival { request, seconds, needs_seek: false });
        }

        let last_byte = tour.requests.iter().map(|request| request.end).max().unwrap_or(0);
        let end = transport.position(last_byte);
        let total_seconds =
            seconds_to_reach(&end) + transport.rewind_seconds(&end) + transport.unmount_seconds;
        Self { algorithm: Algorithm::Read, arrivals, total_seconds }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;
    use std::sync::LazyLock;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::plan::Technology;
    use crate::plan::site::Drive;
    use crate::recall::tour::Order;
    use crate::recall::transport::Transport;

    static TABLE: LazyLock<Technology> = LazyLock::new(|| Technology::built_in().unwrap());

    /// One drive for each layout.
    const DRIVES: &[&str] = &["magstar-mp", "LTO-6", "DDS-3", "9-track", "DVD"];

    /// A drive, and some requests on a medium of its native type.
    #[derive(Debug)]
    struct Case {
        drive: &'static str,
        /// The requests, as shares of the medium's capacity.
        shares: Vec<Range<f64>>,
    }

    impl Case {
        fn transport(&self) -> Transport {
            let drive_type = TABLE.drive(self.drive).unwrap();
            Transport::new(&Drive::of_type(drive_type), &TABLE[drive_type.reads[0]])
        }

        fn requests(&self) -> Vec<Range<u64>> {
            let capacity = TABLE[TABLE.drive(self.drive).unwrap().reads[0]].capacity;
            let byte = |share: f64| (share * capacity as f64) as u64;
            self.shares.iter().map(|share| byte(share.start)..byte(share.end)).collect()
        }
    }

    /// Generates cases with up to `max_requests` requests.
    fn cases(max_requests: usize) -> impl Strategy<Value = Case> {
        let share =
            (0.0..0.99, 0.0..0.01).prop_map(|(start, size): (f64, f64)| start..start + size);
        let shares = prop::collection::vec(share, 0..=max_requests);
        (prop::sample::select(DRIVES), shares).prop_map(|(drive, shares)| Case { drive, shares })
    }

    /// Returns the least travel time of all orders that share the first `fixed` reads of `order`.
    fn brute_force(tour: &Tour<'_>, order: &[usize], fixed: usize) -> f64 {
        if fixed == order.len() {
            return tour.travel_seconds(order);
        }
        let mut least = f64::INFINITY;
        for index in fixed..order.len() {
            let mut swapped = order.to_vec();
            swapped.swap(fixed, index);
            least = least.min(brute_force(tour, &swapped, fixed + 1));
        }
        least
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 150,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn opt_equals_brute_force(case in cases(7)) {
            let transport = case.transport();
            let requests = case.requests();
            let tour = Tour::new(&transport, &requests);

            let shortest = brute_force(&tour, &by_address(&tour), 0);
            let found = tour.travel_seconds(&order_requests(&tour, Algorithm::Opt));
            prop_assert!((found - shortest).abs() < 1e-6);
        }

        #[test]
        fn each_reads_every_request_once_and_none_beats_the_default(case in cases(60)) {
            let transport = case.transport();
            let requests = case.requests();
            let tour = Tour::new(&transport, &requests);

            let best = Timetable::new(&tour, Algorithm::Best).unwrap().total_seconds;
            for &algorithm in Algorithm::ALL {
                if algorithm == Algorithm::Opt {
                    continue;
                }
                let timetable = Timetable::new(&tour, algorithm).unwrap();
                let mut read: Order = timetable.arrivals.iter().map(|read| read.request).collect();
                read.sort_unstable();
                prop_assert_eq!(read, order_requests(&tour, Algorithm::Fifo));
                prop_assert!(best <= timetable.total_seconds + 1e-6, "{algorithm}");
            }
        }
    }
}
