//! LOSS: builds an order by fixing first the step that would be most costly to miss.
//!
//! Always taking the nearest request tends to strand a few requests, which then need long seeks.
//! LOSS looks one choice ahead. Every node needs a successor and a predecessor, and has a best and
//! a second-best choice for each. The difference in time between the two choices is the *loss*:
//! what it would cost if another node took the best choice first.
//!
//! At the start, each node is a chain by itself. In each round, the chain end with the greatest
//! loss gets its best choice, which joins two chains. The one chain that is left in the end is
//! closed into a ring.

use crate::recall::tour::{Link, Order, Tour};

/// How many of its best choices a chain end remembers, so that it seldom has to search all nodes.
const SHORTLIST_LENGTH: usize = 8;

/// The neighbour that a chain end lacks.
#[derive(Clone, Copy)]
enum Needs {
    /// The node is the last of its chain.
    Successor,
    /// The node is the first of its chain.
    Predecessor,
}

/// A node that a chain end could be linked with.
#[derive(Clone, Copy)]
struct Choice {
    node: usize,
    /// The time of the step between the two.
    seconds: f64,
}

/// The link that a chain end wants most.
struct Claim {
    link: Link,
    /// How much longer the second-best link takes. It is infinite if there is no other.
    loss_seconds: f64,
}

/// One end of a chain.
struct ChainEnd {
    node: usize,
    needs: Needs,
    /// The best choices at the time of the last search, with the quickest last.
    shortlist: Vec<Choice>,
}

/// The links that have been fixed so far. Each list is indexed by node.
struct Chains {
    next: Vec<Option<usize>>,
    previous: Vec<Option<usize>>,
    /// For a node at one end of a chain, the node at the other end.
    other_end: Vec<usize>,
}

/// Returns the order that LOSS gives.
pub(super) fn order(tour: &Tour<'_>) -> Order {
    let node_count = tour.request_count() + 1;
    let mut chains = Chains {
        next: vec![None; node_count],
        previous: vec![None; node_count],
        other_end: (0..node_count).collect(),
    };
    let mut ends = Vec::with_capacity(2 * node_count);
    for node in 0..node_count {
        for needs in [Needs::Successor, Needs::Predecessor] {
            ends.push(ChainEnd { node, needs, shortlist: Vec::new() });
        }
    }

    for _ in 1..node_count {
        ends.retain(|end| chains.is_open(end));
        let claims = ends.iter_mut().filter_map(|end| end.claim(tour, &chains));
        if let Some(strongest) = claims.max_by(|a, b| a.loss_seconds.total_cmp(&b.loss_seconds)) {
            chains.join(strongest.link);
        }
    }

    // The last node of the remaining chain leads back to the first.
    tour.order_of_ring(|node| chains.next[node].unwrap_or(chains.other_end[node]))
}

impl Chains {
    /// Returns whether `end` still lacks its neighbour.
    fn is_open(&self, end: &ChainEnd) -> bool {
        match end.needs {
            Needs::Successor => self.next[end.node].is_none(),
            Needs::Predecessor => self.previous[end.node].is_none(),
        }
    }

    /// Returns whether `other` can become the neighbour that `node` needs.
    ///
    /// A chain may not be linked to itself, since that would close a ring that leaves nodes out.
    fn can_link(&self, node: usize, needs: Needs, other: usize) -> bool {
        let is_free = match needs {
            Needs::Successor => self.previous[other].is_none(),
            Needs::Predecessor => self.next[other].is_none(),
        };
        is_free && other != self.other_end[node] && other != node
    }

    /// Links the last node of one chain to the first node of another.
    fn join(&mut self, Link { from, to }: Link) {
        let first = self.other_end[from];
        let last = self.other_end[to];
        self.next[from] = Some(to);
        self.previous[to] = Some(from);
        self.other_end[first] = last;
        self.other_end[last] = first;
    }
}

impl ChainEnd {
    /// Returns the best link for this end and its loss, or `None` if no link is possible.
    fn claim(&mut self, tour: &Tour<'_>, chains: &Chains) -> Option<Claim> {
        // Only the best two choices matter, so the others are checked when one of those is taken.
        let is_possible = |choice: &Choice| chains.can_link(self.node, self.needs, choice.node);
        let best_two_are_possible = match &self.shortlist[..] {
            [.., second, best] => is_possible(best) && is_possible(second),
            _ => false,
        };
        if !best_two_are_possible {
            self.shortlist.retain(is_possible);
        }
        if self.shortlist.len() < 2 {
            self.refill_shortlist(tour, chains);
        }

        let (best, others) = self.shortlist.split_last()?;
        let loss_seconds = match others.last() {
            Some(second) => second.seconds - best.seconds,
            None => f64::INFINITY,
        };
        Some(Claim { link: self.link_with(best.node), loss_seconds })
    }

    /// Searches all the nodes for the best choices that are still possible.
    fn refill_shortlist(&mut self, tour: &Tour<'_>, chains: &Chains) {
        self.shortlist.clear();
        // Each end starts the search at its own node. Otherwise, requests that are alike would
        // all want the same neighbour.
        let node_count = chains.next.len();
        for other in (self.node..node_count).chain(0..self.node) {
            if !chains.can_link(self.node, self.needs, other) {
                continue;
            }
            let Link { from, to } = self.link_with(other);
            let seconds = tour.step_seconds(from, to);
            if self.shortlist.len() < SHORTLIST_LENGTH || seconds < self.shortlist[0].seconds {
                let index = self.shortlist.partition_point(|choice| choice.seconds > seconds);
                self.shortlist.insert(index, Choice { node: other, seconds });
                if self.shortlist.len() > SHORTLIST_LENGTH {
                    self.shortlist.remove(0);
                }
            }
        }
    }

    /// Returns the link that makes `other` the neighbour that this end needs.
    fn link_with(&self, other: usize) -> Link {
        match self.needs {
            Needs::Successor => Link { from: self.node, to: other },
            Needs::Predecessor => Link { from: other, to: self.node },
        }
    }
}
