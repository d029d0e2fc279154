//! Builds the XML of a volume's directory tree.
//!
//! The index can be written only when the volume is full, and it can be very large. So the XML of
//! the tree waits in a temporary file until then.

use std::env::temp_dir;
use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};

use unspool_core::{Entry, IoContext, Name, Result, Sha256, Time, UtcFields, xml};

use crate::ltfs::index::BlockAddress;
use crate::ltfs::names::write_name;

/// The bits of a Unix mode that allow the owner, the group or others to write.
const WRITE_PERMISSIONS: u32 = 0o222;

/// The directory tree of the volume that is being written.
pub(super) struct TreeWriter {
    /// The XML that has not yet been moved to the temporary file.
    xml: xml::Writer,
    temporary_file: BufWriter<File>,
    flushed_bytes: usize,
    /// The `fileuid` of the last entry. The root's is 1.
    highest_file_uid: u64,
    /// The time of the backup, which also stands in for a missing modification time.
    volume_time: Time,
}

impl TreeWriter {
    /// Starts an empty tree.
    pub fn new(volume_time: Time) -> Result<Self> {
        Ok(Self {
            xml: xml::Writer::default(),
            temporary_file: BufWriter::new(tempfile::tempfile().writing(temp_dir())?),
            flushed_bytes: 0,
            highest_file_uid: 0,
            volume_time,
        })
    }

    /// Returns the length of the XML up to the last [`flush`](Self::flush).
    pub fn flushed_bytes(&self) -> usize {
        self.flushed_bytes
    }

    /// Returns the `fileuid` of the last entry that was added.
    pub fn highest_file_uid(&self) -> u64 {
        self.highest_file_uid
    }

    /// Adds a folder, in which later entries lie until it is closed.
    pub fn open_folder(&mut self, folder: &Entry) {
        self.open_entry("directory", folder);
        self.xml.open("contents", &[]);
    }

    /// Ends the innermost folder, by closing its `contents` and `directory` elements.
    pub fn close_folder(&mut self) {
        self.xml.close().close();
    }

    /// Adds a symbolic link.
    pub fn add_symlink(&mut self, link: &Entry, target: &Name) {
        self.open_entry("file", link);
        self.xml.leaf("length", 0);
        write_name(&mut self.xml, "symlink", target.text());
        self.xml.close();
    }

    /// Adds a regular file whose data is one extent that begins at `start`.
    pub fn add_file(&mut self, file: &Entry, sha256: Sha256, start: BlockAddress) {
        self.open_entry("file", file);
        let xml = &mut self.xml;
        xml.leaf("length", file.size);

        xml.open("extendedattributes", &[]).open("xattr", &[]);
        xml.leaf("key", "ltfs.hash.sha256sum");
        xml.leaf("value", sha256);
        xml.close().close();

        if file.size > 0 {
            xml.open("extentinfo", &[]).open("extent", &[]);
            xml.leaf("fileoffset", 0);
            xml.leaf("partition", start.partition);
            xml.leaf("startblock", start.block);
            xml.leaf("byteoffset", 0);
            xml.leaf("bytecount", file.size);
            xml.close().close();
        }
        xml.close();
    }

    /// Moves the XML that is in memory to the temporary file.
    pub fn flush(&mut self) -> Result<()> {
        let text = self.xml.take();
        self.flushed_bytes += text.len();
        self.temporary_file.write_all(text.as_bytes()).writing(temp_dir())
    }

    /// Returns a reader of all the XML that has been flushed.
    pub fn read_back(&mut self) -> Result<impl Read> {
        self.temporary_file.rewind().writing(temp_dir())?;
        Ok(self.temporary_file.get_ref())
    }

    /// Empties a finished tree, to start that of the next volume.
    pub fn clear(&mut self) -> Result<()> {
        self.flushed_bytes = 0;
        self.highest_file_uid = 0;
        self.temporary_file.rewind().writing(temp_dir())?;
        self.temporary_file.get_ref().set_len(0).writing(temp_dir())
    }

    /// Opens a `file` or `directory` element, and writes the fields that both have.
    fn open_entry(&mut self, element: &'static str, entry: &Entry) {
        self.highest_file_uid += 1;
        self.xml.open(element, &[]);
        if let Some(name) = entry.names.last() {
            write_name(&mut self.xml, "name", name.text());
        }
        let is_read_only = entry.mode.is_some_and(|mode| mode & WRITE_PERMISSIONS == 0);
        self.xml.leaf("readonly", is_read_only);

        let modified = timestamp(entry.modified.unwrap_or(self.volume_time));
        for field in ["creationtime", "changetime", "modifytime", "accesstime"] {
            self.xml.leaf(field, &modified);
        }
        self.xml.leaf("backuptime", timestamp(self.volume_time));
        self.xml.leaf("fileuid", self.highest_file_uid);
    }
}

/// Formats a time as LTFS does: in UTC, with nine digits for the fraction of a second.
pub(super) fn timestamp(time: Time) -> String {
    let fields = time.utc_fields();
    let UtcFields { month, day, hour, minute, second, .. } = fields;
    format!(
        "{:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{:09}Z",
        fields.year, fields.nanoseconds
    )
}
