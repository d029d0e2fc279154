//! `metadata/premis.xml`: the objects in a package, what was done to them, and by what, in PREMIS 3.

use std::fmt::Display;

use unspool_catalog::CatalogSource;
use unspool_core::source::ImagingPass;
use unspool_core::{Condition, Entry, Result, Severity, Sha256, Time, xml};
use uuid::Uuid;

use super::SOFTWARE;
use super::description::Description;
use super::writer::{PackageWriter, TagFile};
use crate::tree::Tally;

const NAME: &str = "premis.xml";
const PREMIS: &str = "http://www.loc.gov/premis/v3";
const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// Objects are identified by their path in the bag.
const LOCAL: &str = "local";

pub(super) struct Writer {
    file: TagFile,
    xml: xml::Writer,
    started: Time,
    /// The identifier of the package as a whole, of which the files are parts.
    representation: String,
    sources: Vec<String>,
    renamed: Vec<String>,
    repaired: Vec<String>,
}

impl Writer {
    pub fn start(package: &PackageWriter) -> Result<Self> {
        let mut xml = xml::Writer::document();
        xml.open(
            "premis",
            &[("xmlns", &PREMIS), ("xmlns:xsi", &SCHEMA_INSTANCE), ("version", &"3.0")],
        );
        Ok(Self {
            file: package.metadata_file(NAME)?,
            xml,
            started: Time::now(),
            representation: format!("urn:uuid:{}", Uuid::new_v4()),
            sources: Vec::new(),
            renamed: Vec::new(),
            repaired: Vec::new(),
        })
    }

    /// A file from the medium, which is stored at `path`.
    pub fn file(
        &mut self,
        path: &str,
        entry: &Entry,
        size: u64,
        sha256: Sha256,
        is_renamed: bool,
    ) -> Result<()> {
        let original = entry.original_path();
        if is_renamed || !entry.path.rsplit('/').next().is_some_and(|name| original.ends_with(name))
        {
            self.renamed.push(path.to_owned());
        }
        if entry.condition == Condition::Repaired {
            self.repaired.push(path.to_owned());
        }
        // Unspool does not identify the formats of the files that it delivers.
        self.object(path, &original, (size, sha256), "unknown", true)
    }

    /// A file that the medium came as, which is stored at `path` if it was kept.
    pub fn source(
        &mut self,
        source: &CatalogSource,
        path: Option<&str>,
        container: &str,
    ) -> Result<()> {
        let identifier = path.map_or_else(|| format!("source/{}", source.name), str::to_owned);
        let format = if self.sources.is_empty() { container } else { "unknown" };
        self.object(
            &identifier,
            &source.name,
            (source.bytes, source.sha256),
            format,
            path.is_some(),
        )?;
        self.sources.push(identifier);
        Ok(())
    }

    fn object(
        &mut self,
        identifier: &str,
        original: &str,
        (size, sha256): (u64, Sha256),
        format: &str,
        is_included: bool,
    ) -> Result<()> {
        let xml = &mut self.xml;
        xml.open("object", &[("xsi:type", &"file")]);
        identify(xml, "objectIdentifier", LOCAL, identifier).close();
        xml.open("objectCharacteristics", &[]);
        xml.open("fixity", &[])
            .leaf("messageDigestAlgorithm", "SHA-256")
            .leaf("messageDigest", sha256)
            .close();
        xml.leaf("size", size);
        xml.open("format", &[])
            .open("formatDesignation", &[])
            .leaf("formatName", format)
            .close()
            .close();
        xml.close().leaf("originalName", original);
        if is_included {
            xml.open("relationship", &[])
                .leaf("relationshipType", "structural")
                .leaf("relationshipSubType", "is included in");
            identify(xml, "relatedObjectIdentifier", LOCAL, &self.representation).close().close();
        }
        self.file.write(&xml.close().take())
    }

