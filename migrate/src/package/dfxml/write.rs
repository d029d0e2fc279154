//! Writing a package's DFXML, one entry at a time.

use std::fmt::Display;

use unspool_core::{
    Attributes, Entry, EntryKind, Place, RecordFormat, Result, Time, ViewInfo, text, xml,
};

use super::{FILE_NAME, name_type_of};
use crate::package::description::{SOFTWARE_NAME, SOFTWARE_VERSION};
use crate::package::writer::{PackageWriter, TextFile};

const DFXML_NAMESPACE: &str = "http://www.forensicswiki.org/wiki/Category:Digital_Forensics_XML";
const DUBLIN_CORE_NAMESPACE: &str = "http://purl.org/dc/elements/1.1/";
const UNSPOOL_NAMESPACE: &str = "urn:x-unspool:dfxml:1";

/// The precision of a time of which only the day is known.
const SECONDS_IN_A_DAY: u32 = 86_400;

/// A DFXML file that is being written.
pub(in crate::package) struct Writer {
    file: TextFile,
    xml: xml::Writer,
    /// Whether a `volume` element is open.
    is_in_volume: bool,
}

impl Writer {
    /// Creates the file, and starts the document with the names of the medium's source files.
    pub fn start<'a>(
        package: &PackageWriter,
        source_names: impl Iterator<Item = &'a str>,
    ) -> Result<Self> {
        let mut xml = xml::Writer::document();
        xml.open(
            "dfxml",
            &[
                ("xmlns", &DFXML_NAMESPACE),
                ("xmlns:dc", &DUBLIN_CORE_NAMESPACE),
                ("xmlns:u", &UNSPOOL_NAMESPACE),
                ("version", &"1.2.0"),
            ],
        );
        xml.open("metadata", &[]).leaf("dc:type", "File listing").close();

        xml.open("creator", &[]);
        xml.leaf("program", SOFTWARE_NAME);
        xml.leaf("version", SOFTWARE_VERSION);
        xml.close();

        xml.open("source", &[]);
        for name in source_names {
            xml.leaf("image_filename", name);
        }
        xml.close();

        Ok(Self { file: package.create_metadata_file(FILE_NAME)?, xml, is_in_volume: false })
    }

    /// Starts the volume that the following entries belong to.
    pub fn start_view(&mut self, view: &ViewInfo) {
        if self.is_in_volume {
            self.xml.close();
        }
        self.is_in_volume = true;

        self.xml.open("volume", &[("u:view", &view.id)]);
        self.xml.leaf("ftype_str", &view.format);
        self.xml.optional("u:label", view.label.as_ref());
        write_attributes(&mut self.xml, &view.attributes);
    }

    /// Describes an entry. `path_in_package` is `None` if the entry is not stored.
    pub fn add_entry(&mut self, entry: &Entry, path_in_package: Option<&str>) -> Result<()> {
        self.xml.open("fileobject", &[]);
        write_standard_elements(&mut self.xml, entry);
        write_unspool_elements(&mut self.xml, entry, path_in_package);
        self.xml.close();
        self.file.write(&self.xml.take())
    }

    /// Closes the last volume and the document, and returns the file.
    pub fn finish(mut self) -> Result<TextFile> {
        self.xml.close();
        self.xml.close();
        self.file.write(&self.xml.take())?;
        Ok(self.file)
    }
}

/// Writes what DFXML itself can say of an entry.
fn write_standard_elements(xml: &mut xml::Writer, entry: &Entry) {
    xml.leaf("filename", entry.original_path());
    if entry.condition.is_loss() {
        xml.leaf("error", entry.condition);
    }
    xml.leaf("name_type", name_type_of(entry.kind));
    if entry.kind == EntryKind::File {
        xml.leaf("filesize", entry.size);
    }
    xml.optional("mode", entry.mode);
    xml.optional("uid", entry.owner.uid);
    xml.optional("gid", entry.owner.gid);

    write_time(xml, "mtime", entry.modified);
    write_time(xml, "ctime", entry.changed);
    write_time(xml, "atime", entry.accessed);
    write_time(xml, "crtime", entry.created);

    if let Some(target) = &entry.link_target {
        xml.leaf("link_target", target.text());
    }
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
}

/// Writes a time, if it is known. A bare day gets a time of day too, and a precision of one day.
fn write_time(xml: &mut xml::Writer, element: &str, time: Option<Time>) {
    let Some(time) = time else {
        return;
    };
    if time.is_day_only() {
        xml.leaf_with(element, &[("prec", &SECONDS_IN_A_DAY)], time.with_clock());
    } else {
        xml.leaf(element, time);
    }
}

/// Writes what DFXML has no elements for.
fn write_unspool_elements(xml: &mut xml::Writer, entry: &Entry, path_in_package: Option<&str>) {
    xml.leaf("u:path", text::text_or_hex(entry.path.as_bytes()));
    xml.optional("u:raw_path", entry.raw_path());
    xml.optional("u:stored", path_in_package);
    xml.optional("u:hard_link", entry.hard_link.as_ref());
    if let Some(target) = &entry.link_target
        && text::text_or_hex(target.raw()) != target.text()
    {
        xml.leaf("u:raw_link_target", hex::encode(target.raw()));
    }
    xml.optional("u:user", entry.owner.user.as_ref());
    xml.optional("u:group", entry.owner.group.as_ref());

    if let Some(format) = &entry.record_format {
        write_record_format(xml, format);
    }
    if !entry.place.is_whole() {
        write_place(xml, &entry.place);
    }
    xml.leaf("u:condition", entry.condition);
    for range in &entry.damage {
        xml.empty("u:damage", &[("start", &range.start), ("end", &range.end)]);
    }
    write_attributes(xml, &entry.attributes);
}

fn write_record_format(xml: &mut xml::Writer, format: &RecordFormat) {
    let mut xml_attributes: Vec<(&str, &dyn Display)> = Vec::new();
    if let Some(record_length) = &format.record_length {
        xml_attributes.push(("record_length", record_length));
    }
    if let Some(block_size) = &format.block_size {
        xml_attributes.push(("block_size", block_size));
    }
    xml.leaf_with("u:record_format", &xml_attributes, &format.code);
}

/// Writes where an entry is on the medium, with one XML attribute for each field of the place.
fn write_place(xml: &mut xml::Writer, place: &Place) {
    let fields: Vec<_> =
        place.fields().map(|field| (field.name.replace(' ', "_"), field.value)).collect();
    let mut xml_attributes: Vec<(&str, &dyn Display)> = Vec::new();
    for (name, value) in &fields {
        xml_attributes.push((name, value));
    }
    xml.empty("u:place", &xml_attributes);
}

/// Writes the format-specific attributes of a view or an entry.
fn write_attributes(xml: &mut xml::Writer, attributes: &Attributes) {
    for (name, value) in attributes {
        xml.leaf_with("u:attribute", &[("name", name)], value);
    }
}
