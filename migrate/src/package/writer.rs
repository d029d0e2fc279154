//! Writing the manifests and the other files that make a folder a BagIt bag or an OCFL object.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::mem;
use std::path::{Path, PathBuf};

use sha2::Digest;
use unspool_core::{IoContext, Observer, Result, Sha256};

use super::description::Description;
use super::format::PackageFormat;
use super::read_back::ReadBackList;
use super::sources::finish_sha256;
use crate::tree::{NewFile, SizeAndCrc};
use crate::{bag, ocfl};

/// A text file in a package that is hashed while it is written.
pub(super) struct TextFile {
    /// The path relative to the package.
    path: String,
    /// The path on the host.
    location: PathBuf,
    file: NewFile,
    hasher: sha2::Sha256,
}

/// A [`TextFile`] that is complete.
struct FinishedText {
    path: String,
    sha256: Sha256,
    written: SizeAndCrc,
}

impl TextFile {
    /// Creates the file at `path` in the package `root`, and any folders that are missing above it.
    fn create(root: &Path, path: &str) -> Result<Self> {
        let location = root.join(path);
        fs::create_dir_all(location.parent().unwrap_or(root)).writing(&location)?;
        let file = File::create_new(&location).writing(&location)?;
        Ok(Self {
            path: path.to_owned(),
            location,
            file: NewFile::with_checksum(file),
            hasher: sha2::Sha256::new(),
        })
    }

    /// Appends text.
    pub fn write(&mut self, text: &str) -> Result<()> {
        self.hasher.update(text);
        self.file.write(text.as_bytes()).writing(&self.location)
    }

    fn finish(self) -> Result<FinishedText> {
        let written = self.file.finish().writing(&self.location)?.written;
        Ok(FinishedText { path: self.path, sha256: finish_sha256(self.hasher), written })
    }
}

/// The list of the payload files so far.
enum PayloadList {
    /// A bag's manifest, which is written line by line.
    Bag(Box<TextFile>),
    /// An OCFL inventory groups the paths by their content, so they wait in memory.
    Ocfl(BTreeMap<Sha256, Vec<String>>),
}

/// Keeps the manifests of a package up to date while its files are written.
pub(super) struct PackageWriter {
    format: PackageFormat,
    payload: PayloadList,
    payload_bytes: u64,
    payload_files: u64,
    tags: TagWriter,
}

impl PackageWriter {
    /// Starts a package in the new folder `root`. `scratch` is a path for a temporary file.
    pub fn create(root: &Path, format: PackageFormat, scratch: &Path) -> Result<Self> {
        fs::create_dir_all(root).writing(root)?;
        let payload = match format {
            PackageFormat::Bagit | PackageFormat::Archivematica => {
                PayloadList::Bag(Box::new(TextFile::create(root, bag::MANIFEST)?))
            }
            PackageFormat::Ocfl => PayloadList::Ocfl(BTreeMap::new()),
        };
        let tags = TagWriter {
            root: root.to_owned(),
            tag_manifest: String::new(),
            unread: ReadBackList::create(root, scratch)?,
        };
        Ok(Self { format, payload, payload_bytes: 0, payload_files: 0, tags })
    }

    /// Returns the package's folder.
    pub fn root(&self) -> &Path {
        &self.tags.root
    }

    /// Lists a payload file that has been written at `path`, which is relative to the package.
    ///
    /// `written` is `None` for a hard link, which has no bytes of its own to read back.
    pub fn add_payload_file(
        &mut self,
        path: &str,
        sha256: Sha256,
        size: u64,
        written: Option<SizeAndCrc>,
    ) -> Result<()> {
        self.payload_bytes += size;
        self.payload_files += 1;
        match &mut self.payload {
            PayloadList::Bag(manifest) => manifest.write(&manifest_line(sha256, path))?,
            PayloadList::Ocfl(files) => files.entry(sha256).or_default().push(path.to_owned()),
        }
        if let Some(written) = written {
            self.tags.unread.add(path, written)?;
        }
        Ok(())
    }

    /// Starts a file in the metadata folder. Pass it to [`Self::add_metadata_file`] in the end.
    pub fn create_metadata_file(&self, name: &str) -> Result<TextFile> {
        TextFile::create(self.root(), &format!("{}/{name}", self.format.metadata_folder()))
    }

    /// Completes and lists a metadata file. Only a plain bag keeps these outside its payload.
    pub fn add_metadata_file(&mut self, file: TextFile) -> Result<()> {
        if self.format == PackageFormat::Bagit {
            self.tags.add(file)?;
            return Ok(());
        }
        let FinishedText { path, sha256, written } = file.finish()?;
        self.add_payload_file(&path, sha256, written.size, Some(written))
    }

