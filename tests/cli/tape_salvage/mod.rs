//! Archives inside tape files, decayed dumps, and the ends of tape images.

pub mod build;
mod dump;
mod image_ends;
mod lost_start;
mod samples;
mod wrappers;
