//! Opening a medium from a reader, in place of a file.

use std::io::{Read, Seek};
use std::path::Path;

use unspool_core::source::Source;
use unspool_core::{ReadOptions, Result};

use super::{Medium, identify};

/// Opens a tape or an archive from a reader that cannot seek, such as a pipe or a download. The
/// image may be compressed.
///
/// `name` appears in messages, and its extension breaks ties between formats. Nothing on disk is
/// looked up under that name, so no sidecar is used, and a sheet (cue, toc or ccd) is refused.
///
/// # One pass
///
/// Only the bytes that detection looks at are kept, in memory or in a temporary file. The medium
/// can therefore be read **once**: by one call to [`Medium::entries`], [`Medium::hash`],
/// [`Medium::extract`] or any other method that reads it. A second pass fails
/// with [`ErrorKind::InvalidArgument`](crate::ErrorKind::InvalidArgument). Reading a hard link, or
/// extracting one without its target, takes two passes. Use [`open_seekable`] for more than one.
///
/// A medium that needs random access, such as a disc or an LTFS tape, is first copied to a
/// temporary file, and then allows any number of passes. A Nero image is marked only at its end,
/// so its `name` must end in `.nrg`.
///
/// If the reader fails partway, it is not read again. The pass treats that like a file that
/// cannot be read: it makes a [`Code::ReadError`](crate::Code::ReadError) finding, and the entry
/// at that point is cut short.
///
/// # Example
///
/// ```
/// // Any `Read` will do, such as `std::io::stdin()`.
/// let input = std::fs::File::open("testdata/shelf/home.tar.gz")?;
/// let medium = unspool::open_reader("home.tar.gz", input, &unspool::ReadOptions::default())?;
///
/// let mut entries = medium.entries();
/// while let Some(mut reader) = entries.next_entry()? {
///     let bytes = std::io::copy(&mut reader, &mut std::io::sink())?;
///     let entry = reader.finish()?;
///     println!("{}: {bytes} bytes, {}", entry.path, entry.condition);
/// }
/// assert!(!entries.finish()?.condition.is_loss());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn open_reader(
    name: impl AsRef<Path>,
    reader: impl Read + Send + 'static,
    options: &ReadOptions,
) -> Result<Medium> {
    options.observer.check_cancelled()?;
    open_source(Source::from_reader(name.as_ref(), reader)?, options)
}

/// Opens any medium that is held in one file from a reader that can seek. The image may be
/// compressed, and can be read any number of times.
///
/// The image starts at offset 0 of the reader, wherever the reader is positioned.
///
/// `name` appears in messages, and its extension breaks ties between formats. Nothing on disk is
/// looked up under that name, so no sidecar is used, and a sheet (cue, toc or ccd) is refused.
///
/// # Example
///
/// ```
/// let image = std::io::Cursor::new(std::fs::read("testdata/shelf/reports.iso.xz")?);
/// let medium = unspool::open_seekable("reports", image, &unspool::ReadOptions::default())?;
///
/// let mut text = Vec::new();
/// medium.read("README.txt", &mut text)?;
/// assert!(text.starts_with(b"Reports"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn open_seekable(
    name: impl AsRef<Path>,
    reader: impl Read + Seek + Send + 'static,
    options: &ReadOptions,
) -> Result<Medium> {
    options.observer.check_cancelled()?;
    open_source(Source::from_seekable(name.as_ref(), reader)?, options)
}

fn open_source(source: Source, options: &ReadOptions) -> Result<Medium> {
    let identified = identify::identify_reader(source.clone(), options)?;
    let medium = identify::open(&[identified], options)?;
    source.finish_opening();
    Ok(Medium::new(medium))
}
