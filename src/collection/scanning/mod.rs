//! Taking images, listings and packages into the catalog, and watching over them from then on.
//!
//! `item` catalogs one thing, and `add` and `scan` are the two public ways to get there.

pub(super) mod add;
pub(super) mod item;
pub(super) mod notice;
mod record;
pub(super) mod scan;
mod throttle;
mod unmounted;
