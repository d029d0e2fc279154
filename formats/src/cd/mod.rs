//! What only CDs have: tracks, raw sectors with their error codes, and audio.
//!
//! - `raw` knows the 2352 bytes of one sector, and `parity`, `mend` and `examine` check and correct
//!   them.
//! - `track` describes where an image keeps each track's sectors, and `span` reads them.
//! - `details` holds what an image has besides sectors, and `undecoded` the audio files that are
//!   delivered as they are. `pregap_data` finds data where a sheet says that there is audio.
//! - `disc` presents the result as a block device. DVDs and plain ISO images use it too, as a disc
//!   with one track of user data.
//! - `survey` checks every sector, and `tracks` delivers whole tracks as files.
//! - [`capture`] serves the code that images a disc in a drive.

pub mod capture;
pub(crate) mod details;
mod disc;
mod examine;
mod form2;
mod galois;
mod mend;
mod parity;
pub(crate) mod pregap_data;
mod raw;
mod recording;
pub(crate) mod span;
pub(crate) mod survey;
mod suspects;
mod syndromes;
pub(crate) mod track;
pub(crate) mod tracks;
pub(crate) mod undecoded;

pub(crate) use disc::Disc;
pub(crate) use examine::{faults, valid_q};
pub(crate) use mend::{RawRead, combine_copies};
pub(crate) use raw::*;
pub(crate) use recording::Recording;
