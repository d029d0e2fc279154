//! Writing the files that list a package, and reading it back.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use sha2::Digest;
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result, Sha256, Stage, threads};

use super::PackageFormat;
use super::description::Description;
use crate::tree::{self, NewFile, Tally, Written};
use crate::{bag, ocfl};

/// A file of text that is being written.
pub(crate) struct TagFile {
    name: String,
    location: PathBuf,
    file: NewFile,
    hasher: sha2::Sha256,
}

impl TagFile {
    fn create(root: &Path, name: String) -> Result<Self> {
        let location = root.join(&name);
        let made = std::fs::create_dir_all(location.parent().unwrap_or(root));
        let file =
            NewFile::new(made.and_then(|()| File::create_new(&location)).writing(&location)?);
        Ok(Self { name, location, file, hasher: sha2::Sha256::new() })
    }

    pub fn write(&mut self, text: &str) -> Result<()> {
        self.hasher.update(text);
        self.file.write(text.as_bytes()).writing(&self.location)
    }

    fn finish(self) -> Result<(String, Sha256, Written)> {
        let (_, written) = self.file.finish().writing(&self.location)?;
        Ok((self.name, <[u8; 32]>::from(self.hasher.finalize()).into(), written))
    }
}

/// The list of the payload.
enum Manifest {
    Bag(Box<TagFile>),
    /// OCFL groups the paths by their content, so they wait in memory.
    Inventory(BTreeMap<Sha256, Vec<String>>),
}

/// Keeps the manifests of a package while its files are written.
pub(crate) struct PackageWriter {
    root: PathBuf,
    format: PackageFormat,
    manifest: Option<Manifest>,
    tag_manifest: String,
    payload_bytes: u64,
    payload_files: u64,
    /// What has been written and not yet read back. It is a file so that memory stays flat.
    unread: BufWriter<File>,
    unread_bytes: u64,
    /// The same for the largest files, which are read first so that the cores finish together.
    large: Vec<String>,
}

