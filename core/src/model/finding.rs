//! What a reader has to say besides the files.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Condition, Place};

crate::keywords! {
    /// How much a [`Finding`] matters.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Severity {
        /// Worth recording; nothing needs doing.
        Info = "info",
        /// Worth a look; no file is known to be hurt.
        Warning = "warning",
        /// Something is damaged or missing.
        Error = "error",
    }
}

/// One row a code: its spelling, its severity, the loss it stands for, and what to do about it.
macro_rules! codes {
    ($($variant:ident = $text:literal, $severity:ident $(($loss:ident))?, $advice:literal;)+) => {
        crate::keywords! {
            /// The stable name of a kind of [`Finding`]. `docs/findings.md` describes each.
            #[non_exhaustive]
            pub enum Code {
                $(#[doc = concat!("`", $text, "`")] $variant = $text,)+
            }
        }

        impl Code {
            /// How much findings of this kind matter.
            pub fn severity(self) -> Severity {
                match self {
                    $(Self::$variant => Severity::$severity,)+
                }
            }

            /// The best condition that a medium with such a finding can be in.
            pub(crate) fn loss(self) -> Option<Condition> {
                match self {
                    $(Self::$variant => None$(.or(Some(Condition::$loss)))?,)+
                }
            }

            fn advice(self) -> &'static str {
                match self {
                    $(Self::$variant => $advice,)+
                }
            }
        }
    };
}

codes! {
    FileDamaged = "file-damaged", Error(Damaged), "Look for another copy, or image the medium again.";
    FileTruncated = "file-truncated", Error(Truncated), "Look for a complete image.";
    FileContinued = "file-continued", Error(Continued), "Give the other volumes or sessions as well.";
    ImageTruncated = "image-truncated", Error(Truncated), "Look for a complete image, or image the medium again.";
    ImagingStopped = "imaging-stopped", Error(Truncated), "Run the same `unspool image` again to go on.";
    VolumeMissing = "volume-missing", Error(Continued), "Find it, and give all the volumes together.";
    FileMissing = "file-missing", Error(Truncated), "Put it beside the sheet, or correct the sheet.";
    ReadError = "read-error", Error(Damaged), "Check the disk that holds the source.";
    CompressionDamaged = "compression-damaged", Error(Damaged), "Look for another copy of the image.";
    BadRecord = "bad-record", Error(Damaged), "Its bytes are delivered as read; image the tape again for better ones.";
    BadSectors = "bad-sectors", Error(Damaged), "Image the medium again, on another drive if you can.";
    FramingBroken = "framing-broken", Error(Damaged), "Keep the image: only it holds those bytes.";
    BlockCount = "block-count", Error(Damaged), "Blocks were lost or repeated; image the tape again.";
    TrailerMissing = "trailer-missing", Error(Truncated), "Nothing confirms that the file is whole; look for a complete image.";
    RecordDamaged = "record-damaged", Error(Damaged), "Read with --records blocks to get the blocks as they are.";
    HeaderDamaged = "header-damaged", Error(Damaged), "Look through what was salvaged, or for another copy.";
    DirectoryDamaged = "directory-damaged", Error(Damaged), "Files may be missing from the list; try another view.";
    ChecksumMismatch = "checksum-mismatch", Error(Damaged), "Look for another copy, or image the medium again.";
    NotWritten = "not-written", Error(Damaged), "Choose a format that can hold it, or keep the source.";
    LimitExceeded = "limit-exceeded", Error(Damaged), "Keep the image: only it holds the rest.";
    DataAfterEnd = "data-after-end", Warning, "It is delivered; it may be left from an earlier use of the medium.";
    LabelIrregular = "label-irregular", Warning, "Check the file against what you know of the tape.";
    StructureIrregular = "structure-irregular", Warning, "No file is known to be hurt; keep the image.";
    NotUnpacked = "not-unpacked", Warning, "Keep the image, and use a tool for that format.";
    NoData = "no-data", Warning, "Its metadata is listed; look elsewhere for its bytes.";
    Repaired = "repaired", Warning, "Nothing is lost, but the medium is decaying.";
    Inconsistent = "inconsistent", Warning, "No file is known to be hurt; write nothing more to the medium, and copy it.";
    RedundancyLost = "redundancy-lost", Warning, "Nothing is lost yet, but one more fault may lose something.";
    UnindexedData = "unindexed-data", Warning, "They may be files that were being written; read them with --view unlabelled.";
    BoundariesDropped = "boundaries-dropped", Warning, "Read with --records rdw to keep them, or keep the image.";
    NameEncoding = "name-encoding", Warning, "If the names look wrong, give their code page with --names.";
    UnreadSectors = "unread-sectors", Warning, "No file is known to be hurt; finish the rescue if you can.";
    NotRestored = "not-restored", Warning, "Use ls --json, or a package's metadata, for the details.";
    SidecarIgnored = "sidecar-ignored", Warning, "Mend it or move it away.";
    LaterSession = "later-session", Warning, "Image the whole disc to get the earlier sessions.";
    ViewsDisagree = "views-disagree", Warning, "A package keeps both; compare them with --view.";
    DriveLimited = "drive-limited", Warning, "Another drive may get more.";
    ReadingNotStored = "reading-not-stored", Warning, "Note the flags: the drive does not give them again.";
    OtherViewData = "other-view-data", Info, "A package keeps it; to extract it, give --view.";
    UnreferencedData = "unreferenced-data", Info, "Keep the image if those bytes matter.";
    RunOut = "run-out", Info, "That is normal on a recordable CD.";
    Renamed = "renamed", Info, "The original name is in the metadata.";
    FindingsOmitted = "findings-omitted", Info, "Each entry still gives its own condition.";
}

/// Something about a medium that its files alone do not show.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// What kind of thing it is.
    pub code: Code,
    /// How much it matters.
    pub severity: Severity,
    /// Where on the medium it is.
    #[serde(default)]
    pub place: Place,
    /// What was found, and what to do.
    pub message: String,
}

impl Finding {
    /// `what` is a sentence without its full stop. The code's advice follows it.
    #[doc(hidden)]
    pub fn new(code: Code, place: Place, what: impl fmt::Display) -> Self {
        let message = format!("{what}. {}", code.advice());
        Self { code, severity: code.severity(), place, message }
    }

    /// Says that it was made in a view other than the one that was chosen.
    #[doc(hidden)]
    #[must_use]
    pub fn in_view(self, id: &str) -> Self {
        Self { message: format!("In the view {id}: {}", self.message), ..self }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} [{}]", self.severity, self.code)?;
        if !self.place.is_whole() {
            write!(f, " at {}", self.place)?;
        }
        write!(f, ": {}", self.message)
    }
}
