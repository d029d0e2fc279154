//! A group of labels, and what it says.

use unspool_core::{
    CodePage, Entry, EntryKind, Name, Place, ReadOptions, RecordFormat, SplitPoint, ViewInfo, field,
};

use super::layout::{
    self, FileLabel1, FileLabel2, LABEL_BYTES, Standard, VolumeLabel, number, text,
};
use crate::records::{Control, Format, Layout};
use crate::tape::{Item, Tape};
use crate::unlabelled;

/// More labels than this in a row are data that looks like labels.
const MAX_LABELS: usize = 256;

pub(super) struct Label {
    raw: [u8; LABEL_BYTES],
    /// The same in Latin-1.
    text: [u8; LABEL_BYTES],
}

impl Label {
    /// The item `index` ahead on `tape`, if it is a record that could be a label.
    pub fn ahead(tape: &mut Tape, index: usize, standard: Standard) -> Option<Self> {
        let Item::Record(record) = tape.peek(index)? else { return None };
        Self::new(&record.data, standard)
    }

    fn new(record: &[u8], standard: Standard) -> Option<Self> {
        Some(Self { text: standard.decode(record)?, raw: field::array(record, 0)? })
    }

    pub fn is_header(&self) -> bool {
        match self.text[..4].split_at(3) {
            (b"VOL" | b"UVL" | b"HDR", [digit]) => digit.is_ascii_digit(),
            (kind, _) => kind == b"UHL",
        }
    }

    pub fn is_trailer(&self) -> bool {
        match self.text[..4].split_at(3) {
            (b"EOF" | b"EOV", [digit]) => digit.is_ascii_digit(),
            (kind, _) => kind == b"UTL",
        }
    }
}

/// What `HDR1` says about which part of which file follows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct FileHeader {
    pub name: String,
    pub set: String,
    /// Which of the file's volumes this is, from 1.
    pub section: u64,
    /// Which of the set's files this is.
    pub sequence: u64,
}

impl FileHeader {
    /// Whether this is a later section of the file that `earlier` announced. Each volume's labels
    /// may have its own serial for the set's, and the day on which it was written.
    pub fn continues(&self, earlier: &Self) -> bool {
        self.name == earlier.name && self.section > earlier.section
    }

    /// The start of `section` of this file.
    pub fn split_point(&self, section: u64) -> SplitPoint {
        SplitPoint {
            file_id: format!("{} {}", self.sequence, self.name).into_bytes(),
            position: section,
        }
    }

    /// How to ask for the volume that has `section` of this file.
    pub fn volume_name(&self, section: u64) -> String {
        format!(
            "The volume with section {section} of file {} of the set {:?}",
            self.sequence, self.set
        )
    }
}

/// The labels that stand together before or after a file.
pub(super) struct Group {
    standard: Standard,
    labels: Vec<Label>,
}

impl Group {
    /// Takes labels from `tape` for as long as they are `wanted`.
    pub fn read(tape: &mut Tape, standard: Standard, wanted: fn(&Label) -> bool) -> Self {
        let mut labels = Vec::new();
        while let Some(label) = Label::ahead(tape, 0, standard).filter(wanted)
            && labels.len() < MAX_LABELS
        {
            tape.next();
            labels.push(label);
        }
        Self { standard, labels }
    }

    /// The header labels at the start of `tape`, which stay unread.
    pub fn peek(tape: &mut Tape, standard: Standard) -> Self {
        // DOS writes a mark first, and the volume label may be the one record that is damaged.
        let first = (0..3).find(|&index| {
            Label::ahead(tape, index, standard).is_some_and(|label| label.is_header())
        });
        let indexes = first.into_iter().flat_map(|first| first..first + MAX_LABELS);
        let labels =
            indexes.map_while(|index| Label::ahead(tape, index, standard).filter(Label::is_header));
        Self { standard, labels: labels.collect() }
    }

    /// Labels that have been joined into one file.
    pub fn from_bytes(bytes: &[u8], standard: Standard) -> Option<Self> {
        let label = |bytes| {
            Label::new(bytes, standard).filter(|label| label.is_header() || label.is_trailer())
        };
        Some(Self {
            standard,
            labels: bytes.chunks(LABEL_BYTES).map(label).collect::<Option<_>>()?,
        })
    }

