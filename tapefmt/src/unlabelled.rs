//! A tape seen as the files between its tape marks, which are named by their numbers.

use unspool_core::source::{Chunk, ChunkSource, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Result, View, ViewInfo};

use crate::amanda_parts::AmandaParts;
use crate::content::{self, TapeFile};
use crate::records::{AtGap, FileHandling};
use crate::tape::numbered_file_name;
use crate::volume::Volume;
use crate::volumes::VolumeLoader;

/// The `unlabelled` view, which every tape has.
pub(crate) struct TapeFilesView {
    volumes: Vec<Volume>,
    /// Whether another view interprets the tape, so that this one only shows it raw.
    is_raw: bool,
    info: ViewInfo,
}

impl TapeFilesView {
    /// Returns the view for a tape that has no other. It unpacks the archives in the tape files.
    pub fn only_view(volumes: &[Volume]) -> Self {
        Self { volumes: volumes.to_vec(), is_raw: false, info: ViewInfo::new("unlabelled", "") }
    }

    /// Returns the view for a tape that has a better one. It delivers the tape files as they are.
    pub fn raw_view(volumes: &[Volume]) -> Self {
        Self { is_raw: true, ..Self::only_view(volumes) }
    }
}

impl View for TapeFilesView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn is_derived(&self) -> bool {
        self.is_raw
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let unpack = out.options.unpack && !self.is_raw;
        let handling = FileHandling { unpack, ..FileHandling::default() };
        let double_mark = if self.is_raw { DoubleMark::Ignore } else { DoubleMark::Report };
        for_each_tape_file(&self.volumes, double_mark, out, |loader, out| {
            deliver(loader, handling, out)
        })
    }
}

/// What to do about data that follows a double tape mark. That data is delivered in either case.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DoubleMark {
    /// The first such data gets a finding.
    Report,
    /// No finding is made.
    Ignore,
}

/// Calls `deliver` at the first record of each tape file. It must read up to and including the tape
/// mark that ends the file.
pub(crate) fn for_each_tape_file(
    volumes: &[Volume],
    mut double_mark: DoubleMark,
    out: &mut Output<'_>,
    mut deliver: impl FnMut(&mut VolumeLoader<'_>, &mut Output<'_>) -> Result<()>,
) -> Result<()> {
    let mut loader = VolumeLoader::new(volumes, out.report)?;
    let mut marks_in_a_row = 0;
    loop {
        marks_in_a_row += loader.tape.skip_to_record();
        if loader.tape.peek_record().is_some() {
            if marks_in_a_row >= 2 && double_mark == DoubleMark::Report {
                double_mark = DoubleMark::Ignore;
                let message = "Data follows a double tape mark, at which most programs stop";
                out.report.add_finding(Code::DataAfterEnd, loader.tape.place(), message);
            }
            deliver(&mut loader, out)?;
            // The mark that ends the file has been read with it.
            marks_in_a_row = 1;
        } else if loader.load_next_volume() || loader.load_unfinished_volume() {
            marks_in_a_row = 0;
        } else {
            out.set_tape_counts(loader.finish());
            return Ok(());
        }
    }
}

/// Delivers the tape file that comes next, under its number.
pub(crate) fn deliver(
    loader: &mut VolumeLoader<'_>,
    handling: FileHandling,
    out: &mut Output<'_>,
) -> Result<()> {
    let place = loader.tape.place();
    let entry = Entry::new(EntryKind::File, vec![numbered_file_name(place)], place);

    if handling.unpack
        && let Some(mut parts) = AmandaParts::start(&mut loader.tape, out)
    {
        return content::deliver(&mut parts, entry, handling, out);
    }

    let mut multivolume_format = None;
    if handling.unpack
        && loader.has_next_volume()
        && let Some(archive) = content::peek_archive(&mut loader.tape)
    {
        multivolume_format = archive.probe.volume_link.map(|link| link.format);
    }
    let mut file = UnlabelledFile { loader, ending: None, multivolume_format };
    content::deliver(&mut file, entry, handling, out)
}

/// The records up to the next tape mark. An archive may go on past the mark, on the next volume.
pub(crate) struct UnlabelledFile<'l, 'v> {
    loader: &'l mut VolumeLoader<'v>,
    /// How the file ended, once it has.
    ending: Option<StreamEnd>,
    /// The format of the archive in the records, if it is one that can go on on the next volume.
    multivolume_format: Option<&'static str>,
}

impl UnlabelledFile<'_, '_> {
    /// Changes to the next volume if this file is the last on its tape, and the next volume starts
    /// with an archive of the same format. Returns whether it did.
    fn continue_on_next_volume(&mut self) -> bool {
        let Some(format) = self.multivolume_format else { return false };
        self.loader.tape.skip_to_record();
        if self.loader.tape.peek(0).is_some() {
            return false;
        }

        let Some(next_tape) = self.loader.peek_next_volume() else { return false };
        next_tape.skip_to_record();
        let Some(next_archive) = content::peek_archive(next_tape) else { return false };
        let may_follow =
            next_archive.probe.volume_link.is_some_and(|link| link.may_follow_another());
        may_follow && next_archive.format.name == format && self.loader.load_next_volume()
    }
}

impl ChunkSource for UnlabelledFile<'_, '_> {
    fn next_chunk(&mut self, buffer: &mut Vec<u8>) -> Chunk {
        if let Some(ending) = self.ending {
            return Chunk::End(ending);
        }
        let chunk = self.loader.tape.next_chunk(buffer);
        if let Chunk::End(ending) = chunk {
            if self.continue_on_next_volume() {
                return Chunk::Gap(Condition::Continued);
            }
            self.ending = Some(ending);
        }
        chunk
    }
}

impl TapeFile for UnlabelledFile<'_, '_> {
    fn at_gap(&self) -> AtGap {
        AtGap::EndFile
    }
}
