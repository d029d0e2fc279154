//! Simulated drives that do what a test tells them to, including all that an emulator cannot.
//!
//! Each drive is a handle to shared state, so a test can change the drive and inspect it while a
//! [`Drive`](crate::Drive) holds another handle. There are three ways to make a drive misbehave:
//!
//! - A **quirk** is a habit of the drive, whatever the medium. To add one, add a field to the
//!   drive's `Quirks` whose default is the proper behaviour, and test the field where it matters.
//! - A **fault** happens at one place on the medium, a given number of times. To add one, add a
//!   variant to the drive's fault enum. The compiler then points to the `match` that acts on it.
//! - A **hook** runs the test's own code during each read, for example to stop the job.
//!
//! To support another SCSI command, add a branch to the drive's `respond` function.

pub mod disc;
mod faults;
pub mod tape;

use proptest::test_runner::{Config, RngSeed};
use unspool_core::field;

use crate::scsi::ScsiError;
use crate::scsi::sense::{Sense, SenseKey};
use crate::scsi::spc::{Inquiry, StandardInquiryData, VpdPageHeader};

pub(crate) use faults::{ALWAYS, FaultScript};

/// The error for a command that a drive does not know, or for an address that its medium lacks.
const ILLEGAL_REQUEST: ScsiError =
    ScsiError::Sense(Sense { key: SenseKey::ILLEGAL_REQUEST, code: 0x20, qualifier: 0 });

/// A function of the test that a drive calls during each read.
pub(crate) type ReadHook = Box<dyn FnMut(usize) + Send>;

/// Returns a `proptest` configuration that tries the same `cases` on every run.
pub(crate) fn seeded_config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Responds to INQUIRY. Every scripted drive is the "ACME Spinner 9" with the serial number "SN42".
fn respond_to_inquiry(command: &Inquiry) -> Vec<u8> {
    if command.evpd == 0 {
        return field::to_bytes(&StandardInquiryData {
            vendor_identification: field::padded("ACME", b' '),
            product_identification: field::padded("Spinner 9", b' '),
            product_revision_level: Some(*b"R1.0"),
        });
    }
    let serial_number = b"SN42";
    let header = VpdPageHeader {
        page_code: Inquiry::SERIAL_NUMBER.page_code,
        page_length: serial_number.len() as u16,
    };
    [field::to_bytes(&header), serial_number.to_vec()].concat()
}

/// Gives a response exactly the length that was asked for, because many host adapters do not report
/// that a response was shorter.
fn fill_buffer(mut response: Vec<u8>, max_bytes: usize) -> Vec<u8> {
    response.resize(max_bytes, 0);
    response
}