    /// Zero if the labels give none.
    pub fn block_size(&self) -> usize {
        self.second().and_then(|label| self.record_format(&label).block_size).unwrap_or(0) as usize
    }

    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    pub fn has(&self, tag: [u8; 4]) -> bool {
        self.label(tag).is_some()
    }

    fn label(&self, tag: [u8; 4]) -> Option<&Label> {
        self.labels.iter().find(|label| label.text.starts_with(&tag))
    }

    fn first(&self, tag: [u8; 4]) -> Option<FileLabel1> {
        field::parse(&self.label(tag)?.text)
    }

    fn second(&self) -> Option<FileLabel2> {
        field::parse(&self.label(*b"HDR2")?.text)
    }

    /// The serial in the volume label.
    pub fn serial(&self) -> Option<String> {
        field::parse(&self.label(*b"VOL1")?.text).map(|label: VolumeLabel| text(&label.serial))
    }

    pub fn describe_volume(&self) -> ViewInfo {
        let mut info = ViewInfo::new(self.standard.format(), &self.serial().unwrap_or_default());
        if let Some(label) =
            self.label(*b"VOL1").and_then(|label| field::parse::<VolumeLabel>(&label.text))
        {
            info.set_attribute("owner", text(&label.owner));
            if self.standard == Standard::Ansi {
                info.set_attribute("implementation", text(&label.implementation));
                info.set_attribute("label_version", text(&[label.version]));
            }
        }
        for (key, value) in
            self.texts().filter(|(key, _)| key.contains(".VOL") || key.contains(".UVL"))
        {
            info.set_attribute(&key, value);
        }
        info
    }

    /// Every label in full, by a key such as `label.HDR1`.
    pub fn texts(&self) -> impl Iterator<Item = (String, String)> {
        self.labels.iter().enumerate().map(|(index, label)| {
            let tag = &label.text[..4];
            let key = match self.labels[..index]
                .iter()
                .filter(|other| other.text.starts_with(tag))
                .count()
            {
                0 => format!("label.{}", text(tag)),
                earlier => format!("label.{}~{}", text(tag), earlier + 1),
            };
            let latin1 = CodePage::LATIN_1.decode(&label.text);
            (key, unspool_core::text::decoded_or_hex(latin1.trim_end_matches(' '), &label.raw))
        })
    }

    /// `None` if there is no `HDR1`, or only the dummy one of a freshly initialised volume.
    pub fn file_header(&self) -> Option<FileHeader> {
        let label = self.label(*b"HDR1")?;
        if label.text[4..].iter().all(|&byte| byte == b'0') {
            return None;
        }
        let label = self.first(*b"HDR1")?;
        Some(FileHeader {
            name: text(&label.name),
            set: text(&label.set),
            section: number(&label.section).unwrap_or(1).max(1),
            sequence: number(&label.sequence).unwrap_or(0),
        })
    }

    /// The count of blocks in a trailer, and the number at which it wraps round.
    pub fn block_count(&self) -> Option<(u64, u64)> {
        const MILLION: u64 = 1_000_000;
        let label = self.first(*b"EOF1").or_else(|| self.first(*b"EOV1"))?;
        let low = number(&label.block_count)?;
        Some(match number(&label.block_count_high).filter(|_| self.standard == Standard::Ibm) {
            Some(high) => (high * MILLION + low, u64::MAX),
            None => (low, MILLION),
        })
    }

    pub fn layout(&self) -> Layout {
        let Some(label) = self.second() else { return Layout::default() };
        let is_ansi = self.standard == Standard::Ansi;
        let format = match label.format {
            b'F' => Format::Fixed {
                length: number(&label.record_length).unwrap_or(0) as usize,
                // With records of one byte, any file could end in what looks like padding.
                padded: is_ansi && number(&label.record_length) != Some(1),
            },
            b'V' => Format::Variable,
            b'U' => Format::Undefined,
            b'D' => Format::Decimal,
            b'S' => Format::Spanned,
            _ => Format::Unknown,
        };
        let control = match label.control {
            b'A' => Control::Asa,
            b'M' if is_ansi => Control::Embedded,
            b'M' => Control::Machine,
            _ => Control::None,
        };
        let prefix = number(&label.buffer_offset).filter(|_| is_ansi).unwrap_or(0) as usize;
        Layout { format, control, prefix }
    }

