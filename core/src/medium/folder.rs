//! A mounted medium, or any other folder, read through the host's file system.
//!
//! The medium may be failing, so an error in reading it is a finding, and the walk goes on.

use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::{MediumKind, OpenedMedium, View, ViewInfo};
use crate::model::{
    Code, Condition, Entry, EntryKind, Error, ErrorKind, FileEnd, IoContext, Name, Place, Result,
    Time,
};
use crate::options::Container;
use crate::walk::{FileWriter, Output};

/// How many bytes of a file are read at a time, as long as the reads succeed.
const BUFFER_BYTES: usize = 256 << 10;

/// How many bytes are read at a time after a read has failed.
const SECTOR_BYTES: usize = 2048;

/// A failing drive takes seconds for each bad sector, so this many in a row end the file.
const MAX_CONSECUTIVE_BAD_SECTORS: u32 = 64;

/// What becomes of the second and later names of a file that has several.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HardLinks {
    /// They become hard links to the first name.
    Keep,
    /// Each becomes a file with the data.
    Copy,
}

/// Opens the folder at `path` as a medium.
pub fn open(path: &Path, hard_links: HardLinks) -> Result<OpenedMedium> {
    if !path.metadata().reading(path)?.is_dir() {
        return Err(Error::new(ErrorKind::Unrecognised, "it is not a folder").in_file(path));
    }
    // The path as it was given may be `.`, which has no name to use as the label.
    let canonical = path.canonicalize().reading(path)?;
    let label = canonical.file_name().unwrap_or_default().to_string_lossy();

    let info = ViewInfo::new("folder", &label);
    let view = FolderView { root: path.to_owned(), hard_links, info };
    let mut medium = OpenedMedium::new(MediumKind::Folder, Container::Folder, vec![Box::new(view)]);
    medium.bytes = Some(total_size(path));
    Ok(medium)
}

/// Adds up the sizes of the files below `root`, leaving out those that cannot be looked at.
fn total_size(root: &Path) -> u64 {
    let mut total = 0;
    for item in WalkDir::new(root).into_iter().flatten() {
        if item.file_type().is_file()
            && let Ok(metadata) = item.metadata()
        {
            total += metadata.len();
        }
    }
    total
}

/// The only view of a folder.
struct FolderView {
    root: PathBuf,
    hard_links: HardLinks,
    info: ViewInfo,
}

impl View for FolderView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        // The first path of each file that has several.
        let mut first_names: HashMap<FileId, Vec<Name>> = HashMap::new();
        let mut buffer = vec![0; BUFFER_BYTES];

        for item in WalkDir::new(&self.root).min_depth(1).sort_by_file_name() {
            let (path, metadata) = match item.and_then(path_and_metadata) {
                Ok(found) => found,
                Err(error) => {
                    out.report.add_finding(Code::DirectoryDamaged, Place::default(), error);
                    continue;
                }
            };
            let entry = self.make_entry(&path, &metadata, out);
            if entry.kind != EntryKind::File {
                out.add_entry(entry)?;
                continue;
            }

            if self.hard_links == HardLinks::Keep
                && let Some(id) = FileId::of_linked_file(&metadata)
            {
                if let Some(target) = first_names.get(&id) {
                    out.add_hard_link(entry, target, Condition::Damaged)?;
                    continue;
                }
                first_names.insert(id, entry.names.clone());
            }

            let mut file = out.start_file(entry)?;
            if file.is_wanted() {
                copy_file(&path, &mut buffer, &mut file)?;
            } else {
                file.skip_unwanted(metadata.len());
            }
            file.finish(FileEnd::StatedSize)?;
        }
        Ok(())
    }
}

fn path_and_metadata(item: walkdir::DirEntry) -> walkdir::Result<(PathBuf, Metadata)> {
    let metadata = item.metadata()?;
    Ok((item.into_path(), metadata))
}

impl FolderView {
    /// Makes the entry for whatever is at `path`.
    fn make_entry(&self, path: &Path, metadata: &Metadata, out: &Output<'_>) -> Entry {
        let relative = path.strip_prefix(&self.root).unwrap_or(path);
        let names = relative.iter().map(|name| out.decode_name(name.as_encoded_bytes())).collect();
        let mut entry = Entry::new(EntryKind::File, names, Place::default());
        entry.modified = metadata.modified().ok().and_then(Time::from_system);

        if metadata.is_dir() {
            entry.kind = EntryKind::Directory;
        } else if metadata.is_symlink() {
            entry.kind = EntryKind::Symlink;
            if let Ok(target) = path.read_link() {
                entry.link_target = Some(out.decode_name(target.as_os_str().as_encoded_bytes()));
            } else {
                entry.worsen(Condition::Damaged);
            }
        } else {
            entry.size = metadata.len();
        }

        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            entry.set_unix_mode(metadata.mode());
            entry.owner.uid = Some(metadata.uid().into());
            entry.owner.gid = Some(metadata.gid().into());
        }
        #[cfg(target_os = "linux")]
        read_extended_attributes(path, &mut entry);
        entry
    }
}

