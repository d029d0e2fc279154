//! The PREMIS events, which tell what was done between the medium and its package.

use unspool_core::source::ImagingPass;
use unspool_core::{ConfirmedChecksum, Severity, Time, xml};
use uuid::Uuid;

use super::elements::{open_identifier, write_agent_link, write_object_link};
use crate::package::description::Description;
use crate::tree::CrcHasher;

/// What has to be remembered of the work until the events are written.
///
/// The strings are the identifiers of PREMIS objects.
pub(super) struct History {
    /// When the work on the package began.
    pub started: Time,
    /// The package as a whole, of which the files are parts.
    pub representation: String,
    /// The files that the medium came as.
    pub sources: Vec<String>,
    /// The files that are stored under another name than they had on the medium.
    pub renamed: Vec<String>,
    /// The files that were mended from the medium's own redundancy.
    pub repaired: Vec<String>,
}

impl History {
    /// Writes all the events, in the order in which they happened.
    pub fn write_events(
        &self,
        xml: &mut xml::Writer,
        medium: &Description,
        imaging: &[ImagingPass],
        checksums: &[ConfirmedChecksum],
    ) {
        let mut events: Vec<Event<'_>> = imaging.iter().map(|pass| self.imaging(pass)).collect();
        for checksum in checksums {
            events.push(self.source_fixity_check(checksum, medium));
        }
        events.push(self.unpacking(medium));
        if !self.repaired.is_empty() {
            events.push(self.recovery());
        }
        if !self.renamed.is_empty() {
            events.push(self.filename_change());
        }
        events.push(self.digest_calculation());
        events.push(self.fixity_check(medium));
        events.push(self.package_creation(medium));

        for event in events {
            event.write(xml, &medium.software);
        }
    }

    /// Describes one pass of a drive over the medium.
    fn imaging<'a>(&'a self, pass: &'a ImagingPass) -> Event<'a> {
        let detail = format!(
            "Read in the drive {}, as {}; {} blocks or sectors were left unread",
            pass.drive, pass.device, pass.unread
        );
        let mut event = Event::new("imaging", pass.started, detail);
        if pass.unread > 0 {
            event.outcome = "partial success";
        }
        for flag in &pass.tape_alerts {
            event.notes.push(format!("The drive raised TapeAlert flag {flag}"));
        }
        event.drive = Some(&pass.drive);
        event.made.extend(&self.sources);
        event
    }

    /// Describes the match of the image with a checksum that came with it.
    fn source_fixity_check(&self, checksum: &ConfirmedChecksum, medium: &Description) -> Event<'_> {
        let detail = format!(
            "The {} of {} is {}, as recorded in {}",
            checksum.algorithm,
            checksum.file.file_name().unwrap_or_default().display(),
            hex::encode(&checksum.value),
            checksum.recorded_in.file_name().unwrap_or_default().display()
        );
        let mut event = Event::new("fixity check", self.started, detail);
        // What comes out of a compressed image is no source file, so then all of them are linked.
        match medium.sources.iter().position(|source| checksum.file.ends_with(&source.name)) {
            Some(index) => event.used.push(&self.sources[index]),
            None => event.used.extend(&self.sources),
        }
        event
    }

    /// Describes the walk over the medium, with the warnings and errors that it found.
    fn unpacking(&self, medium: &Description) -> Event<'_> {
        let summary = &medium.summary;
        let detail = format!(
            "Read {} files from the {} view; the medium is {}",
            summary.files, medium.settings.view, summary.condition
        );
        let mut event = Event::new("unpacking", self.started, detail);
        for finding in &summary.findings {
            if finding.severity > Severity::Info {
                event.notes.push(finding.to_string());
            }
        }
        if summary.condition.is_loss() {
            event.outcome = "partial success";
        } else if !event.notes.is_empty() {
            event.outcome = "success with warnings";
        }
        event.used.extend(&self.sources);
        event.made.push(&self.representation);
        event
    }

    fn recovery(&self) -> Event<'_> {
        let detail = "Mended from the medium's own redundancy";
        let mut event = Event::new("recovery", self.started, detail);
        event.made.extend(&self.repaired);
        event
    }

    fn filename_change(&self) -> Event<'_> {
        let detail = "Stored under a name that is unique and safe on any system; originalName has \
                      the medium's";
        let mut event = Event::new("filename change", self.started, detail);
        event.made.extend(&self.renamed);
        event
    }

    fn digest_calculation(&self) -> Event<'_> {
        let detail = "SHA-256, taken of each file while it was written";
        let mut event = Event::new("message digest calculation", self.started, detail);
        event.used.extend(&self.sources);
        event.used.push(&self.representation);
        event
    }

    fn fixity_check(&self, medium: &Description) -> Event<'_> {
        let detail = format!(
            "Each file was synced, read back, and compared with its {} from when it was written",
            CrcHasher::ALGORITHM
        );
        let mut event = Event::new("fixity check", medium.packaged, detail);
        event.used.push(&self.representation);
        event
    }

    fn package_creation(&self, medium: &Description) -> Event<'_> {
        let detail = medium.settings.package.description();
        let mut event = Event::new("information package creation", medium.packaged, detail);
        event.made.push(&self.representation);
        event
    }
}

/// One PREMIS event.
struct Event<'a> {
    /// A term from the Library of Congress's vocabulary of event types.
    event_type: &'static str,
    time: Time,
    detail: String,
    outcome: &'static str,
    /// Remarks on the outcome.
    notes: Vec<String>,
    /// The drive that took part, if any.
    drive: Option<&'a str>,
    /// The identifiers of the objects that are linked in the role `source`.
    used: Vec<&'a String>,
    /// The identifiers of the objects that are linked in the role `outcome`.
    made: Vec<&'a String>,
}

impl Event<'_> {
    /// Returns a successful event that is not yet linked to any object.
    fn new(event_type: &'static str, time: Time, detail: impl Into<String>) -> Self {
        Self {
            event_type,
            time,
            detail: detail.into(),
            outcome: "success",
            notes: Vec::new(),
            drive: None,
            used: Vec::new(),
            made: Vec::new(),
        }
    }

    /// Writes the event. `software` is the identifier of the agent that stands for this program.
    fn write(&self, xml: &mut xml::Writer, software: &str) {
        xml.open("event", &[]);
        open_identifier(xml, "eventIdentifier", "UUID", Uuid::new_v4()).close();
        xml.leaf("eventType", self.event_type);
        xml.leaf("eventDateTime", self.time);
        xml.open("eventDetailInformation", &[]).leaf("eventDetail", &self.detail).close();

        xml.open("eventOutcomeInformation", &[]);
        xml.leaf("eventOutcome", self.outcome);
        for note in &self.notes {
            xml.open("eventOutcomeDetail", &[]).leaf("eventOutcomeDetailNote", note).close();
        }
        xml.close();

        write_agent_link(xml, software, "executing program");
        if let Some(drive) = self.drive {
            write_agent_link(xml, drive, "implementer");
        }
        for object in &self.used {
            write_object_link(xml, object, "source");
        }
        for object in &self.made {
            write_object_link(xml, object, "outcome");
        }
        xml.close();
    }
}
