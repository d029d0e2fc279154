//! Files that are nothing but sectors, with no table of contents.

use std::sync::Arc;

use crate::cd;
use crate::cd::track::{Form, Layout, Store, Stored, TrackMode};
use unspool_core::source::Stream;
use unspool_core::{Code, Condition, Error, ErrorKind, Place, Report, Result, field};

/// How many sectors at the start are looked at. The first few may be damaged or blank.
const PROBED: usize = 32;

type Found = (TrackMode, (Form, bool));

/// What the first sectors of a file show, if they have more than their user data.
pub(super) fn raw_form(head: &mut Stream<'_>) -> Option<Found> {
    let bytes = head.peek(PROBED * (cd::RAW + cd::SUBCHANNEL));
    let sectors = |stride: usize| {
        bytes.chunks(stride).filter(move |sector| sector.len() >= cd::RAW.min(stride))
    };
    let synced = |has_subchannel: bool| {
        sectors(cd::RAW + usize::from(has_subchannel) * cd::SUBCHANNEL)
            .filter(|sector| cd::has_sync(sector))
    };
    let has_subchannel =
        synced(true).count() > synced(false).count() || bytes.len() == cd::RAW + cd::SUBCHANNEL;
    if synced(has_subchannel).count() >= sectors(cd::RAW).count().clamp(1, 3) {
        let is_xa = synced(has_subchannel).any(|sector| sector[cd::MODE] == 2);
        return Some((
            if is_xa { TrackMode::Mode2 } else { TrackMode::Mode1 },
            (Form::Raw, has_subchannel),
        ));
    }
    let is_sound = |sector: &[u8]| cd::decode_mode2(sector).1 == Condition::Verified;
    sectors(Form::Mode2.bytes()).any(is_sound).then_some((TrackMode::Mode2, (Form::Mode2, false)))
}

/// What the first sectors of a store show, if they show anything.
pub(super) fn sniff(store: &dyn Store) -> Option<Found> {
    let mut start = vec![0; store.length().min(1 << 17) as usize];
    store.read(0, &mut start).ok()?;
    let mut head = Stream::new(&start[..]);
    raw_form(&mut head).or_else(|| {
        crate::fs::bid(&mut head).is_some().then_some((TrackMode::Mode1, (Form::Data, false)))
    })
}

/// One track of user data.
pub(super) fn plain(store: Arc<dyn Store>) -> Layout {
    let (mut layout, stored) = (Layout::default(), Stored::new(store, 0, (Form::Data, false)));
    layout.track(1, 1, TrackMode::Mode1);
    layout.index_one();
    let count = stored.available();
    layout.add(stored, count);
    layout
}

/// The tracks that a file's sectors show by themselves.
pub(super) fn layout(store: Arc<dyn Store>, must_be_raw: bool, report: &Report) -> Result<Layout> {
    let Some((mode, form)) = sniff(&*store).filter(|(_, (form, _))| *form != Form::Data) else {
        let message = "its first sectors have neither a sync pattern nor a sound EDC";
        return if must_be_raw {
            Err(Error::new(ErrorKind::Unrecognised, message).at(Place::byte(0)))
        } else {
            Ok(plain(store))
        };
    };
    let stored = Stored::new(store, 0, form);
    // A dump may start in the two seconds before sector 0.
    let lead = stored.own_address(0).filter(|&address| address < 0).map_or(0, i64::unsigned_abs);
    let stored = stored.from(lead);
    let (runs, data_end) = runs(&stored);
    let mut layout = Layout::default();
    for (index, &first) in runs.iter().enumerate() {
        let number = index as u32 + 1;
        layout.track(number, number, mode);
        layout.index_one();
        layout.add(stored.from(first), runs.get(index + 1).copied().unwrap_or(data_end) - first);
    }
    if data_end < stored.available() {
        let what = "The dump goes on with sectors that are not data. With no sheet to divide them, they are taken for one audio track";
        report.add_finding(
            Code::StructureIrregular,
            Place::byte(stored.sectors.from(data_end).offset),
            what,
        );
        layout.track(runs.len() as u32 + 1, runs.len() as u32, TrackMode::Audio);
        layout.index_one();
        layout.add(
            Stored { form: Form::AUDIO, ..stored.from(data_end) },
            stored.available() - data_end,
        );
    }
    Ok(layout)
}

/// The sectors at which the addresses jump ahead, as they do at a new session, and the end of the
/// last sector that is data. The headers are all read only if the last ones do not follow on.
fn runs(stored: &Stored) -> (Vec<u64>, u64) {
    /// Less than a pregap with no sync pattern is damage, and no track.
    const SHORTEST_SOUND: u64 = cd::FIRST_PREGAP;
    const MAX_TRACKS: usize = 99;
    let total = stored.available();
    let offset = |index: u64| Some(stored.own_address(index)? - index.cast_signed());
    let Some(mut current) =
        offset(0).filter(|&first| offset(total.saturating_sub(16)) != Some(first))
    else {
        return (vec![0], total);
    };
    let (mut starts, mut data_end, mut has_sound) = (vec![0], 0, false);
    for (index, header) in
        (0..total).filter_map(|index| Some((index, stored.sectors.peek::<{ cd::HEADER }>(index)?)))
    {
        let Some(own) = cd::address(&header).map(|address| address - index.cast_signed()) else {
            has_sound |= !field::is_zero(&header);
            continue;
        };
        (data_end, has_sound) = (index + 1, false);
        if own > current && offset(index) == Some(own) && starts.len() < MAX_TRACKS {
            starts.push(index);
            current = own;
        }
    }
    (starts, if has_sound && total - data_end >= SHORTEST_SOUND { data_end } else { total })
}
