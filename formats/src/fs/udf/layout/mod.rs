//! The structures on a UDF volume, shared by the reader and the writer.
//!
//! A reference such as 3/7.2 is to a part and a clause of ECMA-167, third edition. One such as
//! UDF 2.2.11 is to a section of OSTA's specification. All numbers are little-endian.
//!
//! Most structures are descriptors, which start with a [`Tag`]. The struct of a descriptor holds
//! only what follows the tag, and is read with [`parse_body`].

mod allocation;
mod attributes;
mod common;
mod file;
mod partition;
mod tag;
mod text;
mod volume;

pub(super) use allocation::*;
pub(super) use attributes::*;
pub(super) use common::*;
pub(super) use file::*;
pub(super) use partition::*;
pub(super) use tag::*;
pub(super) use text::*;
pub(super) use volume::*;
