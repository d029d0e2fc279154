//! The things that are measured, and what is kept of each.

use serde::{Deserialize, Serialize, Serializer};

unspool_core::keywords! {
    /// Something that a tester or a drive measures.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Measure {
        /// CD: frames a second with any error before C1.
        Bler = "BLER",
        /// CD: frames with one error at C1.
        E11 = "E11",
        /// CD: frames with two errors at C1.
        E21 = "E21",
        /// CD: frames that C1 cannot correct.
        E31 = "E31",
        /// CD: frames with one error at C2.
        E12 = "E12",
        /// CD: frames with two errors at C2.
        E22 = "E22",
        /// CD: frames that C2 cannot correct.
        E32 = "E32",
        /// CD: the frames in a row that C1 cannot correct.
        BurstLength = "BERL",
        /// CD: bursts longer than the tester's limit.
        LongBursts = "BEGL",
        /// CD: errors in the subchannel.
        SubchannelErrors = "CRC",
        /// CD: jitter, in ns.
        Jitter = "JITTER",
        /// CD: the jitter of pits, in ns.
        PitJitter = "JITTER_PIT",
        /// CD: the jitter of lands, in ns.
        LandJitter = "JITTER_LAND",
        /// Jitter as a percentage of the clock, as drives give it.
        RelativeJitter = "JITTER_PERCENT",
        /// CD: how far pits and lands are from their lengths, in ns.
        LengthDeviation = "LENGTH_DEVIATION",
        /// CD: reflectivity, in per cent.
        Reflectivity = "REF",
        /// CD: symmetry, in per cent.
        Symmetry = "SYM",
        /// CD: eccentricity, in µm.
        Eccentricity = "ECC",
        /// CD: the amplitude of the shortest pits.
        I3 = "I3",
        /// CD: the amplitude of the longest pits.
        I11 = "I11",
        /// CD: I3 over the top level.
        I3Ratio = "I3R",
        /// CD: I11 over the top level.
        I11Ratio = "I11R",
        /// CD: radial noise, in nm.
        RadialNoise = "RN",
        /// CD: push-pull.
        PushPull = "PP",
        /// CD: push-pull, as calculated.
        CalculatedPushPull = "PPC",
        /// CD: cross talk, in per cent.
        CrossTalk = "XT",
        /// CD: scanning velocity, in m/s.
        Velocity = "SVY",
        /// CD: track pitch, in µm.
        TrackPitch = "TRP",
        /// CD: deviation from flatness, in µm.
        Deviation = "DEV",
        /// CD: deflection, in degrees.
        Deflection = "DEFL",
        /// CD: the diameter at which the lead-in starts, in mm.
        LeadInDiameter = "SLD",
        /// CD: the diameter at which the program starts, in mm.
        ProgramDiameter = "SPD",
        /// CD: the largest diameter with information, in mm.
        LastDiameter = "MID",
        /// DVD: rows with any error.
        Pie = "PIE",
        /// DVD: those in eight blocks, PI Sum 8.
        Pi8 = "PI8",
        /// DVD: rows that the inner code cannot correct.
        Pif = "PIF",
        /// DVD: columns with any error.
        Poe = "POE",
        /// DVD: those in eight blocks.
        Po8 = "PO8",
        /// DVD: columns that the outer code cannot correct.
        Pof = "POF",
        /// BD: errors in the long-distance code.
        Ldc = "LDC",
        /// BD: errors in the burst indicator subcode.
        Bis = "BIS",
        /// BD: the random symbol error rate.
        Rser = "RSER",
        /// What a scan could not correct at all.
        Uncorrectable = "UNCR",
        /// Sectors with C2 errors.
        C2Sectors = "C2_SECTORS",
        /// Sectors that could not be read.
        Unreadable = "UNREADABLE",
        /// Sectors that were read, and fail a checksum that was stored for them.
        ChecksumErrors = "CHECKSUM_ERRORS",
        /// The sectors or tape records of an image that show decay.
        BadSectors = "BAD_SECTORS",
        /// Wrong bytes: in all, and at most in a sector.
        BytesInError = "BYTES_IN_ERROR",
        /// Wrong bytes in a codeword.
        CodewordErrors = "CODEWORD_ERRORS",
        /// Wrong bytes in a row.
        DefectLength = "DEFECT_LENGTH",
        /// Tape: reads that failed in the cartridge's life.
        UnrecoveredReads = "UNRECOVERED_READS",
        /// Tape: writes that failed in the cartridge's life.
        UnrecoveredWrites = "UNRECOVERED_WRITES",
        /// Tape: read retries for 1000 data sets, in the cartridge's life.
        ReadRetryRate = "READ_RETRY_RATE",
        /// Tape: write retries for 1000 data sets, in the cartridge's life.
        WriteRetryRate = "WRITE_RETRY_RATE",
        /// Tape: reads that failed since the drive's counters were reset.
        UncorrectedReads = "UNCORRECTED_READS",
        /// Tape: writes that failed since the drive's counters were reset.
        UncorrectedWrites = "UNCORRECTED_WRITES",
        /// Tape: corrected read errors for each GB, since the drive's counters were reset.
        CorrectedReadRate = "CORRECTED_READ_RATE",
        /// Tape: how often the cartridge has been loaded.
        Loads = "LOADS",
        /// Tape: how often its most used part has passed the head.
        Passes = "PASSES",
        /// Tape: the drive's estimate of the life that it has left, in per cent.
        LifeLeft = "LIFE_LEFT",
    }
}

