//! The report's charts, as inline SVG. Whatever a colour says, a shape or a word says too.
//!
//! Each kind of chart has a module with a function `draw`. The module `svg` has what they share.

pub(super) mod bars;
pub(super) mod damage;
pub(super) mod line;
pub(super) mod scatter;
pub(super) mod svg;
pub(super) mod timeline;
