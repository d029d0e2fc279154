//! Real drives: imaging their media, writing tapes, and reading their own health data.
//!
//! All of it works through the traits in `device`. Only `linux` knows an operating system.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

mod device;
mod disc;
mod drive;
mod job;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(test)]
mod scripted;
mod scsi;
mod tape;

pub use drive::{Access, Drive, Witness, is_device};
pub use job::{ImageOptions, Imaged};
