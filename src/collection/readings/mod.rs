//! The readings in the catalog: storing them, grading them, and sampling the media to test.
//!
//! A reading is one measurement of a medium's health, such as an error scan of a disc or the log
//! pages of a tape drive. The public face of this module is `health::Health`.

mod history;
mod ids;
pub(crate) mod import;
mod memri;
pub(crate) mod sampling;
