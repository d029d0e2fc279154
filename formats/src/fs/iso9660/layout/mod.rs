//! The structures on the disc. Clause numbers are those of ECMA-119, second edition.

pub mod apple;
pub mod descriptor;
pub mod directory;
pub mod el_torito;
pub mod high_sierra;
pub mod number;
pub mod rock_ridge;
pub mod time;
pub mod xa;
