//! Mending a data sector from its own parity, and from other copies of it.

use std::ops::Range;

use super::parity::{self, Code};
use super::{ADDRESS, C2, FORM_2, HEADER, MODE, RAW, SUBHEADER, SYNC};
use unspool_core::{Condition, field};

/// The bytes of a sector that may be wrong, in the form of a drive's C2 pointers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Suspects([u8; C2]);

impl Suspects {
    pub const NONE: Self = Self([0; C2]);
    pub(crate) const ALL: Self = Self([0xFF; C2]);

    pub fn new(pointers: &[u8]) -> Self {
        Self(field::padded(pointers, 0))
    }

    pub fn has(&self, at: usize) -> bool {
        self.0[at / 8] & (0x80 >> (at % 8)) != 0
    }

    fn set(&mut self, at: usize) {
        self.0[at / 8] |= 0x80 >> (at % 8);
    }

    pub(crate) fn clear(&mut self, at: usize) {
        self.0[at / 8] &= !(0x80 >> (at % 8));
    }
}

/// What a sector's place on the disc says about it.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    /// The address that its header should have, if its neighbours' count on properly.
    pub address: Option<u64>,
}

/// The sector as it was recorded, if its EDC can be brought to confirm it.
pub(crate) fn mend(
    stored: &[u8; RAW],
    suspects: Suspects,
    expected: Expected,
) -> Option<[u8; RAW]> {
    // A drive's pointers may be shifted or incomplete, so there is a try without them too.
    let pointers = (suspects != Suspects::NONE).then_some(Some(suspects));
    let orders = [[Code::P, Code::Q], [Code::Q, Code::P]];
    let decoded = pointers
        .into_iter()
        .chain([Some(Suspects::NONE), None])
        .flat_map(|suspects| orders.map(|order| Some((order, suspects))));
    let modes = if stored[MODE] == 2 { [2, 1] } else { [1, 2] };
    std::iter::once(None).chain(decoded).find_map(|decoding| {
        modes.into_iter().find_map(|mode| {
            let mut sector = *stored;
            sector[..SYNC.len()].copy_from_slice(&SYNC);
            expected.address.inspect(|&address| {
                sector[..HEADER].copy_from_slice(&super::header(address, mode))
            });
            sector[MODE] = mode;
            let decode = |sector: &mut _| {
                decoding
                    .into_iter()
                    .for_each(|(order, suspects)| parity::decode(sector, order, suspects))
            };
            if mode == 1 {
                as_mode1(sector, decode, expected)
            } else {
                as_mode2(sector, decode, stored)
            }
        })
    })
}

fn is_confirmed(sector: &[u8; RAW]) -> bool {
    super::decode(sector).1 == Condition::Verified
}

fn as_mode1(
    mut sector: [u8; RAW],
    decode: impl Fn(&mut [u8; RAW]),
    expected: Expected,
) -> Option<[u8; RAW]> {
    decode(&mut sector);
    let is_in_place = expected
        .address
        .is_none_or(|address| super::address(&sector) == Some(address.cast_signed()));
    (sector[MODE] == 1 && is_in_place && is_confirmed(&sector)).then(|| {
        super::seal_mode1(&mut sector);
        sector
    })
}

fn as_mode2(
    mut sector: [u8; RAW],
    decode: impl Fn(&mut [u8; RAW]),
    stored: &[u8; RAW],
) -> Option<[u8; RAW]> {
    // Form 2 has no parity, but either copy of its subheader can stand in for the other.
    let (first, second) = (HEADER..HEADER + SUBHEADER / 2, HEADER + SUBHEADER / 2);
    for (from, to) in [(first.start, first.start), (first.start, second), (second, first.start)] {
        let mut form2 = sector;
        form2.copy_within(from..from + first.len(), to);
        if form2[HEADER + 2] & FORM_2 != 0 && is_confirmed(&form2) {
            return Some(form2);
        }
    }
    super::without_header(&mut sector, decode);
    // Zeros pass every check, and much that is nearly blank decodes to them. So they count only
    // if what tells a blank sector of Form 1 from any other was there from the start.
    let was_blank = stored[MODE] == 2
        && field::is_zero(&stored[HEADER..HEADER + SUBHEADER])
        && field::is_zero(&stored[RAW - 4..]);
    let is_blank = was_blank && field::is_zero(&sector[HEADER..]);
    (sector[HEADER + 2] & FORM_2 == 0 && (is_blank || is_confirmed(&sector))).then(|| {
        super::seal_mode2(&mut sector, false);
        sector
    })
}