    /// Adds the package itself, the events and the agent.
    pub fn finish(mut self, medium: &Description, imaging: &[ImagingPass]) -> Result<TagFile> {
        self.xml.open("object", &[("xsi:type", &"representation")]);
        identify(&mut self.xml, "objectIdentifier", LOCAL, &self.representation).close();
        self.xml.leaf("originalName", medium.label.as_ref().unwrap_or(&medium.id)).close();

        let summary = &medium.summary;
        let whole = std::slice::from_ref(&self.representation);
        let notes: Vec<_> = summary
            .findings
            .iter()
            .filter(|finding| finding.severity > Severity::Info)
            .map(ToString::to_string)
            .collect();
        let mut events =
            Events { xml: &mut self.xml, agent: &medium.software, drive: None, time: self.started };
        for pass in imaging {
            (events.drive, events.time) = (Some(pass.drive.as_str()), pass.started);
            let detail = format!(
                "Read in the drive {}, as {}; {} blocks or sectors were left unread",
                pass.drive, pass.device, pass.unread
            );
            let flags: Vec<_> = pass
                .tape_alerts
                .iter()
                .map(|flag| format!("The drive raised TapeAlert flag {flag}"))
                .collect();
            let outcome = if pass.unread == 0 { "success" } else { "partial success" };
            events.add("imaging", detail, (outcome, &flags), &[("outcome", &self.sources)]);
        }
        (events.drive, events.time) = (None, self.started);
        let detail = format!(
            "Read {} files from the {} view; the medium is {}",
            summary.files, medium.settings.view, summary.condition
        );
        let outcome = match notes[..] {
            _ if summary.condition.is_loss() => "partial success",
            [] => "success",
            _ => "success with warnings",
        };
        events.add(
            "unpacking",
            detail,
            (outcome, &notes),
            &[("source", &self.sources), ("outcome", whole)],
        );
        let success = ("success", &[][..]);
        if !self.repaired.is_empty() {
            events.add(
                "recovery",
                "Mended from the medium's own redundancy",
                success,
                &[("outcome", &self.repaired)],
            );
        }
        if !self.renamed.is_empty() {
            let detail = "Stored under a name that is unique and safe on any system; originalName has the medium's";
            events.add("filename change", detail, success, &[("outcome", &self.renamed)]);
        }
        let detail = "SHA-256, taken of each file while it was written";
        events.add(
            "message digest calculation",
            detail,
            success,
            &[("source", &self.sources), ("source", whole)],
        );
        events.time = medium.packaged;
        let detail = format!(
            "Each file was synced, read back, and compared with its {} from when it was written",
            Tally::ALGORITHM
        );
        events.add("fixity check", detail, success, &[("source", whole)]);
        events.add(
            "information package creation",
            medium.settings.package.description(),
            success,
            &[("outcome", whole)],
        );

        for (drive, firmware) in imaging
            .iter()
            .map(|pass| (&pass.drive, &pass.firmware))
            .collect::<std::collections::BTreeMap<_, _>>()
        {
            identify(self.xml.open("agent", &[]), "agentIdentifier", LOCAL, drive).close();
            self.xml
                .leaf("agentName", drive)
                .leaf("agentType", "hardware")
                .optional("agentVersion", firmware.as_ref())
                .close();
        }
        self.xml.open("agent", &[]);
        identify(&mut self.xml, "agentIdentifier", LOCAL, &medium.software).close();
        self.xml
            .leaf("agentName", SOFTWARE.0)
            .leaf("agentType", "software")
            .leaf("agentVersion", SOFTWARE.1);
        self.file.write(&self.xml.close().close().take())?;
        Ok(self.file)
    }
}

struct Events<'a> {
    xml: &'a mut xml::Writer,
    agent: &'a str,
    drive: Option<&'a str>,
    time: Time,
}

impl Events<'_> {
    /// `kind` is a term from the Library of Congress's vocabulary of event types.
    fn add(
        &mut self,
        kind: &str,
        detail: impl Display,
        (outcome, notes): (&str, &[String]),
        objects: &[(&str, &[String])],
    ) {
        let xml = &mut *self.xml;
        xml.open("event", &[]);
        identify(xml, "eventIdentifier", "UUID", Uuid::new_v4()).close();
        xml.leaf("eventType", kind).leaf("eventDateTime", self.time);
        xml.open("eventDetailInformation", &[]).leaf("eventDetail", detail).close();
        xml.open("eventOutcomeInformation", &[]).leaf("eventOutcome", outcome);
        for note in notes {
            xml.open("eventOutcomeDetail", &[]).leaf("eventOutcomeDetailNote", note).close();
        }
        xml.close();
        identify(xml, "linkingAgentIdentifier", LOCAL, self.agent)
            .leaf("linkingAgentRole", "executing program")
            .close();
        if let Some(drive) = self.drive {
            identify(xml, "linkingAgentIdentifier", LOCAL, drive)
                .leaf("linkingAgentRole", "implementer")
                .close();
        }
        for (role, identifiers) in objects {
            for identifier in *identifiers {
                identify(xml, "linkingObjectIdentifier", LOCAL, identifier)
                    .leaf("linkingObjectRole", role)
                    .close();
            }
        }
        xml.close();
    }
}

/// Opens an identifier, all of which PREMIS builds alike from a type and a value.
fn identify<'x>(
    xml: &'x mut xml::Writer,
    element: &'static str,
    kind: &str,
    value: impl Display,
) -> &'x mut xml::Writer {
    xml.open(element, &[])
        .leaf(&format!("{element}Type"), kind)
        .leaf(&format!("{element}Value"), value)
}
