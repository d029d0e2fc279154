//! LOSS: joining first the two requests that would lose most by any other neighbour.

use super::tour::{Order, Tour};

/// How many of its nearest neighbours each request remembers, so that it seldom looks at all again.
const REMEMBERED: usize = 8;

/// Which end of a chain is looking for a neighbour.
#[derive(Clone, Copy)]
enum End {
    Last = 0,
    First = 1,
}

/// Requests that have been joined into chains.
struct Chains<'t> {
    tour: &'t Tour<'t>,
    /// For each request, the one after it and the one before it.
    links: Vec<[Option<usize>; 2]>,
    /// For each end of a chain, its other end.
    other_end: Vec<usize>,
    /// For each of those ends, the steps that it could take, the quickest last.
    choices: Vec<[Vec<(f64, usize)>; 2]>,
}

pub(super) fn order(tour: &Tour<'_>) -> Order {
    let count = tour.home() + 1;
    let mut chains = Chains {
        tour,
        links: vec![[None; 2]; count],
        other_end: (0..count).collect(),
        choices: vec![Default::default(); count],
    };
    let mut ends: Vec<_> =
        (0..count).flat_map(|node| [(node, End::Last), (node, End::First)]).collect();
    for _ in 1..count {
        ends.retain(|&(node, end)| chains.links[node][end as usize].is_none());
        let losses = ends.iter().filter_map(|&(node, end)| chains.loss(node, end));
        if let Some((_, from, to)) = losses.max_by(|a, b| a.0.total_cmp(&b.0)) {
            chains.join(from, to);
        }
    }
    // The one chain that is left closes into a ring.
    let after = |&node: &usize| {
        Some(chains.links[node][End::Last as usize].unwrap_or(chains.other_end[node]))
    };
    std::iter::successors(Some(tour.home()), after).skip(1).take(tour.home()).collect()
}

impl Chains<'_> {
    /// What one end loses if it does not get its nearest neighbour, and the step that it wants.
    fn loss(&mut self, node: usize, end: End) -> Option<(f64, usize, usize)> {
        let step = |other| match end {
            End::Last => (node, other),
            End::First => (other, node),
        };
        let (links, own_end) = (&self.links, self.other_end[node]);
        let is_free = |other: usize| {
            links[other][1 - end as usize].is_none() && other != own_end && other != node
        };
        let choices = &mut self.choices[node][end as usize];
        if !matches!(choices[..], [.., (_, second), (_, first)] if is_free(first) && is_free(second))
        {
            choices.retain(|&(_, other)| is_free(other));
        }
        if choices.len() < 2 {
            choices.clear();
            // Starting from itself keeps requests that are alike from all wanting the same neighbour.
            for other in (node..links.len()).chain(0..node).filter(|&other| is_free(other)) {
                let time = self.tour.step(step(other).0, step(other).1);
                if choices.len() < REMEMBERED || time < choices[0].0 {
                    choices.insert(choices.partition_point(|known| known.0 > time), (time, other));
                    choices.drain(..choices.len().saturating_sub(REMEMBERED));
                }
            }
        }
        let (&(time, nearest), others) = choices.split_last()?;
        Some((
            others.last().map_or(f64::INFINITY, |second| second.0 - time),
            step(nearest).0,
            step(nearest).1,
        ))
    }

    fn join(&mut self, from: usize, to: usize) {
        let (first, last) = (self.other_end[from], self.other_end[to]);
        self.links[from][End::Last as usize] = Some(to);
        self.links[to][End::First as usize] = Some(from);
        (self.other_end[first], self.other_end[last]) = (last, first);
    }
}
