//! Writing a labelled tape: each file becomes a data set, over as many volumes as it takes.
//!
//! The bytes of a file are cut into records, the records are gathered into blocks, and the blocks
//! are written between labels.

mod blocking;
mod sections;
mod volume_label;

use std::collections::HashSet;

use sections::{SectionWriter, describe_changed_date};
use unspool_core::publish::FinishedFile;
use unspool_core::walk::Sink;
use unspool_core::write::{
    EmptyFolders, report_changed, report_extended_attributes, report_not_written, require_complete,
};
use unspool_core::{Code, Entry, EntryKind, Place, Records, Report, Result, Time, WriteOptions};
pub(crate) use volume_label::{ltfs_volume_label, volume_serial};

use super::fields::{NAME_BYTES, Standard};
use crate::records::{Blocker, Blocking, RecordCutter};
use crate::stacker::{FormatWriter, Stacker};

/// A sink that writes the files it is given to a set of labelled tapes.
pub(crate) struct LabelWriter {
    cutter: RecordCutter,
    blocker: Blocker,
    sections: SectionWriter,
    standard: Standard,
    blocking: Blocking,
    /// The form in which the files hold their records.
    shape: Records,
    report: Report,
    /// The date for a file that has none.
    default_time: Time,
    /// The names that the labels of earlier files have.
    used_names: HashSet<String>,
    /// The path of the current file.
    path: String,
    /// The size that the current file had when it began.
    announced_size: u64,
    empty_folders: EmptyFolders,
}

impl LabelWriter {
    /// Starts a set whose serials are made from `name`.
    pub fn new(
        stacker: Stacker,
        standard: Standard,
        name: &str,
        options: &WriteOptions,
        report: &Report,
    ) -> Result<Self> {
        let blocking = blocking::choose_blocking(standard, options)?;
        let time = options.volume_time()?;
        let shape = options.records.unwrap_or(Records::Data);

        let first_serial = volume_serial(name, 1);
        if options.label.as_ref().is_some_and(|label| *label != first_serial) {
            let message = format!("The volume {name:?} is labelled {first_serial:?}");
            report.add_finding(Code::Renamed, Place::default(), message);
        }
        let sections = SectionWriter::new(stacker, standard, blocking, name, time)?;
        let page = options.text.or(standard.text_page());
        Ok(Self {
            cutter: RecordCutter::for_blocking(shape, blocking, page)?,
            blocker: Blocker::new(blocking),
            sections,
            standard,
            blocking,
            shape,
            report: report.clone(),
            default_time: time,
            used_names: HashSet::new(),
            path: String::new(),
            announced_size: 0,
            empty_folders: EmptyFolders::default(),
        })
    }

    /// Chooses the name for the labels of a file. It is the end of the path, in the characters that
    /// the standard allows, with a number added if another file has that name.
    fn choose_name(&mut self, path: &str) -> String {
        let full_name: String = path.chars().map(|c| label_character(self.standard, c)).collect();
        let mut name = end_that_fits(&full_name);
        let mut number = 1_u32;
        while !self.used_names.insert(name.clone()) {
            number += 1;
            name = end_that_fits(&format!("{full_name}-{number}"));
        }
        if name != path {
            let message = format!("{path:?} is labelled {name:?}");
            self.report.add_finding(Code::Renamed, Place::default(), message);
        }
        name
    }

    /// Writes what is left of the current file in the cutter and the blocker.
    fn flush_file(&mut self) -> Result<()> {
        let mut write_block = |block: &[u8]| self.sections.write_block(block);
        self.cutter.finish(&mut |record| self.blocker.add_record(record, &mut write_block))?;
        self.blocker.flush(&mut write_block)
    }

    /// Reports a file of plain data that does not fill its last fixed record.
    fn check_last_record(&self, entry: &Entry) {
        if self.shape == Records::Data
            && self.blocking.is_fixed()
            && !entry.size.is_multiple_of(self.blocking.record_length as u64)
        {
            let message = format!(
                "The last record of {:?} is short, which some systems refuse; the file is not \
                 padded",
                entry.path
            );
            self.report.add_finding(Code::LabelIrregular, Place::default(), message);
        }
    }
}

/// Returns the ASCII character that stands in a label for a `character` of a path.
fn label_character(standard: Standard, character: char) -> char {
    let punctuation = match standard {
        Standard::Ibm => ".-@#$",
        Standard::Ansi => ".-_!\"%&'()*+,:;<=>?",
    };
    if character == '/' {
        '.'
    } else if character.is_ascii_alphanumeric() || punctuation.contains(character) {
        character.to_ascii_uppercase()
    } else {
        '-'
    }
}

/// Returns as much of the end of an ASCII `name` as fits in `HDR1`.
fn end_that_fits(name: &str) -> String {
    name[name.len().saturating_sub(NAME_BYTES)..].to_owned()
}

impl Sink for LabelWriter {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.empty_folders.note_entry(Some(entry), &self.report);
        if !entry.has_data() {
            return Ok(false);
        }
        self.path = entry.path.clone();
        self.announced_size = entry.size;
        let name = self.choose_name(&entry.path);
        report_extended_attributes(entry, &self.report);
        let date = entry.modified.unwrap_or(self.default_time);
        if let Some(change) = describe_changed_date(date) {
            report_changed(entry, change, &self.report);
        }
        self.sections.start_file(name, date)?;
        Ok(true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut write_block = |block: &[u8]| self.sections.write_block(block);
        let mut add_record = |record: &[u8]| self.blocker.add_record(record, &mut write_block);
        self.cutter.push(bytes, &mut add_record).map_err(|error| error.in_file(&self.path))
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        match entry.kind {
            EntryKind::File => require_complete(&entry, self.announced_size)?,
            EntryKind::Directory => {}
            _ => report_not_written(&entry, &self.report),
        }
        if !entry.has_data() {
            return Ok(());
        }
        self.flush_file().map_err(|error| error.in_file(&entry.path))?;
        self.check_last_record(&entry);
        self.sections.end_file()
    }
}

impl FormatWriter for LabelWriter {
    fn finish(mut self) -> Result<Vec<FinishedFile>> {
        self.empty_folders.note_entry(None, &self.report);
        self.sections.finish()
    }
}
