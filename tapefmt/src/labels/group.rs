//! Reading a group of labels, and what the group says about its volume and its file.

use unspool_core::text::decoded_or_hex;
use unspool_core::{CodePage, RecordFormat, SplitPoint, ViewInfo, field};

use super::fields::{
    BLOCK_COUNT_MODULUS, FileLabel1, FileLabel2, LABEL_BYTES, Standard, VolumeLabel, number, text,
};
use super::label::{Label, TAG_BYTES};
use crate::records::{CarriageControl, Format, RecordLayout};
use crate::tape::Tape;

/// More labels than this in a row are data that looks like labels.
pub(super) const MAX_LABELS: usize = 256;

/// What `HDR1` says about which section of which file follows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FileHeader {
    pub name: String,
    /// The name of the set of volumes.
    pub set: String,
    /// Which of the file's volumes this is, from 1.
    pub section: u64,
    /// Which of the set's files this is.
    pub sequence: u64,
}

impl FileHeader {
    /// Whether this is a later section of the file that `earlier` announced.
    ///
    /// All volumes of a set give it the same name, which on IBM tapes is the first volume's serial.
    /// The dates are not compared, because each volume may give the day on which it was written.
    pub fn continues(&self, earlier: &Self) -> bool {
        let may_be_same_set =
            self.set == earlier.set || self.set.is_empty() || earlier.set.is_empty();
        may_be_same_set && self.name == earlier.name && self.section > earlier.section
    }

    /// Whether `trailer` names the same file as this header. A field that the trailer leaves blank
    /// does not contradict the header.
    pub fn is_same_file(&self, trailer: &Self) -> bool {
        let has_same_name = trailer.name.is_empty() || trailer.name == self.name;
        let has_same_number = trailer.sequence == 0 || trailer.sequence == self.sequence;
        has_same_name && has_same_number
    }

    /// Returns the point at which `section` of this file starts.
    pub fn split_point(&self, section: u64) -> SplitPoint {
        let file_id = format!("{} {}", self.sequence, self.name).into_bytes();
        SplitPoint { file_id, position: section }
    }

    /// Describes the volume that has `section` of this file, as the subject of a sentence.
    pub fn describe_volume(&self, section: u64) -> String {
        let Self { sequence, set, .. } = self;
        format!("The volume with section {section} of file {sequence} of the set {set:?}")
    }
}

/// The number of blocks that a trailer label gives for its section.
#[derive(Clone, Copy)]
pub(crate) struct BlockCount {
    pub stated: u64,
    /// The number at which the label's count starts again from zero.
    modulus: u64,
}

impl BlockCount {
    /// Whether a section of `blocks` blocks would have this count.
    pub fn matches(self, blocks: u64) -> bool {
        self.stated == blocks % self.modulus
    }
}

/// The full text of one label, as an attribute of an entry or a view.
pub(crate) struct LabelAttribute {
    /// A key such as `label.HDR1`. A second label with the same tag gets `label.HDR1~2`.
    pub key: String,
    pub value: String,
}

impl LabelAttribute {
    /// Whether the label is about the volume, and not about a file.
    pub(super) fn is_about_volume(&self) -> bool {
        self.key.contains(".VOL") || self.key.contains(".UVL")
    }
}

/// The labels that stand together before or after a file.
///
/// A trailer repeats the fields of its header. So where a method speaks of `HDR1` or `HDR2`, it
/// uses the like label of a trailer if the group has no better one.
#[derive(Clone)]
pub(crate) struct LabelGroup {
    standard: Standard,
    labels: Vec<Label>,
}

impl LabelGroup {
    /// Makes a group with no labels.
    pub fn new(standard: Standard) -> Self {
        Self { standard, labels: Vec::new() }
    }

    /// Adds a label at the end.
    pub fn push(&mut self, label: Label) {
        self.labels.push(label);
    }

    /// Whether the group has as many labels as a group can have.
    pub fn is_full(&self) -> bool {
        self.labels.len() >= MAX_LABELS
    }

    /// Adds the labels of the file's trailer, to stand in for header labels that are lost or bad.
    pub fn add_trailers(&mut self, trailers: &Self) {
        self.labels.extend_from_slice(&trailers.labels);
    }

