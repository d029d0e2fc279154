//! Finding an archive inside its wrappers, and reading it through them.

use unspool_core::detect::Bid;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Check, Code, Condition, Report, Result, limits};

use super::format::{self, DetectedArchive, Format, Unpack};
use super::salvage::{Salvaged, salvage};
use super::wrapper::{ChunksAhead, Contents, MAX_DEPTH, WRAPPERS, Wrapper, WrapperKind};
use super::{cpio, lost_start, tar};

/// Does as [`bid`](format::bid), but also looks inside wrappers, and on a tape for an archive whose
/// start is lost. Nothing is consumed.
pub fn bid_through_wrappers(
    formats: impl IntoIterator<Item = &'static &'static Format>,
    stream: &mut Stream<'_>,
    extension: &str,
) -> Option<Bid<DetectedArchive>> {
    let search = Search { formats: formats.into_iter().collect(), extension };
    search.bid(stream, &[])
}

/// What is being looked for.
struct Search<'e> {
    formats: Vec<&'static &'static Format>,
    extension: &'e str,
}

impl Search<'_> {
    /// Looks for an archive in `stream`, which is what the `outer` wrappers hold.
    fn bid(
        &self,
        stream: &mut Stream<'_>,
        outer: &[&'static Wrapper],
    ) -> Option<Bid<DetectedArchive>> {
        // A format that would be delivered whole is no reason to take its wrappers off.
        let mut formats = self.formats.clone();
        formats.retain(|format| outer.is_empty() || format.unpack.is_some());
        let unwrapped = format::bid(formats, stream, self.extension);
        if unwrapped.is_some() && !has_swapped_bytes(stream) {
            return unwrapped;
        }

        for &wrapper in WRAPPERS {
            if let Some(bid) = self.bid_inside(wrapper, stream, outer) {
                return Some(bid);
            }
        }
        // The search for a lost start reads far ahead, so it is made only in the bytes as they are.
        if unwrapped.is_some() || outer.iter().any(|wrapper| wrapper.kind != WrapperKind::Prefix) {
            return unwrapped;
        }
        let archive = lost_start::identify_on_tape(stream)?;
        let evidence = archive.format.evidence;
        Some(Bid::new(archive, evidence))
    }

    /// Looks for an archive inside `wrapper`, if `stream` can be in that wrapper.
    fn bid_inside(
        &self,
        wrapper: &'static Wrapper,
        stream: &mut Stream<'_>,
        outer: &[&'static Wrapper],
    ) -> Option<Bid<DetectedArchive>> {
        // Swapping twice would only undo the first swap.
        let is_repeat = outer.last().is_some_and(|&last| std::ptr::eq(last, wrapper));
        if is_repeat || outer.len() == MAX_DEPTH {
            return None;
        }
        let attributes = (wrapper.probe)(stream)?;

        // The findings of this look are dropped, because the walk will make them again.
        let mut ahead = Stream::new(ChunksAhead::new(stream));
        let mut contents = (wrapper.open)(&mut ahead, &Report::default());
        let mut bid = self.bid(&mut contents.stream, &[outer, &[wrapper]].concat())?;

        let archive = &mut bid.format;
        archive.wrappers.insert(0, wrapper);
        archive.probe.attributes.extend(attributes);
        if wrapper.kind == WrapperKind::Compression {
            // A decompressor cannot go on from one volume to the next.
            archive.probe.volume_link = None;
        }
        Some(bid)
    }
}

/// Whether an archive whose first header seems sound shows that each pair of its bytes is swapped.
fn has_swapped_bytes(stream: &mut Stream<'_>) -> bool {
    tar::swapped::has_swapped_numbers(stream) || cpio::swapped::has_swapped_paths(stream)
}

/// Whether `stream` starts like a compressed file that is broken, perhaps behind noise or Amanda's
/// header. The damage may hide an archive. Nothing is consumed.
pub fn holds_broken_compression(stream: &mut Stream<'_>) -> bool {
    if stream.starts_as_broken_compression() {
        return true;
    }
    for wrapper in WRAPPERS {
        if wrapper.kind == WrapperKind::Prefix && (wrapper.probe)(stream).is_some() {
            let mut ahead = Stream::new(ChunksAhead::new(stream));
            let mut contents = (wrapper.open)(&mut ahead, &Report::default());
            return contents.stream.starts_as_broken_compression();
        }
    }
    false
}

impl DetectedArchive {
    /// Whether the bytes of the members lie in the stream exactly as they are delivered.
    pub fn is_verbatim(&self) -> bool {
        self.format.is_verbatim && self.wrappers.is_empty()
    }

    /// Reads `stream` to its end, and delivers the members. It does nothing if the format has no
    /// reader.
    pub fn unpack(&self, stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
        let Some(unpack) = self.format.unpack else { return Ok(()) };
        unpack_through(&self.wrappers, unpack, stream, out)
    }
}

/// Takes `wrappers` off `stream`, from the outermost on, and gives what is left to `unpack`.
fn unpack_through(
    wrappers: &[&Wrapper],
    unpack: Unpack,
    stream: &mut Stream<'_>,
    out: &mut Output<'_>,
) -> Result<()> {
    let Some((wrapper, inner_wrappers)) = wrappers.split_first() else {
        return unpack(stream, out);
    };
    let Contents { stream: mut contents, checksum_holds } = (wrapper.open)(stream, out.report);
    let late_check =
        checksum_holds.map(|holds| (out.begin_late_check(Check::ImageChecksum), holds));
    unpack_through(inner_wrappers, unpack, &mut contents, out)?;
    salvage_rest(&mut contents, out)?;
    drop(contents);

    if let Some((late_check, holds)) = late_check {
        out.end_late_check(late_check, holds.get())?;
    }
    salvage_rest(stream, out)
}

/// Delivers whatever has not been read of `stream`, such as what follows the break in a compressed
/// stream.
fn salvage_rest(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    loop {
        while stream.skip_gap().is_some() {}
        if stream.at_gap_or_end() {
            return Ok(());
        }
        let place = stream.place();
        let Salvaged { path, length } =
            salvage(stream, out, Condition::Damaged, |_| limits::MAX_LOOKAHEAD_BYTES)?;
        let message = format!("{length} bytes could not be unpacked; they are in {path:?}");
        out.report.add_finding(Code::DataOrphaned, place, message);
    }
}
