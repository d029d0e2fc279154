//! Writing LTFS 2.4: an image for each partition, with the index on both.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};

use unspool_core::publish::FinishedFile;
use unspool_core::walk::Sink;
use unspool_core::write::{check_whole, report_not_written};
use unspool_core::{Entry, EntryKind, IoContext, Name, Report, Result, Time, xml};
use unspool_core::{WriteOptions, invalid_argument};
use uuid::Uuid;

use crate::container::TapeWriter;
use crate::labels;
use crate::write::{Stacker, Writer};

const VERSION: &str = "2.4.0";
const CREATOR: &str = concat!("Unspool ", env!("CARGO_PKG_VERSION"), " - any - unspool");

/// LTFS recommends 512 KiB for drives, but the common tools for tape images stop at 64 KiB.
const DEFAULT_BLOCK: u32 = 32 << 10;
const SMALLEST_BLOCK: u32 = 4096;

/// More than the XML around the tree takes, and more than one entry does besides its names.
const INDEX_ALLOWANCE: usize = 2048;

pub(crate) struct LtfsWriter {
    stacker: Stacker,
    report: Report,
    name: String,
    time: Time,
    block_size: usize,
    uuid: Uuid,
    /// The tree of the volume in hand, which waits in a file until the volume is full.
    tree: BufWriter<File>,
    tree_bytes: usize,
    xml: xml::Writer,
    /// The folders that the tree is inside.
    open: Vec<Entry>,
    last_uid: u64,
    has_files: bool,
    /// The size that the file in hand announced, its first block, and its unwritten bytes.
    file: (u64, u64, Vec<u8>),
}

impl LtfsWriter {
    pub fn new(
        stacker: Stacker,
        name: &str,
        options: &WriteOptions,
        report: &Report,
    ) -> Result<Self> {
        let block_size = options.block_size.unwrap_or(DEFAULT_BLOCK);
        if block_size < SMALLEST_BLOCK {
            return Err(invalid_argument(format!(
                "LTFS blocks have {SMALLEST_BLOCK} bytes at least"
            )));
        }
        let mut writer = Self {
            stacker,
            report: report.clone(),
            name: name.to_owned(),
            time: options.volume_time()?,
            block_size: block_size as usize,
            uuid: Uuid::nil(),
            tree: BufWriter::new(tempfile::tempfile().writing(std::env::temp_dir())?),
            tree_bytes: 0,
            xml: xml::Writer::default(),
            open: Vec::new(),
            last_uid: 0,
            has_files: false,
            file: Default::default(),
        };
        writer.start_volume()?;
        Ok(writer)
    }

    fn start_volume(&mut self) -> Result<()> {
        (self.uuid, self.last_uid, self.has_files) = (Uuid::new_v4(), 0, false);
        let labels = self.labels('b');
        write_labels(&mut self.stacker.tape, &labels)?;
        let root =
            Entry::new(EntryKind::Directory, vec![Name::plain(&self.name)], Default::default());
        std::iter::once(root).chain(self.open.clone()).for_each(|folder| self.open_folder(&folder));
        Ok(())
    }

    fn labels(&self, partition: char) -> [Vec<u8>; 2] {
        let mut xml = xml::Writer::document();
        xml.open("ltfslabel", &[("version", &VERSION)]).leaf("creator", CREATOR);
        xml.leaf("formattime", stamp(self.time)).leaf("volumeuuid", self.uuid);
        xml.open("location", &[]).leaf("partition", partition).close();
        xml.open("partitions", &[]).leaf("index", 'a').leaf("data", 'b').close();
        xml.leaf("blocksize", self.block_size).leaf("compression", false).close();
        [
            labels::ltfs_volume_label(&labels::serial(&self.name, self.stacker.number())),
            xml.take().into_bytes(),
        ]
    }

    /// Writes the index after the data, and then the index partition.
    fn end_volume(&mut self) -> Result<()> {
        (0..=self.open.len()).for_each(|_| self.close_folder());
        self.spill()?;
        let on_data = self.stacker.tape.blocks + 1;
        let head = self.index_head(('b', on_data), None);
        write_index(&mut self.stacker.tape, &head, &mut self.tree, self.block_size)?;

        let mut tape = self.stacker.companion(".index")?;
        write_labels(&mut tape, &self.labels('a'))?;
        let head = self.index_head(('a', tape.blocks + 1), Some(('b', on_data)));
        write_index(&mut tape, &head, &mut self.tree, self.block_size)?;
        self.stacker.keep(tape)?;
        self.tree_bytes = 0;
        self.tree
            .rewind()
            .and_then(|()| self.tree.get_ref().set_len(0))
            .writing(std::env::temp_dir())
    }

    fn index_head(&self, location: (char, u64), previous: Option<(char, u64)>) -> String {
        let mut xml = xml::Writer::document();
        xml.open("ltfsindex", &[("version", &VERSION)])
            .leaf("creator", CREATOR)
            .leaf("volumeuuid", self.uuid);
        xml.leaf("generationnumber", 1).leaf("updatetime", stamp(self.time));
        for (name, position) in
            [("location", Some(location)), ("previousgenerationlocation", previous)]
        {
            if let Some((partition, block)) = position {
                xml.open(name, &[]).leaf("partition", partition).leaf("startblock", block).close();
            }
        }
        xml.leaf("allowpolicyupdate", true).leaf("highestfileuid", self.last_uid).take()
    }

    fn spill(&mut self) -> Result<()> {
        let text = self.xml.take();
        self.tree_bytes += text.len();
        self.tree.write_all(text.as_bytes()).writing(std::env::temp_dir())
    }

