//! Works with real drives: images their media, writes tapes, and reads their health data.
//!
//! [`Drive`] is the way in. Each module uses only those that come before it here:
//!
//! | Module | Holds |
//! |---|---|
//! | `scsi` | SCSI commands, their responses, and sense data |
//! | `device` | The traits through which everything else talks to a drive |
//! | `linux` | Those traits for Linux's drivers. No other module calls a driver |
//! | `job` | The options, the state and the result of one imaging run |
//! | `tape`, `disc` | Imaging each kind of medium, and writing tapes |
//! | `readiness` | Whether a drive can be used, and what to tell the user if it cannot |
//! | `drive` | Putting those together |
//!
//! For the unit tests in `tests`, the module `scripted` implements the traits with simulated drives
//! that misbehave on demand.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

// Other systems cannot open a drive, so they never reach the code that sets one up.
#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

mod device;
mod disc;
mod drive;
mod job;
#[cfg(target_os = "linux")]
mod linux;
mod readiness;
#[cfg(test)]
mod scripted;
mod scsi;
mod tape;
#[cfg(test)]
mod tests;

pub use device::{Access, is_device};
pub use drive::{Drive, StoreReading};
pub use job::{IfComplete, ImageOptions, Imaged};
