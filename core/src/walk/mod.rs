//! A walk is one pass over the entries of a medium. This module carries those entries from a
//! format's reader to whatever receives them.
//!
//! The reader pushes entries into an [`Output`], and the bytes of each file into a [`FileWriter`].
//! These give each entry a unique path, report damaged files, count the totals for the
//! [`Summary`], and pass everything on to a [`Sink`]. They also fail once the caller has cancelled
//! the work, so a reader only has to pass their errors on.

mod file;
mod hashing;
mod image_range;
mod output;
mod paths;
mod relay;
mod sink;
mod summary;
mod transfer;
mod verdict;
mod waiting;

pub use file::FileWriter;
pub use hashing::Hashing;
pub use output::{ArchiveFolder, Output, SectorUsage};
pub use paths::{APPLE_DOUBLE_PREFIX, Namesake};
pub use relay::with_sink_on_thread;
pub use sink::{Checking, Listing, RecordPosition, Sink, zeros};
pub use summary::{Summary, TapeCounts};
pub use verdict::OpenCheck;
