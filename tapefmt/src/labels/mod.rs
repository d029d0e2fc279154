//! IBM standard labels and ANSI (ECMA-13) labels, which differ in their code and in few fields.

mod data_set;
mod group;
mod layout;
mod write;

use data_set::DataSet;
use group::{Group, Label};
pub(crate) use layout::{LABEL_BYTES, Standard};
use unspool_core::walk::Output;
use unspool_core::{Code, Result, View, ViewInfo, VolumeLink};
pub(crate) use write::{LabelWriter, ltfs_volume_label, serial};

use crate::Volume;
use crate::content::{self, Handling};
use crate::records::Layout;
use crate::tape::Tape;
use crate::unlabelled;
use crate::volumes::Loader;

/// The view by labels, if `first`, the first of `volumes`, starts with any.
pub(crate) fn view(volumes: &[Volume], first: &mut Tape) -> Option<Box<dyn View>> {
    let (standard, labels) = first_labels(first)?;
    let mut info = labels.describe_volume();
    if volumes.len() > 1 {
        info.set_attribute("volumes", volumes.len());
    }
    Some(Box::new(Labelled { volumes: volumes.to_vec(), standard, info }))
}

/// What the first labels of `tape` say about its place in a set.
pub(crate) fn volume_link(tape: &mut Tape) -> Option<VolumeLink> {
    let (standard, labels) = first_labels(tape)?;
    let header = labels.file_header();
    Some(VolumeLink {
        format: standard.format(),
        set: header.as_ref().map(|header| header.set.clone()).filter(|set| !set.is_empty()),
        is_set_unique: false,
        rank: header.as_ref().map(|header| (header.sequence, header.section)),
        starts_at: header
            .filter(|header| header.section > 1)
            .map(|header| header.split_point(header.section)),
    })
}

/// What the labels in a file that holds nothing else say of the data that follows: its layout
/// and its block size. `None` if `bytes` are not labels.
pub(crate) fn in_dump(bytes: &[u8]) -> Option<(Layout, usize)> {
    [Standard::Ibm, Standard::Ansi]
        .into_iter()
        .find_map(|standard| Group::from_bytes(bytes, standard))
        .map(|labels| (labels.layout(), labels.block_size()))
}

/// The serial in the first label of `tape`, and the system that the label names.
pub(crate) fn volume_label(tape: &mut Tape) -> Option<(String, String)> {
    let mut info = first_labels(tape)?.1.describe_volume();
    Some((
        info.label.unwrap_or_default(),
        info.attributes.remove("implementation").unwrap_or_default(),
    ))
}

fn first_labels(tape: &mut Tape) -> Option<(Standard, Group)> {
    let groups =
        [Standard::Ibm, Standard::Ansi].map(|standard| (standard, Group::peek(tape, standard)));
    groups.into_iter().find(|(_, labels)| labels.has(*b"VOL1") || labels.has(*b"HDR1"))
}

struct Labelled {
    volumes: Vec<Volume>,
    standard: Standard,
    info: ViewInfo,
}

impl View for Labelled {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut loader = Loader::new(&self.volumes, out.report)?;
        let mut walk = Walk { standard: self.standard, position: Position::Start, last: None };
        loop {
            if loader.tape.pass_to_record() > 0 && walk.position == Position::AfterTrailer {
                walk.position = Position::Ended;
            }
            if loader.tape.peek_record().is_some() {
                walk.next_file(&mut loader, out)?;
            } else if loader.change() {
                walk.position = Position::Start;
            } else if loader.take_up_leftovers() {
                walk.position = Position::Ended;
            } else {
                out.set_tape_counts(loader.finish());
                return Ok(());
            }
        }
    }
}

/// Where on a volume the walk is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Start,
    /// After a file whose labels did not close it.
    Astray,
    AfterTrailer,
    /// At the logical end: what follows is left from an earlier use of the tape.
    Ended,
    /// Past the logical end, which has been reported.
    PastEnd,
}

struct Walk {
    standard: Standard,
    position: Position,
    /// The sequence number of the last file.
    last: Option<u64>,
}

impl Walk {
    fn next_file(&mut self, loader: &mut Loader<'_>, out: &mut Output<'_>) -> Result<()> {
        let place = loader.tape.place();
        let headers = Group::read(&mut loader.tape, self.standard, Label::is_header);
        let is_labelled = !headers.is_empty();
        if self.position == Position::Ended
            || self.position == Position::AfterTrailer && !is_labelled
        {
            out.report.add_finding(
                Code::DataAfterEnd,
                place,
                "Data follows the end of the labelled volume",
            );
            self.position = Position::PastEnd;
        }
        if !is_labelled {
            // A record that stands where the volume label should must not take the rest with it.
            if self.position == Position::Start
                && !Group::peek(&mut loader.tape, self.standard).is_empty()
            {
                out.report.add_finding(
                    Code::HeaderDamaged,
                    place,
                    "The first record is not a label, and is passed over",
                );
                loader.tape.next();
                return Ok(());
            }
            let handling = Handling { unpack: out.options.unpack, ..Handling::default() };
            return unlabelled::deliver(loader, handling, out);
        }
        let Some(header) = headers.file_header() else {
            // A volume label alone, or with the dummy header of a freshly initialised tape.
            if headers.has(*b"HDR1") && self.position == Position::Start {
                self.position = Position::Ended;
            }
            return Ok(());
        };
        let starts_volume = self.position == Position::Start;
        let handling = Handling {
            layout: headers.layout(),
            page: self.standard.text_page(),
            unpack: out.options.unpack,
            is_headless: starts_volume && header.section > 1,
        };
        let entry = headers.entry(&header, place, out.options);
        if handling.is_headless {
            let what = format!(
                "{} is missing: {:?} starts there or before",
                header.volume_name(header.section - 1),
                header.name
            );
            out.report.add_finding(Code::VolumeMissing, place, what);
        } else if let Some(last) = self
            .last
            .filter(|&last| header.sequence > last + 1 && self.position != Position::PastEnd)
        {
            let code = if starts_volume { Code::VolumeMissing } else { Code::LabelIrregular };
            out.report.add_finding(
                code,
                place,
                format!("File {last} of the set is followed by file {}", header.sequence),
            );
        }
        self.last = Some(header.sequence);

        let mut data_set = DataSet::new(loader, self.standard, header, out.report);
        content::deliver(&mut data_set, entry, handling, out)?;
        if let Some(split_point) = data_set.split_point() {
            out.report_split_point(split_point);
        }
        self.position = match self.position {
            Position::PastEnd if !data_set.changed_volume() => Position::PastEnd,
            _ if data_set.is_closed() => Position::AfterTrailer,
            _ => Position::Astray,
        };
        Ok(())
    }
}

/// The serial in a block that is a volume label, in ASCII or in EBCDIC.
pub fn serial_in(block: &[u8]) -> Option<String> {
    let start = block.get(..10).filter(|_| block.len() >= 80)?;
    let texts = [
        String::from_utf8_lossy(start).into_owned(),
        unspool_core::CodePage::EBCDIC.decode(start).to_string(),
    ];
    texts
        .iter()
        .find_map(|text| text.strip_prefix("VOL1"))
        .map(|serial| serial.trim().to_owned())
        .filter(|serial| !serial.is_empty())
}
