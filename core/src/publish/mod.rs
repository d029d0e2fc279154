//! The one way to make a file or a folder appear whole or not at all.
//!
//! Output is written under a hidden name, on the same file system as its target, and is renamed
//! once it is complete. A run that fails removes its hidden output. A run that is killed leaves
//! the hidden output behind, but never anything that looks finished.
//!
//! There are three ways in:
//!
//! - [`PendingFile`] is one file. [`publish`] names several such files together.
//! - [`Staging`](staging::Staging) is a folder that is built up, such as a package.
//! - [`PendingSlot`] is a long series of files inside an open directory handle.
//!
//! They share these parts:
//!
//! - `hidden` has the rule for hidden names.
//! - `lock` tells the output of a live run from the output of a killed one.
//! - `rename` gives output its final name.
//! - `sync` makes names and contents reach the disk.

mod file;
mod finished;
mod hidden;
mod lock;
mod rename;
mod slot;
pub mod staging;
mod sync;

pub use file::PendingFile;
pub use finished::{FinishedFile, Written, publish};
pub use lock::lock_for_appending;
pub use rename::{move_replacing, move_to_free_name};
pub use slot::PendingSlot;
pub use sync::{sync_folder, sync_tree};
