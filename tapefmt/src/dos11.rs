//! DOS-11 labels, which the PDP-11's systems share: each file's first record is its label.

use binrw::BinRead;
use unspool_core::walk::Output;
use unspool_core::{Code, Entry, EntryKind, Name, Result, Time, View, ViewInfo, field};

use crate::Volume;
use crate::content::{self, Handling};
use crate::tape::{Item, Record, Tape};
use crate::unlabelled::{self, Unlabelled};
use crate::volumes::Loader;

const BLOCK: usize = 512;

#[derive(BinRead)]
#[br(little)]
struct Label {
    name: [u16; 2],
    extension: u16,
    programmer: u8,
    project: u8,
    protection: u16,
    /// A thousand times the years since 1970, plus the day of the year.
    date: u16,
    /// Three more characters of the name. The earliest labels end before them.
    #[br(try)]
    more_name: Option<u16>,
}

/// Three characters in Radix-50.
fn radix50(word: u16) -> Option<[char; 3]> {
    const CHARACTERS: &[u8; 40] = b" ABCDEFGHIJKLMNOPQRSTUVWXYZ$.%0123456789";
    (word < 40 * 40 * 40).then(|| {
        [word / 1600, word / 40 % 40, word % 40].map(|code| CHARACTERS[usize::from(code)].into())
    })
}

/// The entry that `record` announces, if it is a label.
fn entry(record: &Record) -> Option<Entry> {
    let label: Label =
        field::parse(&record.data).filter(|_| matches!(record.data.len(), 12 | 14))?;
    let text = |words: &[u16]| {
        Some(
            words
                .iter()
                .map(|&word| radix50(word))
                .collect::<Option<Vec<_>>>()?
                .concat()
                .iter()
                .collect::<String>(),
        )
    };
    let stem =
        text(&label.name)? + &label.more_name.and_then(|word| text(&[word])).unwrap_or_default();
    let name = format!("{}.{}", stem.trim_end(), text(&[label.extension])?.trim_end());
    let name = Some(name.trim_end_matches('.'))
        .filter(|name| !name.starts_with([' ', '.']) && !name.is_empty())?;

    let mut entry =
        Entry::new(EntryKind::File, vec![Name::new(&record.data[..6], name)], record.place);
    // The top bit of the date marks a contiguous file.
    let date = (label.date & 0x7FFF).cast_signed();
    entry.created = Time::ordinal_day(1970 + date / 1000, date % 1000);
    entry.modified = entry.created;
    (entry.owner.gid, entry.owner.uid) =
        (Some(label.project.into()), Some(label.programmer.into()));
    entry.set_attribute("uic", format!("[{:o},{:o}]", label.project, label.programmer));
    entry.set_attribute("protection", format!("{:o}", label.protection));
    entry.set_attribute("label", hex::encode(&record.data));
    Some(entry)
}

/// The view by labels, if `first`, the first of `volumes`, starts with a label and a block.
pub(crate) fn view(volumes: &[Volume], first: &mut Tape) -> Option<Box<dyn View>> {
    entry(first.peek_record()?)?;
    let is_block = matches!(first.peek(1)?, Item::Record(record) if record.data.len() == BLOCK);
    let is_empty_file = matches!(first.peek(1)?, Item::Mark)
        && matches!(first.peek(2), Some(Item::Record(next)) if entry(next).is_some());
    (is_block || is_empty_file).then(|| {
        Box::new(Dos11 { volumes: volumes.to_vec(), info: ViewInfo::new("dos11", "") }) as _
    })
}

struct Dos11 {
    volumes: Vec<Volume>,
    info: ViewInfo,
}

impl View for Dos11 {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let handling = Handling { unpack: out.options.unpack, ..Handling::default() };
        unlabelled::each_file(&self.volumes, true, out, |loader: &mut Loader<'_>, out| {
            let Some((entry, is_bad)) =
                loader.tape.peek_record().and_then(|record| Some((entry(record)?, record.bad)))
            else {
                out.report.add_finding(
                    Code::LabelIrregular,
                    loader.tape.place(),
                    "A tape file has no DOS-11 label, and goes by its number",
                );
                return unlabelled::deliver(loader, handling, out);
            };
            if is_bad {
                out.report.add_finding(
                    Code::HeaderDamaged,
                    entry.place,
                    "A label was read with an error, so its file's name may be wrong",
                );
            }
            loader.tape.next();
            content::deliver(&mut Unlabelled::new(loader), entry, handling, out)
        })
    }
}
