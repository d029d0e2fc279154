//! Bare samples, and their ENVI header.

use std::path::Path;

use unspool_core::Result;
use unspool_core::invalid_argument;
use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::source::extension;

use super::{Picture, by_pixel};
use crate::raster::{ByteOrder, Interleave, envi};

pub(super) fn write(
    picture: &Picture<'_>,
    target: &Path,
    interleave: Interleave,
) -> Result<Vec<FinishedFile>> {
    if extension(target) == "hdr" {
        return Err(invalid_argument(
            "that is the name for the header; give the one for the samples, such as x.bsq",
        )
        .in_file(target));
    }
    // The plain name may be that of the source's own header. Readers look for the longer one first.
    let plain = target.with_extension("hdr");
    let mut header = PendingFile::create(&if plain.exists() {
        target.with_added_extension("hdr")
    } else {
        plain
    })?;
    let (mut file, shape, mut done) = (PendingFile::create(target)?, &picture.shape, 0);
    header.write(envi::header(shape, interleave, ByteOrder::Little, &picture.notes).as_bytes())?;
    let length = shape.channel_line_bytes();
    picture.each_line(|line| {
        shape.sample.swap(line);
        done += 1;
        match interleave {
            Interleave::Bil => file.write(line),
            Interleave::Bip => file.write(&by_pixel(line, shape.bands.len(), shape.sample.bytes())),
            Interleave::Bsq => {
                (0..).zip(line.chunks(length as usize)).try_for_each(|(band, samples)| {
                    file.write_at(
                        (band * u64::from(shape.lines.count) + done - 1) * length,
                        samples,
                    )
                })
            }
        }
    })?;
    Ok(vec![file.finish()?, header.finish()?])
}
