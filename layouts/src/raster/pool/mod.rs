//! The pools in "Performance of a Multiprocessor Multidisk CD-ROM Image Server": a raster in extents, striped over discs.

mod discs;
mod label;
mod medium;
mod read;
mod run_length;
mod striping;
mod write;

use label::Label;
pub(super) use read::open_raster;
use serde::Serialize;
use unspool_core::{Container, VolumeLink};
pub(super) use write::write;

use crate::Layout;

pub(crate) static LAYOUT: Layout = Layout {
    container: Container::Gigaview,
    is_marked_at_start: true,
    probe: |_, head| head.peek(8) == b"GIGAVIEW" || Label::at_start(head).is_some(),
    volume_link: |head| {
        let label = Label::at_start(head)?;
        Some(VolumeLink {
            format: "gigaview",
            set: Some(hex::encode(label.pool.id)),
            is_set_unique: true,
            rank: Some((0, label.place.into())),
            starts_at: None,
        })
    },
    open: medium::open,
};

/// The discs of a pool.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PoolInfo {
    /// What tells it from every pool with other content.
    pub id: String,
    /// How many discs the extents are striped over.
    pub discs: u16,
    /// Whether a further disc holds their parity.
    pub parity: bool,
    /// The discs that were not given, from 1. The parity disc is the last.
    pub missing: Vec<u16>,
    /// The pixels, lines and bands of an extent.
    pub extent: [u32; 3],
    /// How many discs further on each row of extents starts.
    pub row_offset: u16,
    /// Whether extents are coded by their runs.
    pub run_length: bool,
}
