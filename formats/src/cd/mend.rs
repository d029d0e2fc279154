//! Mending a data sector from its own parity, and from other bad copies of it.
//!
//! Correcting by parity can go wrong when there are too many errors. So several ways are tried in
//! turn, and a result counts only if the sector's EDC then confirms it.

use std::ops::Range;

use unspool_core::{Condition, field};

use super::parity::{self, Code};
use super::raw::{
    self, ADDRESS, EDC_BYTES, HEADER_BYTES, MODE_OFFSET, RAW_SECTOR_BYTES, SUBHEADER_BYTES, SYNC,
};
use super::suspects::Suspects;

/// A whole sector as a drive read it once, from the right place on the disc.
#[derive(Clone, Copy)]
pub(crate) struct RawRead {
    pub bytes: [u8; RAW_SECTOR_BYTES],
    /// The bytes that the drive doubted in this read.
    pub suspects: Suspects,
}

/// One way to apply the parity to a sector.
#[derive(Clone, Copy)]
enum Correction<'a> {
    /// Correct nothing. That is enough if only the header or the parity itself is wrong.
    None,
    /// Correct, and take these bytes to be the doubtful ones.
    WithSuspects { order: [Code; 2], suspects: &'a Suspects },
    /// Correct, and doubt the bytes at which wrong codewords of P and Q cross.
    AtCrossings { order: [Code; 2] },
}

impl<'a> Correction<'a> {
    /// The corrections to try for a sector in which a drive has flagged the bytes `flagged`.
    fn all(flagged: &'a Suspects) -> Vec<Self> {
        let orders = [[Code::P, Code::Q], [Code::Q, Code::P]];
        let mut all = vec![Self::None];
        if *flagged != Suspects::NONE {
            all.extend(orders.map(|order| Self::WithSuspects { order, suspects: flagged }));
        }
        // A drive's pointers may be shifted or incomplete, so there are tries without them too.
        all.extend(orders.map(|order| Self::WithSuspects { order, suspects: &Suspects::NONE }));
        all.extend(orders.map(|order| Self::AtCrossings { order }));
        all
    }

    fn apply(self, sector: &mut [u8; RAW_SECTOR_BYTES]) {
        match self {
            Self::None => {}
            Self::WithSuspects { order, suspects } => {
                parity::correct_sector(sector, order, *suspects)
            }
            Self::AtCrossings { order } => {
                let suspects = parity::suspects_at_crossings(sector);
                parity::correct_sector(sector, order, suspects);
            }
        }
    }
}

/// Returns the sector as it was recorded, if it can be corrected until its EDC confirms it.
///
/// `expected_address` is the sector number that its header should have, if that is known.
pub(super) fn mend(
    stored: &[u8; RAW_SECTOR_BYTES],
    suspects: Suspects,
    expected_address: Option<u64>,
) -> Option<[u8; RAW_SECTOR_BYTES]> {
    // The mode byte may be among the wrong ones, so the other mode is tried as well.
    let modes = if stored[MODE_OFFSET] == 2 { [2, 1] } else { [1, 2] };
    for correction in Correction::all(&suspects) {
        for mode in modes {
            let mut sector = *stored;
            sector[..SYNC.len()].copy_from_slice(&SYNC);
            if let Some(number) = expected_address {
                sector[..HEADER_BYTES].copy_from_slice(&raw::header(number, mode));
            }
            sector[MODE_OFFSET] = mode;

            let mended = if mode == 1 {
                mend_as_mode1(sector, correction, expected_address)
            } else {
                mend_as_form2(&sector).or_else(|| mend_as_form1(sector, correction, stored))
            };
            if mended.is_some() {
                return mended;
            }
        }
    }
    None
}

fn edc_confirms(sector: &[u8; RAW_SECTOR_BYTES]) -> bool {
    raw::decode_raw(sector).condition == Condition::Verified
}

fn mend_as_mode1(
    mut sector: [u8; RAW_SECTOR_BYTES],
    correction: Correction<'_>,
    expected_address: Option<u64>,
) -> Option<[u8; RAW_SECTOR_BYTES]> {
    correction.apply(&mut sector);
    let is_in_place = expected_address.is_none_or(|number| raw::has_address(&sector, number));
    if sector[MODE_OFFSET] != 1 || !is_in_place || !edc_confirms(&sector) {
        return None;
    }
    raw::seal_mode1(&mut sector);
    Some(sector)
}

