//! `metadata/dfxml.xml`: every entry as the medium had it, in DFXML 1.2.0.

use std::fmt::Display;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use unspool_catalog::CatalogFile;
use unspool_core::xml::{self, Element};
use unspool_core::{
    Attributes, Entry, EntryKind, ErrorKind, IoContext, Result, Time, ViewInfo, text,
};

use super::SOFTWARE;
use super::writer::{PackageWriter, TagFile};

const NAME: &str = "dfxml.xml";
const DFXML: &str = "http://www.forensicswiki.org/wiki/Category:Digital_Forensics_XML";
const DUBLIN_CORE: &str = "http://purl.org/dc/elements/1.1/";
/// For what DFXML has no element for. `docs/packages.md` describes it.
const OURS: &str = "urn:x-unspool:dfxml:1";

pub(super) struct Writer {
    file: TagFile,
    xml: xml::Writer,
    is_in_volume: bool,
}

impl Writer {
    pub fn start<'n>(
        package: &PackageWriter,
        images: impl Iterator<Item = &'n str>,
    ) -> Result<Self> {
        let mut xml = xml::Writer::document();
        xml.open(
            "dfxml",
            &[
                ("xmlns", &DFXML),
                ("xmlns:dc", &DUBLIN_CORE),
                ("xmlns:u", &OURS),
                ("version", &"1.2.0"),
            ],
        );
        xml.open("metadata", &[]).leaf("dc:type", "File listing").close();
        xml.open("creator", &[]).leaf("program", SOFTWARE.0).leaf("version", SOFTWARE.1).close();
        xml.open("source", &[]);
        for image in images {
            xml.leaf("image_filename", image);
        }
        xml.close();
        Ok(Self { file: package.metadata_file(NAME)?, xml, is_in_volume: false })
    }

    /// Starts the volume that the next entries are in.
    pub fn view(&mut self, view: &ViewInfo) {
        if std::mem::replace(&mut self.is_in_volume, true) {
            self.xml.close();
        }
        self.xml.open("volume", &[("u:view", &view.id)]).leaf("ftype_str", &view.format);
        self.xml.optional("u:label", view.label.as_ref());
        attributes(&mut self.xml, &view.attributes);
    }

    /// `stored` is the entry's path in the bag, if it is there.
    pub fn entry(&mut self, entry: &Entry, stored: Option<&str>) -> Result<()> {
        let xml = &mut self.xml;
        xml.open("fileobject", &[]).leaf("filename", entry.original_path());
        xml.optional("error", entry.condition.is_loss().then_some(entry.condition));
        xml.leaf("name_type", name_type(entry.kind));
        xml.optional("filesize", (entry.kind == EntryKind::File).then_some(entry.size));
        xml.optional("mode", entry.mode)
            .optional("uid", entry.owner.uid)
            .optional("gid", entry.owner.gid);
        for (name, time) in [
            ("mtime", entry.modified),
            ("ctime", entry.changed),
            ("atime", entry.accessed),
            ("crtime", entry.created),
        ] {
            match time {
                Some(day) if day.is_day_only() => {
                    xml.leaf_with(name, &[("prec", &SECONDS_IN_A_DAY)], day.with_clock())
                }
                _ => xml.optional(name, time),
            };
        }
        xml.optional("link_target", entry.link_target.as_ref().map(|target| target.text()));
        if !entry.extents.is_empty() {
            xml.open("byte_runs", &[]);
            for extent in &entry.extents {
                xml.empty("byte_run", &[("img_offset", &extent.offset), ("len", &extent.length)]);
            }
            xml.close();
        }
        if let Some(sha256) = entry.sha256 {
            xml.leaf_with("hashdigest", &[("type", &"sha256")], sha256);
        }
        extensions(xml, entry, stored);
        self.file.write(&xml.close().take())
    }

    pub fn finish(mut self) -> Result<TagFile> {
        self.file.write(&self.xml.close().close().take())?;
        Ok(self.file)
    }
}

const SECONDS_IN_A_DAY: u32 = 86_400;

const NAME_TYPES: [(EntryKind, &str); 7] = [
    (EntryKind::File, "r"),
    (EntryKind::Directory, "d"),
    (EntryKind::Symlink, "l"),
    (EntryKind::CharacterDevice, "c"),
    (EntryKind::BlockDevice, "b"),
    (EntryKind::Fifo, "p"),
    (EntryKind::Socket, "s"),
];

