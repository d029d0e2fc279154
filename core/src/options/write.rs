//! How to write and convert.

use std::path::PathBuf;

use crate::invalid_argument;
use crate::{Code, CodePage, Container, Error, ErrorKind, Observer, Records, Report, Result, Time};

crate::keywords! {
    /// A format that Unspool writes.
    #[non_exhaustive]
    pub enum WriteFormat {
        /// A tape with IBM standard labels.
        IbmSl = "ibm-sl",
        /// A tape with ANSI labels.
        Ansi = "ansi",
        /// GNU tar, on an unlabelled tape or as a file.
        Tar = "tar",
        /// LTFS 2.4.
        Ltfs = "ltfs",
        /// ISO 9660, with Joliet and Rock Ridge.
        Iso9660 = "iso9660",
        /// UDF 2.01.
        Udf = "udf",
        /// UDF 2.01 for write-once discs, with a virtual allocation table.
        UdfVat = "udf-vat",
        /// The STScI write-once disk, as reconstructed.
        Stsci = "stsci",
        /// The STAR-100 disk pack, as reconstructed.
        Star100 = "star100",
    }
}

crate::keywords! {
    /// A record format of a labelled tape, or of an STScI disk.
    #[non_exhaustive]
    pub enum Recfm {
        /// Fixed, one record a block. On ANSI tapes, as many as fit.
        F = "F",
        /// Fixed, blocked.
        Fb = "FB",
        /// Variable, one record a block.
        V = "V",
        /// Variable, blocked.
        Vb = "VB",
        /// Variable, spanned.
        Vs = "VS",
        /// Variable, blocked and spanned.
        Vbs = "VBS",
        /// Undefined: each record is a block.
        U = "U",
        /// ANSI's variable format.
        D = "D",
        /// ANSI's spanned format.
        S = "S",
    }
}

crate::keywords! {
    /// The types of a STAR-100 file, in the order of their numbers.
    #[non_exhaustive]
    pub enum FileType {
        /// Nothing is said of it.
        Undefined = "undefined",
        /// ASCII records with delimiters.
        AsciiDelimited = "ascii-delimited",
        /// ASCII records of one length.
        AsciiFixed = "ascii-fixed",
        /// The machine's own binary records.
        BinaryStar = "binary-star",
        /// Binary records of one length.
        BinaryFixed = "binary-fixed",
        /// Another machine's records, with delimiters.
        ForeignDelimited = "foreign-delimited",
        /// Another machine's records of one length.
        ForeignFixed = "foreign-fixed",
        /// Pages that have virtual addresses.
        VirtualMemory = "virtual-memory",
        /// The image of a suspended job.
        Drop = "drop",
        /// A file with a label inside it.
        Labeled = "labeled",
        /// A file that lies on several units.
        MultipleVolume = "multiple-volume",
        /// A file that was in use before all of it was there.
        Incomplete = "incomplete",
        /// A file that is temporary or permanent.
        TemporaryPermanent = "temporary-permanent",
        /// A job's input.
        Input = "input",
        /// A job's output.
        Output = "output",
    }
}

/// How to write a medium. Start from [`WriteOptions::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The format.
    pub format: WriteFormat,
    /// The container. By default, the target's extension tells.
    pub container: Option<Container>,
    /// The volume's name. By default, it is made from the folder's.
    pub label: Option<String>,
    /// Whether to add to a disc image that exists.
    pub append: bool,
    /// Whether to close an STScI disk, after which nothing can be added to it.
    pub close: bool,
    /// The owner of the files on an STScI disk or a STAR-100 pack. By default `UNSPOOL`.
    pub owner: Option<String>,
    /// The type of the files on a STAR-100 pack. By default [`FileType::Undefined`].
    pub file_type: Option<FileType>,
    /// The most bytes that one image may have. What does not fit a tape goes onto further volumes.
    pub capacity: Option<u64>,
    /// The length of a tape block.
    pub block_size: Option<u32>,
    /// The record format. By default, one that keeps any file byte for byte.
    pub record_format: Option<Recfm>,
    /// The length of a record, or of the longest, as the label is to give it.
    pub record_length: Option<u32>,
    /// How the files are divided into records. By default, [`Records::Data`] cuts them evenly.
    pub records: Option<Records>,
    /// The code page to write [`Records::Text`] in. By default that of the labels.
    pub text: Option<CodePage>,
    /// The time to record for the volume itself. By default `$SOURCE_DATE_EPOCH`, or else now.
    pub time: Option<Time>,
    /// Who is told of progress and findings.
    pub observer: Observer,
}

impl WriteFormat {
    /// Whether it is a file system for sectors of 2048 bytes.
    #[doc(hidden)]
    pub fn is_for_discs(self) -> bool {
        matches!(self, Self::Iso9660 | Self::Udf | Self::UdfVat)
    }
}

impl WriteOptions {
    /// The defaults for `format`.
    pub fn new(format: WriteFormat) -> Self {
        Self {
            format,
            container: None,
            label: None,
            append: false,
            close: false,
            owner: None,
            file_type: None,
            capacity: None,
            block_size: None,
            record_format: None,
            record_length: None,
            records: None,
            text: None,
            time: None,
            observer: Observer::default(),
        }
    }

    /// The time to record for the volume itself.
    #[doc(hidden)]
    pub fn volume_time(&self) -> Result<Time> {
        match (self.time, std::env::var("SOURCE_DATE_EPOCH").ok().filter(|text| !text.is_empty())) {
            (Some(time), _) => Ok(time),
            (None, None) => Ok(Time::now()),
            (None, Some(text)) => {
                (text.trim().parse().ok().and_then(|seconds| Time::unix(seconds, 0))).ok_or_else(
                    || {
                        invalid_argument(format!(
                            "SOURCE_DATE_EPOCH is {text:?}, which is not a number of seconds"
                        ))
                    },
                )
            }
        }
    }
}

/// How to convert an image. Start from `ConvertOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The container to write. By default, the target's extension tells.
    pub container: Option<Container>,
    /// Whether to go on, with a finding, where the target cannot hold all that the source has.
    pub allow_loss: bool,
    /// For a tape in a drive, the label that it may have and lose, or `unlabelled`. By default it must be blank.
    pub overwrite: Option<String>,
    /// The catalog for what that drive says of its health. By default the usual one.
    pub catalog: Option<PathBuf>,
}

impl ConvertOptions {
    /// Makes a finding of a loss if that is allowed, and an error otherwise.
    #[doc(hidden)]
    pub fn report_loss(&self, place: crate::Place, what: &str, report: &Report) -> Result<()> {
        if !self.allow_loss {
            return Err(Error::new(
                ErrorKind::WouldLose,
                format!("{what}; choose another target, or give --allow-loss"),
            )
            .at(place));
        }
        report.add_finding(Code::NotWritten, place, format!("Not kept: {what}"));
        Ok(())
    }
}
