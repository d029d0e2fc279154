//! The statistics for testing a random sample of media in place of a whole collection.
//!
//! There are three steps. [`sample_size`] says how many media to test, [`draw`] picks them, and
//! [`estimate`] turns the number that failed into a range for the collection's failure rate.
//!
//! The *confidence* is how often such a range contains the true rate, typically 0.95. The *margin*
//! is how far the range may reach to each side of the rate in the sample.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::beta_reg;
use unspool_core::{Result, Sha256, invalid_argument};

/// The largest sample for which the incomplete beta function is computed precisely.
const MAX_TESTED: u64 = 100_000;

/// How often the search for a bound halves its interval. That nearly exhausts an `f64`'s precision.
const BISECTION_STEPS: u32 = 50;

/// Returns how many of `population` media to test, in order to know their failure rate to within
/// `margin` with the given `confidence`.
///
/// `rate` is a guess at the failure rate. A guess of 0.5 needs the largest sample, so it is the
/// safe choice. `margin`, `confidence` and `rate` are fractions between 0 and 1.
pub fn sample_size(population: u64, margin: f64, confidence: f64, rate: f64) -> Result<u64> {
    require_fraction("confidence", confidence)?;
    require_fraction("margin", margin)?;
    require_fraction("rate", rate)?;
    if population == 0 {
        return Err(invalid_argument("there are no media to draw from"));
    }

    // This is Cochran's formula. The z-score is the number of standard deviations to each side of
    // the mean that cover the confidence, such as 1.96 for 95%.
    let z_score = Normal::standard().inverse_cdf(0.5 + confidence / 2.0);
    let size_if_infinite = (z_score / margin).powi(2) * rate * (1.0 - rate);

    // A finite population needs a smaller sample, because the sample is a real part of it.
    let size = population as f64 / (1.0 + (population - 1) as f64 / size_if_infinite);
    Ok((size.ceil() as u64).clamp(1, population))
}

/// The failure rate of a sample, with the range in which the rate of the whole collection lies.
///
/// The range is the Clopper-Pearson interval. It comes from the exact binomial distribution, so it
/// holds for small samples, and for samples in which nothing has failed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The fraction of the sample that failed.
    pub rate: f64,
    /// The lowest failure rate of the collection that is consistent with the sample.
    pub low: f64,
    /// The highest failure rate of the collection that is consistent with the sample.
    pub high: f64,
    /// The confidence with which the collection's rate lies between `low` and `high`.
    pub confidence: f64,
}

/// Estimates the failure rate of a collection from a sample in which `failed` of `tested` media
/// have failed.
pub fn estimate(tested: u64, failed: u64, confidence: f64) -> Result<Estimate> {
    if failed > tested || !(1..=MAX_TESTED).contains(&tested) {
        return Err(invalid_argument(format!(
            "from 1 to {MAX_TESTED} media can be tested, and no more than those can fail"
        )));
    }
    require_fraction("confidence", confidence)?;

    // The chance of being wrong is split evenly between the two ends of the interval.
    let tail_probability = (1.0 - confidence) / 2.0;
    // The highest rate of failing follows from the lowest rate of passing.
    let passed = tested - failed;
    Ok(Estimate {
        rate: failed as f64 / tested as f64,
        low: lowest_plausible_rate(failed, tested, tail_probability),
        high: 1.0 - lowest_plausible_rate(passed, tested, tail_probability),
        confidence,
    })
}

/// Returns the rate at which the chance of at least `events` in `trials` is `tail_probability`.
/// At any lower rate, so many events would be implausible.
fn lowest_plausible_rate(events: u64, trials: u64, tail_probability: f64) -> f64 {
    if events == 0 {
        return 0.0;
    }

    let mut low = 0.0;
    let mut high = 1.0;
    for _ in 0..BISECTION_STEPS {
        let rate = (low + high) / 2.0;
        // The regularised incomplete beta function gives the tail of the binomial distribution.
        let probability = beta_reg(events as f64, (trials - events + 1) as f64, rate);
        if probability < tail_probability {
            low = rate;
        } else {
            high = rate;
        }
    }
    low
}

/// Fails unless the argument called `name` lies strictly between 0 and 1.
fn require_fraction(name: &str, value: f64) -> Result<()> {
    if value > 0.0 && value < 1.0 {
        return Ok(());
    }
    Err(invalid_argument(format!("the {name} is a fraction between 0 and 1, and not {value}")))
}

/// Draws a sample of `size` media, and returns their ids by stratum.
///
/// A stratum is a group of similar media, such as one lot. `strata` has the ids in each, and each
/// contributes to the sample in proportion to its size.
///
/// The draw picks the ids that have the lowest hash together with `seed`. It is therefore the same
/// in every release, and a collection that has grown keeps most of its sample.
pub fn draw(
    mut strata: BTreeMap<String, Vec<String>>,
    size: u64,
    seed: u64,
) -> BTreeMap<String, Vec<String>> {
    let stratum_sizes: Vec<u64> = strata.values().map(|ids| ids.len() as u64).collect();
    let quotas = apportion(size, &stratum_sizes);

    for (ids, quota) in strata.values_mut().zip(quotas) {
        ids.sort_by_cached_key(|id| *Sha256::of(format!("{seed}:{id}").as_bytes()).as_bytes());
        ids.truncate(quota as usize);
        ids.sort();
    }
    strata
}

/// Divides a sample among strata in proportion to their sizes, and returns the quota of each.
fn apportion(sample_size: u64, stratum_sizes: &[u64]) -> Vec<u64> {
    let population: u64 = stratum_sizes.iter().sum();
    if population == 0 {
        return vec![0; stratum_sizes.len()];
    }
    let sample_size = sample_size.min(population);

    let mut quotas = Vec::new();
    let mut remainders = Vec::new();
    for stratum_size in stratum_sizes {
        quotas.push(sample_size * stratum_size / population);
        remainders.push(sample_size * stratum_size % population);
    }

    // Rounding down leaves some of the sample over. That goes first to the strata that have
    // nothing yet, and then to those with the largest remainders.
    let left_over = sample_size - quotas.iter().sum::<u64>();
    let mut rounded_down: Vec<usize> =
        (0..quotas.len()).filter(|&index| remainders[index] > 0).collect();
    rounded_down.sort_by_key(|&index| (quotas[index] > 0, Reverse(remainders[index])));
    for index in rounded_down.into_iter().take(left_over as usize) {
        quotas[index] += 1;
    }
    quotas
}