    /// Puts all that was listed since the last call on the disk, and checks that it is there.
    pub fn read_back(&mut self, observer: &Observer) -> Result<()> {
        self.tags.unread.check_all(observer)
    }

    /// Writes the files that make the folder a package, and reads back all that is still unread.
    pub fn finish(mut self, medium: &Description) -> Result<()> {
        match self.payload {
            PayloadList::Bag(manifest) => {
                let info = bag_info(medium, self.payload_bytes, self.payload_files);
                self.tags.finish_bag(*manifest, &info)?;
            }
            PayloadList::Ocfl(files) => self.tags.finish_ocfl_object(medium, files)?,
        }
        self.tags.unread.check_all(&Observer::default())
    }
}

/// Writes the files outside the payload, which BagIt calls tag files.
struct TagWriter {
    /// The package's folder.
    root: PathBuf,
    /// The text of the tag manifest so far. An OCFL object makes no use of it.
    tag_manifest: String,
    /// The files that are still to be read back. Payload files are added to this list too.
    unread: ReadBackList,
}

impl TagWriter {
    /// Completes and lists a tag file, and returns its digest.
    fn add(&mut self, file: TextFile) -> Result<Sha256> {
        let FinishedText { path, sha256, written } = file.finish()?;
        self.tag_manifest += &manifest_line(sha256, &path);
        self.unread.add(&path, written)?;
        Ok(sha256)
    }

    /// Writes and lists a whole tag file, and returns its digest.
    fn write(&mut self, path: &str, text: &str) -> Result<Sha256> {
        let mut file = TextFile::create(&self.root, path)?;
        file.write(text)?;
        self.add(file)
    }

    /// Completes the payload manifest, and writes the other tag files that a bag has.
    fn finish_bag(&mut self, manifest: TextFile, info: &str) -> Result<()> {
        self.add(manifest)?;
        self.write(bag::INFO, info)?;
        self.write(bag::DECLARATION, bag::DECLARATION_TEXT)?;
        let tag_manifest = mem::take(&mut self.tag_manifest);
        self.write(bag::TAG_MANIFEST, &tag_manifest)?;
        Ok(())
    }

    /// Writes the two copies of the inventory with their sidecars, and the declaration.
    fn finish_ocfl_object(
        &mut self,
        medium: &Description,
        files: BTreeMap<Sha256, Vec<String>>,
    ) -> Result<()> {
        ocfl::remove_empty_folders(&self.root);

        let inventory =
            ocfl::first_inventory(&medium.id, &medium.software, medium.packaged, files)?;
        let version_inventory = format!("{}/{}", ocfl::FIRST_VERSION, ocfl::INVENTORY);
        for path in [version_inventory.as_str(), ocfl::INVENTORY] {
            let digest = self.write(path, &inventory)?;
            let sidecar_text = format!("{digest} {}\n", ocfl::INVENTORY);
            self.write(&format!("{path}.sha256"), &sidecar_text)?;
        }

        self.write(ocfl::DECLARATION, &ocfl::declaration_text(ocfl::DECLARATION))?;
        Ok(())
    }
}

/// Returns the line that lists a file in a bag's manifest or tag manifest.
fn manifest_line(sha256: Sha256, path: &str) -> String {
    format!("{sha256}  {path}\n")
}

/// Returns the text of `bag-info.txt` for a medium's package.
fn bag_info(medium: &Description, payload_bytes: u64, payload_files: u64) -> String {
    let fields = [
        bag::InfoField { key: "Bag-Software-Agent", value: medium.software.as_str() },
        bag::InfoField { key: "Bagging-Date", value: &medium.packaged.date_string() },
        bag::InfoField { key: "External-Identifier", value: &medium.id },
        bag::InfoField {
            key: "Internal-Sender-Identifier",
            value: medium.label.as_deref().unwrap_or_default(),
        },
        bag::InfoField { key: "Medium-Condition", value: medium.summary.condition.as_str() },
    ];
    bag::info_text(&fields, payload_bytes, payload_files)
}

#[cfg(test)]
mod tests {
    use unspool_core::ErrorKind;

    use super::*;

    #[test]
    fn reading_back_catches_a_file_that_changed() {
        let folder = tempfile::tempdir().unwrap();
        let bag = folder.path().join("bag");
        let scratch = folder.path().join("scratch");
        let note = bag.join("note.txt");
        let mut writer = PackageWriter::create(&bag, PackageFormat::Bagit, &scratch).unwrap();
        writer.tags.write("note.txt", "as written").unwrap();

        fs::write(&note, "as writteN").unwrap();
        let error = writer.read_back(&Observer::default()).unwrap_err();

        assert_eq!(error.kind(), ErrorKind::Write);
        assert_eq!(error.path(), Some(note.as_path()));
    }
}
