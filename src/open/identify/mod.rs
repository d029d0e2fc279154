//! Identifying a source by its content, and opening it as what it is.
//!
//! The two steps are apart because identifying is cheap: it reads little more than the start of a
//! source. A whole folder can therefore be identified and sorted into sets before any medium in
//! it is opened.

mod identified;
mod opening;
mod probing;

pub(crate) use identified::{Identified, tapes};
pub(crate) use opening::{open, open_to_probe};
pub(crate) use probing::{identify, identify_all, identify_reader, is_medium};
