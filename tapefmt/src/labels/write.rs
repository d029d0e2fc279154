//! Writing a labelled tape: each file a data set, over as many volumes as it takes.

use std::collections::HashSet;

use unspool_core::publish::FinishedFile;
use unspool_core::walk::Sink;
use unspool_core::write::{EmptyFolders, check_whole, report_not_written};
use unspool_core::{
    Code, CodePage, Entry, EntryKind, Error, ErrorKind, Place, Records, Report, Result, Time, field,
};
use unspool_core::{Recfm, WriteOptions};

use super::layout::{FileLabel1, FileLabel2, LABEL_BYTES, Standard, VolumeLabel};
use crate::records::{Blocker, Blocking, Cutter};
use crate::write::{Stacker, Writer};

const SYSTEM: &str = "UNSPOOL";
const SERIAL: usize = 6;
const NAME: usize = 17;
/// Four digits number the files of a set, and the sections of a file.
const MOST: u32 = 9999;

fn blank_padded<const N: usize>(text: &str) -> [u8; N] {
    field::padded(text, b' ')
}

fn digits<const N: usize>(number: u64) -> [u8; N] {
    blank_padded(&format!("{:0N$}", number % 10_u64.pow(N as u32)))
}

/// The serial of the `number`th volume of a set: `AB0007` is followed by `AB0008`, `DATA` by `DATA2`.
pub(crate) fn serial(name: &str, number: u32) -> String {
    let letters = name.chars().filter(|&c| c.is_ascii_alphanumeric() || c == '-').take(SERIAL);
    let first = Some(letters.collect::<String>().to_ascii_uppercase())
        .filter(|first| !first.is_empty())
        .unwrap_or("VOL001".to_owned());
    if number == 1 {
        return first;
    }
    let stem = first.trim_end_matches(|c: char| c.is_ascii_digit());
    let count = format!(
        "{:01$}",
        first[stem.len()..].parse().unwrap_or(1) + number - 1,
        first.len() - stem.len()
    );
    let whole = format!("{}{count}", &stem[..stem.len().min(SERIAL.saturating_sub(count.len()))]);
    whole[whole.len().saturating_sub(SERIAL)..].to_owned()
}

fn volume_label(serial: &str, accessibility: u8, implementation: &str, version: u8) -> Vec<u8> {
    field::bytes(&VolumeLabel {
        tag: *b"VOL1",
        serial: blank_padded(serial),
        accessibility,
        reserved: blank_padded(""),
        implementation: blank_padded(implementation),
        owner: blank_padded(""),
        more_reserved: blank_padded(""),
        version,
    })
}

/// The `VOL1` of an LTFS partition.
pub(crate) fn ltfs_volume_label(serial: &str) -> Vec<u8> {
    volume_label(serial, b'L', "LTFS", b'4')
}

/// The labels of the volumes, and the blocks between them.
struct Sections {
    stacker: Stacker,
    standard: Standard,
    blocking: Blocking,
    set: String,
    name: String,
    created: Time,
    sequence: u32,
    section: u32,
    blocks: u64,
}

impl Sections {
    fn label(&mut self, text: &[u8]) -> Result<()> {
        let encoder = self.standard.text_page().unwrap_or(CodePage::LATIN_1).encoder();
        self.stacker.tape.record(
            &text.iter().filter_map(|&byte| encoder.get(&byte.into()).copied()).collect::<Vec<_>>(),
        )
    }

    fn start_volume(&mut self) -> Result<()> {
        let serial = serial(&self.set, self.stacker.number());
        self.label(&match self.standard {
            Standard::Ibm => volume_label(&serial, b'0', "", b' '),
            Standard::Ansi => volume_label(&serial, b' ', SYSTEM, b'4'),
        })
    }