impl PackageWriter {
    /// Starts a package in a new folder. `scratch` is the path for a temporary file.
    pub fn create(root: &Path, format: PackageFormat, scratch: &Path) -> Result<Self> {
        std::fs::create_dir_all(root).writing(root)?;
        let manifest = match format {
            PackageFormat::Ocfl => Manifest::Inventory(Default::default()),
            _ => Manifest::Bag(Box::new(TagFile::create(root, bag::MANIFEST.to_owned())?)),
        };
        Ok(Self {
            root: root.to_owned(),
            format,
            manifest: Some(manifest),
            tag_manifest: String::new(),
            payload_bytes: 0,
            payload_files: 0,
            unread: BufWriter::new(
                File::options()
                    .read(true)
                    .write(true)
                    .create(true)
                    .truncate(true)
                    .open(scratch)
                    .writing(scratch)?,
            ),
            unread_bytes: 0,
            large: Vec::new(),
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
        match &mut self.manifest {
            Some(Manifest::Bag(file)) => file.write(&format!("{sha256}  {path}\n"))?,
            Some(Manifest::Inventory(files)) => {
                files.entry(sha256).or_default().push(path.to_owned())
            }
            None => {}
        }
        written.map_or(Ok(()), |written| self.expect(path, written))
    }

    /// Starts a file in the folder of the metadata.
    pub fn metadata_file(&self, name: &str) -> Result<TagFile> {
        TagFile::create(&self.root, format!("{}/{name}", self.format.metadata()))
    }

    /// Lists such a file, which only a plain bag keeps outside its payload.
    pub fn add_metadata(&mut self, file: TagFile) -> Result<()> {
        if self.format == PackageFormat::Bagit {
            return self.add_tag(file).map(drop);
        }
        let (name, sha256, written) = file.finish()?;
        self.add(&name, sha256, written.bytes, Some(written))
    }

    fn add_tag(&mut self, file: TagFile) -> Result<Sha256> {
        let (name, sha256, written) = file.finish()?;
        self.tag_manifest += &format!("{sha256}  {name}\n");
        self.expect(&name, written).map(|()| sha256)
    }

    fn add_tag_text(&mut self, name: &str, text: &str) -> Result<Sha256> {
        let mut file = TagFile::create(&self.root, name.to_owned())?;
        file.write(text)?;
        self.add_tag(file)
    }

    /// Writes the files that make the folder a package, and reads them back.
    pub fn finish(mut self, medium: &Description) -> Result<()> {
        match self.manifest.take() {
            Some(Manifest::Bag(manifest)) => {
                self.add_tag(*manifest)?;
                let fields = [
                    ("Bag-Software-Agent", medium.software.as_str()),
                    ("Bagging-Date", &medium.packaged.day()),
                    ("External-Identifier", &medium.id),
                    ("Internal-Sender-Identifier", medium.label.as_deref().unwrap_or_default()),
                    ("Medium-Condition", medium.summary.condition.as_str()),
                ];
                self.add_tag_text(
                    bag::INFO,
                    &bag::info(&fields, self.payload_bytes, self.payload_files),
                )?;
                self.add_tag_text(bag::DECLARATION, bag::DECLARED)?;
                self.add_tag_text(bag::TAG_MANIFEST, &self.tag_manifest.clone())?;
            }
            Some(Manifest::Inventory(files)) => {
                ocfl::remove_empty_folders(&self.root);
                let inventory =
                    ocfl::first_inventory(&medium.id, &medium.software, medium.packaged, files)?;
                for name in
                    [format!("{}/{}", ocfl::FIRST, ocfl::INVENTORY), ocfl::INVENTORY.to_owned()]
                {
                    let digest = self.add_tag_text(&name, &inventory)?;
                    self.add_tag_text(
                        &format!("{name}.sha256"),
                        &format!("{digest} {}\n", ocfl::INVENTORY),
                    )?;
                }
                self.add_tag_text(
                    &format!("0={}", ocfl::DECLARED),
                    &format!("{}\n", ocfl::DECLARED),
                )?;
            }
            None => {}
        }
        self.read_back(&Observer::default())
    }

    /// Puts all that was written since the last call on the disk, and checks that it is there.
    pub fn read_back(&mut self, observer: &Observer) -> Result<()> {
        observer.stage(Stage::Verifying, Some(std::mem::take(&mut self.unread_bytes)));
        self.unread.rewind().and_then(|()| tree::sync(&self.root)).writing(&self.root)?;
        let large = std::mem::take(&mut self.large).into_iter().map(Ok);
        let lines = Mutex::new(large.chain(BufReader::new(self.unread.get_ref()).lines()));
        let next = || lines.lock().unwrap_or_else(PoisonError::into_inner).next();
        let results = threads::on_all_cores(usize::MAX, || {
            let mut buffer = tree::bucket();
            std::iter::from_fn(next).try_for_each(|line| {
                self.compare(&line.writing(&self.root)?, &mut buffer, observer)
            })
        });
        results.into_iter().collect::<Result<()>>()?;
        self.unread.rewind().and_then(|()| self.unread.get_ref().set_len(0)).writing(&self.root)
    }

    fn compare(&self, line: &str, buffer: &mut [u8], observer: &Observer) -> Result<()> {
        let path = line.splitn(3, ' ').last().unwrap_or_default();
        let location = self.root.join(path);
        if line == unread_line(path, reread(&location, buffer, observer).writing(&location)?) {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Write, "it does not read back as it was written; check the disk")
            .in_file(location))
    }

    fn expect(&mut self, path: &str, written: Written) -> Result<()> {
        const LARGE: u64 = 64 << 20;
        self.unread_bytes += written.bytes;
        if written.bytes >= LARGE {
            self.large.push(unread_line(path, written));
            return Ok(());
        }
        writeln!(self.unread, "{}", unread_line(path, written)).writing(&self.root)
    }
}

fn unread_line(path: &str, written: Written) -> String {
    format!("{} {} {path}", written.bytes, written.checksum)
}

fn reread(location: &Path, buffer: &mut [u8], observer: &Observer) -> io::Result<Written> {
    let (file, mut tally) = (File::open(location)?, Tally::new());
    tree::uncache(&file);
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
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_back_catches_a_file_that_changed() {
        let folder = tempfile::tempdir().unwrap();
        let bag = folder.path().join("bag");
        let mut writer =
            PackageWriter::create(&bag, PackageFormat::Bagit, &folder.path().join("scratch"))
                .unwrap();
        writer.add_tag_text("note.txt", "as written").unwrap();
        std::fs::write(bag.join("note.txt"), "as writteN").unwrap();
        let error = writer.read_back(&Observer::default()).unwrap_err();
        assert_eq!((error.kind(), error.path()), (ErrorKind::Write, Some(&*bag.join("note.txt"))));
    }
}
