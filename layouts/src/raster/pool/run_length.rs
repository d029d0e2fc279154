//! Run-length coding, in the form of TIFF's PackBits but with a whole sample as the unit.
//!
//! The coded data is a series of packets, each of which starts with a control byte `n`. If `n` is
//! below 128, then `n + 1` literal samples follow. Otherwise one sample follows, which stands for
//! `257 - n` copies of itself.

/// The most samples that the encoder puts in one packet.
const MAX_PACKET_SAMPLES: usize = 128;

/// The lowest control byte that starts a run.
const FIRST_RUN_CONTROL: usize = 128;

/// The control byte of a run and the number of its samples add up to this.
const RUN_CONTROL_BASE: usize = 257;

/// A run is coded only if it leaves out at least this many bytes. A shorter one saves nothing,
/// because it splits a literal packet in two.
const MIN_REPEATED_BYTES: usize = 2;

/// Codes `samples`, each of which has `sample_bytes`.
pub(super) fn encode(samples: &[u8], sample_bytes: usize) -> Vec<u8> {
    let mut coded = Vec::new();
    // The samples from here up to `position` are waiting to be written as literals.
    let mut literals_start = 0;
    let mut position = 0;
    while let Some(sample) = samples.get(position..position + sample_bytes) {
        let candidates = samples[position..].chunks(sample_bytes).take(MAX_PACKET_SAMPLES);
        let run_samples = candidates.take_while(|&other| other == sample).count();
        let run_end = position + run_samples * sample_bytes;

        if (run_samples - 1) * sample_bytes >= MIN_REPEATED_BYTES {
            push_literals(&mut coded, &samples[literals_start..position], sample_bytes);
            coded.push((RUN_CONTROL_BASE - run_samples) as u8);
            coded.extend_from_slice(sample);
            literals_start = run_end;
        }
        position = run_end;
    }
    push_literals(&mut coded, &samples[literals_start..], sample_bytes);
    coded
}

/// Adds `samples` to `coded` as literal packets.
fn push_literals(coded: &mut Vec<u8>, samples: &[u8], sample_bytes: usize) {
    for packet in samples.chunks(MAX_PACKET_SAMPLES * sample_bytes) {
        coded.push((packet.len() / sample_bytes - 1) as u8);
        coded.extend_from_slice(packet);
    }
}

/// Decodes `length` bytes of samples. Returns `None` unless whole packets give exactly that many.
pub(super) fn decode(mut coded: &[u8], sample_bytes: usize, length: usize) -> Option<Vec<u8>> {
    let mut samples = Vec::with_capacity(length);
    while samples.len() < length {
        let control = usize::from(*coded.split_off_first()?);
        if control < FIRST_RUN_CONTROL {
            let literals = coded.split_off(..(control + 1) * sample_bytes)?;
            samples.extend_from_slice(literals);
        } else {
            let sample = coded.split_off(..sample_bytes)?;
            samples.extend(sample.repeat(RUN_CONTROL_BASE - control));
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

    /// Generates bytes that consist of short and long runs of a few values.
    fn bytes_with_runs() -> impl Strategy<Value = Vec<u8>> {
        let run_length = prop_oneof![1..4_usize, 1..900_usize];
        let run = (0..4_u8, run_length).prop_map(|(value, length)| vec![value * 80; length]);
        prop::collection::vec(run, 0..99).prop_map(|runs| runs.concat())
    }

    proptest! {
        #![proptest_config(Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn what_is_coded_comes_back_and_nothing_else_is_too_long(
            mut samples in bytes_with_runs(),
            sample_bytes in 1..5_usize,
        ) {
            samples.truncate(samples.len() / sample_bytes * sample_bytes);
            let coded = encode(&samples, sample_bytes);
            prop_assert_eq!(decode(&coded, sample_bytes, samples.len()), Some(samples.clone()));

            // Bytes that were never coded give either the length that was asked for, or nothing.
            let decoded = decode(&samples, sample_bytes, 100);
            prop_assert!(decoded.is_none_or(|decoded| decoded.len() == 100));
        }
    }
}
