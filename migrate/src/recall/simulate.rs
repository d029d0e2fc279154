//! Comparing the algorithms on random requests.

use serde::Serialize;
use unspool_core::invalid_argument;
use unspool_core::{Result, Sha256};

use super::tour::{Algorithm, Tour};
use super::transport::Transport;
use crate::plan::site::Drive;
use crate::plan::technology::{Technology, unknown};

const MAX_REQUESTS: u32 = 100_000;
/// The most requests in all the trials of one simulation.
const MAX_WORK: u64 = 100_000_000;

/// What to simulate. Start from [`Workload::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Workload {
    /// The type of the drive, which has a full medium of its own type in it.
    pub drive: String,
    /// How many requests there are for each mount.
    pub requests: u32,
    /// The size of each.
    pub size: u64,
    /// How many mounts the mean is taken over. By default, the fewer the more requests there are.
    pub trials: Option<u32>,
    /// The same seed gives the same requests.
    pub seed: u64,
}

impl Workload {
    /// So many requests of one size, spread evenly at random.
    pub fn new(drive: &str, requests: u32, size: u64) -> Self {
        Self { drive: drive.to_owned(), requests, size, trials: None, seed: 1 }
    }
}

/// What a [`Workload`] takes by one algorithm. The times are modelled.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// How many mounts were simulated.
    pub trials: u32,
    /// The mean time for one, with the switch of media and the rewind.
    pub mean_seconds: f64,
    /// The bytes that were asked for over that time, in bytes a second.
    pub effective_rate: f64,
    /// That rate as a share of the one at which the drive streams.
    pub utilisation: f64,
}

impl Technology {
    /// Times `workload` by `algorithm`.
    pub fn simulate(&self, workload: &Workload, algorithm: Algorithm) -> Result<Simulation> {
        let &Workload { ref drive, requests, size, seed, .. } = workload;
        let drive = self.drive(drive).ok_or_else(|| invalid_argument(unknown("drive", drive)))?;
        let medium = &self[drive.reads[0]];
        let trials =
            workload.trials.unwrap_or(if requests <= 8 { 4000 } else { (2000 / requests).max(1) });
        if !(1..=MAX_REQUESTS).contains(&requests)
            || !(1..=MAX_WORK).contains(&(u64::from(requests) * u64::from(trials)))
        {
            return Err(invalid_argument(format!(
                "a trial has from 1 to {MAX_REQUESTS} requests, and all of them from 1 to {MAX_WORK}"
            )));
        }
        let too_large = || {
            invalid_argument(format!(
                "a request cannot be larger than the {} bytes that {} holds",
                medium.capacity, medium.name
            ))
        };
        let room = medium.capacity.checked_sub(size).ok_or_else(too_large)?;
        let (transport, mut total) = (Transport::new(&Drive::of_type(drive), medium), 0.0);
        for trial in 0..trials {
            let request = |number| {
                let start = (room as f64 * uniform([seed, trial.into(), number])) as u64;
                start..start.saturating_add(size)
            };
            let requests: Vec<_> = (0..requests.into()).map(request).collect();
            total += Tour::new(&transport, &requests).timetable(algorithm)?.seconds;
        }
        let mean_seconds = total / f64::from(trials);
        let effective_rate = size as f64 * f64::from(requests) / mean_seconds;
        Ok(Simulation {
            algorithm,
            trials,
            mean_seconds,
            effective_rate,
            utilisation: effective_rate / medium.rate,
        })
    }
}

/// A number from 0 to 1. It comes from a hash, so that it is the same in every release.
fn uniform(key: [u64; 3]) -> f64 {
    let digest = Sha256::of(key.map(u64::to_be_bytes).as_flattened());
    digest.as_bytes()[..6].iter().rev().fold(0.0, |share, &byte| (share + f64::from(byte)) / 256.0)
}
