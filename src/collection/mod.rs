//! A collection over the years: taking media into the catalog, and watching over their copies.

mod add;
pub(crate) mod campaign;
mod config;
mod handle;
pub(crate) mod imaging;
pub(crate) mod migration;
mod notice;
pub(crate) mod packages;
mod recheck;
mod scan;
mod standing;

pub use add::{Added, accept, add};
pub use config::Config;
pub use handle::Collection;
pub use notice::{Notice, NoticeKind};
pub(crate) use recheck::recheck;
pub use scan::{Scan, ScanOptions, scan};
pub use standing::{Alarm, Concern, Standing};