    /// Returns the volume and header labels at the start of `tape`, without taking them.
    pub fn peek_headers(tape: &mut Tape, standard: Standard) -> Self {
        /// DOS writes a tape mark first, and the volume label may be the one record that is
        /// damaged. So up to this many items may come before the first readable label.
        const MAX_ITEMS_BEFORE: usize = 2;

        let mut labels = Vec::new();
        let mut index = 0;
        while labels.len() < MAX_LABELS {
            match Label::peek(tape, index, standard) {
                Some(label) if label.is_header() => labels.push(label),
                _ if labels.is_empty() && index < MAX_ITEMS_BEFORE => {}
                _ => break,
            }
            index += 1;
        }
        Self { standard, labels }
    }

    /// Reads labels that have been joined into one file. Returns `None` if `bytes` are empty or
    /// hold anything else.
    pub fn from_dump(bytes: &[u8]) -> Option<Self> {
        if bytes.is_empty() {
            return None;
        }
        Standard::ALL.into_iter().find_map(|standard| Self::from_dump_in(standard, bytes))
    }

    fn from_dump_in(standard: Standard, bytes: &[u8]) -> Option<Self> {
        let mut labels = Vec::new();
        for record in bytes.chunks(LABEL_BYTES) {
            labels.push(Label::parse(record, standard)?);
        }
        Some(Self { standard, labels })
    }

    pub fn standard(&self) -> Standard {
        self.standard
    }

    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    /// Whether the group has a label that is about a file.
    pub fn has_file_labels(&self) -> bool {
        self.labels.iter().any(|label| !label.is_about_volume())
    }

    /// Whether any label was read with an error.
    pub fn has_bad_label(&self) -> bool {
        self.labels.iter().any(|label| label.is_bad)
    }

    /// Whether these are the trailer labels of a file that goes on on the next volume.
    pub fn ends_volume(&self) -> bool {
        self.labels.iter().any(|label| label.tag().starts_with(b"EOV"))
    }

    /// Whether the group has a label with this tag.
    pub fn has(&self, tag: &[u8; TAG_BYTES]) -> bool {
        self.find(tag).is_some()
    }

    /// Returns the first label that has this tag.
    pub(super) fn find(&self, tag: &[u8; TAG_BYTES]) -> Option<&Label> {
        self.labels.iter().find(|label| label.tag() == tag)
    }

    /// Returns the file's label whose tag ends in `digit`. One that was read without an error is
    /// preferred, and then one of the header.
    pub(super) fn file_label(&self, digit: u8) -> Option<&Label> {
        let candidates = self.labels.iter().filter(|label| {
            let (kind, number) = label.tag().split_at(3);
            matches!(kind, b"HDR" | b"EOF" | b"EOV") && number == [digit]
        });
        candidates.min_by_key(|label| label.is_bad)
    }

    fn vol1(&self) -> Option<VolumeLabel> {
        field::parse(&self.find(b"VOL1")?.text)
    }

    pub(super) fn hdr1(&self) -> Option<FileLabel1> {
        field::parse(&self.file_label(b'1')?.text)
    }

    pub(super) fn hdr2(&self) -> Option<FileLabel2> {
        field::parse(&self.file_label(b'2')?.text)
    }

    /// Returns the serial in the volume label.
    pub fn serial(&self) -> Option<String> {
        self.vol1().map(|label| text(&label.serial))
    }

    /// Describes the volume that starts with these labels.
    pub fn describe_volume(&self) -> ViewInfo {
        let mut info = ViewInfo::new(self.standard.name(), &self.serial().unwrap_or_default());
        if let Some(label) = self.vol1() {
            info.set_attribute("owner", text(&label.owner));
            if self.standard == Standard::Ansi {
                info.set_attribute("implementation", text(&label.implementation));
                info.set_attribute("label_version", text(&[label.version]));
            }
        }
        for attribute in self.attributes() {
            if attribute.is_about_volume() {
                info.set_attribute(&attribute.key, attribute.value);
            }
        }
        info
    }

