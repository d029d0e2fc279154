//! The result of checking every sector of a disc.
//!
//! A raw CD sector carries an error detection code (EDC) and two sets of parity, P and Q, that can
//! correct errors. A survey counts the sectors that fail these and other checks, and says whether
//! they hold files, hold directories or are unused.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::Serialize;

use crate::ranges::RangeSet;

crate::keywords! {
    /// What is wrong with a sector.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Fault {
        /// The sync pattern is wrong.
        Sync = "sync",
        /// The address in the header does not match the sector's position, or the mode is invalid.
        Address = "address",
        /// The two copies of the subheader differ.
        Subheader = "subheader",
        /// The sector fails its EDC.
        Edc = "edc",
        /// The sector fails its P parity.
        ParityP = "p-parity",
        /// The sector fails its Q parity.
        ParityQ = "q-parity",
        /// The drive could not correct some of the sector's bytes.
        C2 = "c2",
        /// The sector could not be read.
        Unread = "unread",
        /// Subchannel Q fails its CRC. The subchannel has no error correction, so this happens to
        /// a few sectors on every disc.
        Subchannel = "subchannel",
        /// No attempt has been made to read the sector.
        Untried = "untried",
        /// The sector is one of the unreadable ones that end a recorded track.
        RunOut = "run-out",
        /// The sector is audio or lies between sessions, so a program that reads data must fail
        /// on it.
        NotData = "not-data",
    }
}

impl Fault {
    /// Returns whether this fault is a sign that the medium is decaying.
    pub fn is_decay(self) -> bool {
        !matches!(self, Self::Subchannel | Self::Untried | Self::RunOut | Self::NotData)
    }
}

crate::keywords! {
    /// What a sector is used for.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Region {
        /// The sector holds the data of a file in any view, or belongs to an audio track.
        Files = "files",
        /// The sector holds a directory, or another structure of a file system.
        Directories = "directories",
        /// Nothing uses the sector.
        Unused = "unused",
    }
}

/// Consecutive sectors that have the same fault and lie in the same region.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BadRange {
    /// What is wrong with the sectors.
    pub kind: Fault,
    /// The address of the first sector.
    pub start: u64,
    /// The address that follows the last sector.
    pub end: u64,
    /// What the sectors are used for.
    pub region: Region,
}

impl BadRange {
    /// Describes the `sectors` in `region` that have the fault `kind`.
    #[doc(hidden)]
    pub fn new(kind: Fault, sectors: Range<u64>, region: Region) -> Self {
        Self { kind, start: sectors.start, end: sectors.end, region }
    }
}

/// Statistics of the errors in the sectors that could be mended.
///
/// These are measures from ANSI/AIIM MS59.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Mending {
    /// The number of sectors that were mended.
    pub sectors: u64,
    /// The number of wrong bytes in all those sectors together.
    pub bytes_in_error: u64,
    /// The greatest number of wrong bytes in one sector.
    pub worst_sector: u64,
    /// The greatest number of wrong bytes in one codeword of the P or Q parity.
    pub worst_codeword: u64,
    /// The length of the longest run of wrong bytes in one sector.
    pub longest_defect: u64,
}

impl Mending {
    /// Adds the statistics of further sectors to these.
    #[doc(hidden)]
    pub fn add(&mut self, other: Self) {
        self.sectors += other.sectors;
        self.bytes_in_error += other.bytes_in_error;
        self.worst_sector = self.worst_sector.max(other.worst_sector);
        self.worst_codeword = self.worst_codeword.max(other.worst_codeword);
        self.longest_defect = self.longest_defect.max(other.longest_defect);
    }
}

/// What a check of every sector of a disc has found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SectorSurvey {
    /// The number of sectors in the image.
    pub total: u64,
    /// The number of sectors for which the image has error codes to check.
    pub with_codes: u64,
    /// The number of bad sectors, which are those with a fault that is a sign of decay.
    pub bad: u64,
    /// The number of bad sectors in each region.
    pub bad_by_region: BTreeMap<Region, u64>,
    /// For each region, the number of bad sectors that have lost data which their own parity
    /// cannot bring back.
    pub lost_by_region: BTreeMap<Region, u64>,
    /// The number of bad sectors that would have lost data without their parity.
    pub saved_by_parity: u64,
    /// The greatest number of bad sectors in a row.
    pub longest_burst: u64,
    /// The number of sectors that have each fault, whether or not it is a sign of decay.
    pub faults: BTreeMap<Fault, u64>,
    /// Where the faulty sectors are. The limit on findings of one kind also limits this list.
    pub ranges: Vec<BadRange>,
    /// Statistics of the errors in the sectors that could be mended.
    pub mending: Mending,
    /// The sectors that are bad, mended, cut short, or of Form 2.
    #[serde(skip)]
    #[doc(hidden)]
    pub irregular: RangeSet,
    /// The sectors outside `irregular` that have error codes, but that those codes do not confirm.
    #[serde(skip)]
    #[doc(hidden)]
    pub unconfirmed: RangeSet,
}