fn name_type(kind: EntryKind) -> &'static str {
    NAME_TYPES.iter().find(|(other, _)| *other == kind).map_or("-", |(_, letter)| letter)
}

fn extensions(xml: &mut xml::Writer, entry: &Entry, stored: Option<&str>) {
    xml.leaf("u:path", text::text_or_hex(entry.path.as_bytes()))
        .optional("u:raw_path", entry.raw_path());
    xml.optional("u:stored", stored).optional("u:hard_link", entry.hard_link.as_ref());
    let target = entry
        .link_target
        .as_ref()
        .filter(|target| text::text_or_hex(target.raw()) != target.text());
    xml.optional("u:raw_link_target", target.map(|target| hex::encode(target.raw())));
    xml.optional("u:user", entry.owner.user.as_ref())
        .optional("u:group", entry.owner.group.as_ref());
    if let Some(format) = &entry.record_format {
        let lengths = [("record_length", format.record_length), ("block_size", format.block_size)];
        let given: Vec<(_, &dyn Display)> = lengths
            .iter()
            .filter_map(|(key, length)| Some((*key, length.as_ref()? as _)))
            .collect();
        xml.leaf_with("u:record_format", &given, &format.code);
    }
    if !entry.place.is_whole() {
        let fields: Vec<_> =
            entry.place.fields().map(|(name, value)| (name.replace(' ', "_"), value)).collect();
        let fields: Vec<(_, &dyn Display)> =
            fields.iter().map(|(name, value)| (name.as_str(), value as _)).collect();
        xml.empty("u:place", &fields);
    }
    xml.leaf("u:condition", entry.condition);
    for range in &entry.damage {
        xml.empty("u:damage", &[("start", &range.start), ("end", &range.end)]);
    }
    attributes(xml, &entry.attributes);
}

fn attributes(xml: &mut xml::Writer, attributes: &Attributes) {
    for (name, value) in attributes {
        xml.leaf_with("u:attribute", &[("name", name)], value);
    }
}

/// The entries in a package's DFXML, as the catalog wants them.
pub(super) struct Reader {
    path: PathBuf,
    parser: xml::Parser<BufReader<File>>,
    /// The id of the view whose volume is open.
    view: Option<String>,
}

impl Reader {
    pub fn open(package: &Path) -> Result<Self> {
        let path = super::metadata_file(package, NAME);
        let mut parser = xml::Parser::new(BufReader::new(File::open(&path).reading(&path)?));
        parser.enter().map_err(|error| error.in_file(&path))?;
        Ok(Self { path, parser, view: None })
    }

    fn read(&mut self) -> Result<Option<CatalogFile>> {
        loop {
            match (self.parser.enter()?, &self.view) {
                (None, None) => return Ok(None),
                (None, Some(_)) => self.view = None,
                (Some(element), None) if element.name == "volume" => {
                    self.view = Some(element.attr("view").unwrap_or_default().to_owned());
                }
                (Some(element), Some(view)) if element.name == "fileobject" => {
                    let file = catalog_file(&self.parser.finish(element)?, view);
                    return file.map(Some).ok_or_else(|| {
                        self.parser.error(
                            ErrorKind::Malformed,
                            "a fileobject lacks its path, type or condition",
                        )
                    });
                }
                (Some(element), _) => drop(self.parser.finish(element)?),
            }
        }
    }
}

impl Iterator for Reader {
    type Item = Result<CatalogFile>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().map_err(|error| error.in_file(&self.path)).transpose()
    }
}

fn catalog_file(object: &Element, view: &str) -> Option<CatalogFile> {
    let letter = &object.child("name_type")?.text;
    let (kind, _) = NAME_TYPES.iter().find(|(_, other)| other == letter)?;
    let path = text::from_text_or_hex(&object.child("path")?.text);
    let mut file = CatalogFile::new(view, path, *kind, object.value("condition")?);
    file.size = object.value("filesize").unwrap_or(0);
    file.owner = object.value("user");
    file.sha256 = object.value("hashdigest");
    file.stored = object.child("stored").map(|stored| stored.text.clone());
    let start = object.all("attribute").find(|attribute| attribute.attr("name") == Some("start"));
    let offset = object.child("place").and_then(|place| place.attr("byte")?.parse().ok());
    file.position = CatalogFile::position(offset, start.map(|start| start.text.as_str()));
    file.modified = object.child("mtime").and_then(|time| {
        let day = time.attr("prec").and_then(|_| time.text.split('T').next());
        day.unwrap_or(&time.text).parse::<Time>().ok()
    });
    Some(file)
}
