//! The Multimedia Commands (MMC), which are those of optical drives, and their responses.

mod information;
mod read;
mod toc;

pub(crate) use information::{
    CapacityData, DiscInformation, FeatureHeader, GetConfiguration, ReadCapacity,
    ReadDiscInformation, ReadTrackInformation, TrackInformation,
};
pub(crate) use read::{Read10, ReadCd};
#[cfg(test)]
pub(crate) use toc::Msf;
pub(crate) use toc::{Dialect, FullTocDescriptor, ReadToc, TocFormat, TocHeader, TrackDescriptor};

/// The length of a pregap, which is two seconds. One comes before address 0, and one between tracks
/// of different kinds.
pub(crate) const PREGAP_SECTORS: u64 = 150;

/// The bit of a track's control field that is set for data, and clear for audio.
pub(crate) const CONTROL_DATA_TRACK: u8 = 0x04;
