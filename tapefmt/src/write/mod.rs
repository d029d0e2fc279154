//! Writing a folder to tape images, and converting between containers.

mod convert;
mod repair;
mod stacker;
mod tar;

use std::path::Path;

pub use convert::convert;
pub use repair::repair;
pub(crate) use stacker::Stacker;
use unspool_core::publish::{FinishedFile, Written, publish};
use unspool_core::walk::{Hashing, Sink};
use unspool_core::{Medium, Report, Result, limits};
use unspool_core::{WriteFormat, WriteOptions, invalid_argument};

use crate::container;
use crate::labels::{LabelWriter, Standard};
use crate::ltfs::LtfsWriter;

/// A sink that makes volumes.
pub(crate) trait Writer: Sink {
    /// Ends the last volume, and gives all the images.
    fn finish(self) -> Result<Vec<FinishedFile>>;
}

/// Writes the entries of `folder` to the image `target`, and to further volumes beside it.
pub fn write(folder: &Medium, target: &Path, options: &WriteOptions) -> Result<Written> {
    if options.append {
        return Err(invalid_argument("only a disc can be appended to"));
    }
    if options.block_size.is_some_and(|size| size as usize > limits::MAX_RECORD_BYTES) {
        return Err(invalid_argument(format!(
            "a block may have {} bytes at most",
            limits::MAX_RECORD_BYTES
        )));
    }
    let container =
        container::for_target(target, options.container, options.format == WriteFormat::Tar)?;
    let stacker = Stacker::new(target, container, options.capacity)?;
    let name =
        options.label.as_ref().or(folder.view().info().label.as_ref()).map_or("", String::as_str);
    let report = folder.start_report();
    let images = match options.format {
        WriteFormat::IbmSl => {
            run(folder, &report, LabelWriter::new(stacker, Standard::Ibm, name, options, &report)?)
        }
        WriteFormat::Ansi => {
            run(folder, &report, LabelWriter::new(stacker, Standard::Ansi, name, options, &report)?)
        }
        WriteFormat::Tar => {
            run(folder, &report, tar::TarWriter::new(stacker, name, options, &report)?)
        }
        WriteFormat::Ltfs => {
            let mut sink = Hashing::wanted(LtfsWriter::new(stacker, name, options, &report)?);
            folder.walk_view(folder.view(), &report, &mut sink)?;
            sink.into_inner().finish()
        }
        other => Err(invalid_argument(format!("{other} is not a format for tapes"))),
    };
    publish(images?, &report)
}

fn run(folder: &Medium, report: &Report, mut writer: impl Writer) -> Result<Vec<FinishedFile>> {
    folder.walk_view(folder.view(), report, &mut writer)?;
    writer.finish()
}
