//! Multi-band images and volumes, of which a window can be read without reading the rest.
//!
//! A raster has lines, each line has pixels, and each pixel has one sample for each band. The
//! samples of one band of one line are a *channel-line*. A volume is a raster whose bands are its
//! slices. *Ancillary data* is whatever else was recorded with the raster or with a line.
//!
//! Lines, pixels and bands are identified in two ways. A *number* is what the original image called
//! one, and is what users give. An *index* counts from 0 in what is stored. A [`Window`] holds
//! numbers, and is converted to a `Region` of indexes before anything is read.
//!
//! There are three ways to store a raster: as bare samples (`raw`), as an IDAM image (`idam`), and
//! as a GigaView pool of discs (`pool`). Each implements the trait in `storage`. `open` chooses
//! among them, `store` writes a raster as IDAM or as a pool, and `export` writes a window in a
//! format that other programs read.

mod envi;
mod export;
mod idam;
mod import;
mod info;
mod open;
mod opened;
mod pool;
mod raw;
mod region;
mod sample;
mod shape;
mod storage;
mod store;
mod strided;
mod view;
mod window;

pub use export::{Export, ExportFormat, ExportOptions};
pub use idam::IdamUpdate;
pub(crate) use idam::LAYOUT as IDAM;
pub use import::{Extents, ImportOptions};
pub use info::{PoolInfo, RasterFormat, RasterInfo};
pub use open::{HeaderText, Opening};
pub use opened::{ChannelLine, Raster};
pub(crate) use pool::LAYOUT as POOL;
pub use raw::RawOptions;
pub use sample::{ByteOrder, Sample};
pub use shape::{Axis, Interleave, Shape};
pub use window::{Plane, Window};
