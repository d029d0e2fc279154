//! A tape as `dd` leaves it: a folder with a numbered file, a dump, for each tape file.
//!
//! Dumps do not record where the blocks were. The reader cuts a dump of labels into 80-byte
//! records, and cuts the dump after it as those labels describe.

use std::path::{Path, PathBuf};

use unspool_core::source::{Source, Stream, StreamEnd};
use unspool_core::{Code, Error, ErrorKind, IoContext, Place, Report, Result};

use crate::container::{Flaw, Frame, FrameReader, LocatedFrame};
use crate::labels::{LABEL_BYTES, LabelGroup};
use crate::records::{self, ANSI_PADDING, Format};

/// The block size for a dump about which no label says anything.
const DEFAULT_BLOCK_SIZE: usize = 64 << 10;

/// No more than this much of a dump is examined to decide whether it is a group of labels.
const MAX_LABEL_GROUP_BYTES: usize = 256 * LABEL_BYTES;

/// The dumps of one tape.
#[derive(Clone, Debug)]
pub(crate) struct Dumps {
    /// The files, in the order of their numbers.
    pub sources: Vec<Source>,
}

impl Dumps {
    /// Finds the largest series of files in `folder` whose names differ only in a number. Reports
    /// the other files, and any numbers that the series lacks.
    pub fn find(folder: &Path, report: &Report) -> Result<Self> {
        let files = list_files(folder)?;
        let series = files
            .chunk_by(|first, second| first.pattern() == second.pattern())
            .filter(|series| series[0].name.is_some())
            .max_by_key(|series| (series.len(), total_size(series)));
        let Some(series) = series else {
            let error = Error::new(ErrorKind::Unrecognised, "it has no numbered files");
            return Err(error.in_file(folder));
        };

        for file in &files {
            if file.pattern() != series[0].pattern() {
                let path = file.path.display();
                let message = format!("{path} is not named like the dumps, and is left out");
                report.add_finding(Code::SidecarIgnored, Place::default(), message);
            }
        }
        report_missing_numbers(series, report);

        let mut sources = Vec::new();
        for file in series {
            // If a dump only starts like a compressed file, it was compressed on the tape.
            sources.push(Source::open(&file.path, report)?.trusting_name_for_compression());
        }
        Ok(Self { sources })
    }

    /// Starts reading at the first dump.
    pub fn reader(&self, report: &Report) -> Box<dyn FrameReader> {
        Box::new(DumpReader {
            remaining: self.sources.clone().into_iter(),
            stream: None,
            blocking: BlockRule::UNKNOWN,
            next_blocking: BlockRule::UNKNOWN,
            report: report.clone(),
            is_cut: false,
        })
    }
}

/// A file that may be a dump. Files sort by the pattern of their names, and then by number.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// `None` if the file's name has no number.
    name: Option<NumberedName>,
    path: PathBuf,
}

impl Candidate {
    fn pattern(&self) -> Option<&NamePattern> {
        self.name.as_ref().map(|name| &name.pattern)
    }
}

/// A file name, split at its last number.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct NumberedName {
    pattern: NamePattern,
    number: u64,
}

/// The text around the number in a file name.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct NamePattern {
    prefix: String,
    suffix: String,
}

impl NumberedName {
    fn parse(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy();
        // The digit in this extension is not the dump's number.
        let stem = name.strip_suffix(".bz2").unwrap_or(&name);
        let end = stem.rfind(|c: char| c.is_ascii_digit())? + 1;
        let prefix = name[..end].trim_end_matches(|c: char| c.is_ascii_digit());
        Some(Self {
            pattern: NamePattern { prefix: prefix.to_owned(), suffix: name[end..].to_owned() },
            number: name[prefix.len()..end].parse().ok()?,
        })
    }
}

/// Returns the files in `folder`, sorted so that each series stands together.
fn list_files(folder: &Path) -> Result<Vec<Candidate>> {
    let mut files = Vec::new();
    for item in folder.read_dir().reading(folder)? {
        let path = item.reading(folder)?.path();
        if path.is_file() {
            files.push(Candidate { name: NumberedName::parse(&path), path });
        }
    }
    files.sort();
    Ok(files)
}

fn total_size(files: &[Candidate]) -> u64 {
    files.iter().map(|file| file.path.metadata().map_or(0, |metadata| metadata.len())).sum()
}

