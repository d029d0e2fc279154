//! Makes new tape images: from a folder, from an image in another container (`convert`), or from
//! several damaged images of one tape (`repair`).
//!
//! To write a folder, its entries are walked into the [`Writer`] of the chosen format. That writer
//! puts its records on a [`Stacker`], which supplies a new volume whenever one is full. No image
//! appears under its name until all of them are finished.

mod convert;
mod repair;
mod tar;

use std::path::Path;

pub use convert::convert;
pub use repair::repair;
use unspool_core::publish::{FinishedFile, Written, publish};
use unspool_core::walk::Hashing;
use unspool_core::{Medium, Report, Result, WriteFormat, WriteOptions, invalid_argument, limits};

use self::tar::TarWriter;
use crate::container::{self, ImageContent};
use crate::labels::{LabelWriter, Standard};
use crate::ltfs::LtfsWriter;
use crate::stacker::{FormatWriter, Stacker};

/// Writes the entries of `folder` to the image `target`, and to further volumes beside it.
pub fn write(folder: &Medium, target: &Path, options: &WriteOptions) -> Result<Written> {
    check_options(options)?;
    let content = match options.format {
        WriteFormat::Tar => ImageContent::Archive,
        _ => ImageContent::Tape,
    };
    let container = container::container_for(target, options.container, content)?;
    let stacker = Stacker::new(target, container, options.capacity)?;

    let report = folder.start_report();
    let images = write_volumes(folder, stacker, options, &report)?;
    report.observer().check_cancelled()?;
    publish(images, &report)
}

/// Fails if `options` ask for something that no tape format can do.
fn check_options(options: &WriteOptions) -> Result<()> {
    if options.append {
        return Err(invalid_argument("only a disc can be appended to"));
    }
    if options.block_size.is_some_and(|size| size as usize > limits::MAX_RECORD_BYTES) {
        let message = format!("a block may have {} bytes at most", limits::MAX_RECORD_BYTES);
        return Err(invalid_argument(message));
    }
    Ok(())
}

/// Writes `folder` in the format that `options` choose, and returns the unpublished images.
fn write_volumes(
    folder: &Medium,
    stacker: Stacker,
    options: &WriteOptions,
    report: &Report,
) -> Result<Vec<FinishedFile>> {
    let folder_name = folder.view().info().label.as_deref();
    let name = options.label.as_deref().or(folder_name).unwrap_or_default();
    match options.format {
        WriteFormat::IbmSl => {
            let writer = LabelWriter::new(stacker, Standard::Ibm, name, options, report)?;
            walk_into(writer, folder, report)
        }
        WriteFormat::Ansi => {
            let writer = LabelWriter::new(stacker, Standard::Ansi, name, options, report)?;
            walk_into(writer, folder, report)
        }
        WriteFormat::Tar => {
            let writer = TarWriter::new(stacker, name, options, report)?;
            walk_into(writer, folder, report)
        }
        WriteFormat::Ltfs => {
            // The index stores the SHA-256 of each file.
            let mut sink = Hashing::wanted(LtfsWriter::new(stacker, name, options, report)?);
            folder.walk_view(folder.view(), report, &mut sink)?;
            sink.into_inner().finish()
        }
        other => Err(invalid_argument(format!("{other} is not a format for tapes"))),
    }
}

/// Gives every entry of `folder` to `writer`, and returns the images that it has made.
fn walk_into(
    mut writer: impl FormatWriter,
    folder: &Medium,
    report: &Report,
) -> Result<Vec<FinishedFile>> {
    folder.walk_view(folder.view(), report, &mut writer)?;
    writer.finish()
}