/// Form 2 has no parity, but either copy of its subheader can stand in for the other.
fn mend_as_form2(sector: &[u8; RAW_SECTOR_BYTES]) -> Option<[u8; RAW_SECTOR_BYTES]> {
    const FIRST_COPY: Range<usize> = HEADER_BYTES..HEADER_BYTES + SUBHEADER_BYTES / 2;
    const SECOND_COPY: Range<usize> = FIRST_COPY.end..HEADER_BYTES + SUBHEADER_BYTES;

    let mut with_first_copy = *sector;
    with_first_copy.copy_within(FIRST_COPY, SECOND_COPY.start);
    let mut with_second_copy = *sector;
    with_second_copy.copy_within(SECOND_COPY, FIRST_COPY.start);
    [*sector, with_first_copy, with_second_copy]
        .into_iter()
        .find(|candidate| raw::is_form2(&candidate[HEADER_BYTES..]) && edc_confirms(candidate))
}

fn mend_as_form1(
    mut sector: [u8; RAW_SECTOR_BYTES],
    correction: Correction<'_>,
    stored: &[u8; RAW_SECTOR_BYTES],
) -> Option<[u8; RAW_SECTOR_BYTES]> {
    raw::with_header_zeroed(&mut sector, |sector| correction.apply(sector));

    // A blank sector passes every check, and much that is nearly blank is corrected into one. So a
    // blank result counts only if the stored sector already had the mode, the subheader and the
    // last bytes of a blank Form 1 sector. A blank Form 2 sector differs in the latter two.
    let looked_blank = stored[MODE_OFFSET] == 2
        && field::is_zero(&stored[HEADER_BYTES..HEADER_BYTES + SUBHEADER_BYTES])
        && field::is_zero(&stored[RAW_SECTOR_BYTES - EDC_BYTES..]);
    let is_blank = looked_blank && field::is_zero(&sector[HEADER_BYTES..]);
    if raw::is_form2(&sector[HEADER_BYTES..]) || !(is_blank || edc_confirms(&sector)) {
        return None;
    }
    raw::seal_mode2(&mut sector, false);
    Some(sector)
}

/// Mends a sector from several bad copies of it, of which each may have what the others lack.
pub(crate) fn combine_copies(
    copies: &[RawRead],
    expected_address: Option<u64>,
) -> Option<[u8; RAW_SECTOR_BYTES]> {
    let voted = vote(copies)?;
    if let Some(mended) = mend(&voted.bytes, voted.suspects, expected_address) {
        return Some(mended);
    }
    for (index, later) in copies.iter().enumerate() {
        for earlier in &copies[..index] {
            if let Some(mended) = splice(&later.bytes, &earlier.bytes, expected_address) {
                return Some(mended);
            }
        }
    }
    None
}

/// Takes each byte from the most copies that do not doubt it. A byte without a majority is suspect.
fn vote(copies: &[RawRead]) -> Option<RawRead> {
    let mut voted = RawRead { bytes: copies.first()?.bytes, suspects: Suspects::NONE };
    let mut ballots = Vec::new();
    for offset in 0..RAW_SECTOR_BYTES {
        ballots.clear();
        let trusted = copies.iter().filter(|copy| !copy.suspects.has(offset));
        ballots.extend(trusted.map(|copy| copy.bytes[offset]));

        let mut most_votes = 0;
        for &value in &ballots {
            let votes = ballots.iter().filter(|&&other| other == value).count();
            if votes > most_votes {
                most_votes = votes;
                voted.bytes[offset] = value;
            }
        }
        if 2 * most_votes <= ballots.len() {
            voted.suspects.set(offset);
        }
    }
    Some(voted)
}

/// Tries each way of choosing between two copies in the places where they differ.
///
/// Damage comes in bursts, so each such place is usually the fault of just one of the copies.
fn splice(
    one: &[u8; RAW_SECTOR_BYTES],
    other: &[u8; RAW_SECTOR_BYTES],
    expected_address: Option<u64>,
) -> Option<[u8; RAW_SECTOR_BYTES]> {
    let places = differing_places(one, other);
    // Each bit of `choice` says whether one place is taken from the other copy.
    for choice in 0..1_usize << places.len() {
        let mut sector = *one;
        for (index, place) in places.iter().enumerate() {
            if choice & (1 << index) != 0 {
                sector[place.clone()].copy_from_slice(&other[place.clone()]);
            }
        }
        if let Some(mended) = mend(&sector, Suspects::NONE, expected_address) {
            return Some(mended);
        }
    }
    None
}

