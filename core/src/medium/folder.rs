//! A mounted medium, or any folder, read through the host's file system.

use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::walk::{FileWriter, Output};
use crate::{
    Code, Condition, Container, Entry, EntryKind, Error, ErrorKind, IoContext, MediumKind, Name,
    OpenedMedium, Place, Result, Time, View, ViewInfo,
};

/// What becomes of the further names of a file that has several.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HardLinks {
    /// They are entries that name the first.
    Keep,
    /// Each comes with the data.
    Copy,
}

/// Takes the folder at `path` as a medium.
pub fn open(path: &Path, hard_links: HardLinks) -> Result<OpenedMedium> {
    if !path.metadata().reading(path)?.is_dir() {
        return Err(Error::new(ErrorKind::Unrecognised, "it is not a folder").in_file(path));
    }
    let whole = path.canonicalize().reading(path)?;
    let label = whole.file_name().unwrap_or_default().to_string_lossy();
    let view = Folder { root: path.to_owned(), hard_links, info: ViewInfo::new("folder", &label) };
    Ok(OpenedMedium {
        bytes: Some(size(path)),
        ..OpenedMedium::new(MediumKind::Folder, Container::Folder, vec![Box::new(view)])
    })
}

fn size(root: &Path) -> u64 {
    let files = WalkDir::new(root).into_iter().flatten().filter(|item| item.file_type().is_file());
    files.filter_map(|item| item.metadata().ok()).map(|metadata| metadata.len()).sum()
}

struct Folder {
    root: PathBuf,
    hard_links: HardLinks,
    info: ViewInfo,
}

impl View for Folder {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut linked: HashMap<(u64, u64), Vec<Name>> = HashMap::new();
        let mut buffer = vec![0; 256 << 10];
        for item in WalkDir::new(&self.root).min_depth(1).sort_by_file_name() {
            let (item, metadata) = match item.and_then(|item| Ok((item.clone(), item.metadata()?)))
            {
                Ok(found) => found,
                Err(error) => {
                    out.report.add_finding(Code::DirectoryDamaged, Place::default(), error);
                    continue;
                }
            };
            let entry = self.entry(&item, &metadata, out);
            if entry.kind != EntryKind::File {
                out.add_entry(entry)?;
                continue;
            }
            if let Some(inode) =
                shared_inode(&metadata).filter(|_| self.hard_links == HardLinks::Keep)
            {
                if let Some(first) = linked.get(&inode) {
                    out.add_hard_link(entry, first, Condition::Damaged)?;
                    continue;
                }
                linked.insert(inode, entry.names.clone());
            }
            let mut file = out.start_file(entry)?;
            if file.is_wanted() {
                copy(item.path(), &mut buffer, &mut file)?;
            } else {
                file.skip_unread(metadata.len());
            }
            file.finish()?;
        }
        Ok(())
    }
}

impl Folder {
    fn entry(&self, item: &DirEntry, metadata: &Metadata, out: &Output<'_>) -> Entry {
        let relative = item.path().strip_prefix(&self.root).unwrap_or(item.path());
        let names = relative.iter().map(|name| out.decode_name(name.as_encoded_bytes())).collect();
        let mut entry = Entry::new(EntryKind::File, names, Place::default());
        entry.modified = metadata.modified().ok().and_then(Time::from_system);
        if metadata.is_dir() {
            entry.kind = EntryKind::Directory;
        } else if metadata.is_symlink() {
            entry.kind = EntryKind::Symlink;
            match item.path().read_link() {
                Ok(target) => {
                    entry.link_target = Some(out.decode_name(target.as_os_str().as_encoded_bytes()))
                }
                Err(_) => entry.worsen(Condition::Damaged),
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
        entry
    }
}

#[cfg(unix)]
fn shared_inode(metadata: &Metadata) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    (metadata.nlink() > 1).then(|| (metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
fn shared_inode(_: &Metadata) -> Option<(u64, u64)> {
    None
}

fn copy(path: &Path, buffer: &mut [u8], file: &mut FileWriter<'_, '_>) -> Result<()> {
    match File::open(path) {
        Ok(source) => salvage(source, buffer, file),
        Err(error) => {
            unreadable(&error, file);
            file.add_missing(Condition::Damaged, file.entry.size);
            Ok(())
        }
    }
}

/// Copies all that can be read, passing over bad sectors one at a time.
fn salvage(
    mut source: impl Read + Seek,
    buffer: &mut [u8],
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    const SECTOR: usize = 2048;
    /// A failing drive takes seconds for each bad sector, so a long run of them ends the file.
    const PATIENCE: u32 = 64;

    let (mut careful_until, mut failures) = (0, 0);
    while failures < PATIENCE {
        let (at, careful) = (file.position(), file.position() < careful_until);
        let step = if careful { SECTOR } else { buffer.len() };
        match source.seek(SeekFrom::Start(at)).and_then(|_| source.read(&mut buffer[..step])) {
            Ok(0) => break,
            Ok(count) => {
                failures = 0;
                file.out.report.observer().advance(count as u64);
                file.write(&buffer[..count])?;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(_) if at >= file.entry.size => break,
            Err(_) if !careful => careful_until = at + buffer.len() as u64,
            Err(error) => {
                failures += 1;
                unreadable(&error, file);
                file.add_missing(Condition::Damaged, (file.entry.size - at).min(SECTOR as u64));
            }
        }
    }
    file.add_missing_rest(if failures > 0 { Condition::Damaged } else { Condition::Truncated });
    Ok(())
}

fn unreadable(error: &io::Error, file: &FileWriter<'_, '_>) {
    let what = format!("{:?} cannot be read in full ({error})", file.entry.path);
    file.out.report.add_finding(Code::ReadError, Place::default(), what);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::walk::Listing;
    use crate::{ReadOptions, Report};

    /// Fails any read that touches the second sector.
    struct Scratched(io::Cursor<Vec<u8>>);

    impl Read for Scratched {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let at = self.0.position();
            if at < 4096 && at + buffer.len() as u64 > 2048 {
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
        let (options, report) = (ReadOptions::default(), Report::default());
        let mut sink = Listing(|_| Ok(()));
        let mut out = Output::new(&mut sink, &options, &report);
        let mut entry = Entry::new(EntryKind::File, vec![Name::plain("a")], Place::default());
        entry.size = 10_000;
        let mut file = out.start_file(entry).unwrap();
        salvage(Scratched(io::Cursor::new(vec![1; 10_000])), &mut [0; 8192], &mut file).unwrap();
        assert_eq!(file.position(), 10_000);
        assert_eq!(file.entry.damage.as_slice(), std::slice::from_ref(&(2048..4096)));
    }
}
