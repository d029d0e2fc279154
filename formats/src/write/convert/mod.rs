//! Copying the sectors of a disc image to a plain image, or to BIN/CUE.
//!
//! Neither target can hold everything that a source may have. Each such loss is an error, unless
//! the caller allows losses, and then it is a finding.

mod bin_cue;
mod conversion;
mod plain;

use std::path::Path;

use unspool_core::publish::{Written, publish};
use unspool_core::{
    Container, ConvertOptions, DISC_SECTOR_BYTES, ImageCheck, ReadOptions, Report, Result, Stage,
};

use self::conversion::Conversion;
use super::target::choose_container;
use crate::container::DiscImage;
use crate::open;

/// Copies `image` to the new image `target`.
pub fn convert(
    image: &DiscImage,
    target: &Path,
    reading: &ReadOptions,
    options: &ConvertOptions,
    report: &Report,
) -> Result<Written> {
    let container = choose_container(target, options.container)?;
    image.require_data(report)?;
    let disc = open::load(image, reading, report)?;
    // The copy has no room for these checksums, so this is the last chance to check them.
    disc.details.checks.run(report)?;
    let total_bytes = disc.spans.iter().map(|span| span.count * DISC_SECTOR_BYTES).sum();
    report.observer().begin_stage(Stage::Reading, Some(total_bytes));

    let conversion = Conversion::new(&disc, options, report);
    let files = if container == Container::Cue {
        bin_cue::write(conversion, image.container(), target)
    } else {
        plain::write(conversion, target)
    };
    let files = files.map_err(|error| error.in_file(image.source().path()))?;
    report.observer().check_cancelled()?;
    publish(files, report)
}
