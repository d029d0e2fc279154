//! Unix `dump`, as 4.2BSD and its heirs write it, Linux among them.

mod directory;
mod header;
mod read;

use header::{Header, RECORD, flag, kind};

use super::{Format, Probe};
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::{Time, VolumeLink};

pub(super) static FORMAT: Format = Format {
    name: "dump",
    probe,
    unpack: Some(read::unpack),
    is_verbatim: true,
    evidence: Evidence::Checksum,
    extensions: &[],
};

/// Compressed dumps, and those of older and of newer file systems.
pub(super) static OTHER_DIALECTS: Format = Format::recognised("dump", |stream| {
    header::byte_order(stream.peek(RECORD)).map(|_| Probe::default())
});

fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let header =
        Header::parse(stream.peek(RECORD)).filter(|header| !header.has(flag::COMPRESSED))?;
    let time = |seconds: i32| {
        Time::unix(seconds.into(), 0)
            .filter(|_| seconds != 0)
            .map(|time| time.to_string())
            .unwrap_or_default()
    };
    let mut probe = Probe::with("date", time(header.date));
    probe.set("since", time(header.previous_date));
    probe.set("volume", header.volume);
    probe.set("level", header.level);
    probe.set("file_system", header::text(&header.file_system));
    probe.set("disk", header::text(&header.disk));
    probe.set("host", header::text(&header.host));
    probe.label =
        Some(header::text(&header.label)).filter(|label| label != "none").unwrap_or_default();
    probe.volume_link = (header.kind == kind::VOLUME).then(|| VolumeLink {
        format: FORMAT.name,
        set: Some(format!("{} {}", header.date, header::text(&header.disk))),
        is_set_unique: true,
        rank: Some((header.volume.into(), 0)),
        starts_at: None,
    });
    Some(probe)
}