impl Measure {
    /// Whether it counts events, so that its values are whole and can be added up.
    pub(crate) fn is_count(self) -> bool {
        use Measure::*;
        (Bler..=SubchannelErrors).contains(&self) && self != BurstLength
            || matches!(self, Pie | Pif | Poe | Pof | Ldc | Bis)
            || (Uncorrectable..=BytesInError).contains(&self)
    }

    /// Whether its places are best given as times from the start of the disc.
    pub(crate) fn is_of_cd(self) -> bool {
        self < Self::Pie || self == Self::C2Sectors
    }

    /// Whether a dirty or broken drive would raise it on a sound cartridge.
    pub(crate) fn is_of_this_mount(self) -> bool {
        matches!(self, Self::UncorrectedReads | Self::UncorrectedWrites | Self::CorrectedReadRate)
    }
}

unspool_core::keywords! {
    /// One figure of a [`Metric`].
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Statistic {
        /// The highest value.
        Max = "max",
        /// The lowest value.
        Min = "min",
        /// The mean of the samples.
        Mean = "mean",
        /// Their sum.
        Total = "total",
        /// The highest mean over ten seconds of a CD.
        WorstTenSeconds = "worst-10s",
        /// The mean for a BD's cluster of 32 sectors.
        PerBlock = "per-block",
        /// The sum, or else the highest value, or else the mean.
        Any = "any",
    }
}

/// What a reading has of one [`Measure`]. What was not measured is `None`, and never zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Metric {
    /// The sum of the samples.
    #[serde(serialize_with = "figure")]
    pub total: Option<f64>,
    /// The highest.
    #[serde(serialize_with = "figure")]
    pub max: Option<f64>,
    /// The lowest.
    #[serde(serialize_with = "figure")]
    pub min: Option<f64>,
    /// Their mean.
    #[serde(serialize_with = "figure")]
    pub mean: Option<f64>,
    /// For BLER, the highest mean over ten seconds.
    #[serde(serialize_with = "figure", skip_serializing_if = "Option::is_none")]
    pub worst_10s: Option<f64>,
    /// On a BD, the mean for a cluster.
    #[serde(serialize_with = "figure", skip_serializing_if = "Option::is_none")]
    pub per_block: Option<f64>,
    /// The sector at which the highest was measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_at: Option<u64>,
}

impl Metric {
    pub(crate) fn total(total: u64) -> Self {
        Self { total: Some(total as f64), ..Self::default() }
    }

    pub(crate) fn max(max: u64) -> Self {
        Self { max: Some(max as f64), ..Self::default() }
    }

    /// What was measured once, and so is its own highest, lowest and mean.
    pub(crate) fn level(value: f64) -> Self {
        Self { max: Some(value), min: Some(value), mean: Some(value), ..Self::default() }
    }

    /// One of its figures.
    pub fn get(&self, statistic: Statistic) -> Option<f64> {
        match statistic {
            Statistic::Max => self.max,
            Statistic::Min => self.min,
            Statistic::Mean => self.mean,
            Statistic::Total => self.total,
            Statistic::WorstTenSeconds => self.worst_10s,
            Statistic::PerBlock => self.per_block,
            Statistic::Any => self.total.or(self.max).or(self.mean),
        }
    }
}

/// Counts are written without a fraction.
fn figure<S: Serializer>(value: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match *value {
        Some(value) if value == (value as i64) as f64 => serializer.serialize_some(&(value as i64)),
        value => value.serialize(serializer),
    }
}

/// A figure for people: with no more digits than say something.
pub fn rounded(value: f64) -> f64 {
    let scale = 10_f64.powf((3.0 - value.abs().log10().floor()).clamp(0.0, 12.0));
    (value * scale).round() / scale
}
