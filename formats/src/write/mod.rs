//! What the writers of all formats share: their options, and files that appear whole or not at all.

mod repair;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

pub use repair::{Agreement, Repair, RepairCounts, not_the_same_medium, rescue_map};
use serde::Serialize;
use tempfile::{NamedTempFile, TempPath};

use crate::{
    Code, CodePage, Container, Entry, Error, ErrorKind, Finding, IoContext, Observer, Records,
    Report, Result, Time,
};

crate::keywords! {
    /// A format that Unspool writes.
    #[non_exhaustive]
    pub enum WriteFormat {
        /// A tape with IBM standard labels.
        IbmSl = "ibm-sl",
        /// A tape with ANSI labels.
        Ansi = "ansi",
        /// GNU tar, on an unlabelled tape or as a file.
        Tar = "tar",
        /// LTFS 2.4.
        Ltfs = "ltfs",
        /// ISO 9660, with Joliet and Rock Ridge.
        Iso9660 = "iso9660",
        /// UDF 2.01.
        Udf = "udf",
        /// UDF 2.01 for write-once discs, with a virtual allocation table.
        UdfVat = "udf-vat",
    }
}

crate::keywords! {
    /// A record format that a labelled tape can be written in.
    #[non_exhaustive]
    pub enum Recfm {
        /// Fixed, one record a block. On ANSI tapes, as many as fit.
        F = "F",
        /// Fixed, blocked.
        Fb = "FB",
        /// Variable, one record a block.
        V = "V",
        /// Variable, blocked.
        Vb = "VB",
        /// Variable, spanned.
        Vs = "VS",
        /// Variable, blocked and spanned.
        Vbs = "VBS",
        /// Undefined: each record is a block.
        U = "U",
        /// ANSI's variable format.
        D = "D",
        /// ANSI's spanned format.
        S = "S",
    }
}

/// How to write a medium. Start from [`WriteOptions::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The format.
    pub format: WriteFormat,
    /// The container. By default, the target's extension tells.
    pub container: Option<Container>,
    /// The volume's name. By default, it is made from the folder's.
    pub label: Option<String>,
    /// Whether to add a session or a generation to a disc image that exists.
    pub append: bool,
    /// The most bytes that one image may have. What does not fit a tape goes onto further volumes.
    pub capacity: Option<u64>,
    /// The length of a tape block.
    pub block_size: Option<u32>,
    /// The record format of a labelled tape. By default, one that keeps any file byte for byte.
    pub record_format: Option<Recfm>,
    /// The length of a record, or of the longest, as the label is to give it.
    pub record_length: Option<u32>,
    /// How the files are divided into records. By default, [`Records::Data`] cuts them evenly.
    pub records: Option<Records>,
    /// The code page to write [`Records::Text`] in. By default that of the labels.
    pub text: Option<CodePage>,
    /// The time to record for the volume itself. By default `$SOURCE_DATE_EPOCH`, or else now.
    pub time: Option<Time>,
    /// Who is told of progress and findings.
    pub observer: Observer,
}

impl WriteFormat {
    /// Whether it is for discs rather than tapes.
    pub fn is_for_discs(self) -> bool {
        matches!(self, Self::Iso9660 | Self::Udf | Self::UdfVat)
    }
}

impl WriteOptions {
    /// The defaults for `format`.
    pub fn new(format: WriteFormat) -> Self {
        Self {
            format,
            container: None,
            label: None,
            append: false,
            capacity: None,
            block_size: None,
            record_format: None,
            record_length: None,
            records: None,
            text: None,
            time: None,
            observer: Observer::default(),
        }
    }

    /// The time to record for the volume itself.
    #[doc(hidden)]
    pub fn volume_time(&self) -> Result<Time> {
        match (self.time, std::env::var("SOURCE_DATE_EPOCH").ok().filter(|text| !text.is_empty())) {
            (Some(time), _) => Ok(time),
            (None, None) => Ok(Time::now()),
            (None, Some(text)) => (text
                .trim()
                .parse()
                .ok()
                .and_then(|seconds| Time::unix(seconds, 0)))
            .ok_or_else(|| {
                invalid(format!("SOURCE_DATE_EPOCH is {text:?}, which is not a number of seconds"))
            }),
        }
    }
}

/// How to convert an image. Start from `ConvertOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The container to write. By default, the target's extension tells.
    pub container: Option<Container>,
    /// Whether to go on, with a finding, where the target cannot hold all that the source has.
    pub allow_loss: bool,
    /// For a tape in a drive, the label that it may have and lose, or `unlabelled`. By default it must be blank.
    pub overwrite: Option<String>,
    /// The catalog for what that drive says of its health. By default the usual one.
    pub catalog: Option<PathBuf>,
}

impl ConvertOptions {
    /// Makes a finding of a loss if that is allowed, and an error otherwise.
    #[doc(hidden)]
    pub fn lose(&self, place: crate::Place, what: &str, report: &Report) -> Result<()> {
        if !self.allow_loss {
            return Err(Error::new(
                ErrorKind::WouldLose,
                format!("{what}; choose another target, or give --allow-loss"),
            )
            .at(place));
        }
        report.find(Code::NotWritten, place, format!("Not kept: {what}"));
        Ok(())
    }
}

/// What writing or converting made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The files, in order.
    #[serde(serialize_with = "crate::text::paths")]
    pub images: Vec<PathBuf>,
    /// What was found in the source, and what had to change or be left out.
    pub findings: Vec<Finding>,
}

impl Written {
    #[doc(hidden)]
    pub fn new(images: Vec<PathBuf>, report: &Report) -> Self {
        Self { images, findings: report.findings() }
    }
}

/// An error in the options.
pub fn invalid(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}

