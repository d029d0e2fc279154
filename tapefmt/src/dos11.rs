//! DOS-11 labels, which the systems of the PDP-11 share.
//!
//! There is no volume label, and there are no trailer labels. The first record of each tape file is
//! a label of 12 or 14 bytes, with the file's name, owner and date. The data follows in blocks of
//! 512 bytes, up to the tape mark.

use binrw::BinRead;
use unspool_core::walk::Output;
use unspool_core::{Code, Entry, EntryKind, Name, Result, Time, View, ViewInfo, field};

use crate::Volume;
use crate::content;
use crate::records::FileHandling;
use crate::tape::{Item, Record, Tape};
use crate::unlabelled::{self, DoubleMark, UnlabelledFile};
use crate::volumes::VolumeLoader;

/// The size of a block of data.
const BLOCK_BYTES: usize = 512;

/// The lengths of the earliest labels, and of those with three more characters of the name.
const LABEL_LENGTHS: [usize; 2] = [12, 14];

/// How many bytes at the start of a label hold the name and the extension.
const RAW_NAME_BYTES: usize = 6;

/// The bit of a label's date that marks a contiguous file, and is not a part of the date.
const CONTIGUOUS_FLAG: u16 = 0x8000;

/// The characters of Radix-50, in the order of their codes. The 50 is octal, so there are 40.
const RADIX50_CHARACTERS: &[u8; 40] = b" ABCDEFGHIJKLMNOPQRSTUVWXYZ$.%0123456789";

/// Returns the view by labels, if the tape `first`, which is the first of `volumes`, has them.
pub(crate) fn view(volumes: &[Volume], first: &mut Tape) -> Option<Box<dyn View>> {
    if !starts_with_labelled_file(first) {
        return None;
    }
    Some(Box::new(Dos11View { volumes: volumes.to_vec(), info: ViewInfo::new("dos11", "") }))
}

/// Whether `tape` starts with a label. A label has no signature, so what follows must fit too: a
/// block of data, or for an empty file a tape mark and another label.
fn starts_with_labelled_file(tape: &mut Tape) -> bool {
    if !tape.peek_record().is_some_and(is_label) {
        return false;
    }
    match tape.peek(1) {
        Some(Item::Record(record)) => record.data.len() == BLOCK_BYTES,
        Some(Item::Mark) => matches!(tape.peek(2), Some(Item::Record(next)) if is_label(next)),
        _ => false,
    }
}

/// The view that shows the files of a tape under the names in their labels.
struct Dos11View {
    volumes: Vec<Volume>,
    info: ViewInfo,
}

impl View for Dos11View {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        unlabelled::for_each_tape_file(&self.volumes, DoubleMark::Report, out, deliver_file)
    }
}

/// Delivers the tape file that comes next. A file without a label goes by its number.
fn deliver_file(loader: &mut VolumeLoader<'_>, out: &mut Output<'_>) -> Result<()> {
    let handling = FileHandling { unpack: out.options.unpack, ..FileHandling::default() };

    if let Some(record) = loader.tape.peek_record()
        && let Some(entry) = entry_from_label(record)
    {
        if record.bad {
            let message = "A label was read with an error, so its file's name may be wrong";
            out.report.add_finding(Code::HeaderDamaged, entry.place, message);
        }
        loader.tape.next();
        return content::deliver(&mut UnlabelledFile::new(loader), entry, handling, out);
    }

    let message = "A tape file has no DOS-11 label, and goes by its number";
    out.report.add_finding(Code::LabelIrregular, loader.tape.place(), message);
    unlabelled::deliver(loader, handling, out)
}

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
fn is_label(record: &Record) -> bool {
    entry_from_label(record).is_some()
}

/// Returns the entry of the file that `record` announces, or `None` if the record is not a label.
fn entry_from_label(record: &Record) -> Option<Entry> {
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
