//! Copying the blocks of a file on tape to an output file, record by record.

use unspool_core::source::{Stream, StreamEnd};
use unspool_core::walk::{FileWriter, RecordPosition};
use unspool_core::{Code, CodePage, Condition, Records, Result};

use super::deblock::Deblocker;
use super::format::{Format, RecordLayout};
use super::lengths::BlockLengths;
use super::shape::RecordShaper;

/// What the labels, or the lack of them, say about how to read a file.
#[derive(Clone, Copy, Default)]
pub(crate) struct FileHandling {
    pub layout: RecordLayout,
    /// The code page of the file's text, if the labels imply one.
    pub page: Option<CodePage>,
    /// Whether to unpack the file if it is an archive.
    pub unpack: bool,
    /// Whether the beginning of the file is on a volume that was not given.
    pub is_start_missing: bool,
}

/// What happens to a file at a gap in its stream of blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AtGap {
    /// The blocks after the gap still belong to the file.
    Continue,
    /// The file ends at the gap.
    EndFile,
}

/// Moves the blocks of `stream` into `file`, in the shape that the options ask for.
pub(crate) fn copy(
    stream: &mut Stream<'_>,
    handling: FileHandling,
    at_gap: AtGap,
    file: &mut FileWriter<'_, '_>,
) -> Result<()> {
    let mut copier = Copier::new(handling, file);
    loop {
        while !stream.at_gap_or_end() {
            copier.copy_block(stream, file)?;
        }

        // A record that is still open at the proper end of a file has lost its last segment.
        let is_unfinished =
            copier.shaper.is_inside_record() && stream.ending() == Some(StreamEnd::Complete);
        copier.shaper.end_record(file)?;
        if is_unfinished {
            file.add_missing(Condition::Damaged, 0);
        }

        let Some(gap) = stream.skip_gap() else { break };
        file.add_missing(gap, 0);
        if at_gap == AtGap::EndFile {
            break;
        }
    }
    copier.finish(file)
}

/// The state of copying one file.
struct Copier {
    shape: Records,
    /// The layout by which blocks are taken apart. For some shapes it is simpler than the label's.
    layout: RecordLayout,
    /// Whether the label's format has records of varying length.
    has_variable_records: bool,
    shaper: RecordShaper,
    /// The lengths of the blocks, which are kept if the layout does not give them.
    block_lengths: Option<BlockLengths>,
}

impl Copier {
    fn new(handling: FileHandling, file: &FileWriter<'_, '_>) -> Self {
        let options = file.out.options;
        let has_variable_records =
            !matches!(handling.layout.format, Format::Unknown | Format::Fixed { .. });
        let default_shape = if has_variable_records { Records::Rdw } else { Records::Data };
        let shape = if file.out.is_mapping() {
            Records::Blocks
        } else {
            options.records.unwrap_or(default_shape)
        };

        let layout = match (shape, handling.layout.format) {
            (Records::Blocks, _) => RecordLayout::default(),
            // Splitting a block only to join it again would be wasted work.
            (Records::Data, Format::Fixed { padded: false, .. }) => {
                RecordLayout { format: Format::Undefined, ..handling.layout }
            }
            _ => handling.layout,
        };
        Self {
            shape,
            layout,
            has_variable_records,
            shaper: RecordShaper::for_layout(shape, layout, options.text.or(handling.page)),
            block_lengths: (layout.format == Format::Unknown).then(BlockLengths::default),
        }
    }

    /// Copies the block that comes next in `stream`.
    fn copy_block(&mut self, stream: &mut Stream<'_>, file: &mut FileWriter<'_, '_>) -> Result<()> {
        let place = stream.place();
        let is_bad = stream.is_bad(1);
        // The descriptors of a block that is cut short cannot fit it, which is no further fault.
        let is_cut_short = self.has_variable_records && stream.is_last_before_cut();
        let block = stream.peek_chunk();
        let length = block.len();
        if self.shape == Records::Blocks {
            let position = RecordPosition { record: place, skip: 0, record_length: length as u64 };
            file.set_record_position(position);
        }

        for segment in Deblocker::new(block, self.layout) {
            let is_malformed = segment.is_malformed && !is_cut_short;
            if is_malformed && !is_bad {
                let message = format!(
                    "The last {} bytes of a block do not follow the record format, and are \
                     delivered as one record",
                    segment.data.len()
                );
                file.out.report.add_finding(Code::RecordDamaged, place, message);
            }
            self.shaper.add_segment(segment, is_bad || is_malformed, file)?;
        }
        self.shaper.flush(file)?;

        if let Some(block_lengths) = &mut self.block_lengths {
            block_lengths.add(length);
        }
        stream.consume(length);
        Ok(())
    }

    /// Ends the output, and notes in the entry how the records were delivered.
    fn finish(self, file: &mut FileWriter<'_, '_>) -> Result<()> {
        self.shaper.end_output(file)?;
        if self.layout.prefix > 0 {
            let message = format!(
                "The {}-byte prefix of each block of {:?} is not a part of its records",
                self.layout.prefix, file.entry.path
            );
            file.out.report.add_finding(Code::UnreferencedData, file.entry.place, message);
        }
        if self.has_variable_records || self.shape != Records::Data {
            file.entry.set_attribute("records", self.shape);
        }
        if let Some(block_lengths) = self.block_lengths {
            block_lengths.add_to_entry(self.shape, file);
        }
        Ok(())
    }
}