/// Mends a sector from bad copies of it, of which each may have what the others lack.
pub(crate) fn combine(copies: &[([u8; RAW], Suspects)], expected: Expected) -> Option<[u8; RAW]> {
    let (mut voted, mut differing) = ([0; RAW], Suspects::NONE);
    for (at, byte) in voted.iter_mut().enumerate() {
        let trusted = || copies.iter().filter(|copy| !copy.1.has(at)).map(|copy| copy.0[at]);
        let votes = |byte: &u8| trusted().filter(|other| other == byte).count();
        *byte = trusted().rev().max_by_key(votes).unwrap_or(copies.first()?.0[at]);
        if 2 * votes(byte) <= trusted().count() {
            differing.set(at);
        }
    }
    mend(&voted, differing, expected).or_else(|| {
        let mut pairs = copies
            .iter()
            .enumerate()
            .flat_map(|(index, one)| copies[..index].iter().map(move |other| (one, other)));
        pairs.find_map(|(one, other)| splice(&one.0, &other.0, expected))
    })
}

/// Damage comes in bursts, and each place where two copies differ is mostly the fault of one.
/// This tries each way of choosing between them.
fn splice(one: &[u8; RAW], other: &[u8; RAW], expected: Expected) -> Option<[u8; RAW]> {
    const MAX_PLACES: usize = 6;
    let differing = (ADDRESS.start..RAW).filter(|&at| one[at] != other[at]);
    let mut places: Vec<Range<usize>> = differing.map(|at| at..at + 1).collect();
    for gap in (0..).map(|doublings| 1 << doublings) {
        places.dedup_by(|later, earlier| {
            let is_near = later.start - earlier.end < gap;
            earlier.end = if is_near { later.end } else { earlier.end };
            is_near
        });
        if places.len() <= MAX_PLACES {
            break;
        }
    }
    (0..1_usize << places.len()).find_map(|choice| {
        let mut sector = *one;
        for (_, place) in places.iter().enumerate().filter(|(index, _)| choice >> index & 1 == 1) {
            sector[place.clone()].copy_from_slice(&other[place.clone()]);
        }
        mend(&sector, Suspects::NONE, expected)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::cd;

    const AT: Expected = Expected { address: Some(4711) };

    /// A sector of Mode 1 or Form 1, of which anything from none to all is data and the rest blank.
    fn sector() -> impl Strategy<Value = [u8; RAW]> {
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

    fn hurt(mut sector: [u8; RAW], at: usize, burst: &[u8]) -> ([u8; RAW], Suspects) {
        let mut suspects = Suspects::NONE;
        for (at, &byte) in (at..RAW).zip(burst) {
            sector[at] = byte;
            suspects.set(at);
        }
        (sector, suspects)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 3000, failure_persistence: None, ..Default::default() })]

        #[test]
        fn every_burst_of_up_to_86_bytes_is_mended(sound in sector(), at in prop_oneof![0..30_usize, 0..RAW], burst in burst(1..87)) {
            prop_assert_eq!(mend(&hurt(sound, at, &burst).0, Suspects::NONE, AT), Some(sound));
        }

        #[test]
        fn no_wrong_sector_is_called_mended(sound in sector(), bursts in prop::collection::vec((0..RAW, burst(1..150)), 1..8)) {
            let bad = bursts.iter().fold(sound, |sector, (at, burst)| hurt(sector, *at, burst).0);
            prop_assert!(mend(&bad, Suspects::NONE, AT).is_none_or(|mended| mended == sound));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 200, failure_persistence: None, ..Default::default() })]

        #[test]
        fn c2_pointers_double_the_reach(sound in sector(), at in 0..RAW, burst in burst(120..173)) {
            let (bad, suspects) = hurt(sound, at, &burst);
            prop_assert_eq!(mend(&bad, suspects, AT), Some(sound));
        }

        #[test]
        fn iterating_mends_what_one_pass_cannot(sound in sector(), flips in prop::collection::vec((16..RAW, any::<u8>()), 24)) {
            let bad = flips.iter().fold(sound, |sector, &(at, byte)| hurt(sector, at, &[byte]).0);
            prop_assert_eq!(mend(&bad, Suspects::NONE, AT), Some(sound));
        }

        #[test]
        fn two_copies_with_long_bursts_in_different_places_combine(sound in sector(), bursts in [burst(300..700), burst(300..700)]) {
            let copies = [(20, &bursts[0]), (1200, &bursts[1])].map(|(at, burst)| (hurt(sound, at, burst).0, Suspects::NONE));
            prop_assert_eq!(combine(&copies, AT), Some(sound));
        }
    }

    #[test]
    fn a_blank_form_2_sector_does_not_become_one_of_form_1() {
        let mut sound =
            field::padded([&cd::header(4711, 2)[..], &[0, 0, 0x20, 0, 0, 0, 0x20]].concat(), 0);
        cd::seal_mode2(&mut sound, true);
        assert_eq!(mend(&hurt(sound, 16, &[0; 4]).0, Suspects::NONE, AT), Some(sound));
        assert_eq!(mend(&hurt(sound, 16, &[0; 8]).0, Suspects::NONE, AT), None);
    }
}
