//! Imports what a SCSI tape drive reports about itself and its cartridge.
//!
//! A drive has two sources of such data. Its [`log_pages`] hold error counters and TapeAlert flags.
//! The cartridge's memory chip holds [`attributes`] such as its serial number and its load count.
//!
//! Either can arrive in three ways: as the text that `sg_logs` or `sg_read_attr` of sg3_utils
//! prints, as a [`hex_dump`] of the drive's response, or [`live`] from a drive that Unspool itself
//! operates. [`tapeinfo`], from mtx, prints only the flags and a description of the drive.

pub(super) mod attributes;
mod fields;
pub(super) mod hex_dump;
mod live;
pub(super) mod log_pages;
pub(super) mod tapeinfo;

pub use live::LOG_PAGES;
