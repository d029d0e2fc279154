//! The options for writing files to a new medium.

use super::read::{Container, Records};
use crate::model::{Result, Time, invalid_argument};
use crate::report::Observer;
use crate::text::CodePage;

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
        /// The STScI write-once disk, as Unspool has reconstructed its layout.
        Stsci = "stsci",
        /// The STAR-100 disk pack, as Unspool has reconstructed its layout.
        Star100 = "star100",
    }
}

impl WriteFormat {
    /// Returns whether this is a file system for optical discs, whose sectors have 2048 bytes.
    #[doc(hidden)]
    pub fn is_for_discs(self) -> bool {
        matches!(self, Self::Iso9660 | Self::Udf | Self::UdfVat)
    }
}

crate::keywords! {
    /// The record format (RECFM) of a file on a labelled tape or on an STScI disk.
    #[non_exhaustive]
    pub enum Recfm {
        /// Records of fixed length, one in each block. On ANSI tapes a block holds as many as fit.
        F = "F",
        /// Records of fixed length, several in each block.
        Fb = "FB",
        /// Records of variable length, one in each block.
        V = "V",
        /// Records of variable length, several in each block.
        Vb = "VB",
        /// Records of variable length that may span blocks.
        Vs = "VS",
        /// Records of variable length, several in each block, that may span blocks.
        Vbs = "VBS",
        /// The undefined format, in which each block is one record.
        U = "U",
        /// ANSI's format for records of variable length.
        D = "D",
        /// ANSI's format for records that may span blocks.
        S = "S",
    }
}

crate::keywords! {
    /// The type of a STAR-100 file. The variants are in the order of their numbers on the pack.
    #[non_exhaustive]
    pub enum FileType {
        /// The type is not stated.
        Undefined = "undefined",
        /// ASCII records with delimiters.
        AsciiDelimited = "ascii-delimited",
        /// ASCII records of fixed length.
        AsciiFixed = "ascii-fixed",
        /// The STAR-100's own binary records.
        BinaryStar = "binary-star",
        /// Binary records of fixed length.
        BinaryFixed = "binary-fixed",
        /// Another machine's records, with delimiters.
        ForeignDelimited = "foreign-delimited",
        /// Another machine's records, of fixed length.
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

/// How a medium is to be written. Start from [`WriteOptions::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The format to write.
    pub format: WriteFormat,
    /// The container to write. By default it follows from the target's extension.
    pub container: Option<Container>,
    /// The name of the volume. By default it is made from the name of the source folder.
    pub label: Option<String>,
    /// Whether to add the files to an existing disc image.
    pub append: bool,
    /// Whether to close an STScI disk, after which nothing can be added to it.
    pub close: bool,
    /// The owner of the files on an STScI disk or a STAR-100 pack. The default is `UNSPOOL`.
    pub owner: Option<String>,
    /// The type of the files on a STAR-100 pack. The default is [`FileType::Undefined`].
    pub file_type: Option<FileType>,
    /// The greatest size of one image, in bytes. Data that does not fit on a tape continues on
    /// further volumes.
    pub capacity: Option<u64>,
    /// The length of a tape block, in bytes.
    pub block_size: Option<u32>,
    /// The record format. The default is one that keeps any file byte for byte.
    pub record_format: Option<Recfm>,
    /// The record length to put in the label. For records of variable length it is the maximum.
    pub record_length: Option<u32>,
    /// How the source files are divided into records. The default, [`Records::Data`], cuts them
    /// into pieces of equal length.
    pub records: Option<Records>,
    /// The code page in which [`Records::Text`] is written. By default it is that of the labels.
    pub text: Option<CodePage>,
    /// The time to record for the volume itself. The default is `$SOURCE_DATE_EPOCH` if that is
    /// set, and otherwise the current time.
    pub time: Option<Time>,
    /// The observer that is told of progress and findings.
    pub observer: Observer,
}

impl WriteOptions {
    /// Returns the default options for writing `format`.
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

    /// Returns the time to record for the volume itself, which is `time` or else its default.
    #[doc(hidden)]
    pub fn volume_time(&self) -> Result<Time> {
        if let Some(time) = self.time {
            return Ok(time);
        }
        let epoch = std::env::var("SOURCE_DATE_EPOCH").unwrap_or_default();
        if epoch.is_empty() {
            return Ok(Time::now());
        }
        if let Ok(seconds) = epoch.trim().parse()
            && let Some(time) = Time::unix(seconds, 0)
        {
            return Ok(time);
        }
        Err(invalid_argument(format!(
            "SOURCE_DATE_EPOCH is {epoch:?}, which is not a number of seconds"
        )))
    }
}
