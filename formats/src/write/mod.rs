//! Making disc images: from a folder, from an image in another container, or from damaged copies.
//!
//! An image is written either as a plain image or as BIN/CUE. It gets its name only once it is
//! complete, so work that fails or is cancelled leaves nothing behind.

mod convert;
mod earlier;
mod folder;
mod repair;
mod target;
mod track_copy;

pub use convert::convert;
pub use folder::write;
pub use repair::repair;