    /// Returns every label in full.
    pub fn attributes(&self) -> Vec<LabelAttribute> {
        let mut attributes = Vec::new();
        for (index, label) in self.labels.iter().enumerate() {
            let tag = text(label.tag());
            let earlier = &self.labels[..index];
            let key = match earlier.iter().filter(|other| other.tag() == label.tag()).count() {
                0 => format!("label.{tag}"),
                namesakes => format!("label.{tag}~{}", namesakes + 1),
            };
            let decoded = CodePage::LATIN_1.decode(&label.text);
            let value = decoded_or_hex(decoded.trim_end_matches(' '), &label.raw);
            attributes.push(LabelAttribute { key, value });
        }
        attributes
    }

    /// Returns what `HDR1` says. Returns `None` if there is no `HDR1`, or only the dummy one, all
    /// zeros, of a freshly initialised volume.
    pub fn file_header(&self) -> Option<FileHeader> {
        let is_dummy = self.file_label(b'1')?.text[TAG_BYTES..].iter().all(|&byte| byte == b'0');
        if is_dummy {
            return None;
        }
        let label = self.hdr1()?;
        Some(FileHeader {
            name: text(&label.name),
            set: text(&label.set),
            section: number(&label.section).unwrap_or(1).max(1),
            sequence: number(&label.sequence).unwrap_or(0),
        })
    }

    /// Returns the block count in `EOF1` or `EOV1`.
    pub fn block_count(&self) -> Option<BlockCount> {
        let label = self.find(b"EOF1").or_else(|| self.find(b"EOV1"))?;
        let label: FileLabel1 = field::parse(&label.text)?;
        let low = number(&label.block_count)?;
        if self.standard == Standard::Ibm
            && let Some(millions) = number(&label.block_count_high)
        {
            let stated = millions * BLOCK_COUNT_MODULUS + low;
            return Some(BlockCount { stated, modulus: u64::MAX });
        }
        Some(BlockCount { stated: low, modulus: BLOCK_COUNT_MODULUS })
    }

    /// Whether the group has the label that gives the record format.
    pub fn has_record_format(&self) -> bool {
        self.file_label(b'2').is_some()
    }

    /// Returns how the file's blocks hold its records, according to `HDR2`.
    pub fn layout(&self) -> RecordLayout {
        let Some(label) = self.hdr2() else { return RecordLayout::default() };
        let is_ansi = self.standard == Standard::Ansi;
        let format = match label.record_format {
            b'F' => {
                let length = number(&label.record_length).unwrap_or(0) as usize;
                // With records of one byte, any file could end in what looks like padding.
                Format::Fixed { length, padded: is_ansi && length != 1 }
            }
            b'V' => Format::Variable,
            b'U' => Format::Undefined,
            b'D' => Format::Decimal,
            b'S' => Format::Spanned,
            _ => Format::Unknown,
        };
        let control = match label.control {
            b'A' => CarriageControl::Asa,
            b'M' if is_ansi => CarriageControl::Embedded,
            b'M' => CarriageControl::Machine,
            _ => CarriageControl::None,
        };
        let prefix = if is_ansi { number(&label.buffer_offset).unwrap_or(0) as usize } else { 0 };
        RecordLayout { format, control, prefix }
    }

    /// Returns the record format in `HDR2`, spelled as the system that wrote it would.
    pub(super) fn record_format(&self) -> Option<RecordFormat> {
        let label = self.hdr2()?;
        let mut code = text(&[label.record_format]);
        let mut block_size = number(&label.block_size).unwrap_or(0);
        if self.standard == Standard::Ibm {
            code.push_str(match label.block_attribute {
                b'B' => "B",
                b'S' => "S",
                b'R' => "BS",
                _ => "",
            });
            code.push_str(&text(&[label.control]));
            if let Some(large_block_size @ 1..) = number(&label.large_block_size) {
                block_size = large_block_size;
            }
        }
        let record_length = number(&label.record_length).unwrap_or(0);
        Some(RecordFormat::new(
            code,
            u32::try_from(record_length).unwrap_or(0),
            u32::try_from(block_size).unwrap_or(0),
        ))
    }

    /// Returns the block size in `HDR2`, unless that is missing or zero.
    pub fn block_size(&self) -> Option<usize> {
        self.record_format()?.block_size.map(|size| size as usize)
    }
}