/// Gives `entry` the extended attributes that users have set on the file at `path`, and its access
/// control lists. The others, such as security labels, describe the host rather than the file.
#[cfg(target_os = "linux")]
fn read_extended_attributes(path: &Path, entry: &mut Entry) {
    use rustix::fs::{lgetxattr, llistxattr};
    /// Linux allows no longer value, and no longer list of names.
    const MAX_BYTES: usize = 64 << 10;

    // Most files have no attributes. For one that has, a single byte is too little room.
    let has_attributes = llistxattr(path, &mut [0_u8; 1]) == Err(rustix::io::Errno::RANGE);
    if !has_attributes {
        return;
    }
    let mut names = vec![0; MAX_BYTES];
    let mut value = vec![0; MAX_BYTES];
    let names_length = llistxattr(path, &mut names[..]).unwrap_or(0);
    for name in names[..names_length].split(|&byte| byte == 0) {
        if (name.starts_with(b"user.") || name.starts_with(b"system.posix_acl_"))
            && let Ok(length) = lgetxattr(path, name, &mut value[..])
        {
            let key = format!("xattr.{}", crate::text::text_or_hex(name));
            entry.attributes.insert(key, crate::text::text_or_hex(&value[..length]));
        }
    }
}

/// Identifies a file on the host, by whichever name it is reached.
#[derive(PartialEq, Eq, Hash)]
#[cfg_attr(not(unix), allow(dead_code))]
struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    /// Returns the id of a file that has more than one name.
    #[cfg(unix)]
    fn of_linked_file(metadata: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        if metadata.nlink() <= 1 {
            return None;
        }
        Some(Self { device: metadata.dev(), inode: metadata.ino() })
    }

    /// Returns `None`, because hard links are not recognised on this system.
    #[cfg(not(unix))]
    fn of_linked_file(_: &Metadata) -> Option<Self> {
        None
    }
}

/// Copies the host's file at `path` into `file`.
fn copy_file(path: &Path, buffer: &mut [u8], file: &mut FileWriter<'_, '_>) -> Result<()> {
    match File::open(path) {
        Ok(source) => salvage(source, buffer, file),
        Err(error) => {
            report_read_error(&error, file);
            file.add_missing(Condition::Damaged, file.entry.size);
            Ok(())
        }
    }
}

/// Copies all that can be read of `source` into `file`.
///
/// When a large read fails, the same range is read again one sector at a time, so that only the
/// bad sectors are lost.
fn salvage(
    mut source: impl Read + Seek,
    buffer: &mut [u8],
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    // Up to this offset, sectors are read one at a time.
    let mut retry_end = 0;
    let mut consecutive_bad_sectors = 0;

    while consecutive_bad_sectors < MAX_CONSECUTIVE_BAD_SECTORS {
        file.out.check_cancelled()?;
        let offset = file.position();
        let is_retry = offset < retry_end;
        let length = if is_retry { SECTOR_BYTES } else { buffer.len() };

        match read_at(&mut source, offset, &mut buffer[..length]) {
            Ok(0) => break,
            Ok(count) => {
                consecutive_bad_sectors = 0;
                file.out.report.observer().add_progress(count as u64);
                file.write(&buffer[..count])?;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(_) if offset >= file.entry.size => break,
            Err(_) if !is_retry => retry_end = offset + buffer.len() as u64,
            Err(error) => {
                consecutive_bad_sectors += 1;
                report_read_error(&error, file);
                let lost = (file.entry.size - offset).min(SECTOR_BYTES as u64);
                file.add_missing(Condition::Damaged, lost);
            }
        }
    }

    if consecutive_bad_sectors > 0 {
        file.add_missing_rest(Condition::Damaged);
    } else {
        file.add_missing_rest(Condition::Truncated);
    }
    Ok(())
}

fn read_at(source: &mut (impl Read + Seek), offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    source.seek(SeekFrom::Start(offset))?;
    source.read(buffer)
}

fn report_read_error(error: &io::Error, file: &FileWriter<'_, '_>) {
    let message = format!("{:?} cannot be read in full ({error})", file.entry.path);
    file.out.report.add_finding(Code::ReadError, Place::default(), message);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::ReadOptions;
    use crate::report::Report;
    use crate::walk::Listing;

    /// A file in which any read that touches the second sector fails.
    struct Scratched(io::Cursor<Vec<u8>>);

    impl Read for Scratched {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let start = self.0.position();
            let end = start + buffer.len() as u64;
            if start < 4096 && end > 2048 {
                return Err(io::Error::other("scratch"));
            }
            self.0.read(buffer)
        }
    }

    impl Seek for Scratched {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }

    #[test]
    fn a_bad_sector_costs_only_itself() {
        let options = ReadOptions::default();
        let report = Report::default();
        let mut sink = Listing(|_| Ok(()));
        let mut out = Output::new(&mut sink, &options, &report);
        let mut entry = Entry::new(EntryKind::File, vec![Name::plain("a")], Place::default());
        entry.size = 10_000;
        let mut file = out.start_file(entry).unwrap();

        let source = Scratched(io::Cursor::new(vec![1; 10_000]));
        salvage(source, &mut [0; 8192], &mut file).unwrap();

        assert_eq!(file.position(), 10_000);
        assert_eq!(file.entry.damage.as_slice(), std::slice::from_ref(&(2048..4096)));
    }
}
