//! A tape as `dd` leaves it: a numbered file for each tape file, with no record of the blocks.

use std::path::Path;

use unspool_core::source::{Source, Stream, StreamEnd};
use unspool_core::{Code, Error, ErrorKind, IoContext, Place, Report, Result, field};

use super::{Flaw, Frame, Reel};
use crate::labels::{self, LABEL_BYTES};
use crate::records::{self, Format, Layout};

/// The length of the records of a file about which no label says anything.
const ANY_BLOCK: usize = 64 << 10;

/// A longer file is not a group of labels.
const MAX_LABEL_BYTES: usize = 256 * LABEL_BYTES;

/// The dumps of one tape, in order.
#[derive(Clone, Debug)]
pub(crate) struct Dumps(pub Vec<Source>);

impl Dumps {
    /// Takes the files in `folder` that are named alike but for a number.
    pub fn find(folder: &Path, report: &Report) -> Result<Self> {
        let mut numbered = Vec::new();
        for item in folder.read_dir().reading(folder)? {
            let path = item.reading(folder)?.path();
            numbered.extend(path.is_file().then(|| (split_number(&path), path)));
        }
        numbered.sort();
        let alike = numbered
            .chunk_by(|a, b| a.0.as_ref().map(|name| &name.0) == b.0.as_ref().map(|name| &name.0));
        let size = |files: &[(_, std::path::PathBuf)]| {
            (
                files.len(),
                files
                    .iter()
                    .map(|file| file.1.metadata().map_or(0, |data| data.len()))
                    .sum::<u64>(),
            )
        };
        let Some(dumps) =
            alike.filter(|files| files[0].0.is_some()).max_by_key(|files| size(files))
        else {
            return Err(
                Error::new(ErrorKind::Unrecognised, "it has no numbered files").in_file(folder)
            );
        };
        for (_, other) in numbered.iter().filter(|file| !dumps.contains(file)) {
            report.add_finding(
                Code::SidecarIgnored,
                Place::default(),
                format!("{} is not named like the dumps, and is left out", other.display()),
            );
        }
        let numbers: Vec<_> = dumps.iter().filter_map(|(name, _)| Some(name.as_ref()?.1)).collect();
        for pair in numbers.windows(2).filter(|pair| pair[1] - pair[0] > 1) {
            let what = format!(
                "Dump {} is followed by dump {}, so those between are missing",
                pair[0], pair[1]
            );
            report.add_finding(Code::ImageTruncated, Place::default(), what);
        }
        // A dump that starts like a compressed file is one that was on the tape.
        dumps
            .iter()
            .map(|(_, path)| Source::open(path, report).map(Source::trusting_name_for_compression))
            .collect::<Result<_>>()
            .map(Self)
    }

    pub fn reel(&self, report: &Report) -> Box<dyn Reel> {
        let waiting = self.0.clone().into_iter();
        Box::new(DumpReel {
            waiting,
            stream: None,
            cut: Cut::Even(ANY_BLOCK),
            next_cut: None,
            report: report.clone(),
            is_cut: false,
        })
    }
}

/// The name around its last number, and that number.
fn split_number(path: &Path) -> Option<((String, String), u64)> {
    let name = path.file_name()?.to_string_lossy();
    let stem = name.strip_suffix(".bz2").unwrap_or(&name);
    let end = stem.rfind(|c: char| c.is_ascii_digit())? + 1;
    let start = name[..end].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    Some(((name[..start].to_owned(), name[end..].to_owned()), name[start..end].parse().ok()?))
}

/// Where to cut a dump into blocks.
#[derive(Clone, Copy)]
enum Cut {
    Even(usize),
    /// Where the descriptors of this format say.
    Described(Format),
}

impl Cut {
    fn after_labels((layout, block_size): (Layout, usize)) -> Self {
        match layout.format {
            Format::Variable | Format::Decimal | Format::Spanned if layout.prefix == 0 => {
                Self::Described(layout.format)
            }
            _ => Self::Even(if block_size == 0 { ANY_BLOCK } else { block_size }),
        }
    }

    fn length(self, stream: &mut Stream<'_>) -> Option<usize> {
        let digits = |bytes: &[u8]| {
            field::number(bytes, 10).map(|length| length as usize).filter(|&length| length > 0)
        };
        let padding = stream.peek(ANY_BLOCK).iter().take_while(|&&byte| byte == b'^').count();
        match self {
            Self::Even(length) => Some(length),
            Self::Described(Format::Variable) => records::block_length(stream.peek(4)),
            Self::Described(_) if padding > 0 => Some(padding),
            Self::Described(Format::Spanned) => digits(stream.peek_at(1, 4)?),
            Self::Described(_) => digits(stream.peek_at(0, 4)?),
        }
    }
}

struct DumpReel {
    waiting: std::vec::IntoIter<Source>,
    stream: Option<Stream<'static>>,
    cut: Cut,
    /// How the labels in the last dump say to cut the next.
    next_cut: Option<Cut>,
    report: Report,
    is_cut: bool,
}

impl DumpReel {
    fn open_next(&mut self) -> Option<Stream<'static>> {
        let mut stream = self.waiting.next()?.stream(&self.report).unwrap_or_else(|error| {
            self.report.add_finding(Code::ReadError, Place::default(), error);
            Stream::new(&[][..])
        });
        let start = stream.peek(MAX_LABEL_BYTES);
        let labels = labels::in_dump(start).filter(|_| !start.is_empty());
        self.cut = if labels.is_some() {
            Cut::Even(LABEL_BYTES)
        } else {
            self.next_cut.unwrap_or(Cut::Even(ANY_BLOCK))
        };
        self.next_cut = labels.map(Cut::after_labels);
        Some(stream)
    }
}

impl Reel for DumpReel {
    fn next(&mut self) -> Option<(u64, Frame)> {
        let mut stream = self.stream.take().or_else(|| self.open_next())?;
        let offset = stream.position();
        if stream.at_gap_or_end() {
            self.is_cut |= stream.ending() == Some(StreamEnd::Cut);
            return Some((offset, Frame::Mark));
        }
        let length = self.cut.length(&mut stream).unwrap_or(ANY_BLOCK);
        let data = stream.peek(length).to_vec();
        let flaw = stream.is_bad(data.len()).then_some(Flaw::Unread);
        stream.consume(data.len());
        self.stream = Some(stream);
        Some((offset, Frame::Record { data, flaw }))
    }

    fn is_cut(&self) -> bool {
        self.is_cut
    }

    fn keeps_blocks(&self) -> bool {
        false
    }
}
