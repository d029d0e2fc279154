//! ENVI headers, the text files that describe bare samples.
//!
//! A header has lines of the form `key = value`. A value in braces is a list, and may go on over
//! several lines. A line that starts with `;` or `#` is a comment.
//!
//! The *layout* fields say where the samples are and what type they have. All other fields say what
//! the samples mean. Those are kept as [`Notes`], and travel with the raster into every copy.

mod header;
mod notes;
mod values;
mod write;

pub(super) use header::Header;
pub(super) use notes::Notes;
pub(super) use write::header_text;
