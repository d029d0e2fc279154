//! Drives that do what a test says, for all that an emulated one cannot.

mod disc;
mod tape;

use crate::scsi::Failure;

const ILLEGAL: Failure = Failure::Sense(5, [0x20, 0]);

pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

fn inquiry(block: &[u8]) -> Vec<u8> {
    match block[1] {
        0 => [&[0; 8][..], b"ACME    Spinner 9       R1.0"].concat(),
        _ => [&[0, 0x80, 0, 4][..], b"SN42"].concat(),
    }
}

fn codes(imaged: &crate::Imaged) -> Vec<&'static str> {
    imaged.findings.iter().map(|finding| finding.code.as_str()).collect()
}
