//! Writing blocks between their labels, and changing volume when one is full.

use unspool_core::publish::FinishedFile;
use unspool_core::{CodePage, Error, ErrorKind, Recfm, Result, Time, field};

use super::volume_label::{SYSTEM_NAME, blank_padded, volume_label, volume_serial};
use crate::labels::fields;
use crate::labels::fields::{BLOCK_COUNT_MODULUS, FileLabel1, FileLabel2, LABEL_BYTES, Standard};
use crate::records::Blocking;
use crate::stacker::Stacker;

/// Labels have four digits for the number of a file in its set, and of a section in its file.
const MAX_NUMBER: u32 = 9999;

/// The largest length that the five digits of `HDR2` can give.
pub(super) const MAX_LENGTH_IN_LABEL: usize = 99_999;

/// The kinds of label group that surround the data of a section.
#[derive(Clone, Copy)]
enum GroupKind {
    Header,
    EndOfFile,
    EndOfVolume,
}

impl GroupKind {
    /// Returns the tag of the group's first or second label.
    fn tag(self, number: u8) -> [u8; 4] {
        let letters = match self {
            Self::Header => "HDR",
            Self::EndOfFile => "EOF",
            Self::EndOfVolume => "EOV",
        };
        blank_padded(&format!("{letters}{number}"))
    }
}

/// Writes the files of a labelled set, each as one section for every volume that it touches.
pub(super) struct SectionWriter {
    stacker: Stacker,
    standard: Standard,
    blocking: Blocking,
    /// The name from which the serials of the volumes are made.
    set_name: String,
    /// The name of the current file, as it is in the labels.
    file_name: String,
    created: Time,
    /// The number of the current file, or zero before the first.
    sequence: u32,
    /// The number of the current section in its file, from 1.
    section: u32,
    /// The number of blocks in the current section.
    blocks: u64,
}

impl SectionWriter {
    /// Starts the first volume of a set that is made at `time`.
    pub fn new(
        stacker: Stacker,
        standard: Standard,
        blocking: Blocking,
        set_name: &str,
        time: Time,
    ) -> Result<Self> {
        let mut writer = Self {
            stacker,
            standard,
            blocking,
            set_name: set_name.to_owned(),
            file_name: String::new(),
            created: time,
            sequence: 0,
            section: 1,
            blocks: 0,
        };
        writer.write_volume_label()?;
        Ok(writer)
    }

    /// Writes the header labels of the next file.
    pub fn start_file(&mut self, name: String, created: Time) -> Result<()> {
        self.file_name = name;
        self.created = created;
        self.sequence = next_number(self.sequence, "files")?;
        self.section = 1;
        self.write_group(GroupKind::Header)?;

        // The header comes before the check because a volume can only be left inside a file, and
        // room for the header was reserved. If the reserve is now used up, the file goes on in the
        // next volume, and leaves an empty section on this one.
        self.make_room(0)
    }

    /// Writes a block of the current file, on the next volume if this one is full.
    pub fn write_block(&mut self, block: &[u8]) -> Result<()> {
        self.make_room(self.stacker.cost(block.len()))?;
        self.blocks += 1;
        self.stacker.tape.record(block)
    }

    /// Writes the trailer labels of the current file.
    pub fn end_file(&mut self) -> Result<()> {
        self.end_section(GroupKind::EndOfFile)
    }

    /// Ends the last volume, and returns all the images.
    pub fn finish(mut self) -> Result<Vec<FinishedFile>> {
        if self.sequence == 0 {
            // A volume with no files has the dummy header that initialising a tape gives it.
            self.write_label(&field::padded::<LABEL_BYTES>("HDR1", b'0'))?;
        }
        // This is the second of the two tape marks that end the volume, since the last trailer
        // group ended with one. After a dummy header, it is the only mark.
        self.stacker.tape.mark()?;
        self.stacker.finish()
    }

    /// Changes volume unless `cost` more bytes fit on this one.
    fn make_room(&mut self, cost: u64) -> Result<()> {
        /// A volume can only be left inside a file. So there must always be room to end this file,
        /// start the next, and end the volume in that one. These three groups have two labels each,
        /// and no more tape marks than labels.
        const RESERVED_LABELS: u64 = 6;

        let label_and_mark = self.stacker.cost(LABEL_BYTES) + self.stacker.cost_of_mark();
        let needed = cost + RESERVED_LABELS * label_and_mark;
        if self.stacker.has_room(needed) {
            return Ok(());
        }

        self.end_section(GroupKind::EndOfVolume)?;
        // The trailer group ended with a tape mark. This second one ends the volume.
        self.stacker.tape.mark()?;
        self.stacker.change_volume()?;
        self.section = next_number(self.section, "volumes for one file")?;
        self.write_volume_label()?;
        self.write_group(GroupKind::Header)?;
        if !self.stacker.has_room(needed) {
            return Err(self.stacker.capacity_too_small());
        }
        Ok(())
    }

    /// Writes the single tape mark that ends the section's data, and then its trailer group.
    fn end_section(&mut self, trailer: GroupKind) -> Result<()> {
        self.stacker.tape.mark()?;
        self.write_group(trailer)?;
        self.blocks = 0;
        Ok(())
    }

