//! Writing a bag, and reading it back.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_formats::{Error, ErrorKind, IoContext, Observer, Result, Sha256, Stage, text};

use super::{DECLARATION, INFO, PAYLOAD};
use crate::tree::{self, NewFile, Tally, Written};

const MANIFEST: &str = "manifest-sha256.txt";
const TAG_MANIFEST: &str = "tagmanifest-sha256.txt";

/// A tag file that is being written.
pub(crate) struct TagFile {
    name: &'static str,
    location: PathBuf,
    file: NewFile,
    hasher: sha2::Sha256,
}

impl TagFile {
    fn create(bag: &Path, name: &'static str) -> Result<Self> {
        let location = bag.join(name);
        let made = std::fs::create_dir_all(location.parent().unwrap_or(bag));
        let file =
            NewFile::new(made.and_then(|()| File::create_new(&location)).writing(&location)?);
        Ok(Self { name, location, file, hasher: sha2::Sha256::new() })
    }

    pub fn write(&mut self, text: &str) -> Result<()> {
        self.hasher.update(text);
        self.file.write(text.as_bytes()).writing(&self.location)
    }
}

/// Keeps the manifests of a bag while its files are written.
pub(crate) struct BagWriter {
    bag: PathBuf,
    manifest: Option<TagFile>,
    tag_manifest: String,
    payload_bytes: u64,
    payload_files: u64,
    /// What has been written and not yet read back. It is a file so that memory stays flat.
    unread: BufWriter<File>,
    unread_bytes: u64,
}

impl BagWriter {
    /// Starts a bag in a new folder. `scratch` is a folder for temporary files.
    pub fn create(bag: &Path, scratch: &Path) -> Result<Self> {
        std::fs::create_dir_all(bag.join(PAYLOAD)).writing(bag)?;
        Ok(Self {
            bag: bag.to_owned(),
            manifest: Some(TagFile::create(bag, MANIFEST)?),
            tag_manifest: String::new(),
            payload_bytes: 0,
            payload_files: 0,
            unread: BufWriter::new(tempfile::tempfile_in(scratch).writing(scratch)?),
            unread_bytes: 0,
        })
    }

    /// Lists a file that has been written. A hard link has no bytes of its own to read back.
    pub fn add(
        &mut self,
        path: &str,
        sha256: Sha256,
        size: u64,
        written: Option<Written>,
    ) -> Result<()> {
        self.payload_bytes += size;
        self.payload_files += 1;
        self.manifest
            .iter_mut()
            .try_for_each(|manifest| manifest.write(&format!("{sha256}  {path}\n")))?;
        written.map_or(Ok(()), |written| self.expect(path, written))
    }

    pub fn tag_file(&self, name: &'static str) -> Result<TagFile> {
        TagFile::create(&self.bag, name)
    }

    pub fn add_tag_file(&mut self, tag: TagFile) -> Result<()> {
        let (_, written) = tag.file.finish().writing(&tag.location)?;
        self.tag_manifest += &format!("{}  {}\n", hex::encode(tag.hasher.finalize()), tag.name);
        self.expect(tag.name, written)
    }

    pub fn add_tag_text(&mut self, name: &'static str, text: &str) -> Result<()> {
        let mut tag = self.tag_file(name)?;
        tag.write(text)?;
        self.add_tag_file(tag)
    }

    /// Puts all that was written since the last call on the disk, and checks that it is there.
    pub fn read_back(&mut self, observer: &Observer) -> Result<()> {
        observer.stage(Stage::Verifying, Some(std::mem::take(&mut self.unread_bytes)));
        self.unread.rewind().and_then(|()| sync_tree(&self.bag)).writing(&self.bag)?;
        let mut buffer = tree::bucket();
        for line in BufReader::new(self.unread.get_ref()).lines() {
            let line = line.writing(&self.bag)?;
            let path = line.splitn(3, ' ').last().unwrap_or_default();
            let location = self.bag.join(path);
            let found = reread(&location, &mut buffer, observer).writing(&location)?;
            if line != unread_line(path, found) {
                let message = "it does not read back as it was written; check the disk";
                return Err(Error::new(ErrorKind::Write, message).in_file(location));
            }
        }
        self.unread.rewind().and_then(|()| self.unread.get_ref().set_len(0)).writing(&self.bag)
    }

    /// Writes the files that make the folder a bag, and reads them back.
    pub fn finish(mut self, info: &[(&str, &str)]) -> Result<()> {
        self.manifest.take().map_or(Ok(()), |manifest| self.add_tag_file(manifest))?;
        let oxum = format!("{}.{}", self.payload_bytes, self.payload_files);
        let lines = info
            .iter()
            .copied()
            .chain([("Payload-Oxum", oxum.as_str())])
            .filter(|(_, value)| !value.trim().is_empty());
        let lines = lines.map(|(key, value)| {
            format!("{key}: {}\n", value.replace(text::is_unprintable, "_").trim())
        });
        self.add_tag_text(INFO, &lines.collect::<String>())?;
        self.add_tag_text(DECLARATION, "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")?;
        let tag_manifest = self.tag_manifest.clone();
        self.add_tag_text(TAG_MANIFEST, &tag_manifest)?;
        self.read_back(&Observer::default())
    }

    fn expect(&mut self, path: &str, written: Written) -> Result<()> {
        self.unread_bytes += written.bytes;
        writeln!(self.unread, "{}", unread_line(path, written)).writing(&self.bag)
    }
}

fn unread_line(path: &str, written: Written) -> String {
    format!("{} {} {path}", written.bytes, written.checksum)
}

fn reread(location: &Path, buffer: &mut [u8], observer: &Observer) -> io::Result<Written> {
    let (file, mut tally) = (File::open(location)?, Tally::new());
    // Dropping the cached pages makes the bytes come from the disk. It is only advice.
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed);
    tree::pour(
        file,
        buffer,
        |error| error,
        |bytes| {
            tally.add(bytes);
            observer.advance(bytes.len() as u64);
            Ok(())
        },
    )?;
    Ok(tally.finish())
}

/// One call for the whole file system: a sync for each of many small files would take minutes.
#[cfg(target_os = "linux")]
fn sync_tree(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::syncfs(File::open(folder)?)?)
}

#[cfg(not(target_os = "linux"))]
fn sync_tree(folder: &Path) -> io::Result<()> {
    walkdir::WalkDir::new(folder).into_iter().try_for_each(|item| match item? {
        item if item.file_type().is_file() => {
            File::options().write(true).open(item.path())?.sync_all()
        }
        item if cfg!(unix) => File::open(item.path())?.sync_all(),
        _ => Ok(()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_back_catches_a_file_that_changed() {
        let folder = tempfile::tempdir().unwrap();
        let bag = folder.path().join("bag");
        let mut writer = BagWriter::create(&bag, folder.path()).unwrap();
        writer.add_tag_text("note.txt", "as written").unwrap();
        std::fs::write(bag.join("note.txt"), "as writteN").unwrap();
        let error = writer.read_back(&Observer::default()).unwrap_err();
        assert_eq!((error.kind(), error.path()), (ErrorKind::Write, Some(&*bag.join("note.txt"))));
    }
}
