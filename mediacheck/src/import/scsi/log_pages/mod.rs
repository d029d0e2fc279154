//! Imports a tape drive's log pages.
//!
//! A SCSI drive keeps its statistics in numbered log pages, and the command LOG SENSE returns one
//! page at a time. Each page is a list of parameters, most of which are counters.
//!
//! `binary` decodes the responses themselves, and `text` parses what `sg_logs` prints for them.
//! Both put the parameters into the details of a reading, with a section for each page and the
//! `labels` that `sg_logs` uses. `metrics` then derives the figures that are graded from those.

pub(super) mod binary;
pub(super) mod labels;
mod metrics;
pub(in crate::import) mod text;

/// The codes of the log pages that Unspool knows.
pub(super) mod page {
    /// The drive's counts of write errors since its counters were reset.
    pub const WRITE_ERRORS: u8 = 0x02;
    /// The drive's counts of read errors since its counters were reset.
    pub const READ_ERRORS: u8 = 0x03;
    /// The amounts of data transferred, and whether the drive needs cleaning.
    pub const SEQUENTIAL_ACCESS: u8 = 0x0C;
    /// All the TapeAlert flags as one bitmap.
    pub const TAPE_ALERT_RESPONSE: u8 = 0x12;
    /// The history of the drive itself, which is not graded.
    pub const DEVICE_STATISTICS: u8 = 0x14;
    /// The identity of the cartridge, and its use and errors over its whole life.
    pub const VOLUME_STATISTICS: u8 = 0x17;
    /// The TapeAlert flags, with a parameter for each. Reading this page clears them.
    pub const TAPE_ALERT: u8 = 0x2E;
    /// A shorter form of the volume statistics, which has their parameters 1 to 11.
    pub const TAPE_USAGE: u8 = 0x30;
    /// The capacity of the cartridge, which is not graded.
    pub const TAPE_CAPACITY: u8 = 0x31;
}

/// A log page that Unspool knows.
struct KnownPage {
    code: u8,
    /// How the page's heading starts in the output of `sg_logs`, in lower case and without blanks.
    heading: &'static str,
}

/// The pages that are read. All others are skipped.
///
/// The TapeAlert response page comes before the TapeAlert page, whose heading starts the same way.
const KNOWN_PAGES: [KnownPage; 9] = [
    KnownPage { code: page::WRITE_ERRORS, heading: "writeerror" },
    KnownPage { code: page::READ_ERRORS, heading: "readerror" },
    KnownPage { code: page::SEQUENTIAL_ACCESS, heading: "sequentialaccess" },
    KnownPage { code: page::TAPE_ALERT_RESPONSE, heading: "tapealertresponse" },
    KnownPage { code: page::DEVICE_STATISTICS, heading: "devicestatistics" },
    KnownPage { code: page::VOLUME_STATISTICS, heading: "volumestatistics" },
    KnownPage { code: page::TAPE_ALERT, heading: "tapealert" },
    KnownPage { code: page::TAPE_USAGE, heading: "tapeusage" },
    KnownPage { code: page::TAPE_CAPACITY, heading: "tapecapacity" },
];

/// Returns the name of a page's section in the details of a reading, such as `0x0c`.
pub(super) fn section_name(page_code: u8) -> String {
    format!("{page_code:#04x}")
}
