//! The orders that take only a sort or a greedy choice: SORT, SCAN and SLTF.

use crate::recall::tour::{Order, Tour};
use crate::recall::transport::Position;

/// When a [`scan`] reads the requests on wraps that run toward the load point.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sweep {
    /// They are read on the way out, with all the others.
    Outward,
    /// They are left for the way back, when the tape runs in their direction.
    OutAndBack,
}

/// Where a request comes in a [`scan`]. The fields are compared in this order.
struct ScanKey {
    /// Whether the request is on the second side of a tape whose load point is in the middle.
    is_on_second_side: bool,
    is_on_way_back: bool,
    /// This grows as the sweep goes on.
    progress: f64,
}

/// A request that [`nearest_first`] has not read yet.
struct Pending {
    request: usize,
    start: Position,
}

/// SORT: orders the requests by their addresses.
///
/// This suits a medium with one wrap. On a serpentine tape it may run the length of the tape once
/// for every wrap.
pub(in crate::recall) fn by_address(tour: &Tour<'_>) -> Order {
    let mut order: Order = (0..tour.request_count()).collect();
    order.sort_by_key(|&request| tour.requests[request].start);
    order
}

/// SCAN: orders the requests by their distance along the tape, whichever wrap they are on.
///
/// Like a lift, the tape then passes every request in one sweep. A tape whose load point is in the
/// middle gets one sweep for each side.
pub(super) fn scan(tour: &Tour<'_>, sweep: Sweep) -> Order {
    let key = |request: usize| {
        let start = &tour.extent(request).start;
        let is_on_way_back = sweep == Sweep::OutAndBack && !start.is_outbound();
        let distance = start.distance.abs();
        ScanKey {
            is_on_second_side: start.distance < 0.0,
            is_on_way_back,
            progress: if is_on_way_back { -distance } else { distance },
        }
    };

    // The sort is stable, so requests at the same distance stay in the order of their addresses.
    let mut order = by_address(tour);
    order.sort_by(|&a, &b| {
        let a = key(a);
        let b = key(b);
        a.is_on_second_side
            .cmp(&b.is_on_second_side)
            .then(a.is_on_way_back.cmp(&b.is_on_way_back))
            .then(a.progress.total_cmp(&b.progress))
    });
    order
}

/// SLTF (shortest locate time first): always goes to the request that is quickest to reach.
///
/// The early steps are short, but the requests that are passed over can make the last steps long.
pub(super) fn nearest_first(tour: &Tour<'_>) -> Order {
    let mut pending: Vec<_> = by_address(tour)
        .into_iter()
        .map(|request| Pending { request, start: tour.extent(request).start })
        .collect();

    let mut order = Vec::with_capacity(pending.len());
    let mut head = Position::default();
    while !pending.is_empty() {
        let mut nearest = 0;
        let mut nearest_seconds = f64::INFINITY;
        for (index, candidate) in pending.iter().enumerate() {
            let seconds = tour.transport.travel_seconds(&head, &candidate.start);
            if seconds < nearest_seconds {
                nearest = index;
                nearest_seconds = seconds;
            }
        }

        let request = pending.swap_remove(nearest).request;
        order.push(request);
        head = tour.extent(request).end;
    }
    order
}
