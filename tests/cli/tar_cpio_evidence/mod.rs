//! The evidence on which tar and cpio members are called intact, and the dialects of both formats.

mod build;
mod damage;
mod dialects;
mod endings;
mod real_inputs;
mod volumes;
