//! Media in real drives: imaging them, and packaging or checking them in one go.
//!
//! The `unspool-drives` crate talks to the hardware. This module stores what a drive reports about
//! the health of its medium as readings in the catalog.

mod drive;
mod migrate;
mod write_tape;

pub use drive::{Drive, Imaging, is_device};
pub(crate) use write_tape::write_tape;
