//! The quantities that disc testers and tape drives measure.
//!
//! Every medium has errors that its error correction repairs unnoticed. They become more frequent
//! as the medium decays, so counting them gives a warning long before any data is lost.

unspool_core::keywords! {
    /// A quantity that a tester or a drive measures.
    ///
    /// # CD
    ///
    /// A CD corrects errors in two stages, C1 and then C2. Each stage works on frames, of which
    /// there are 7350 in a second of playing time. A count named `Exy` is the number of frames
    /// with `x` wrong bytes at stage `y`, where 3 stands for more than the stage can correct.
    /// Analysers also measure the signal itself, which comes from the pits along the track and
    /// the flat lands between them.
    ///
    /// # DVD
    ///
    /// A DVD arranges 16 sectors as an ECC block of rows and columns. The inner parity (PI)
    /// corrects each row, and then the outer parity (PO) corrects each column. An "error" is a
    /// row or column with a wrong byte, and a "failure" is one that could not be corrected.
    ///
    /// # Blu-ray Disc (BD)
    ///
    /// A BD protects each cluster of 32 sectors with a long-distance code (LDC). A second code,
    /// the burst indicator subcode (BIS), helps to locate long runs of errors.
    ///
    /// # Tape
    ///
    /// A tape drive reads and writes in large units called data sets, and retries one that has
    /// failed. Some counters cover the whole life of the cartridge. Others belong to the drive,
    /// and cover only the time since they were last reset.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Measure {
        /// CD: the block error rate, which is the number of frames a second that reach C1 with
        /// any error. It is the sum of E11, E21 and E31.
        Bler = "BLER",
        /// CD: the frames that have one error at C1.
        E11 = "E11",
        /// CD: the frames that have two errors at C1.
        E21 = "E21",
        /// CD: the frames that C1 cannot correct, and passes on to C2.
        E31 = "E31",
        /// CD: the frames that have one error at C2.
        E12 = "E12",
        /// CD: the frames that have two errors at C2.
        E22 = "E22",
        /// CD: the frames that C2 cannot correct either.
        E32 = "E32",
        /// CD: the length of a burst, which is a run of frames that C1 cannot correct.
        BurstLength = "BERL",
        /// CD: the number of bursts that are longer than the tester's limit.
        LongBursts = "BEGL",
        /// CD: the errors in the subchannel.
        SubchannelErrors = "CRC",
        /// CD: the jitter, which is the variation in the timing of pits and lands, in ns.
        Jitter = "JITTER",
        /// CD: the jitter of the pits alone, in ns.
        PitJitter = "JITTER_PIT",
        /// CD: the jitter of the lands alone, in ns.
        LandJitter = "JITTER_LAND",
        /// The jitter as a percentage of the clock period, which is how drives report it.
        RelativeJitter = "JITTER_PERCENT",
        /// CD: how far pits and lands differ from their nominal lengths, in ns.
        LengthDeviation = "LENGTH_DEVIATION",
        /// CD: the reflectivity, in per cent.
        Reflectivity = "REF",
        /// CD: the symmetry of the signal, in per cent.
        Symmetry = "SYM",
        /// CD: the eccentricity of the track, in µm.
        Eccentricity = "ECC",
        /// CD: the amplitude of the signal from the shortest pits.
        I3 = "I3",
        /// CD: the amplitude of the signal from the longest pits.
        I11 = "I11",
        /// CD: I3 divided by the top level of the signal.
        I3Ratio = "I3R",
        /// CD: I11 divided by the top level of the signal.
        I11Ratio = "I11R",
        /// CD: the radial noise, in nm.
        RadialNoise = "RN",
        /// CD: the push-pull signal, by which a drive follows the track.
        PushPull = "PP",
        /// CD: the push-pull signal as the tester calculates it.
        CalculatedPushPull = "PPC",
        /// CD: the cross talk from neighbouring tracks, in per cent.
        CrossTalk = "XT",
        /// CD: the scanning velocity, in m/s.
        Velocity = "SVY",
        /// CD: the distance between neighbouring turns of the track, in µm.
        TrackPitch = "TRP",
        /// CD: the deviation from flatness, in µm.
        Deviation = "DEV",
        /// CD: the deflection, in degrees.
        Deflection = "DEFL",
        /// CD: the diameter at which the lead-in starts, in mm.
        LeadInDiameter = "SLD",
        /// CD: the diameter at which the program area starts, in mm.
        ProgramDiameter = "SPD",
        /// CD: the largest diameter that holds information, in mm.
        LastDiameter = "MID",
        /// DVD: the inner parity errors, which are the rows that have any error.
        Pie = "PIE",
        /// DVD: the sum of PIE over eight consecutive blocks, also called PI Sum 8.
        Pi8 = "PI8",
        /// DVD: the inner parity failures, which are the rows that PI cannot correct.
        Pif = "PIF",
        /// DVD: the outer parity errors, which are the columns that have any error.
        Poe = "POE",
        /// DVD: the sum of POE over eight consecutive blocks.
        Po8 = "PO8",
        /// DVD: the outer parity failures, which are the columns that PO cannot correct.
        Pof = "POF",
        /// BD: the errors in the long-distance code.
        Ldc = "LDC",
        /// BD: the errors in the burst indicator subcode.
        Bis = "BIS",
        /// BD: the random symbol error rate.
        Rser = "RSER",
        /// The errors in a scan that no stage could correct.
        Uncorrectable = "UNCR",
        /// CD: the sectors in which the drive flags bytes that C2 has left wrong.
        C2Sectors = "C2_SECTORS",
        /// The sectors that could not be read.
        Unreadable = "UNREADABLE",
        /// The sectors that were read, but fail a checksum that was stored for them.
        ChecksumErrors = "CHECKSUM_ERRORS",
        /// The sectors or tape records of an image that show decay.
        BadSectors = "BAD_SECTORS",
        /// The wrong bytes. The total is for the medium, and the maximum for its worst sector.
        BytesInError = "BYTES_IN_ERROR",
        /// The wrong bytes in one codeword of a sector's parity.
        CodewordErrors = "CODEWORD_ERRORS",
        /// The length of a run of wrong bytes.
        DefectLength = "DEFECT_LENGTH",
        /// Tape: the reads that have failed in the cartridge's life.
        UnrecoveredReads = "UNRECOVERED_READS",
        /// Tape: the writes that have failed in the cartridge's life.
        UnrecoveredWrites = "UNRECOVERED_WRITES",
        /// Tape: the read retries per 1000 data sets, over the cartridge's life.
        ReadRetryRate = "READ_RETRY_RATE",
        /// Tape: the write retries per 1000 data sets, over the cartridge's life.
        WriteRetryRate = "WRITE_RETRY_RATE",
        /// Tape: the reads that have failed since the drive's counters were reset.
        UncorrectedReads = "UNCORRECTED_READS",
        /// Tape: the writes that have failed since the drive's counters were reset.
        UncorrectedWrites = "UNCORRECTED_WRITES",
        /// Tape: the corrected read errors per GB, since the drive's counters were reset.
        CorrectedReadRate = "CORRECTED_READ_RATE",
        /// Tape: how often the cartridge has been loaded.
        Loads = "LOADS",
        /// Tape: how often the most used part of the tape has passed the head.
        Passes = "PASSES",
        /// Tape: the drive's estimate of the cartridge's remaining life, in per cent.
        LifeLeft = "LIFE_LEFT",
    }
}

