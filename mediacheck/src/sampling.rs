//! Testing some media to learn about all of them.

use std::collections::BTreeMap;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::beta_reg;
use unspool_core::invalid_argument;
use unspool_core::{Result, Sha256};

/// Beyond this, the incomplete beta function is no longer computed precisely.
const MAX_TESTED: u64 = 100_000;

fn fraction(name: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value < 1.0 {
        Ok(value)
    } else {
        Err(invalid_argument(format!("the {name} is a fraction between 0 and 1, and not {value}")))
    }
}

/// How many of `population` media to test, so that a failure rate of about `rate` is known to
/// within `margin` with this `confidence`. A rate of 0.5 is the safe guess.
pub fn sample_size(population: u64, margin: f64, confidence: f64, rate: f64) -> Result<u64> {
    let z = Normal::standard().inverse_cdf(0.5 + fraction("confidence", confidence)? / 2.0);
    let unbounded =
        (z / fraction("margin", margin)?).powi(2) * fraction("rate", rate)? * (1.0 - rate);
    if population == 0 {
        return Err(invalid_argument("there are no media to draw from"));
    }
    // Cochran's correction for a population that is not endless.
    let size = population as f64 / (1.0 + (population - 1) as f64 / unbounded);
    Ok((size.ceil() as u64).clamp(1, population))
}

/// A failure rate, with its exact binomial interval (Clopper and Pearson).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The share of the sample that failed.
    pub rate: f64,
    /// The lowest rate that fits the sample.
    pub low: f64,
    /// The highest.
    pub high: f64,
    /// The confidence of that interval.
    pub confidence: f64,
}

/// The failure rate of a collection in which `failed` of `tested` media have failed.
pub fn estimate(tested: u64, failed: u64, confidence: f64) -> Result<Estimate> {
    if failed > tested || !(1..=MAX_TESTED).contains(&tested) {
        return Err(invalid_argument(format!(
            "from 1 to {MAX_TESTED} media can be tested, and no more than those can fail"
        )));
    }
    let tail = (1.0 - fraction("confidence", confidence)?) / 2.0;
    // The rate at which `events` or more happen with the probability `tail`.
    let lowest = |events: u64| {
        let halve = |(low, high): (f64, f64), _| {
            let middle = (low + high) / 2.0;
            if beta_reg(events as f64, (tested - events + 1) as f64, middle) < tail {
                (middle, high)
            } else {
                (low, middle)
            }
        };
        if events == 0 { 0.0 } else { (0..50).fold((0.0, 1.0), halve).0 }
    };
    Ok(Estimate {
        rate: failed as f64 / tested as f64,
        low: lowest(failed),
        high: 1.0 - lowest(tested - failed),
        confidence,
    })
}

/// Draws `size` of the ids in `strata`, from each stratum in proportion to its size.
///
/// The draw goes by a hash of the seed and each id, so it is the same in every release, and a
/// collection that has grown keeps most of its sample.
pub fn draw(
    strata: BTreeMap<String, Vec<String>>,
    size: u64,
    seed: u64,
) -> BTreeMap<String, Vec<String>> {
    let population: u64 = strata.values().map(|ids| ids.len() as u64).sum();
    let share = |ids: &Vec<String>| size.min(population) * ids.len() as u64;
    let mut quotas: Vec<_> = strata.values().map(|ids| share(ids) / population.max(1)).collect();
    // What rounding leaves goes first to the strata that have nothing, then to the largest remainders.
    let mut claims: Vec<_> =
        strata.values().enumerate().filter(|(_, ids)| share(ids) % population.max(1) > 0).collect();
    claims.sort_by_key(|&(index, ids)| {
        (quotas[index] > 0, std::cmp::Reverse(share(ids) % population))
    });
    let left = size.min(population) - quotas.iter().sum::<u64>();
    claims.into_iter().take(left as usize).for_each(|(index, _)| quotas[index] += 1);
    let draw = |((stratum, mut ids), quota): ((String, Vec<String>), u64)| {
        ids.sort_by_cached_key(|id| *Sha256::of(format!("{seed}:{id}").as_bytes()).as_bytes());
        ids.truncate(quota as usize);
        ids.sort();
        (stratum, ids)
    };
    strata.into_iter().zip(quotas).map(draw).collect()
}
