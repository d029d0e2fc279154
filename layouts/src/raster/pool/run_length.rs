//! Run-length coding, in the form of TIFF's PackBits with a whole sample as the unit.
//!
//! A byte `n` below 128 is followed by `n + 1` samples, and one above 128 by a sample that stands `257 - n` times.

const LONGEST: usize = 128;

pub(super) fn encode(samples: &[u8], size: usize) -> Vec<u8> {
    let (mut coded, mut literal, mut at) = (Vec::new(), 0, 0);
    let put_literal = |coded: &mut Vec<u8>, bytes: &[u8]| {
        for part in bytes.chunks(LONGEST * size) {
            coded.push((part.len() / size - 1) as u8);
            coded.extend_from_slice(part);
        }
    };
    while let Some(sample) = samples.get(at..at + size) {
        let run =
            samples[at..].chunks(size).take(LONGEST).take_while(|other| *other == sample).count();
        // A shorter run saves nothing, since it breaks a literal in two.
        if (run - 1) * size >= 2 {
            put_literal(&mut coded, &samples[literal..at]);
            coded.push((257 - run) as u8);
            coded.extend_from_slice(sample);
            literal = at + run * size;
        }
        at += run * size;
    }
    put_literal(&mut coded, &samples[literal..]);
    coded
}

/// `None` unless it comes to exactly `length` bytes.
pub(super) fn decode(mut coded: &[u8], size: usize, length: usize) -> Option<Vec<u8>> {
    let mut samples = Vec::with_capacity(length);
    while let Some(&code) = coded.split_off_first().filter(|_| samples.len() < length) {
        match usize::from(code) {
            count @ ..LONGEST => samples.extend_from_slice(coded.split_off(..(count + 1) * size)?),
            code => samples.extend(coded.split_off(..size)?.repeat(257 - code)),
        }
    }
    (samples.len() == length).then_some(samples)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[test]
    fn bytes_are_coded_as_packbits_codes_them() {
        assert_eq!(encode(b"aaaabccd", 1), b"\xfda\x03bccd");
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn what_is_coded_comes_back_and_nothing_else_is_too_long(runs in prop::collection::vec((0..4_u8, prop_oneof![1..4_usize, 1..900_usize]), 0..99), size in 1..5_usize) {
            let mut samples: Vec<_> = runs.iter().flat_map(|&(byte, count)| vec![byte * 80; count]).collect();
            samples.truncate(samples.len() / size * size);
            prop_assert_eq!(decode(&encode(&samples, size), size, samples.len()), Some(samples.clone()));
            prop_assert!(decode(&samples, size, 100).is_none_or(|decoded| decoded.len() == 100));
        }
    }
}
