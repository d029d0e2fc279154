//! The TapeAlert flags of a drive: their names as `sg_logs` has them, and whose fault each is.

use Blame::{Cleaning, Drive, Either, Medium, Operator};

use crate::Verdict::{self, Failed, Migrate, Unknown, Watch};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Blame {
    Medium,
    /// The medium or the drive.
    Either,
    /// The drive, or the loader around it.
    Drive,
    Cleaning,
    /// A person, or the host.
    Operator,
}

pub(crate) struct Flag {
    pub number: u8,
    pub name: &'static str,
    pub blame: Blame,
    /// What it means for the medium, if the medium is to blame.
    pub verdict: Verdict,
}

/// Flags 18, 50 and 51 can follow a power cut, and 15 loses no data, so those call only for care.
const FLAGS: [(u8, &str, Blame, Verdict); 58] = [
    (1, "Read warning", Either, Watch),
    (2, "Write warning", Either, Watch),
    (3, "Hard error", Either, Migrate),
    (4, "Media", Medium, Failed),
    (5, "Read failure", Either, Migrate),
    (6, "Write failure", Either, Migrate),
    (7, "Media life", Medium, Migrate),
    (8, "Not data grade", Medium, Migrate),
    (9, "Write protect", Operator, Unknown),
    (10, "No removal", Operator, Unknown),
    (11, "Cleaning media", Operator, Unknown),
    (12, "Unsupported format", Operator, Unknown),
    (13, "Recoverable mechanical cartridge failure", Medium, Failed),
    (14, "Unrecoverable mechanical cartridge failure", Medium, Failed),
    (15, "Memory chip in cartridge failure", Medium, Watch),
    (16, "Forced eject", Operator, Unknown),
    (17, "Read only format", Operator, Unknown),
    (18, "Tape directory corrupted on load", Medium, Watch),
    (19, "Nearing media life", Medium, Watch),
    (20, "Cleaning required", Cleaning, Unknown),
    (21, "Cleaning requested", Cleaning, Unknown),
    (22, "Expired cleaning media", Cleaning, Unknown),
    (23, "Invalid cleaning tape", Cleaning, Unknown),
    (24, "Retension requested", Medium, Watch),
    (25, "Dual port interface error", Drive, Unknown),
    (26, "Cooling fan failing", Drive, Unknown),
    (27, "Power supply failure", Drive, Unknown),
    (28, "Power consumption", Drive, Unknown),
    (29, "Drive maintenance", Drive, Unknown),
    (30, "Hardware A", Drive, Unknown),
    (31, "Hardware B", Drive, Unknown),
    (32, "Interface", Drive, Unknown),
    (33, "Eject media", Drive, Unknown),
    (34, "Microcode update fail", Drive, Unknown),
    (35, "Drive humidity", Drive, Unknown),
    (36, "Drive temperature", Drive, Unknown),
    (37, "Drive voltage", Drive, Unknown),
    (38, "Predictive failure", Drive, Unknown),
    (39, "Diagnostics required", Drive, Unknown),
    (40, "Loader hardware A", Drive, Unknown),
    (41, "Loader stray tape", Drive, Unknown),
    (42, "Loader hardware B", Drive, Unknown),
    (43, "Loader door", Drive, Unknown),
    (44, "Loader hardware C", Drive, Unknown),
    (45, "Loader magazine", Drive, Unknown),
    (46, "Loader predictive failure", Drive, Unknown),
    (49, "Diminished native capacity", Operator, Unknown),
    (50, "Lost statistics", Medium, Watch),
    (51, "Tape directory invalid at unload", Medium, Watch),
    (52, "Tape system area write failure", Medium, Migrate),
    (53, "Tape system area read failure", Medium, Migrate),
    (54, "No start of data", Medium, Failed),
    (55, "Loading failure", Either, Migrate),
    (56, "Unrecoverable unload failure", Either, Migrate),
    (57, "Automation interface failure", Drive, Unknown),
    (58, "Firmware failure", Drive, Unknown),
    (59, "WORM medium - integrity check failed", Medium, Migrate),
    (60, "WORM medium - overwrite attempted", Operator, Unknown),
];

impl Flag {
    pub fn new(number: u8) -> Self {
        let known = FLAGS.iter().find(|flag| flag.0 == number);
        let (_, name, blame, verdict) =
            known.copied().unwrap_or((number, "Reserved", Operator, Unknown));
        Self { number, name, blame, verdict }
    }

    /// The number of the flag that has this name.
    pub fn named(name: &str) -> Option<u8> {
        FLAGS.iter().find(|flag| flag.1.eq_ignore_ascii_case(name)).map(|flag| flag.0)
    }

    /// The flags among 64 bits, of which the highest is flag 1.
    pub fn in_bits(bits: u64) -> impl Iterator<Item = u8> {
        (1..=64).filter(move |number| bits >> (64 - number) & 1 == 1)
    }
}

impl std::fmt::Display for Flag {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "TapeAlert {} ({})", self.number, self.name)
    }
}
