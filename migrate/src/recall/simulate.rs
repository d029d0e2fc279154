//! Compares the ordering algorithms by timing them on random requests.
//!
//! A *trial* is one mount of a full medium, with requests at random addresses. The result is the
//! mean of all the trials.

use std::ops::Range;

use serde::Serialize;
use unspool_core::{Result, Sha256, invalid_argument};

use super::order::Algorithm;
use super::timetable::Timetable;
use super::tour::Tour;
use super::transport::Transport;
use crate::plan::site::Drive;
use crate::plan::technology::{Technology, unknown_type_message};

/// The most requests in one trial.
const MAX_REQUESTS_PER_TRIAL: u32 = 100_000;
/// The most requests in all the trials of one simulation together.
const MAX_TOTAL_REQUESTS: u64 = 100_000_000;

/// A trial with at most this many requests is small.
const MAX_SMALL_TRIAL_REQUESTS: u32 = 8;
/// The default number of trials if they are small.
const DEFAULT_SMALL_TRIALS: u32 = 4000;
/// By default, larger trials are repeated until they add up to about this many requests.
const DEFAULT_TOTAL_REQUESTS: u32 = 2000;

/// What to simulate. Start from [`Workload::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Workload {
    /// The type of the drive. The drive holds a full medium of its native type.
    pub drive: String,
    /// How many requests there are for each mount.
    pub requests: u32,
    /// The size of each request in bytes.
    pub size: u64,
    /// How many mounts to take the mean of. By default, more requests get fewer mounts.
    pub trials: Option<u32>,
    /// The seed for the random addresses. The same seed gives the same requests.
    pub seed: u64,
}

impl Workload {
    /// Returns a workload of `requests` reads of `size` bytes, at uniformly random addresses.
    pub fn new(drive: &str, requests: u32, size: u64) -> Self {
        Self { drive: drive.to_owned(), requests, size, trials: None, seed: 1 }
    }

    /// Returns the number of trials to run. Fails if there would be no work, or too much.
    fn trial_count(&self) -> Result<u32> {
        let trials = match self.trials {
            Some(trials) => trials,
            None if self.requests <= MAX_SMALL_TRIAL_REQUESTS => DEFAULT_SMALL_TRIALS,
            None => (DEFAULT_TOTAL_REQUESTS / self.requests).max(1),
        };
        let total_requests = u64::from(self.requests) * u64::from(trials);
        if !(1..=MAX_REQUESTS_PER_TRIAL).contains(&self.requests)
            || !(1..=MAX_TOTAL_REQUESTS).contains(&total_requests)
        {
            return Err(invalid_argument(format!(
                "a trial has from 1 to {MAX_REQUESTS_PER_TRIAL} requests, and all of them from 1 \
                 to {MAX_TOTAL_REQUESTS}"
            )));
        }
        Ok(trials)
    }

    /// Returns the requests of one trial, which start at addresses from 0 to `max_start`.
    fn random_requests(&self, trial: u32, max_start: u64) -> Vec<Range<u64>> {
        let mut requests = Vec::with_capacity(self.requests as usize);
        for request in 0..self.requests {
            let start = (max_start as f64 * random_fraction(self.seed, trial, request)) as u64;
            requests.push(start..start.saturating_add(self.size));
        }
        requests
    }
}

/// How long a [`Workload`] takes with one algorithm. The times come from a model.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The algorithm that ordered the reads.
    pub algorithm: Algorithm,
    /// How many mounts were simulated.
    pub trials: u32,
    /// The mean time for one mount, including the change of media and the rewind.
    pub mean_seconds: f64,
    /// The requested bytes of one mount divided by that time, in bytes a second.
    pub effective_rate: f64,
    /// The effective rate as a share of the rate at which the drive streams.
    pub utilisation: f64,
}

impl Technology {
    /// Estimates how long `workload` takes if its reads are ordered by `algorithm`.
    pub fn simulate(&self, workload: &Workload, algorithm: Algorithm) -> Result<Simulation> {
        let Some(drive_type) = self.drive(&workload.drive) else {
            return Err(invalid_argument(unknown_type_message("drive", &workload.drive)));
        };
        let medium = &self[drive_type.reads[0]];
        let trials = workload.trial_count()?;
        let Some(max_start) = medium.capacity.checked_sub(workload.size) else {
            return Err(invalid_argument(format!(
                "a request cannot be larger than the {} bytes that {} holds",
                medium.capacity, medium.name
            )));
        };

        let transport = Transport::new(&Drive::of_type(drive_type), medium);
        let mut total_seconds = 0.0;
        for trial in 0..trials {
            let requests = workload.random_requests(trial, max_start);
            let tour = Tour::new(&transport, &requests);
            total_seconds += Timetable::new(&tour, algorithm)?.total_seconds;
        }

        let mean_seconds = total_seconds / f64::from(trials);
        let effective_rate = workload.size as f64 * f64::from(workload.requests) / mean_seconds;
        Ok(Simulation {
            algorithm,
            trials,
            mean_seconds,
            effective_rate,
            utilisation: effective_rate / medium.rate,
        })
    }
}

/// Returns a pseudo-random number from 0 up to 1 for one request of one trial.
///
/// The number comes from a hash, so that it is the same in every release.
fn random_fraction(seed: u64, trial: u32, request: u32) -> f64 {
    let key = [seed, u64::from(trial), u64::from(request)].map(u64::to_be_bytes);
    let digest = Sha256::of(key.as_flattened());

    // The first six bytes are the digits of the fraction in base 256.
    let mut fraction = 0.0;
    for &byte in digest.as_bytes()[..6].iter().rev() {
        fraction = (fraction + f64::from(byte)) / 256.0;
    }
    fraction
}
