//! A collection over the years: taking media into the catalog, and watching over their copies.

mod add;
mod config;
mod scan;
mod standing;

pub use add::{Added, accept, add};
pub use config::Config;
pub(crate) use scan::recheck;
pub use scan::{Notice, NoticeKind, Scan, ScanOptions, absolute, scan};
pub use standing::{Alarm, Concern, Standing};
