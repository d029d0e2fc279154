//! Disk and disc images, their file systems, and archives.
//!
//! This crate is a part of Unspool. Its API is internal: programs use the `unspool` crate.

pub mod archive;
pub mod disc;