    /// The entry for the file that these header labels announce.
    pub fn entry(&self, header: &FileHeader, place: Place, options: &ReadOptions) -> Entry {
        let mut entry = Entry::new(EntryKind::File, self.names(place, options), place);
        entry
            .attributes
            .extend(self.texts().filter(|(key, _)| !key.contains(".VOL") && !key.contains(".UVL")));
        entry.set_attribute("sequence", header.sequence);
        entry.set_attribute("set", &header.set);
        if let Some(label) = self.first(*b"HDR1") {
            entry.created = layout::date(&label.created);
            entry.modified = entry.created;
            layout::date(&label.expires)
                .into_iter()
                .for_each(|date| entry.set_attribute("expires", date));
            entry.set_attribute("system", text(&label.system));
            if let Some(generation @ 1..) = number(&label.generation) {
                entry.set_attribute(
                    "generation",
                    format!("{generation}.{}", number(&label.generation_version).unwrap_or(0)),
                );
            }
        }
        if let Some(label) = self.second() {
            entry.record_format = Some(self.record_format(&label));
            if self.standard == Standard::Ibm {
                entry.set_attribute("job", text(&label.job));
            }
        }
        entry
    }

    fn record_format(&self, label: &FileLabel2) -> RecordFormat {
        let mut code = text(&[label.format]);
        let mut block_size = number(&label.block_size);
        if self.standard == Standard::Ibm {
            code.push_str(match label.blocking {
                b'B' => "B",
                b'S' => "S",
                b'R' => "BS",
                _ => "",
            });
            code.push_str(&text(&[label.control]));
            block_size = number(&label.large_block_size).filter(|&size| size > 0).or(block_size);
        }
        let narrow =
            |number: Option<u64>| number.and_then(|number| number.try_into().ok()).unwrap_or(0);
        RecordFormat::new(code, narrow(number(&label.record_length)), narrow(block_size))
    }

    fn names(&self, place: Place, options: &ReadOptions) -> Vec<Name> {
        let blank = if self.standard == Standard::Ibm { 0x40 } else { b' ' };
        let mut raw = self
            .long_name()
            .or_else(|| Some(self.label(*b"HDR1")?.raw[4..21].to_vec()))
            .unwrap_or_default();
        while raw.pop_if(|byte| *byte == blank || *byte == 0).is_some() {}
        if raw.is_empty() {
            // The data is in the tape file after that of the labels.
            let mut data = place;
            data.tape_file = place.tape_file.map(|file| file + 1);
            return vec![unlabelled::name(data)];
        }
        let page = options.names.or(self.standard.text_page());
        let is_separator = |byte: &u8| self.standard == Standard::Ansi && *byte == b'/';
        raw.split(is_separator)
            .map(|part| Name::new(part, &CodePage::decode_or_guess(page, part)))
            .collect()
    }

    /// The name in full, where an ANSI system has put more of it in `HDR3` or `HDR4`.
    fn long_name(&self) -> Option<Vec<u8>> {
        let short =
            self.label(*b"HDR1").filter(|_| self.standard == Standard::Ansi)?.raw.get(4..21)?;
        let body = |tag| self.label(tag).map_or(&[][..], |label| &label.raw[4..]);
        // Unix systems put the whole path in HDR3, and what does not fit there in HDR4.
        let path = [body(*b"HDR3"), body(*b"HDR4")].concat();
        let (path, stub) = (field::until_nul(&path).trim_ascii(), short.trim_ascii());
        let base = path.rsplit(|&byte| byte == b'/').next().unwrap_or(path);
        let is_stub =
            |part: Option<&[u8]>| part.is_some_and(|part| part.eq_ignore_ascii_case(stub));
        let ends = [
            path.get(..stub.len()),
            base.get(..stub.len()),
            path.get(path.len().saturating_sub(stub.len())..),
        ];
        if !stub.is_empty() && ends.into_iter().any(is_stub) {
            return Some(path.to_vec());
        }
        // VMS puts the next 63 characters in HDR4, from version 4 on behind a byte for their count.
        let more = body(*b"HDR4").get(..63)?;
        let more = match more.trim_ascii_end() {
            [count, rest @ ..] if usize::from(*count) == rest.len() => rest,
            more => more,
        };
        (!more.is_empty() && !short.ends_with(b" ") && !more.iter().any(u8::is_ascii_control))
            .then(|| [short, more].concat())
    }
}