    fn write_volume_label(&mut self) -> Result<()> {
        let serial = volume_serial(&self.set_name, self.stacker.volume_number());
        self.write_label(&volume_label(self.standard, &serial))
    }

    /// Writes the two labels of a group, and the tape mark after them.
    fn write_group(&mut self, kind: GroupKind) -> Result<()> {
        self.write_label(&field::to_bytes(&self.first_label(kind)))?;
        self.write_label(&field::to_bytes(&self.second_label(kind)))?;
        self.stacker.tape.mark()
    }

    /// Writes a label that is given in Latin-1, in the code of the standard.
    fn write_label(&mut self, text: &[u8]) -> Result<()> {
        let encoder = self.standard.text_page().unwrap_or(CodePage::LATIN_1).encoding_table();
        let record: Vec<u8> =
            text.iter().filter_map(|&byte| encoder.get(&char::from(byte)).copied()).collect();
        self.stacker.tape.record(&record)
    }

    fn first_label(&self, kind: GroupKind) -> FileLabel1 {
        let mut label = FileLabel1 {
            tag: kind.tag(1),
            name: blank_padded(&self.file_name),
            set: blank_padded(&volume_serial(&self.set_name, 1)),
            section: digits(self.section.into()),
            sequence: digits(self.sequence.into()),
            generation: blank_padded(""),
            generation_version: blank_padded(""),
            created: date_field(self.created),
            expires: *b" 00000",
            accessibility: b' ',
            block_count: digits(self.blocks),
            system: blank_padded(SYSTEM_NAME),
            reserved: blank_padded(""),
            block_count_high: blank_padded(""),
        };
        match self.standard {
            Standard::Ibm => {
                label.accessibility = b'0';
                if self.blocks >= BLOCK_COUNT_MODULUS {
                    label.block_count_high = digits(self.blocks / BLOCK_COUNT_MODULUS);
                }
            }
            Standard::Ansi => {
                label.generation = digits(1);
                label.generation_version = digits(0);
            }
        }
        label
    }

    fn second_label(&self, kind: GroupKind) -> FileLabel2 {
        let Blocking { recfm, record_length, block_size, .. } = self.blocking;
        let mut label = FileLabel2 {
            tag: kind.tag(2),
            record_format: recfm.as_str().as_bytes()[0],
            block_size: digits(block_size as u64),
            record_length: digits(record_length as u64),
            density: b' ',
            volume_switch: b' ',
            job: blank_padded(""),
            technique: blank_padded(""),
            control: b' ',
            reserved1: b' ',
            block_attribute: b' ',
            reserved2: blank_padded(""),
            buffer_offset: blank_padded(""),
            reserved3: blank_padded(""),
            large_block_size: blank_padded(""),
        };
        if block_size > MAX_LENGTH_IN_LABEL {
            label.block_size = digits(0);
            label.large_block_size = digits(block_size as u64);
        }
        match self.standard {
            Standard::Ibm => {
                label.density = b'0';
                label.volume_switch = if self.section > 1 { b'1' } else { b'0' };
                label.job = blank_padded("UNSPOOL /WRITE");
                label.block_attribute = match recfm {
                    Recfm::Fb | Recfm::Vb => b'B',
                    Recfm::Vs => b'S',
                    Recfm::Vbs => b'R',
                    _ => b' ',
                };
            }
            Standard::Ansi => label.buffer_offset = digits(0),
        }
        label
    }
}

/// Returns the last `N` decimal digits of `number`, with leading zeros.
fn digits<const N: usize>(number: u64) -> [u8; N] {
    blank_padded(&format!("{:0N$}", number % 10_u64.pow(N as u32)))
}

/// Returns a date in the form `cyyddd`, where a blank `c` is 1900, `0` is 2000, and `1` is 2100.
fn date_field(time: Time) -> [u8; 6] {
    let date = time.utc_fields();
    let century = match date.year {
        1900..2000 => ' ',
        year @ 2000..3000 => char::from(b'0' + ((year - 2000) / 100) as u8),
        _ => return *b" 00000",
    };
    blank_padded(&format!("{century}{:02}{:03}", date.year % 100, date.day_of_year))
}

/// Says what becomes of a date that would not be read back from a label as it was written.
pub(super) fn describe_changed_date(time: Time) -> Option<String> {
    let year = time.utc_fields().year;
    match fields::date(&date_field(time)).map(|read| read.utc_fields().year) {
        Some(read_year) if read_year == year => None,
        Some(read_year) => {
            Some(format!("is dated {year}, which in a label is read back as {read_year}"))
        }
        None => Some(format!("is written without its date, since a label cannot hold {year}")),
    }
}

/// Returns the number after `last`, or an error that names the `things` if labels cannot hold it.
fn next_number(last: u32, things: &str) -> Result<u32> {
    if last >= MAX_NUMBER {
        let message =
            format!("labels can number {MAX_NUMBER} {things} at most; write tar or LTFS instead");
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(last + 1)
}