/// Fails if `target` is inside a folder that is the source. Sources are never changed, and
/// one that is being read would grow as fast as it is copied.
pub fn refuse_inside(source: &Path, target: &Path) -> Result<()> {
    let whole = source.canonicalize().reading(source)?;
    let absolute = std::path::absolute(target).writing(target)?;
    let nearest = absolute.ancestors().find_map(|folder| folder.canonicalize().ok());
    if nearest.is_some_and(|folder| folder.starts_with(&whole)) {
        let message =
            format!("it is inside the source {}; choose a place outside it", source.display());
        return Err(Error::new(ErrorKind::InvalidArgument, message).in_file(target));
    }
    Ok(())
}

/// Says that the format has no way to hold `entry`.
pub fn report_not_written(entry: &Entry, report: &Report) {
    report.find(
        Code::NotWritten,
        entry.place,
        format!("The {} {:?} is left out: the format has no such thing", entry.kind, entry.path),
    );
}

/// Fails if the source did not give `entry` in full, or gave another size than it announced.
pub fn check_whole(entry: &Entry, announced: u64) -> Result<()> {
    if !entry.condition.is_loss() && (!entry.has_data() || entry.size == announced) {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::Read,
        format!("{:?} cannot be read in full, or changed while it was read", entry.path),
    ))
}

/// A file that is being written under a hidden name, and is removed unless it is published.
pub struct Target {
    path: PathBuf,
    writer: BufWriter<NamedTempFile>,
    length: u64,
    replaces: bool,
}

impl Target {
    /// Fails if there is something at `path` already.
    pub fn create(path: &Path) -> Result<Self> {
        if path.symlink_metadata().is_ok() {
            return Err(Error::new(ErrorKind::Write, "it exists, and Unspool replaces nothing")
                .in_file(path));
        }
        Self::beside(path, false)
    }

    /// A report or an export, which takes the place of an earlier one.
    pub fn renewing(path: &Path) -> Result<Self> {
        match path.metadata() {
            Ok(old) if old.is_file() => Self::replacing(path),
            _ => Self::create(path),
        }
    }

    /// Writes all of such a file at once.
    pub fn renew(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut file = Self::renewing(path)?;
        file.write(bytes)?;
        publish(vec![file.finish()?], &Report::default()).map(drop)
    }

    /// A file that will take the place of the one at `path`, with its permissions.
    pub(crate) fn replacing(path: &Path) -> Result<Self> {
        let target = Self::beside(&path.canonicalize().reading(path)?, true)?;
        let permissions = path.metadata().reading(path)?.permissions();
        if permissions.readonly() {
            return Err(Error::new(ErrorKind::Write, "it is read-only").in_file(path));
        }
        target.writer.get_ref().as_file().set_permissions(permissions).writing(path)?;
        Ok(Self { path: path.to_owned(), ..target })
    }

    /// The same, starting as a copy. Adding to a copy means that a kill leaves the old file whole.
    pub(crate) fn extending(path: &Path) -> Result<Self> {
        let (mut target, mut old) =
            (Self::replacing(path)?, std::fs::File::open(path).reading(path)?);
        target.length =
            std::io::copy(&mut old, target.writer.get_mut().as_file_mut()).writing(path)?;
        Ok(target)
    }

    fn beside(path: &Path, replaces: bool) -> Result<Self> {
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder).writing(folder)?;
        let open = |path: &Path| {
            std::fs::File::options().read(true).write(true).create_new(true).open(path)
        };
        let file = tempfile::Builder::new()
            .prefix(".unspool-")
            .suffix(".partial")
            .make_in(folder, open)
            .writing(path)?;
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::with_capacity(256 << 10, file),
            length: 0,
            replaces,
        })
    }

    /// How many bytes have been written.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Adds bytes.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        self.writer.write_all(bytes).writing(&self.path)
    }

    /// Puts the file on the disk, still under its hidden name.
    pub fn finish(self) -> Result<Finished> {
        let file = self.writer.into_inner().map_err(Into::into).writing(&self.path)?;
        file.as_file().sync_all().writing(&self.path)?;
        Ok(Finished { path: self.path, hidden: file.into_temp_path(), replaces: self.replaces })
    }
}

impl std::io::Write for Target {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        Ok(Self::write(self, bytes).map(|()| bytes.len())?)
    }

    /// Nothing shows before the file is published.
    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// A whole file that waits to be published.
pub struct Finished {
    path: PathBuf,
    hidden: TempPath,
    replaces: bool,
}

/// Gives the files their names, the first one last, so that a set with a first volume is whole.
pub fn publish(files: Vec<Finished>, report: &Report) -> Result<Written> {
    let images: Vec<_> = files.iter().map(|file| file.path.clone()).collect();
    for (index, Finished { path, hidden, replaces }) in files.into_iter().enumerate().rev() {
        let published = if replaces {
            hidden.persist(path.canonicalize().reading(&path)?)
        } else {
            hidden.persist_noclobber(&path)
        };
        if let Err(failure) = published {
            images[index + 1..]
                .iter()
                .filter(|_| !replaces)
                .for_each(|published| drop(std::fs::remove_file(published)));
            return Err(failure.error).writing(path);
        }
    }
    Ok(Written::new(images, report))
}

/// `a.tap` with `-2` is `a-2.tap`.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

/// Adds `bytes` to `pending`, and gives each whole block that this makes to `emit`.
pub fn in_blocks(
    pending: &mut Vec<u8>,
    mut bytes: &[u8],
    size: usize,
    mut emit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    while let Some(filling) = bytes.split_off(..size - pending.len()) {
        if pending.is_empty() {
            emit(filling)?;
        } else {
            pending.extend_from_slice(filling);
            emit(pending)?;
            pending.clear();
        }
    }
    pending.extend_from_slice(bytes);
    Ok(())
}