    fn describe(&mut self, element: &'static str, entry: &Entry) {
        self.last_uid += 1;
        self.xml.open(element, &[]);
        entry.names.last().inspect(|name| name_element(&mut self.xml, "name", name.text()));
        self.xml.leaf("readonly", entry.mode.is_some_and(|mode| mode & 0o222 == 0));
        for time in ["creationtime", "changetime", "modifytime", "accesstime"] {
            self.xml.leaf(time, stamp(entry.modified.unwrap_or(self.time)));
        }
        self.xml.leaf("backuptime", stamp(self.time)).leaf("fileuid", self.last_uid);
    }

    fn open_folder(&mut self, folder: &Entry) {
        self.describe("directory", folder);
        self.xml.open("contents", &[]);
    }

    fn close_folder(&mut self) {
        self.xml.close().close();
    }

    /// Whether the volume has room for `entry`, and for the index that lists it.
    fn fits(&self, entry: &Entry) -> bool {
        let names = 6
            * (entry.path.len()
                + entry.link_target.as_ref().map_or(0, |target| target.text().len()));
        let index = self.tree_bytes
            + 2 * INDEX_ALLOWANCE
            + names
            + self.open.len() * (32 + 8 * self.open.len());
        self.stacker.has_room(
            self.stacker.cost_of_file(entry.size, self.block_size)
                + self.stacker.cost_of_file(index as u64, self.block_size)
                + 2 * self.stacker.cost(0),
        )
    }
}

impl Sink for LtfsWriter {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        while self.open.pop_if(|folder| !entry.names.starts_with(&folder.names)).is_some() {
            self.close_folder();
        }
        self.spill()?;
        if !self.fits(entry) && self.has_files {
            self.end_volume()?;
            self.stacker.change()?;
            self.start_volume()?;
            self.spill()?;
        }
        if !self.fits(entry) {
            return Err(invalid_argument(format!(
                "{:?} does not fit on one volume, and LTFS cannot split a file",
                entry.path
            )));
        }
        self.has_files = true;
        self.file = (entry.size, self.stacker.tape.blocks, Vec::new());
        Ok(true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        unspool_core::write::in_blocks(&mut self.file.2, bytes, self.block_size, |block| {
            self.stacker.tape.record(block)
        })
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        let (announced, first_block, rest) = std::mem::take(&mut self.file);
        check_whole(&entry, announced)?;
        if !rest.is_empty() {
            self.stacker.tape.record(&rest)?;
        }
        match (entry.kind, &entry.link_target, entry.sha256) {
            (EntryKind::Directory, ..) => {
                self.open_folder(&entry);
                self.open.push(entry);
            }
            (EntryKind::Symlink, Some(target), _) => {
                self.describe("file", &entry);
                name_element(self.xml.leaf("length", 0), "symlink", target.text());
                self.xml.close();
            }
            (EntryKind::File, _, Some(sha256)) => {
                self.describe("file", &entry);
                let xml = self
                    .xml
                    .leaf("length", entry.size)
                    .open("extendedattributes", &[])
                    .open("xattr", &[]);
                xml.leaf("key", "ltfs.hash.sha256sum").leaf("value", sha256).close().close();
                if entry.size > 0 {
                    xml.open("extentinfo", &[])
                        .open("extent", &[])
                        .leaf("fileoffset", 0)
                        .leaf("partition", 'b');
                    xml.leaf("startblock", first_block)
                        .leaf("byteoffset", 0)
                        .leaf("bytecount", entry.size)
                        .close()
                        .close();
                }
                xml.close();
            }
            _ => report_not_written(&entry, &self.report),
        }
        Ok(())
    }
}

impl Writer for LtfsWriter {
    fn finish(mut self) -> Result<Vec<FinishedFile>> {
        self.end_volume()?;
        self.stacker.finish()
    }
}

fn write_labels(tape: &mut TapeWriter, labels: &[Vec<u8>]) -> Result<()> {
    labels.iter().try_for_each(|label| tape.record(label).and_then(|()| tape.mark()))
}

fn write_index(
    tape: &mut TapeWriter,
    head: &str,
    tree: &mut BufWriter<File>,
    block_size: usize,
) -> Result<()> {
    tree.rewind().writing(std::env::temp_dir())?;
    let mut index = head.as_bytes().chain(tree.get_ref()).chain(&b"</ltfsindex>\n"[..]);
    tape.mark()?;
    loop {
        let mut block = Vec::with_capacity(block_size);
        match (&mut index)
            .take(block_size as u64)
            .read_to_end(&mut block)
            .reading(std::env::temp_dir())?
        {
            0 => return tape.mark(),
            _ => tape.record(&block)?,
        }
    }
}

/// A name with a colon or a control character in it must be percent-encoded.
fn name_element(xml: &mut xml::Writer, element: &str, name: &str) {
    let must_escape = |c: char| c == ':' || c < ' ' || xml::is_forbidden(c);
    if !name.contains(must_escape) {
        xml.leaf(element, name);
        return;
    }
    let escape = |c: char| match must_escape(c) || c == '%' {
        true => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
        false => c.to_string(),
    };
    xml.leaf_with(
        element,
        &[("percentencoded", &true)],
        name.chars().map(escape).collect::<String>(),
    );
}

fn stamp(time: Time) -> String {
    let fields = time.utc_fields();
    let [month, day, hour, minute, second] = fields.rest;
    format!(
        "{:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{:09}Z",
        fields.year, fields.nanoseconds
    )
}
