//! The label that starts each tape file.

use binrw::BinRead;
use unspool_core::{Entry, EntryKind, Name, Time, field};

use crate::tape::Record;

/// The lengths of the earliest labels, and of those with three more characters of the name.
const LABEL_LENGTHS: [usize; 2] = [12, 14];

/// How many bytes at the start of a label hold the name and the extension.
const RAW_NAME_BYTES: usize = 6;

/// The bit of a label's date that marks a contiguous file, and is not a part of the date.
const CONTIGUOUS_FLAG: u16 = 0x8000;

/// The characters of Radix-50, in the order of their codes. The 50 is octal, so there are 40.
const RADIX50_CHARACTERS: &[u8; 40] = b" ABCDEFGHIJKLMNOPQRSTUVWXYZ$.%0123456789";

/// The label of a file. Each word of its name holds three characters in Radix-50.
#[derive(BinRead)]
#[br(little)]
struct Label {
    name: [u16; 2],
    extension: u16,
    /// This number and the next make up the owner's user identification code.
    programmer: u8,
    project: u8,
    protection: u16,
    /// A thousand times the years since 1970, plus the day of the year.
    date: u16,
    /// Three more characters of the name. The earliest labels end before them.
    #[br(try)]
    more_name: Option<u16>,
}

impl Label {
    /// Returns the name as `NAME.EXT`, or `None` if the words are not a plausible name.
    fn file_name(&self) -> Option<String> {
        let mut stem = decode_radix50(self.name[0])? + &decode_radix50(self.name[1])?;
        if let Some(more) = self.more_name.and_then(decode_radix50) {
            stem.push_str(&more);
        }
        let extension = decode_radix50(self.extension)?;

        let name = format!("{}.{}", stem.trim_end(), extension.trim_end());
        let name = name.trim_end_matches('.');
        if name.is_empty() || name.starts_with([' ', '.']) {
            return None;
        }
        Some(name.to_owned())
    }

    /// Returns the day on which the file was created, if the label holds a real day.
    fn creation_date(&self) -> Option<Time> {
        let date = (self.date & !CONTIGUOUS_FLAG).cast_signed();
        Time::ordinal_day(1970 + date / 1000, date % 1000)
    }
}

/// Whether `record` has the length of a label, and holds a plausible name.
pub(super) fn is_label(record: &Record) -> bool {
    entry_from_label(record).is_some()
}

/// Returns the entry of the file that `record` announces, or `None` if the record is not a label.
pub(super) fn entry_from_label(record: &Record) -> Option<Entry> {
    if !LABEL_LENGTHS.contains(&record.data.len()) {
        return None;
    }
    let label: Label = field::parse(&record.data)?;
    let name = Name::new(&record.data[..RAW_NAME_BYTES], &label.file_name()?);

    let mut entry = Entry::new(EntryKind::File, vec![name], record.place);
    entry.created = label.creation_date();
    entry.modified = entry.created;
    entry.owner.gid = Some(label.project.into());
    entry.owner.uid = Some(label.programmer.into());
    entry.set_attribute("uic", format!("[{:o},{:o}]", label.project, label.programmer));
    entry.set_attribute("protection", format!("{:o}", label.protection));
    entry.set_attribute("label", hex::encode(&record.data));
    Some(entry)
}

/// Decodes the three characters in a word, or returns `None` if the word is too large for that.
fn decode_radix50(word: u16) -> Option<String> {
    const RADIX: usize = RADIX50_CHARACTERS.len();

    let word = usize::from(word);
    let codes = [word / (RADIX * RADIX), word / RADIX % RADIX, word % RADIX];
    let mut text = String::new();
    for code in codes {
        text.push(char::from(*RADIX50_CHARACTERS.get(code)?));
    }
    Some(text)
}
