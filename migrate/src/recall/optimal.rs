//! The quickest order, by dynamic programming over the subsets of the requests (Held and Karp).

use super::tour::{Order, Tour};

pub(super) fn order(tour: &Tour<'_>) -> Order {
    let count = tour.home();
    let steps: Vec<Vec<_>> =
        (0..=count).map(|from| (0..=count).map(|to| tour.step(from, to)).collect()).collect();
    let members = |set: usize| (0..count).filter(move |member| set >> member & 1 == 1);
    // For each set and each of its members, the least time in which the set is read with that one last.
    let mut least = vec![f64::INFINITY; count << count];
    let best_before = |least: &[f64], set: usize, next: usize| {
        let ways = members(set).map(|last| (least[set * count + last] + steps[last][next], last));
        ways.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((steps[count][next], count))
    };
    for set in 1..1 << count {
        for last in members(set) {
            least[set * count + last] = best_before(&least, set ^ 1 << last, last).0;
        }
    }
    let (mut order, mut set, mut next) = (vec![0; count], (1 << count) - 1, count);
    for place in order.iter_mut().rev() {
        next = best_before(&least, set, next).1;
        (*place, set) = (next, set ^ 1 << next);
    }
    order
}
