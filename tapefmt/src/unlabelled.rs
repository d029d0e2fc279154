//! A tape as the files between its marks.

use unspool_core::source::{Chunk, ChunkSource, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Place, Result, View, ViewInfo};

use crate::Volume;
use crate::content::{self, Handling, TapeFile};
use crate::tape::Tape;
use crate::volumes::Loader;

pub(crate) struct TapeFiles {
    volumes: Vec<Volume>,
    /// Whether the tape has labels, so that this view only shows it raw.
    is_raw: bool,
    info: ViewInfo,
}

impl TapeFiles {
    pub fn new(volumes: &[Volume], is_raw: bool) -> Self {
        Self { volumes: volumes.to_vec(), is_raw, info: ViewInfo::new("unlabelled", "") }
    }
}

impl View for TapeFiles {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn is_derived(&self) -> bool {
        self.is_raw
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let handling =
            Handling { unpack: out.options.unpack && !self.is_raw, ..Handling::default() };
        each_file(&self.volumes, !self.is_raw, out, |loader, out| deliver(loader, handling, out))
    }
}

/// Calls `deliver` at the first record of each tape file.
pub(crate) fn each_file(
    volumes: &[Volume],
    mut ends_at_double_mark: bool,
    out: &mut Output<'_>,
    mut deliver: impl FnMut(&mut Loader<'_>, &mut Output<'_>) -> Result<()>,
) -> Result<()> {
    let mut loader = Loader::new(volumes, out.report)?;
    // The mark that ends a file is read with it.
    let mut marks = 0;
    loop {
        marks += loader.tape.pass_to_record();
        if loader.tape.peek_record().is_some() {
            if marks >= 2 && std::mem::take(&mut ends_at_double_mark) {
                let what = "Data follows a double tape mark, at which most programs stop";
                out.report.add_finding(Code::DataAfterEnd, loader.tape.place(), what);
            }
            deliver(&mut loader, out)?;
            marks = 1;
        } else if loader.change() || loader.take_up_leftovers() {
            marks = 0;
        } else {
            out.set_tape_counts(loader.finish());
            return Ok(());
        }
    }
}

/// The name of the tape file at `place`, for want of a label.
pub(crate) fn name(place: Place) -> Name {
    let file = format!("file{:04}", place.tape_file.unwrap_or(1));
    Name::plain(&match place.volume {
        Some(volume @ 2..) => format!("volume{volume}-{file}"),
        _ => file,
    })
}

/// Delivers the tape file that comes next, by its number.
pub(crate) fn deliver(
    loader: &mut Loader<'_>,
    handling: Handling,
    out: &mut Output<'_>,
) -> Result<()> {
    let place = loader.tape.place();
    let entry = Entry::new(EntryKind::File, vec![name(place)], place);
    let is_set = handling.unpack && loader.has_upcoming();
    let spans = is_set
        .then(|| loader.tape.probe()?.1.volume_link)
        .flatten()
        .map(|volume_link| volume_link.format);
    content::deliver(&mut Unlabelled { spans, ..Unlabelled::new(loader) }, entry, handling, out)
}

/// The records up to the next tape mark.
pub(crate) struct Unlabelled<'l, 'v> {
    loader: &'l mut Loader<'v>,
    ended: Option<StreamEnd>,
    /// The format of the archive in the records, if that can go on on the next volume.
    spans: Option<&'static str>,
}

impl<'l, 'v> Unlabelled<'l, 'v> {
    pub fn new(loader: &'l mut Loader<'v>) -> Self {
        Self { loader, ended: None, spans: None }
    }

    /// Changes volume, if this file is the last on its own and the next starts with its like.
    fn goes_on(&mut self) -> bool {
        let Some(format) = self.spans else { return false };
        self.loader.tape.pass_to_record();
        let fits = |next: &mut Tape| {
            next.pass_to_record();
            next.probe().is_some_and(|(next, _)| next.name == format)
        };
        self.loader.tape.peek(0).is_none()
            && self.loader.upcoming().is_some_and(fits)
            && self.loader.change()
    }
}

impl ChunkSource for Unlabelled<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if let Some(ending) = self.ended {
            return Chunk::End(ending);
        }
        let piece = self.loader.tape.next_chunk(buffer);
        if let Chunk::End(ending) = piece {
            if self.goes_on() {
                return Chunk::Gap(Condition::Continued);
            }
            self.ended = Some(ending);
        }
        piece
    }
}

impl TapeFile for Unlabelled<'_, '_> {
    fn ends_at_break(&self) -> bool {
        true
    }
}
