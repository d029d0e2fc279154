//! Delivering one file of a tape: as a folder if it is an archive, and as records otherwise.

use unspool_core::source::{ChunkSource, Stream, StreamEnd};
use unspool_core::walk::Output;
use unspool_core::{CodePage, Condition, Entry, Result};
use unspool_formats::archive::{self, Format, Probe};

use crate::records::{self, Layout};
use crate::savesets;

/// The blocks of one file.
pub(crate) trait TapeFile: ChunkSource {
    /// Adds what is known only after the data, such as what the trailer labels say.
    fn conclude(&mut self, _entry: &mut Entry) {}

    /// Whether broken framing ends the file. With no trailer to tell, the bytes that were skipped
    /// may have held a tape mark, so what follows them is delivered as a file of its own.
    fn ends_at_break(&self) -> bool {
        false
    }
}

/// What the labels, or the lack of them, say about how to read a file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Handling {
    pub layout: Layout,
    /// The code page of its text, if the labels imply one.
    pub page: Option<CodePage>,
    pub unpack: bool,
    /// Whether its beginning is on a volume that was not given.
    pub is_headless: bool,
}

pub(crate) fn identify(stream: &mut Stream<'_>) -> Option<(&'static Format, Probe)> {
    let starts_badly = !stream.at_gap_or_end() && stream.is_bad(1);
    let mut detected = archive::identify(archive::FORMATS.iter().chain(savesets::FORMATS), stream);
    if detected.is_none() && starts_badly {
        detected = archive::identify(archive::DAMAGED_FORMATS, stream);
    }
    detected.map(|detected| (detected.format, detected.probe))
}

pub(crate) fn deliver(
    source: &mut impl TapeFile,
    mut entry: Entry,
    handling: Handling,
    out: &mut Output<'_>,
) -> Result<()> {
    let ends_at_break = source.ends_at_break();
    let mut stream = Stream::new(&mut *source);
    let may_unpack = handling.unpack && !handling.is_headless;
    let format = may_unpack.then(|| identify(&mut stream)).flatten().map(|(format, probe)| {
        entry.set_attribute("format", format.name);
        entry.set_attribute("archive_label", probe.label);
        entry.attributes.extend(probe.attributes);
        format
    });
    if let Some(unpack) = format
        .filter(|format| format.is_verbatim || !out.is_mapping())
        .and_then(|format| format.unpack)
    {
        let mut folder = out.enter_archive(entry);
        unpack(&mut stream, out)?;
        folder.entry.worsen(loss(stream).unwrap_or(Condition::Intact));
        source.conclude(&mut folder.entry);
        return out.leave_archive(folder);
    }
    let mut file = out.start_file(entry)?;
    format.inspect(|format| format.report_packed(&file.entry, file.out.report));
    if handling.is_headless {
        file.add_missing(Condition::Continued, 0);
    }
    records::copy(&mut stream, handling, ends_at_break, &mut file)?;
    if let Some(loss) = loss(stream) {
        file.add_missing(loss, 0);
    }
    source.conclude(&mut file.entry);
    file.finish()
}

/// What the end of a finished stream says about its file.
fn loss(stream: Stream<'_>) -> Option<Condition> {
    stream
        .ending()
        .filter(|&ending| ending != StreamEnd::Complete)
        .map(|_| stream.missing_condition())
}
