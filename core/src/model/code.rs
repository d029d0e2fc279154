//! The table of finding codes, with the severity and the advice that belong to each.
//!
//! Scripts and stored packages rely on the spelling of a code, so it never changes. A new code is
//! one entry in the table below, and one row in `docs/findings.md`.

use super::condition::Condition;

crate::keywords! {
    /// How much a [`Finding`](crate::Finding) matters.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Severity {
        /// The finding is worth recording, but nothing needs to be done.
        Info = "info",
        /// The finding is worth a look, but no file is known to be hurt.
        Warning = "warning",
        /// Something is damaged or missing.
        Error = "error",
    }
}

/// Defines the enum [`Code`] from the table, with a method for each of the table's fields.
macro_rules! codes {
    ($(
        $(#[$doc:meta])*
        $variant:ident = $spelling:literal {
            severity: $severity:expr,
            loss: $loss:expr,
            advice: $advice:literal,
        }
    )+) => {
        crate::keywords! {
            /// The stable name of a kind of [`Finding`](crate::Finding). `docs/findings.md` lists
            /// them all.
            #[non_exhaustive]
            pub enum Code {
                $(#[doc = concat!("`", $spelling, "`:")] $(#[$doc])* $variant = $spelling,)+
            }
        }

        impl Code {
            /// Returns how much findings of this kind matter.
            pub fn severity(self) -> Severity {
                match self {
                    $(Self::$variant => $severity,)+
                }
            }

            /// Returns the best condition that a medium with such a finding can be in, or `None`
            /// if the finding does not mean that anything is lost.
            pub(crate) fn loss(self) -> Option<Condition> {
                match self {
                    $(Self::$variant => $loss,)+
                }
            }

            /// Returns the sentence that ends the message of such a finding, and says what to do.
            pub(super) fn advice(self) -> &'static str {
                match self {
                    $(Self::$variant => $advice,)+
                }
            }
        }
    };
}

codes! {
    /// A file has bad or missing bytes.
    FileDamaged = "file-damaged" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Look for another copy, or image the medium again.",
    }
    /// A file is cut short.
    FileTruncated = "file-truncated" {
        severity: Severity::Error,
        loss: Some(Condition::Truncated),
        advice: "Look for a complete image.",
    }
    /// A file continues, or begins, on a volume or in a session that was not given.
    FileContinued = "file-continued" {
        severity: Severity::Error,
        loss: Some(Condition::Continued),
        advice: "Give the other volumes or sessions as well.",
    }
    /// The image ends before the medium's structures do.
    ImageTruncated = "image-truncated" {
        severity: Severity::Error,
        loss: Some(Condition::Truncated),
        advice: "Look for a complete image, or image the medium again.",
    }
    /// The run that made the image did not come to the end of the medium.
    ImagingStopped = "imaging-stopped" {
        severity: Severity::Error,
        loss: Some(Condition::Truncated),
        advice: "Run the same `unspool image` again to go on.",
    }
    /// A volume of the set, or an earlier session, is absent.
    VolumeMissing = "volume-missing" {
        severity: Severity::Error,
        loss: Some(Condition::Continued),
        advice: "Find it, and give all the volumes together.",
    }
    /// A file that a cue sheet or the like names is absent or unusable.
    FileMissing = "file-missing" {
        severity: Severity::Error,
        loss: Some(Condition::Truncated),
        advice: "Put it beside the sheet, or correct the sheet.",
    }
    /// A read of the source file itself failed twice.
    ReadError = "read-error" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Check the disk that holds the source.",
    }
    /// A compressed stream is broken.
    CompressionDamaged = "compression-damaged" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Look for another copy of the image.",
    }
    /// A tape record is flagged as bad.
    BadRecord = "bad-record" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Its bytes are delivered as read; image the tape again for better ones.",
    }
    /// Sectors were unreadable, or fail their check.
    BadSectors = "bad-sectors" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Image the medium again, on another drive if you can.",
    }
    /// Some bytes of a tape image belong to no well-formed record.
    FramingBroken = "framing-broken" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Keep the image: only it holds those bytes.",
    }
    /// The block count in a trailer label differs from the number of blocks that were read.
    BlockCount = "block-count" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Blocks were lost or repeated; image the tape again.",
    }
    /// A tape mark is missing where the labels need one, or stands where they allow none.
    MarkMisplaced = "mark-misplaced" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "The tape was not read as it was written; image it again.",
    }
    /// A labelled file or an archive has no proper end.
    TrailerMissing = "trailer-missing" {
        severity: Severity::Error,
        loss: Some(Condition::Truncated),
        advice: "Nothing confirms that the file is whole; look for a complete image.",
    }
    /// A block's descriptors do not add up.
    RecordDamaged = "record-damaged" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Read with --records blocks to get the blocks as they are.",
    }
    /// An archive's header is bad. What follows it is salvaged.
    HeaderDamaged = "header-damaged" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Look through what was salvaged, or for another copy.",
    }
    /// A directory or a catalog is bad, or loops.
    DirectoryDamaged = "directory-damaged" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Files may be missing from the list; try another view.",
    }
    /// A checksum on the medium fails.
    ChecksumMismatch = "checksum-mismatch" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Look for another copy, or image the medium again.",
    }
    /// The target cannot hold something that the source has.
    NotWritten = "not-written" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Choose a format that can hold it, or keep the source.",
    }
    /// The medium exceeds one of the limits in `docs/limits.md`.
    LimitExceeded = "limit-exceeded" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Keep the image: only it holds the rest.",
    }
    /// There is data beyond the logical end. It is delivered.
    DataAfterEnd = "data-after-end" {
        severity: Severity::Warning,
        loss: None,
        advice: "It is delivered; it may be left from an earlier use of the medium.",
    }
    /// A label breaks its rules.
    LabelIrregular = "label-irregular" {
        severity: Severity::Warning,
        loss: None,
        advice: "Check the file against what you know of the tape.",
    }
    /// A structure other than a label breaks its rules, but was understood.
    StructureIrregular = "structure-irregular" {
        severity: Severity::Warning,
        loss: None,
        advice: "No file is known to be hurt; keep the image.",
    }
    /// A format was recognised, but is delivered whole and not unpacked.
    NotUnpacked = "not-unpacked" {
        severity: Severity::Warning,
        loss: None,
        advice: "Keep the image, and use a tool for that format.",
    }
    /// An entry's data is not on this medium.
    NoData = "no-data" {
        severity: Severity::Warning,
        loss: None,
        advice: "Its metadata is listed; look elsewhere for its bytes.",
    }
    /// Damage was mended from redundancy.
    Repaired = "repaired" {
        severity: Severity::Warning,
        loss: None,
        advice: "Nothing is lost, but the medium is decaying.",
    }
    /// Two records of one thing disagree, such as a free map and a catalog.
    Inconsistent = "inconsistent" {
        severity: Severity::Warning,
        loss: None,
        advice: "No file is known to be hurt; write nothing more to the medium, and copy it.",
    }
    /// A spare header, a label's copy or a parity disc is gone.
    RedundancyLost = "redundancy-lost" {
        severity: Severity::Warning,
        loss: None,
        advice: "Nothing is lost yet, but one more fault may lose something.",
    }
    /// LTFS blocks follow the last index.
    UnindexedData = "unindexed-data" {
        severity: Severity::Warning,
        loss: None,
        advice: "They may be files that were being written; read them with --view unlabelled.",
    }
    /// The chosen way of delivering records loses their boundaries.
    BoundariesDropped = "boundaries-dropped" {
        severity: Severity::Warning,
        loss: None,
        advice: "Read with --records rdw to keep them, or keep the image.",
    }
    /// Names are not UTF-8, and no code page was given.
    NameEncoding = "name-encoding" {
        severity: Severity::Warning,
        loss: None,
        advice: "If the names look wrong, give their code page with --names.",
    }
    /// Sectors outside any file were not read.
    UnreadSectors = "unread-sectors" {
        severity: Severity::Warning,
        loss: None,
        advice: "No file is known to be hurt; finish the rescue if you can.",
    }
    /// `extract` could not make an entry.
    NotRestored = "not-restored" {
        severity: Severity::Warning,
        loss: None,
        advice: "Use ls --json, or a package's metadata, for the details.",
    }
    /// A file beside the image cannot be used.
    SidecarIgnored = "sidecar-ignored" {
        severity: Severity::Warning,
        loss: None,
        advice: "Mend it or move it away.",
    }
    /// The image starts at a later session.
    LaterSession = "later-session" {
        severity: Severity::Warning,
        loss: None,
        advice: "Image the whole disc to get the earlier sessions.",
    }
    /// Two views give one file different content.
    ViewsDisagree = "views-disagree" {
        severity: Severity::Warning,
        loss: None,
        advice: "A package keeps both; compare them with --view.",
    }
    /// The drive cannot give something, such as C2 pointers.
    DriveLimited = "drive-limited" {
        severity: Severity::Warning,
        loss: None,
        advice: "Another drive may get more.",
    }
    /// A drive's health reading could not be stored in the catalog.
    ReadingNotStored = "reading-not-stored" {
        severity: Severity::Warning,
        loss: None,
        advice: "Note the flags: the drive does not give them again.",
    }
    /// Another view has files that this one lacks.
    OtherViewData = "other-view-data" {
        severity: Severity::Info,
        loss: None,
        advice: "A package keeps it; to extract it, give --view.",
    }
    /// There is data to which no file or directory refers.
    UnreferencedData = "unreferenced-data" {
        severity: Severity::Info,
        loss: None,
        advice: "Keep the image if those bytes matter.",
    }
    /// A recorded track ends with unreadable run-out sectors.
    RunOut = "run-out" {
        severity: Severity::Info,
        loss: None,
        advice: "That is normal on a recordable CD.",
    }
    /// An entry is stored under another name.
    Renamed = "renamed" {
        severity: Severity::Info,
        loss: None,
        advice: "The original name is in the metadata.",
    }
    /// There were more findings of one code than a summary keeps.
    FindingsOmitted = "findings-omitted" {
        severity: Severity::Info,
        loss: None,
        advice: "Each entry still gives its own condition.",
    }
    /// Some bytes belong to no file, and do not affect one.
    StrayBytes = "stray-bytes" {
        severity: Severity::Warning,
        loss: None,
        advice: "No file is known to be hurt; keep the image if those bytes matter.",
    }
    /// The medium holds a record, a key or a type of entry that Unspool does not understand.
    NotUnderstood = "not-understood" {
        severity: Severity::Warning,
        loss: None,
        advice: "Keep the image, in case it matters.",
    }
    /// The target cannot hold a value, such as a date, so the nearest one was written.
    ValueChanged = "value-changed" {
        severity: Severity::Warning,
        loss: None,
        advice: "Choose a format that can hold it, or keep the source.",
    }
    /// The medium holds data whose directory or session is lost, so files may be missing.
    DataOrphaned = "data-orphaned" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Look through what was salvaged, and keep the image.",
    }
    /// A checksum file for the image cannot be understood, and no other confirms the image.
    ChecksumUnusable = "checksum-unusable" {
        severity: Severity::Error,
        loss: Some(Condition::Damaged),
        advice: "Mend the checksum file, or move it away.",
    }
}
