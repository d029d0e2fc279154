//! `metadata/premis.xml`, the preservation metadata of a package, in PREMIS 3.
//!
//! The document has three parts:
//!
//! - *Objects* are the stored files, the source files, and the package as a whole, which PREMIS
//!   calls a representation. A file's object is written as soon as the file is stored.
//! - *Events* say what was done to the objects. They are written at the end.
//! - *Agents* are the drives and the program that did it.

mod elements;
mod events;

use std::collections::BTreeMap;

use elements::{LOCAL, open_identifier, write_agent};
use events::History;
use unspool_catalog::CatalogSource;
use unspool_core::source::ImagingPass;
use unspool_core::{Condition, ConfirmedChecksum, Entry, Result, Sha256, Time, xml};
use uuid::Uuid;

use super::description::{Description, SOFTWARE_NAME, SOFTWARE_VERSION};
use super::writer::{PackageWriter, TextFile};

const FILE_NAME: &str = "premis.xml";
const PREMIS_NAMESPACE: &str = "http://www.loc.gov/premis/v3";
const SCHEMA_INSTANCE_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// The format name of a file whose format Unspool does not identify.
const UNKNOWN_FORMAT: &str = "unknown";

/// What PREMIS says of one file.
struct FileObject<'a> {
    /// The file's path in the package, or `source/NAME` for a source file that was not kept.
    identifier: &'a str,
    original_name: &'a str,
    size: u64,
    sha256: Sha256,
    format: &'a str,
    is_in_package: bool,
}

/// A PREMIS file that is being written.
pub(super) struct Writer {
    file: TextFile,
    xml: xml::Writer,
    history: History,
}

impl Writer {
    /// Creates the file, and notes the present as the time at which the work began.
    pub fn start(package: &PackageWriter) -> Result<Self> {
        let mut xml = xml::Writer::document();
        xml.open(
            "premis",
            &[
                ("xmlns", &PREMIS_NAMESPACE),
                ("xmlns:xsi", &SCHEMA_INSTANCE_NAMESPACE),
                ("version", &"3.0"),
            ],
        );
        let file = package.create_metadata_file(FILE_NAME)?;
        let history = History {
            started: Time::now(),
            representation: format!("urn:uuid:{}", Uuid::new_v4()),
            sources: Vec::new(),
            renamed: Vec::new(),
            repaired: Vec::new(),
        };
        Ok(Self { file, xml, history })
    }

    /// Adds a file from the medium, which is stored at `path` in the package.
    ///
    /// `is_renamed` says whether the entry's path had to change when the file was stored.
    pub fn add_file(
        &mut self,
        path: &str,
        entry: &Entry,
        size: u64,
        sha256: Sha256,
        is_renamed: bool,
    ) -> Result<()> {
        // The walk may have changed the name even before the file was stored.
        let original_path = entry.original_path();
        let name = entry.path.rsplit('/').next().unwrap_or_default();
        if is_renamed || !original_path.ends_with(name) {
            self.history.renamed.push(path.to_owned());
        }
        if entry.condition == Condition::Repaired {
            self.history.repaired.push(path.to_owned());
        }

        self.write_file_object(&FileObject {
            identifier: path,
            original_name: &original_path,
            size,
            sha256,
            // Unspool does not identify the formats of the files that it delivers.
            format: UNKNOWN_FORMAT,
            is_in_package: true,
        })
    }

    /// Adds a source file. `path` is where it is stored in the package, if it was kept.
    ///
    /// `container` is given as the format of the first source file only.
    pub fn add_source(
        &mut self,
        source: &CatalogSource,
        path: Option<&str>,
        container: &str,
    ) -> Result<()> {
        let identifier = match path {
            Some(path) => path.to_owned(),
            None => format!("source/{}", source.name),
        };
        let is_first = self.history.sources.is_empty();
        self.write_file_object(&FileObject {
            identifier: &identifier,
            original_name: &source.name,
            size: source.bytes,
            sha256: source.sha256,
            format: if is_first { container } else { UNKNOWN_FORMAT },
            is_in_package: path.is_some(),
        })?;
        self.history.sources.push(identifier);
        Ok(())
    }

    /// Adds the package as a whole, the events and the agents, and returns the file.
    ///
    /// `checksums` are those in or beside the image that it was found to match.
    pub fn finish(
        mut self,
        medium: &Description,
        imaging: &[ImagingPass],
        checksums: &[ConfirmedChecksum],
    ) -> Result<TextFile> {
        let xml = &mut self.xml;
        xml.open("object", &[("xsi:type", &"representation")]);
        open_identifier(xml, "objectIdentifier", LOCAL, &self.history.representation).close();
        xml.leaf("originalName", medium.label.as_ref().unwrap_or(&medium.id));
        xml.close();

        self.history.write_events(xml, medium, imaging, checksums);

        let mut firmware_by_drive = BTreeMap::new();
        for pass in imaging {
            firmware_by_drive.insert(&pass.drive, pass.firmware.as_deref());
        }
        for (drive, firmware) in firmware_by_drive {
            write_agent(xml, drive, drive, "hardware", firmware);
        }
        write_agent(xml, &medium.software, SOFTWARE_NAME, "software", Some(SOFTWARE_VERSION));

        xml.close();
        self.file.write(&xml.take())?;
        Ok(self.file)
    }

    fn write_file_object(&mut self, object: &FileObject<'_>) -> Result<()> {
        let xml = &mut self.xml;
        xml.open("object", &[("xsi:type", &"file")]);
        open_identifier(xml, "objectIdentifier", LOCAL, object.identifier).close();

        xml.open("objectCharacteristics", &[]);
        xml.open("fixity", &[]);
        xml.leaf("messageDigestAlgorithm", "SHA-256");
        xml.leaf("messageDigest", object.sha256);
        xml.close();
        xml.leaf("size", object.size);
        xml.open("format", &[]);
        xml.open("formatDesignation", &[]).leaf("formatName", object.format).close();
        xml.close();
        xml.close();

        xml.leaf("originalName", object.original_name);
        if object.is_in_package {
            let package = &self.history.representation;
            xml.open("relationship", &[]);
            xml.leaf("relationshipType", "structural");
            xml.leaf("relationshipSubType", "is included in");
            open_identifier(xml, "relatedObjectIdentifier", LOCAL, package).close();
            xml.close();
        }
        xml.close();
        self.file.write(&xml.take())
    }
}
