//! Writing the image of a tape to a real drive.

use std::path::Path;

use unspool_core::publish::Written;
use unspool_core::{ConvertOptions, Report, Result};
use unspool_drives::{Access, Drive};
use unspool_mediacheck::{Profile, Reading};
use unspool_tapefmt::Volume;

use crate::collection::imaging::drive::name_for_reading;
use crate::collection::{Collection, open_catalog};

/// Writes `image` to the tape in `device`, reads the tape back, and stores the drive's readings.
pub(crate) fn write_tape(
    image: &Volume,
    device: &Path,
    options: &ConvertOptions,
    report: &Report,
) -> Result<Written> {
    let mut drive = Drive::open(device, Access::Write)?;
    let cartridge = drive.cartridge();

    // The catalog is opened only if there is a reading to store.
    let mut store = |reading: &Reading| {
        let Some(name) = name_for_reading(cartridge.as_deref(), device, reading) else {
            return Ok(());
        };
        let catalog = open_catalog(options.catalog.as_deref())?;
        Collection::new(catalog, Profile::built_in()?).store_reading(&name, reading)
    };
    drive.write_tape(image, options, report, &mut store)
}