    /// The two labels of a group whose tags start with `kind`, and the mark after them.
    fn group(&mut self, kind: &str) -> Result<()> {
        let (is_ibm, Blocking { recfm, record_length, block_size, .. }) =
            (self.standard == Standard::Ibm, self.blocking);
        let created = self.created.utc_fields();
        let century = match created.year {
            ..2000 => ' ',
            year => char::from(b'0' + ((year - 2000) / 100).min(9) as u8),
        };
        self.label(&field::bytes(&FileLabel1 {
            tag: blank_padded(&format!("{kind}1")),
            name: blank_padded(&self.name),
            set: blank_padded(&serial(&self.set, 1)),
            section: digits(self.section.into()),
            sequence: digits(self.sequence.into()),
            generation: blank_padded(if is_ibm { "" } else { "0001" }),
            generation_version: blank_padded(if is_ibm { "" } else { "00" }),
            created: blank_padded(&format!(
                "{century}{:02}{:03}",
                created.year % 100,
                created.day_of_year
            )),
            expires: *b" 00000",
            accessibility: if is_ibm { b'0' } else { b' ' },
            block_count: digits(self.blocks),
            system: blank_padded(SYSTEM),
            reserved: blank_padded(""),
            block_count_high: if is_ibm && self.blocks >= 1_000_000 {
                digits(self.blocks / 1_000_000)
            } else {
                blank_padded("")
            },
        }))?;
        let is_large = block_size > 99_999;
        self.label(&field::bytes(&FileLabel2 {
            tag: blank_padded(&format!("{kind}2")),
            format: recfm.as_str().as_bytes()[0],
            block_size: digits(if is_large { 0 } else { block_size as u64 }),
            record_length: digits(record_length as u64),
            density: if is_ibm { b'0' } else { b' ' },
            volume_switch: if is_ibm { b'0' + u8::from(self.section > 1) } else { b' ' },
            job: blank_padded(if is_ibm { "UNSPOOL /WRITE" } else { "" }),
            technique: blank_padded(""),
            control: b' ',
            reserved: b' ',
            blocking: match recfm {
                Recfm::Fb | Recfm::Vb if is_ibm => b'B',
                Recfm::Vs => b'S',
                Recfm::Vbs => b'R',
                _ => b' ',
            },
            more_reserved: blank_padded(""),
            buffer_offset: blank_padded(if is_ibm { "" } else { "00" }),
            yet_more_reserved: blank_padded(""),
            large_block_size: if is_large { digits(block_size as u64) } else { blank_padded("") },
        }))?;
        self.stacker.tape.mark()
    }

    fn end_section(&mut self, kind: &str) -> Result<()> {
        self.stacker.tape.mark()?;
        self.group(kind)?;
        self.blocks = 0;
        Ok(())
    }

    /// Changes volume unless `cost` fits. A volume can only be left in a file, so there must
    /// always be room to end this file, start the next, and end the volume in that.
    fn make_room(&mut self, cost: u64) -> Result<()> {
        let needed = cost + 6 * (self.stacker.cost(LABEL_BYTES) + self.stacker.cost(0));
        if self.stacker.has_room(needed) {
            return Ok(());
        }
        self.end_section("EOV")?;
        self.stacker.tape.mark()?;
        self.stacker.change()?;
        self.section = counted(self.section, "volumes for one file")?;
        self.start_volume()?;
        self.group("HDR")?;
        if self.stacker.has_room(needed) { Ok(()) } else { Err(self.stacker.too_small()) }
    }

    fn block(&mut self, block: &[u8]) -> Result<()> {
        self.make_room(self.stacker.cost(block.len()))?;
        self.blocks += 1;
        self.stacker.tape.record(block)
    }
}

fn counted(last: u32, what: &str) -> Result<u32> {
    let message = || format!("labels can number {MOST} {what} at most; write tar or LTFS instead");
    (last < MOST).then_some(last + 1).ok_or_else(|| Error::new(ErrorKind::Limit, message()))
}

pub(crate) struct LabelWriter {
    sections: Sections,
    cutter: Cutter,
    blocker: Blocker,
    report: Report,
    time: Time,
    is_evenly_cut: bool,
    names: HashSet<String>,
    /// The path and the announced size of the file in hand.
    file: (String, u64),
    empty_folders: EmptyFolders,
}

