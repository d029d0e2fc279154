//! Imaging a tape in one forward pass, and writing an image to a tape.
//!
//! While imaging, the blocks go from the drive through `reader` and `queue` to `image_file`. The
//! module `imaging` connects those, and `resume` finds out where an earlier run has left off.

mod image_file;
mod imaging;
mod object;
mod queue;
mod reader;
mod resume;
mod write;

pub(crate) use imaging::{check_target, image};
pub(crate) use write::write;
