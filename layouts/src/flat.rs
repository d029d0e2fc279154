//! What the writers of flat layouts share. A flat layout, such as an STScI disk or a STAR-100 pack,
//! has no folders or links, only files with short names.

use std::path::Path;

use unspool_core::source::without_compression;
use unspool_core::walk::Sink;
use unspool_core::write::{
    EmptyFolders, report_extended_attributes, report_not_written, require_complete,
};
use unspool_core::{
    Code, Entry, EntryKind, Medium, Place, Report, Result, WriteOptions, invalid_argument,
};

/// The owner of the files if the options name none.
const DEFAULT_OWNER: &str = "UNSPOOL";

/// Receives the regular files of a folder, one after another.
pub(crate) trait FileSink {
    /// Starts a file. Returns whether the sink wants the file's bytes.
    fn begin(&mut self, entry: &Entry) -> Result<bool>;

    /// Takes the next bytes of the current file.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// Ends the current file, which was read in full and had the size that `begin` announced.
    fn end(&mut self) -> Result<()>;
}

/// Gives the regular files of `folder` to `sink`, and reports the entries that a flat layout cannot
/// hold. Fails as soon as the report's observer is cancelled.
pub(crate) fn walk_files(folder: &Medium, report: &Report, sink: &mut impl FileSink) -> Result<()> {
    let mut filter =
        FileFilter { sink, report, announced_size: 0, empty_folders: EmptyFolders::default() };
    folder.walk_view(folder.view(), report, &mut filter)?;
    filter.empty_folders.note_entry(None, report);
    Ok(())
}

/// Takes every entry of a walk, and passes only the regular files on to a [`FileSink`].
struct FileFilter<'a, S> {
    sink: &'a mut S,
    report: &'a Report,
    /// The size that the current entry had when it began.
    announced_size: u64,
    empty_folders: EmptyFolders,
}

impl<S: FileSink> Sink for FileFilter<'_, S> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.report.observer().check_cancelled()?;
        self.empty_folders.note_entry(Some(entry), self.report);
        self.announced_size = entry.size;
        if !entry.has_data() {
            return Ok(false);
        }
        report_extended_attributes(entry, self.report);
        self.sink.begin(entry)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.report.observer().check_cancelled()?;
        self.sink.write(bytes)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        require_complete(&entry, self.announced_size)?;
        match entry.kind {
            EntryKind::File => self.sink.end()?,
            EntryKind::Directory => {}
            _ => report_not_written(&entry, self.report),
        }
        Ok(())
    }
}

/// Returns the first name that `is_free` accepts.
///
/// The name `wanted` is tried first, and then `wanted` followed by `separator` and a number from 2
/// up. A name that is longer than `max_bytes` loses its start.
pub(crate) fn choose_free_name(
    wanted: &str,
    separator: char,
    max_bytes: usize,
    mut is_free: impl FnMut(&str) -> bool,
) -> String {
    let mut candidate = wanted.to_owned();
    let mut next_number = 2_u32;
    loop {
        let name = shorten_from_start(&candidate, max_bytes);
        if is_free(name) {
            return name.to_owned();
        }
        candidate = format!("{wanted}{separator}{next_number}");
        next_number += 1;
    }
}

/// Returns at most the last `max_bytes` of `name`, without any slashes that they start with.
fn shorten_from_start(name: &str, max_bytes: usize) -> &str {
    let start = name.ceil_char_boundary(name.len().saturating_sub(max_bytes));
    name[start..].trim_start_matches('/')
}

/// Fails if the options or the name of `target` ask for a container, for compression, or for a
/// block size other than the layout's own `block_bytes`.
pub(crate) fn check_container(
    target: &Path,
    block_bytes: usize,
    options: &WriteOptions,
) -> Result<()> {
    let format = options.format;
    let wants_other_container =
        options.container.is_some_and(|container| container.as_str() != format.as_str());
    let wants_compression = without_compression(target) != target;
    if wants_other_container || wants_compression {
        let message = format!("the {format} format is written as a plain image");
        return Err(invalid_argument(message).in_file(target));
    }

    if options.block_size.is_some_and(|size| size as usize != block_bytes) {
        let message = format!("the {format} format has blocks of {block_bytes} bytes");
        return Err(invalid_argument(message));
    }
    Ok(())
}

/// Returns the name for a new volume, which comes from the options or else from `folder`. A name
/// that is longer than `max_bytes` is cut, with a finding.
pub(crate) fn choose_label(
    folder: Option<&Medium>,
    max_bytes: usize,
    options: &WriteOptions,
    report: &Report,
) -> String {
    let folder_label = folder.and_then(|folder| folder.view().info().label.as_deref());
    let wanted = options.label.as_deref().or(folder_label).unwrap_or_default();
    let label = &wanted[..wanted.floor_char_boundary(max_bytes)];
    if label != wanted {
        let what = format!("The volume {wanted:?} is labelled {label:?}");
        report.add_finding(Code::Renamed, Place::default(), what);
    }
    label.to_owned()
}

/// Returns the owner of the new files. Fails if the owner's name is empty, is longer than
/// `max_bytes`, or has a character that is not allowed.
pub(crate) fn choose_owner(max_bytes: usize, options: &WriteOptions) -> Result<&str> {
    let owner = options.owner.as_deref().unwrap_or(DEFAULT_OWNER);
    if (1..=max_bytes).contains(&owner.len()) && owner.chars().all(is_name_character) {
        return Ok(owner);
    }
    Err(invalid_argument(format!(
        "the owner {owner:?} must be up to {max_bytes} letters, digits, and - $ # or ."
    )))
}

/// Returns whether `character` is allowed in a STAR-100 file name, and in an owner's name in either
/// layout.
pub(crate) fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "-$#.".contains(character)
}
