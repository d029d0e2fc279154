//! Record formats: how blocks hold records, and how records are delivered.

mod block;
mod cut;
mod deblock;
mod lengths;
mod shape;
mod text;
mod unblocked;

pub(crate) use block::{Blocker, Blocking};
pub(crate) use cut::Cutter;
pub(crate) use deblock::{Deblocker, block_length};
use lengths::BlockLengths;
use shape::Shaper;
pub(crate) use text::Printer;
pub use unblocked::{RecordCutter, RecordLength, RecordShaper};
use unspool_core::source::{Stream, StreamEnd};
use unspool_core::walk::{FileWriter, RecordPosition};
use unspool_core::{Code, Condition, Records, Result};

use crate::content::Handling;

/// How blocks hold records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    /// No label says. Each block is taken as a record.
    #[default]
    Unknown,
    /// `F`: records of one length.
    Fixed {
        length: usize,
        /// Whether circumflexes fill up a block, as on ANSI tapes.
        padded: bool,
    },
    /// `V`: a descriptor word before each block, and before each record or segment.
    Variable,
    /// `U`: each block is a record.
    Undefined,
    /// `D`: four digits before each record.
    Decimal,
    /// `S`: five digits before each segment.
    Spanned,
}

/// What the first character of each record means to a printer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Control {
    /// Nothing: each record is a line.
    #[default]
    None,
    /// How to move the paper before the line, in Fortran's way.
    Asa,
    /// An IBM printer's command, which moves the paper after the line.
    Machine,
    /// Nothing: the records hold their own line ends.
    Embedded,
}

/// What a label says about a file's records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    pub format: Format,
    pub control: Control,
    /// How many bytes at the start of each block are not records.
    pub prefix: usize,
}

/// A record, or a part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Segment<'a> {
    pub data: &'a [u8],
    pub is_first: bool,
    pub is_last: bool,
    /// Whether it is the rest of a block whose descriptors make no sense.
    pub is_malformed: bool,
}

impl<'a> Segment<'a> {
    pub fn whole(data: &'a [u8]) -> Self {
        Self { data, is_first: true, is_last: true, is_malformed: false }
    }
}

/// Moves the blocks of `stream` into `file`, in the shape that the options ask for.
pub(crate) fn copy(
    stream: &mut Stream<'_>,
    handling: Handling,
    ends_at_break: bool,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let (options, layout) = (file.out.options, handling.layout);
    let is_plain = matches!(layout.format, Format::Unknown | Format::Fixed { .. });
    let shape = match options.records {
        _ if file.out.is_mapping() => Records::Blocks,
        Some(shape) => shape,
        None if is_plain => Records::Data,
        None => Records::Rdw,
    };
    let layout = match (shape, layout.format) {
        (Records::Blocks, _) => Layout::default(),
        // Splitting a block only to join it again would be wasted work.
        (Records::Data, Format::Fixed { padded: false, .. }) => {
            Layout { format: Format::Undefined, ..layout }
        }
        _ => layout,
    };
    let mut lengths = (layout.format == Format::Unknown).then(BlockLengths::default);
    let mut shaper = Shaper::new(shape, layout, options.text.or(handling.page));
    loop {
        if stream.at_gap_or_end() {
            let is_unfinished = shaper.is_open() && stream.ending() == Some(StreamEnd::Complete);
            shaper.end_record(file)?;
            if is_unfinished {
                file.add_missing(Condition::Damaged, 0);
            }
            let Some(gap) = stream.skip_gap() else { break };
            file.add_missing(gap, 0);
            if ends_at_break { break } else { continue }
        }
        let (place, bad) = (stream.place(), stream.is_bad(1));
        let is_cut_off = !is_plain && stream.is_last_before_cut();
        let block = stream.peek_chunk();
        if shape == Records::Blocks {
            file.set_record_position(RecordPosition {
                record: place,
                skip: 0,
                record_length: block.len() as u64,
            });
        }
        for segment in Deblocker::new(block, layout) {
            let is_malformed = segment.is_malformed && !is_cut_off;
            if is_malformed && !bad {
                let what = format!(
                    "The last {} bytes of a block do not follow the record format, and are delivered as one record",
                    segment.data.len()
                );
                file.out.report.add_finding(Code::RecordDamaged, place, what);
            }
            shaper.segment(segment, bad || is_malformed, file)?;
        }
        shaper.flush(file)?;
        let length = block.len();
        lengths.iter_mut().for_each(|lengths| lengths.add(length));
        stream.consume(length);
    }
    shaper.finish(file)?;
    if layout.prefix > 0 {
        let what = format!(
            "The {}-byte prefix of each block of {:?} is not a part of its records",
            layout.prefix, file.entry.path
        );
        file.out.report.add_finding(Code::UnreferencedData, file.entry.place, what);
    }
    if !is_plain || shape != Records::Data {
        file.entry.set_attribute("records", shape);
    }
    if let Some(lengths) = lengths {
        lengths.describe(shape, file);
    }
    Ok(())
}
