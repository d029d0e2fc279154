//! Copies the records and tape marks of an image into another container.
//!
//! Not every container can hold every record, or show that a record is bad. Whatever the copy would
//! lose stops the conversion, unless the options allow losses. Then each loss becomes a finding.

use std::path::Path;

use unspool_core::publish::{Written, publish};
use unspool_core::{Container, ConvertOptions, Place, Report, Result, Stage};

use crate::container::{self, ImageContent, TapeWriter};
use crate::tape::{Item, Record};
use crate::volume::Volume;

/// Copies `volume` to the image `target`.
pub fn convert(
    volume: &Volume,
    target: &Path,
    options: &ConvertOptions,
    report: &Report,
) -> Result<Written> {
    let container = container::container_for(target, options.container, ImageContent::Tape)?;
    let mut tape = volume.mount(None, report)?;
    let writer = TapeWriter::create(target, container)?;
    let mut converter = Converter { source: volume, writer, container, options, report };

    let source_bytes = volume.sources().iter().map(|source| source.length()).sum();
    report.observer().begin_stage(Stage::Reading, Some(source_bytes));
    while let Some(item) = tape.next() {
        report.observer().check_cancelled()?;
        match item {
            Item::Mark => converter.writer.mark()?,
            Item::Break => converter.write_break(tape.last_place())?,
            Item::Record(record) => {
                converter.write_record(&record)?;
                // An empty bad record is how a container shows a break. The tape adds a break after
                // such a record, which must not be written a second time.
                if record.bad && record.data.is_empty() {
                    tape.next();
                }
            }
        }
    }
    report.observer().check_cancelled()?;

    if tape.is_cut() {
        let what = "the source is cut short, and the copy would look whole";
        converter.report_loss(tape.last_place(), what)?;
    }
    publish(vec![converter.writer.finish()?], report)
}

/// Writes the new image, and reports what that image cannot hold.
struct Converter<'a> {
    source: &'a Volume,
    writer: TapeWriter,
    /// The container of the new image.
    container: Container,
    options: &'a ConvertOptions,
    report: &'a Report,
}

impl Converter<'_> {
    /// Writes a record, or reports its loss if the container cannot hold it.
    fn write_record(&mut self, record: &Record) -> Result<()> {
        if record.bad && !self.can_show_bad_records() {
            let what = format!(
                "the {} container has no flag for a record that was read with an error",
                self.container
            );
            self.report_loss(record.place, &what)?;
        }

        let is_flagged = record.bad && self.writer.has_error_flag();
        let output = container::OutputRecord { data: &record.data, is_flagged };
        match self.writer.reason_to_refuse(output) {
            Some(reason) => self.report_loss(record.place, &reason),
            None => self.writer.write_record(output),
        }
    }

    /// Reports broken framing as a loss, and marks the spot in the copy if the container can.
    fn write_break(&mut self, place: Place) -> Result<()> {
        self.report_loss(place, "the source has bytes that are not records")?;
        if self.writer.has_error_flag() {
            self.writer.write_flagged_record(&[])?;
        }
        Ok(())
    }

    /// Returns whether a bad record of the source can still be seen to be bad in the copy.
    fn can_show_bad_records(&self) -> bool {
        // P7B has no flag, but a record that comes from P7B shows an error by its own parity.
        let keeps_parity =
            self.container == Container::P7b && self.source.container() == Container::P7b;
        self.writer.has_error_flag() || keeps_parity
    }

    /// Adds a finding for a loss if the options allow losses, and fails otherwise.
    fn report_loss(&self, place: Place, what: &str) -> Result<()> {
        let result = self.options.report_loss(place, what, self.report);
        result.map_err(|error| error.in_file(self.source.path()))
    }
}
