//! What the caller gives to a refresh.

use std::path::PathBuf;

use unspool_core::{Medium, Observer, Result, WriteFormat};

/// A function that opens a volume, given the files of its image.
///
/// The caller supplies this function, because formats are detected in a crate above this one.
pub type Open<'a> = &'a dyn Fn(&[PathBuf]) -> Result<Medium>;

/// The settings for a refresh. Start from [`RefreshOptions::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RefreshOptions {
    /// The format of the volumes. A volume with IBM or ANSI labels holds one tar archive.
    pub format: WriteFormat,
    /// The most bytes that the image of a volume may have.
    pub capacity: u64,
    /// What the names of the volumes start with. The default is three letters that give names
    /// which are free in the catalog.
    pub label: Option<String>,
    /// The type of medium that the volumes are meant for. It is recorded in the inventory.
    pub medium_type: Option<String>,
    /// The observer that is told of progress, and that can cancel the work.
    pub observer: Observer,
}

impl RefreshOptions {
    /// The formats that can hold packages.
    pub const FORMATS: &[WriteFormat] = &[
        WriteFormat::IbmSl,
        WriteFormat::Ansi,
        WriteFormat::Tar,
        WriteFormat::Ltfs,
        WriteFormat::Iso9660,
        WriteFormat::Udf,
        WriteFormat::UdfVat,
    ];

    /// Returns the settings for volumes of this format that have at most `capacity` bytes each.
    pub fn new(format: WriteFormat, capacity: u64) -> Self {
        Self { format, capacity, label: None, medium_type: None, observer: Observer::default() }
    }
}