fn report_missing_numbers(series: &[Candidate], report: &Report) {
    let names = series.iter().filter_map(|file| file.name.as_ref());
    let numbers: Vec<u64> = names.map(|name| name.number).collect();
    for pair in numbers.windows(2) {
        if pair[1] - pair[0] > 1 {
            let message = format!(
                "Dump {} is followed by dump {}, so those between are missing",
                pair[0], pair[1]
            );
            report.add_finding(Code::ImageTruncated, Place::default(), message);
        }
    }
}

/// How to cut a dump into blocks.
#[derive(Clone, Copy)]
enum BlockRule {
    /// Every block has this length.
    Fixed(usize),
    /// Each block starts with IBM's block descriptor word.
    BlockDescriptors,
    /// The data is in this ANSI format, which gives the lengths of records but not of blocks. Each
    /// record or segment, and each run of padding, is taken as a block.
    AnsiRecords(Format),
}

impl BlockRule {
    /// The rule for a dump that does not follow labels.
    const UNKNOWN: Self = Self::Fixed(DEFAULT_BLOCK_SIZE);

    /// Returns the rule for the dump that follows `labels`.
    fn after_labels(labels: &LabelGroup) -> Self {
        let layout = labels.layout();
        match layout.format {
            Format::Variable if layout.prefix == 0 => Self::BlockDescriptors,
            Format::Decimal | Format::Spanned if layout.prefix == 0 => {
                Self::AnsiRecords(layout.format)
            }
            _ => labels.block_size().map_or(Self::UNKNOWN, Self::Fixed),
        }
    }

    /// Returns the length of the block that `stream` starts with, if the rule gives one.
    fn next_length(self, stream: &mut Stream<'_>) -> Option<usize> {
        let start = stream.peek(DEFAULT_BLOCK_SIZE);
        match self {
            Self::Fixed(length) => Some(length),
            Self::BlockDescriptors => records::block_length(start),
            Self::AnsiRecords(format) => {
                let padding = start.iter().take_while(|&&byte| byte == ANSI_PADDING).count();
                if padding > 0 {
                    return Some(padding);
                }
                records::ansi_record_length(start, format).filter(|&length| length > 0)
            }
        }
    }
}

/// Reads the dumps in order, with a tape mark after each.
struct DumpReader {
    /// The dumps that have not been opened yet.
    remaining: std::vec::IntoIter<Source>,
    /// The dump that is being read.
    stream: Option<Stream<'static>>,
    /// The rule for the dump that is being read.
    blocking: BlockRule,
    /// The rule for the next dump, unless that turns out to hold labels.
    next_blocking: BlockRule,
    report: Report,
    is_cut: bool,
}

impl DumpReader {
    /// Opens the next dump, and decides how to cut it. One that cannot be opened reads as empty.
    fn open_next(&mut self) -> Option<Stream<'static>> {
        let mut stream = match self.remaining.next()?.stream(&self.report) {
            Ok(stream) => stream,
            Err(error) => {
                self.report.add_finding(Code::ReadError, Place::default(), error);
                Stream::new(&[][..])
            }
        };
        if let Some(labels) = LabelGroup::from_dump(stream.peek(MAX_LABEL_GROUP_BYTES)) {
            self.blocking = BlockRule::Fixed(LABEL_BYTES);
            self.next_blocking = BlockRule::after_labels(&labels);
        } else {
            self.blocking = self.next_blocking;
            self.next_blocking = BlockRule::UNKNOWN;
        }
        Some(stream)
    }
}

impl FrameReader for DumpReader {
    fn next_frame(&mut self) -> Option<LocatedFrame> {
        let mut stream = self.stream.take().or_else(|| self.open_next())?;
        let offset = stream.position();
        if stream.at_gap_or_end() {
            self.is_cut |= stream.ending() == Some(StreamEnd::Cut);
            return Some(LocatedFrame { offset, frame: Frame::Mark });
        }

        let length = self.blocking.next_length(&mut stream).unwrap_or(DEFAULT_BLOCK_SIZE);
        let data = stream.peek(length).to_vec();
        let flaw = stream.is_bad(data.len()).then_some(Flaw::Unread);
        stream.consume(data.len());
        self.stream = Some(stream);
        Some(LocatedFrame { offset, frame: Frame::Record { data, flaw } })
    }

    fn is_cut(&self) -> bool {
        self.is_cut
    }

    fn keeps_blocks(&self) -> bool {
        false
    }
}
