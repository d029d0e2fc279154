//! Writing a folder to a disc image, and converting between containers.
//!
//! The folder is read twice: once for its tree, from which the whole disc is laid out, and once
//! for its data.

mod convert;
mod copies;
mod earlier;
mod repair;

use std::path::Path;

use crate::container::sector_writer::{Earlier, Sectors};
use crate::fs::write::{Tree, Volume, Writer};
pub use convert::convert;
pub use repair::repair;

use crate::cd;
use crate::fs::iso9660;
use crate::fs::udf;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::publish::Written;
use unspool_core::walk::{Listing, Sink};
use unspool_core::write::check_whole;
use unspool_core::{Container, Entry, Error, ErrorKind, Medium, Report, Result, Time};
use unspool_core::{WriteFormat, WriteOptions, invalid_argument};

/// The container for a target: the one that was asked for, or else that of its extension.
fn container(target: &Path, asked: Option<Container>) -> Result<Container> {
    let by_extension = match unspool_core::source::extension(target).as_str() {
        _ if unspool_core::source::without_compression(target) != target => None,
        "iso" | "img" | "udf" => Some(Container::Iso),
        "cue" | "bin" => Some(Container::Cue),
        _ => None,
    };
    let container = asked
        .or(by_extension)
        .filter(|container| matches!(container, Container::Iso | Container::Cue));
    container.ok_or_else(|| {
        invalid_argument("a disc image's name ends in .iso, .img, .udf or .cue, for its container")
            .in_file(target)
    })
}

/// Writes the entries of `folder` to the image `target`.
pub fn write(folder: &Medium, target: &Path, options: &WriteOptions) -> Result<Written> {
    if options.block_size.is_some_and(|size| u64::from(size) != SECTOR) {
        return Err(invalid_argument("a disc is written in blocks of 2048 bytes"));
    }
    let (container, report, time) =
        (container(target, options.container)?, folder.start_report(), options.volume_time()?);
    let mut tree = Tree::new(time);
    let earlier = options
        .append
        .then(|| Earlier::read(target, container, options.format, &mut tree))
        .transpose()?;
    let mut add = Listing(|entry| tree.add_new(entry, &report));
    folder.walk_view(folder.view(), &report, &mut add)?;
    tree.prune();

    let label = options
        .label
        .as_ref()
        .or(earlier.as_ref().map(|earlier| &earlier.label))
        .or(folder.view().info().label.as_ref());
    let volume = Volume {
        label: label.cloned().unwrap_or_default(),
        time,
        start: earlier.as_ref().map_or(0, |earlier| earlier.next_start),
    };
    let writer: Box<dyn Writer> = match options.format {
        WriteFormat::Iso9660 => Box::new(iso9660::Plan::new(&mut tree, &volume, &report)?),
        WriteFormat::Udf => Box::new(udf::Plan::new(&mut tree, &volume, None, &report)?),
        _ => Box::new(udf::Plan::new(
            &mut tree,
            &volume,
            Some(earlier.as_ref().and_then(|earlier| earlier.table)),
            &report,
        )?),
    };
    let most = if container == Container::Cue { cd::MAX_SECTORS } else { (1 << 31) - 1 } * SECTOR;
    if let Some(capacity) = Some(options.capacity.unwrap_or(most).min(most))
        .filter(|&capacity| writer.end() * SECTOR > capacity)
    {
        let message = format!(
            "the disc would have {} bytes, and has room for {capacity}",
            writer.end() * SECTOR
        );
        return Err(Error::new(ErrorKind::Limit, message).in_file(target));
    }

    let mut out = Sectors::create(
        target,
        container,
        earlier.as_ref(),
        options.format != WriteFormat::UdfVat,
    )?;
    writer.before_data(&tree, &volume, &mut out)?;
    copy_data(folder, &tree, &mut out)?;
    writer.after_data(&tree, &volume, &mut out)?;
    out.publish(options.append, &report)
}

fn copy_data(folder: &Medium, tree: &Tree, out: &mut Sectors) -> Result<()> {
    let quiet = Report::new(&folder.start_report().observer().progress_only());
    let mut data = Data { expected: tree.new_files().peekable(), out, current: None };
    folder.walk_view(folder.view(), &quiet, &mut data)?;
    data.expected.next().map_or(Ok(()), |gone| {
        let message = format!("{:?} went away while the folder was read", gone.path);
        Err(Error::new(ErrorKind::Read, message))
    })
}

/// Copies the files that have been given a place. The folder gives them in the same order each time.
struct Data<'a, I: Iterator<Item = &'a Entry>> {
    expected: std::iter::Peekable<I>,
    out: &'a mut Sectors,
    /// The size that the file in hand had in the tree.
    current: Option<u64>,
}

impl<'a, I: Iterator<Item = &'a Entry>> Sink for Data<'a, I> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.current = self
            .expected
            .next_if(|expected| expected.path == entry.path)
            .map(|expected| expected.size);
        Ok(self.current.is_some())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.out.write(bytes)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        self.current
            .map_or(Ok(()), |size| check_whole(&entry, size).and_then(|()| self.out.end_sector()))
    }
}