impl LabelWriter {
    pub fn new(
        stacker: Stacker,
        standard: Standard,
        name: &str,
        options: &WriteOptions,
        report: &Report,
    ) -> Result<Self> {
        let (blocking, time, shape) = (
            Blocking::new(standard, options)?,
            options.volume_time()?,
            options.records.unwrap_or(Records::Data),
        );
        if options.label.as_ref().is_some_and(|label| *label != serial(name, 1)) {
            report.add_finding(
                Code::Renamed,
                Place::default(),
                format!("The volume {name:?} is labelled {:?}", serial(name, 1)),
            );
        }
        let mut sections = Sections {
            stacker,
            standard,
            blocking,
            set: name.to_owned(),
            name: String::new(),
            created: time,
            sequence: 0,
            section: 1,
            blocks: 0,
        };
        sections.start_volume()?;
        Ok(Self {
            sections,
            cutter: Cutter::new(shape, blocking, options.text.or(standard.text_page()))?,
            blocker: Blocker::new(blocking),
            report: report.clone(),
            time,
            is_evenly_cut: shape == Records::Data,
            names: HashSet::new(),
            file: Default::default(),
            empty_folders: EmptyFolders::default(),
        })
    }

    /// The end of the path, in the characters that the standard allows, as no other file has it.
    fn name(&mut self, path: &str) -> String {
        let punctuation =
            if self.sections.standard == Standard::Ibm { ".-@#$" } else { ".-_!\"%&'()*+,:;<=>?" };
        let allowed = |c: char| match c {
            '/' => '.',
            _ if c.is_ascii_alphanumeric() || punctuation.contains(c) => c.to_ascii_uppercase(),
            _ => '-',
        };
        let whole: String = path.chars().map(allowed).collect();
        let choices = std::iter::once(whole.clone())
            .chain((2_u32..).map(|number| format!("{whole}-{number}")));
        let mut choices = choices.map(|name| name[name.len().saturating_sub(NAME)..].to_owned());
        let name = choices.find(|name| self.names.insert(name.clone())).unwrap_or_default();
        if name != path {
            self.report.add_finding(
                Code::Renamed,
                Place::default(),
                format!("{path:?} is labelled {name:?}"),
            );
        }
        name
    }
}

impl Sink for LabelWriter {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.empty_folders.note_entry(Some(entry), &self.report);
        if !entry.has_data() {
            return Ok(false);
        }
        self.file = (entry.path.clone(), entry.size);
        self.sections.name = self.name(&entry.path);
        let sections = &mut self.sections;
        (sections.sequence, sections.section) = (counted(sections.sequence, "files")?, 1);
        sections.created = entry.modified.unwrap_or(self.time);
        sections.group("HDR")?;
        sections.make_room(0).map(|()| true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut emit =
            |record: &[u8]| self.blocker.record(record, &mut |block| self.sections.block(block));
        self.cutter.push(bytes, &mut emit).map_err(|error| error.in_file(&self.file.0))
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        match entry.kind {
            EntryKind::File => check_whole(&entry, self.file.1)?,
            EntryKind::Directory => {}
            _ => report_not_written(&entry, &self.report),
        }
        if !entry.has_data() {
            return Ok(());
        }
        let blocking = self.sections.blocking;
        let mut emit = |block: &[u8]| self.sections.block(block);
        let finished = self.cutter.finish(&mut |record| self.blocker.record(record, &mut emit));
        finished
            .and_then(|()| self.blocker.flush(&mut emit))
            .map_err(|error| error.in_file(&entry.path))?;
        if self.is_evenly_cut
            && blocking.is_fixed()
            && !entry.size.is_multiple_of(blocking.record_length as u64)
        {
            let what = format!(
                "The last record of {:?} is short, which some systems refuse; the file is not padded",
                entry.path
            );
            self.report.add_finding(Code::LabelIrregular, Place::default(), what);
        }
        self.sections.end_section("EOF")
    }
}

impl Writer for LabelWriter {
    fn finish(mut self) -> Result<Vec<FinishedFile>> {
        self.empty_folders.note_entry(None, &self.report);
        if self.sections.sequence == 0 {
            // A volume with no files has the dummy header that initialising a tape gives it.
            self.sections.label(format!("HDR1{:076}", 0).as_bytes())?;
        }
        self.sections.stacker.tape.mark()?;
        self.sections.stacker.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::serial;

    #[test]
    fn serials_count_on_and_stay_six_characters() {
        let second = |name| [serial(name, 1), serial(name, 2)];
        assert_eq!(second("AB0009"), ["AB0009", "AB0010"]);
        assert_eq!(second("data"), ["DATA", "DATA2"]);
        assert_eq!(second("my archive"), ["MYARCH", "MYARC2"]);
        assert_eq!(second("ABCDE9"), ["ABCDE9", "ABCD10"]);
        assert_eq!(second("日本"), ["VOL001", "VOL002"]);
    }
}
