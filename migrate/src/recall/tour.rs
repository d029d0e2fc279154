//! The reads on one medium, seen as a round trip.
//!
//! The drive starts at the load point, reads each request, and rewinds. Reading takes the same time
//! in any order, so only the *steps* from the end of one request to the start of the next matter.
//! Finding the quickest order is the travelling salesman problem. It is the asymmetric kind, since
//! the step from A to B need not take as long as the step from B to A.
//!
//! The stops of the trip are called *nodes*. A request's node is its index, and the load point is
//! the node after the last request.

use std::ops::Range;

use super::transport::{Position, Transport};

/// The indexes of all the requests, in the order in which they are read.
pub(super) type Order = Vec<usize>;

/// A step from one node to the next.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub from: usize,
    pub to: usize,
}

/// Where a request starts and ends on the medium.
pub(super) struct Extent {
    pub start: Position,
    pub end: Position,
}

/// The requests on one medium, and the times of the steps between them.
pub(super) struct Tour<'t> {
    pub transport: &'t Transport,
    /// The addresses of the bytes that each request asks for.
    pub requests: &'t [Range<u64>],
    /// The extent of each node, including the load point.
    extents: Vec<Extent>,
}

impl<'t> Tour<'t> {
    pub fn new(transport: &'t Transport, requests: &'t [Range<u64>]) -> Self {
        let extent = |bytes: &Range<u64>| Extent {
            start: transport.position(bytes.start),
            end: transport.position(bytes.end),
        };
        let load_point = 0..0;
        let extents = requests.iter().chain([&load_point]).map(extent).collect();
        Self { transport, requests, extents }
    }

    pub fn request_count(&self) -> usize {
        self.requests.len()
    }

    /// Returns the node at which the trip starts and ends.
    pub fn load_point(&self) -> usize {
        self.requests.len()
    }

    /// Returns where `node` lies on the medium.
    pub fn extent(&self, node: usize) -> &Extent {
        &self.extents[node]
    }

    /// Returns the time from the end of one node to the start of another.
    #[inline]
    pub fn step_seconds(&self, from: usize, to: usize) -> f64 {
        let from = &self.extents[from].end;
        if to == self.load_point() {
            self.transport.rewind_seconds(from)
        } else {
            self.transport.travel_seconds(from, &self.extents[to].start)
        }
    }

    /// Returns the time of all the steps of a round trip in this order, including the rewind.
    pub fn travel_seconds(&self, order: &[usize]) -> f64 {
        let mut seconds = 0.0;
        let mut previous = self.load_point();
        for &request in order {
            seconds += self.step_seconds(previous, request);
            previous = request;
        }
        seconds + self.step_seconds(previous, self.load_point())
    }

    /// Returns the order of a ring of all the nodes, in which `next` gives each node's successor.
    pub fn order_of_ring(&self, next: impl Fn(usize) -> usize) -> Order {
        let mut order = Vec::with_capacity(self.request_count());
        let mut node = self.load_point();
        for _ in 0..self.request_count() {
            node = next(node);
            order.push(node);
        }
        order
    }
}