/// The places where two copies differ. Near ones are joined until only a few are left, because each
/// place doubles the number of combinations to try.
fn differing_places(
    one: &[u8; RAW_SECTOR_BYTES],
    other: &[u8; RAW_SECTOR_BYTES],
) -> Vec<Range<usize>> {
    const MAX_PLACES: usize = 6;
    let mut min_gap = 1;
    loop {
        let mut places: Vec<Range<usize>> = Vec::new();
        for offset in
            (ADDRESS.start..RAW_SECTOR_BYTES).filter(|&offset| one[offset] != other[offset])
        {
            match places.last_mut() {
                Some(last) if offset - last.end < min_gap => last.end = offset + 1,
                _ => places.push(offset..offset + 1),
            }
        }
        if places.len() <= MAX_PLACES {
            return places;
        }
        min_gap *= 2;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::cd;

    const AT: Option<u64> = Some(4711);

    /// A sector of Mode 1 or Form 1. Its user data starts with noise of any length, then is blank.
    fn sector() -> impl Strategy<Value = [u8; RAW_SECTOR_BYTES]> {
        (prop::collection::vec(any::<u8>(), 0..=2048), any::<bool>()).prop_map(
            |(mut data, is_xa)| {
                data.resize(2048, 0);
                let mut form1 = field::padded(
                    [&cd::header(4711, 2)[..], &[0, 0, 8, 0, 0, 0, 8, 0], &data].concat(),
                    0,
                );
                cd::seal_mode2(&mut form1, false);
                if is_xa { form1 } else { cd::mode1(4711, &data) }
            },
        )
    }

    /// Noise, or one value throughout, as a drive gives for what it cannot read.
    fn burst(lengths: Range<usize>) -> impl Strategy<Value = Vec<u8>> {
        let filled = (lengths.clone(), prop_oneof![Just(0), Just(0xFF), Just(0x55)]);
        prop_oneof![
            prop::collection::vec(any::<u8>(), lengths),
            filled.prop_map(|(length, byte)| vec![byte; length])
        ]
    }

    /// Overwrites a sector with `burst` from the offset `at` on, and flags those bytes.
    fn damage(mut sector: [u8; RAW_SECTOR_BYTES], at: usize, burst: &[u8]) -> RawRead {
        let mut suspects = Suspects::NONE;
        for (at, &byte) in (at..RAW_SECTOR_BYTES).zip(burst) {
            sector[at] = byte;
            suspects.set(at);
        }
        RawRead { bytes: sector, suspects }
    }

    fn config(cases: u32) -> ProptestConfig {
        ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            cases,
            failure_persistence: None,
            ..Default::default()
        }
    }

    proptest! {
        #![proptest_config(config(3000))]

        #[test]
        fn every_burst_of_up_to_86_bytes_is_mended(
            sound in sector(),
            at in prop_oneof![0..30_usize, 0..RAW_SECTOR_BYTES],
            burst in burst(1..87),
        ) {
            let bad = damage(sound, at, &burst).bytes;
            prop_assert_eq!(mend(&bad, Suspects::NONE, AT), Some(sound));
        }

        #[test]
        fn no_wrong_sector_is_called_mended(
            sound in sector(),
            bursts in prop::collection::vec((0..RAW_SECTOR_BYTES, burst(1..150)), 1..8),
        ) {
            let mut bad = sound;
            for (at, burst) in bursts {
                bad = damage(bad, at, &burst).bytes;
            }
            prop_assert!(mend(&bad, Suspects::NONE, AT).is_none_or(|mended| mended == sound));
        }
    }

    proptest! {
        #![proptest_config(config(200))]

        #[test]
        fn c2_pointers_double_the_reach(
            sound in sector(),
            at in 0..RAW_SECTOR_BYTES,
            burst in burst(120..173),
        ) {
            let bad = damage(sound, at, &burst);
            prop_assert_eq!(mend(&bad.bytes, bad.suspects, AT), Some(sound));
        }

        #[test]
        fn iterating_mends_what_one_pass_cannot(
            sound in sector(),
            flips in prop::collection::vec((16..RAW_SECTOR_BYTES, any::<u8>()), 24),
        ) {
            let mut bad = sound;
            for (at, byte) in flips {
                bad[at] = byte;
            }
            prop_assert_eq!(mend(&bad, Suspects::NONE, AT), Some(sound));
        }

        #[test]
        fn two_copies_with_long_bursts_in_different_places_combine(
            sound in sector(),
            bursts in [burst(300..700), burst(300..700)],
        ) {
            let copies = [damage(sound, 20, &bursts[0]), damage(sound, 1200, &bursts[1])];
            let copies = copies.map(|copy| RawRead { suspects: Suspects::NONE, ..copy });
            prop_assert_eq!(combine_copies(&copies, AT), Some(sound));
        }
    }

    #[test]
    fn a_blank_form_2_sector_does_not_become_one_of_form_1() {
        let mut sound =
            field::padded([&cd::header(4711, 2)[..], &[0, 0, 0x20, 0, 0, 0, 0x20]].concat(), 0);
        cd::seal_mode2(&mut sound, true);
        assert_eq!(mend(&damage(sound, 16, &[0; 4]).bytes, Suspects::NONE, AT), Some(sound));
        assert_eq!(mend(&damage(sound, 16, &[0; 8]).bytes, Suspects::NONE, AT), None);
    }
}
