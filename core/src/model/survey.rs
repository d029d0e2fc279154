//! What a check of every sector of a disc has found.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::Serialize;

use crate::RangeSet;

crate::keywords! {
    /// What is wrong with a sector.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Fault {
        /// Its sync pattern is wrong.
        Sync = "sync",
        /// Its header has another address than its place calls for, or no valid mode.
        Address = "address",
        /// The two copies of its subheader differ.
        Subheader = "subheader",
        /// It fails its EDC.
        Edc = "edc",
        /// It fails its P parity.
        ParityP = "p-parity",
        /// It fails its Q parity.
        ParityQ = "q-parity",
        /// The drive could not correct some of its bytes.
        C2 = "c2",
        /// It could not be read.
        Unread = "unread",
        /// Its subchannel Q fails its CRC. Nothing protects the subchannel, so a few always do.
        Subchannel = "subchannel",
        /// Nobody has tried to read it.
        Untried = "untried",
        /// It is one of the unreadable sectors that end a recorded track.
        RunOut = "run-out",
        /// It is audio, or lies between sessions, where a program that reads data must fail.
        NotData = "not-data",
    }
}

impl Fault {
    /// Whether it is a sign that the medium is decaying.
    pub fn is_decay(self) -> bool {
        !matches!(self, Self::Subchannel | Self::Untried | Self::RunOut | Self::NotData)
    }
}

crate::keywords! {
    /// What a sector is used for.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Region {
        /// The data of a file, in any view, or an audio track.
        Files = "files",
        /// A directory, or another structure of a file system.
        Directories = "directories",
        /// Nothing.
        Unused = "unused",
    }
}

/// Consecutive sectors with one fault, in one region.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BadRange {
    /// What is wrong with them.
    pub kind: Fault,
    /// The first.
    pub start: u64,
    /// The one after the last.
    pub end: u64,
    /// What they are used for.
    pub region: Region,
}

/// What was wrong in the sectors that could be mended. These are measures of ANSI/AIIM MS59.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Mending {
    /// How many sectors those are.
    pub sectors: u64,
    /// The wrong bytes in all of them.
    pub bytes_in_error: u64,
    /// The most in one sector.
    pub worst_sector: u64,
    /// The most in one codeword of P or Q.
    pub worst_codeword: u64,
    /// The longest run of wrong bytes in a sector.
    pub longest_defect: u64,
}

impl Mending {
    /// Adds the measures of other sectors.
    #[doc(hidden)]
    pub fn add(&mut self, other: Self) {
        self.sectors += other.sectors;
        self.bytes_in_error += other.bytes_in_error;
        self.worst_sector = self.worst_sector.max(other.worst_sector);
        self.worst_codeword = self.worst_codeword.max(other.worst_codeword);
        self.longest_defect = self.longest_defect.max(other.longest_defect);
    }
}

/// What the sectors of a disc show.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SectorSurvey {
    /// How many the image has.
    pub total: u64,
    /// How many of those have codes to check.
    pub with_codes: u64,
    /// How many show decay.
    pub bad: u64,
    /// How many of those lie in each region.
    pub bad_by_region: BTreeMap<Region, u64>,
    /// How many of those have lost data that their own parity cannot bring back.
    pub lost_by_region: BTreeMap<Region, u64>,
    /// How many of those would have lost data without their parity.
    pub saved_by_parity: u64,
    /// The most bad sectors in a row.
    pub longest_burst: u64,
    /// How many sectors have each fault, whether it is decay or not.
    pub faults: BTreeMap<Fault, u64>,
    /// Where those are, as far as the limit on findings of one kind allows.
    pub ranges: Vec<BadRange>,
    /// What mending has shown.
    pub mending: Mending,
    /// Those that are bad, mended, cut short, or of Form 2.
    #[serde(skip)]
    #[doc(hidden)]
    pub irregular: RangeSet,
    /// Those among the others that have codes, and that their codes do not confirm.
    #[serde(skip)]
    #[doc(hidden)]
    pub unconfirmed: RangeSet,
}

impl BadRange {
    /// The `sectors` in `region` that have the fault `kind`.
    #[doc(hidden)]
    pub fn new(kind: Fault, sectors: Range<u64>, region: Region) -> Self {
        Self { kind, start: sectors.start, end: sectors.end, region }
    }
}
