//! What is known about a raster once it has been opened.

use serde::Serialize;
use unspool_core::{Attributes, Finding};

use super::envi::Notes;
use super::shape::Shape;

unspool_core::keywords! {
    /// How a raster is stored.
    #[non_exhaustive]
    pub enum RasterFormat {
        /// Bare samples, which a header or options describe.
        Raw = "raw",
        /// The layout of the Image Data Access Method.
        Idam = "idam",
        /// Extents that are striped over the discs of a pool.
        Gigaview = "gigaview",
    }
}

/// The description of a raster.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RasterInfo {
    /// How the raster is stored.
    pub format: RasterFormat,
    /// The name of the raster.
    pub label: String,
    /// The raster's size, and the numbers of its bands, lines and pixels.
    #[serde(flatten)]
    pub shape: Shape,
    /// How many bytes of ancillary data belong to the raster as a whole.
    pub ancillary_bytes: u64,
    /// How many bytes of ancillary data belong to each line.
    pub line_ancillary_bytes: u64,
    /// The other fields of the raster's ENVI header, such as `wavelength` and `map info`.
    pub notes: Attributes,
    /// The discs, if the raster is stored as a pool.
    pub pool: Option<PoolInfo>,
    /// The findings that were made while the raster was opened.
    pub findings: Vec<Finding>,
}

impl RasterInfo {
    /// Describes a raster that has no ancillary data, no discs and no findings.
    pub(super) fn new(format: RasterFormat, label: String, shape: Shape, notes: Notes) -> Self {
        Self {
            format,
            label,
            shape,
            ancillary_bytes: 0,
            line_ancillary_bytes: 0,
            notes: notes.fields,
            pool: None,
            findings: Vec::new(),
        }
    }

    /// Returns a copy of the notes, to be written to another file.
    pub(super) fn to_notes(&self) -> Notes {
        Notes { fields: self.notes.clone() }
    }
}

/// The description of a GigaView pool's discs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PoolInfo {
    /// An identifier that tells the pool from every pool with other content.
    pub id: String,
    /// How many discs the extents are striped over.
    pub discs: u16,
    /// Whether a further disc holds the parity of those discs.
    pub parity: bool,
    /// The numbers of the discs that were not given, counted from 1. The parity disc is the last.
    pub missing: Vec<u16>,
    /// How many pixels, lines and bands an extent has.
    pub extent: [u32; 3],
    /// How many discs further on each row of extents starts than the row before.
    pub row_offset: u16,
    /// Whether extents are run-length coded, where that makes them smaller.
    pub run_length: bool,
}