impl Measure {
    /// Returns whether the measure counts events, so that its values are whole numbers that can be
    /// added up.
    pub(crate) fn is_count(self) -> bool {
        matches!(
            self,
            Self::Bler
                | Self::E11
                | Self::E21
                | Self::E31
                | Self::E12
                | Self::E22
                | Self::E32
                | Self::LongBursts
                | Self::SubchannelErrors
                | Self::Pie
                | Self::Pif
                | Self::Poe
                | Self::Pof
                | Self::Ldc
                | Self::Bis
                | Self::Uncorrectable
                | Self::C2Sectors
                | Self::Unreadable
                | Self::ChecksumErrors
                | Self::BadSectors
                | Self::BytesInError
        )
    }

    /// Returns whether the measure is taken on CDs, where positions are given as playing times.
    pub(crate) fn is_of_cd(self) -> bool {
        // Apart from `C2Sectors`, the measures of a CD are declared first, before those of a DVD.
        self < Self::Pie || self == Self::C2Sectors
    }

    /// Returns whether the measure is also given as a mean per cluster of a Blu-ray Disc.
    pub(crate) fn is_counted_per_cluster(self) -> bool {
        matches!(self, Self::Ldc | Self::Bis)
    }

    /// Returns whether a dirty or broken drive would raise the measure on a sound cartridge.
    pub(crate) fn may_be_drive_fault(self) -> bool {
        matches!(self, Self::UncorrectedReads | Self::UncorrectedWrites | Self::CorrectedReadRate)
    }
}
