//! Writing a folder to a layout that has nothing but files with short names.

use std::path::Path;

use unspool_core::source::without_compression;
use unspool_core::walk::Sink;
use unspool_core::write::{EmptyFolders, check_whole, report_not_written};
use unspool_core::{Code, Entry, EntryKind, Medium, Place, Report, Result};
use unspool_core::{WriteOptions, invalid_argument};

/// Takes the files of a folder, one after another.
pub(crate) trait FileSink {
    /// A file starts. Returns whether its bytes are wanted.
    fn begin(&mut self, entry: &Entry) -> Result<bool>;
    fn write(&mut self, bytes: &[u8]) -> Result<()>;
    /// All of the file has been read, and it had the size that it announced.
    fn end(&mut self) -> Result<()>;
}

/// Gives the files of `folder` to `sink`, and reports whatever else is in it.
pub(crate) fn each_file(folder: &Medium, report: &Report, sink: &mut impl FileSink) -> Result<()> {
    let mut files = Files { sink, report, announced: 0, empty_folders: EmptyFolders::default() };
    folder.walk_view(folder.view(), report, &mut files)?;
    files.empty_folders.note_entry(None, report);
    Ok(())
}

struct Files<'a, S> {
    sink: &'a mut S,
    report: &'a Report,
    announced: u64,
    empty_folders: EmptyFolders,
}

impl<S: FileSink> Sink for Files<'_, S> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.empty_folders.note_entry(Some(entry), self.report);
        self.announced = entry.size;
        if entry.has_data() { self.sink.begin(entry) } else { Ok(false) }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.sink.write(bytes)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        check_whole(&entry, self.announced)?;
        match entry.kind {
            EntryKind::File => self.sink.end()?,
            EntryKind::Directory => {}
            _ => report_not_written(&entry, self.report),
        }
        Ok(())
    }
}

/// The first name that `is_free` of `wanted`, and `wanted` with `mark` and a number. Each is cut to its last `longest` bytes.
pub(crate) fn free_name(
    wanted: &str,
    mark: char,
    longest: usize,
    mut is_free: impl FnMut(&str) -> bool,
) -> String {
    let names = std::iter::once(wanted.to_owned())
        .chain((2_u32..).map(|number| format!("{wanted}{mark}{number}")));
    let cut = |name: String| {
        name[name.ceil_char_boundary(name.len().saturating_sub(longest))..]
            .trim_start_matches('/')
            .to_owned()
    };
    names.map(cut).find(|name| is_free(name)).unwrap_or_default()
}

/// Refuses the options that choose a container or a block, since a layout has its own.
pub(crate) fn check_container(target: &Path, block: usize, options: &WriteOptions) -> Result<()> {
    let is_other =
        options.container.is_some_and(|container| container.as_str() != options.format.as_str());
    if is_other || without_compression(target) != target {
        return Err(invalid_argument(format!(
            "the {} format is written as a plain image",
            options.format
        ))
        .in_file(target));
    }
    match options.block_size {
        Some(size) if size as usize != block => Err(invalid_argument(format!(
            "the {} format has blocks of {block} bytes",
            options.format
        ))),
        _ => Ok(()),
    }
}

/// The name for a new volume, as far as it fits `longest` bytes.
pub(crate) fn label(
    folder: Option<&Medium>,
    longest: usize,
    options: &WriteOptions,
    report: &Report,
) -> String {
    let wanted = options
        .label
        .as_deref()
        .or_else(|| folder?.view().info().label.as_deref())
        .unwrap_or_default();
    let label = &wanted[..wanted.floor_char_boundary(longest)];
    if label != wanted {
        report.add_finding(
            Code::Renamed,
            Place::default(),
            format!("The volume {wanted:?} is labelled {label:?}"),
        );
    }
    label.to_owned()
}

/// The owner of the files, who must fit `longest` bytes.
pub(crate) fn owner(longest: usize, options: &WriteOptions) -> Result<&str> {
    let owner = options.owner.as_deref().unwrap_or("UNSPOOL");
    if (1..=longest).contains(&owner.len()) && owner.chars().all(is_name_character) {
        return Ok(owner);
    }
    Err(invalid_argument(format!(
        "the owner {owner:?} must be up to {longest} letters, digits, and - $ # or ."
    )))
}

/// Whether a STAR-100 name, or the owner in either layout, may have it.
pub(crate) fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-$#.".contains(c)
}
