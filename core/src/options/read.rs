//! The options for reading a medium.

use std::path::PathBuf;

use crate::model::Zone;
use crate::report::Observer;
use crate::text::{CodePage, Glob};

crate::keywords! {
    /// How a file that consists of records is turned into a stream of bytes.
    #[non_exhaustive]
    pub enum Records {
        /// Each record is preceded by a four-byte IBM record descriptor word (RDW).
        Rdw = "rdw",
        /// The records are joined, with no descriptors.
        Data = "data",
        /// The blocks are joined just as they are on tape.
        Blocks = "blocks",
        /// Each record becomes a line of UTF-8.
        Text = "text",
    }
}

crate::keywords! {
    /// The file format, or the kind of folder, in which a source holds a medium.
    #[non_exhaustive]
    pub enum Container {
        /// A SIMH tape image. Each record has its length before and after it, and is padded to an
        /// even size.
        Simh = "simh",
        /// An Ersatz-11 tape image, which is like SIMH's but has no padding.
        E11 = "e11",
        /// An IBM AWSTAPE image, which has a six-byte header before each chunk of a record.
        Aws = "aws",
        /// A Hercules tape image, which is AWSTAPE with compressed records.
        Het = "het",
        /// A tape image with a 16-bit length before each record, as DECUS distributed them.
        Tpc = "tpc",
        /// An image of a seven-track tape. The top bit of a byte marks the start of a record.
        P7b = "p7b",
        /// A tape as a folder of numbered files, one for each tape file, as `dd` makes them.
        Dumps = "dumps",
        /// An LTFS cartridge, as the file backend of the reference implementation stores one.
        LtfsFolder = "ltfs-folder",
        /// A disc image that has the 2048 bytes of user data of each sector.
        Iso = "iso",
        /// A CD image that has sectors of 2352, 2336 or 2448 bytes, and no cue sheet.
        Raw = "raw",
        /// A cue sheet, with the files that it names.
        Cue = "cue",
        /// A cdrdao TOC file, with the files that it names.
        Toc = "toc",
        /// A CloneCD control file, with its image and its subchannel file.
        Ccd = "ccd",
        /// A Nero disc image.
        Nrg = "nrg",
        /// A raw CD image from which the error codes that can be computed again were removed.
        Ecm = "ecm",
        /// An image in MAME's format, "compressed hunks of data".
        Chd = "chd",
        /// An image of an STScI write-once disk, which has sectors of 1024 bytes.
        Stsci = "stsci",
        /// An image of a STAR-100 disk pack, which has blocks of 4096 bytes.
        Star100 = "star100",
        /// A raster in the layout of the Image Data Access Method.
        Idam = "idam",
        /// The discs of a GigaView pool, over which a raster is striped.
        Gigaview = "gigaview",
        /// An archive in a file of its own.
        File = "file",
        /// A mounted medium, or any other folder.
        Folder = "folder",
    }
}

/// How a medium is to be read. Start from `ReadOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The container of the source. By default it is detected from the content.
    pub container: Option<Container>,
    /// The id or the format of the view to read. By default the newest and richest view is read.
    pub view: Option<String>,
    /// The code page of file names, for formats that do not fix one.
    pub names: Option<CodePage>,
    /// The code page of records that are read as [`Records::Text`]. By default it is the code page
    /// of the tape's labels.
    pub text: Option<CodePage>,
    /// The zone of times that were recorded without one. By default such times get no zone.
    pub zone: Option<Zone>,
    /// Whether an archive on a tape is unpacked into a folder. By default it is.
    pub unpack: bool,
    /// How records are delivered. The default is [`Records::Rdw`] if a label says that their
    /// length varies, and [`Records::Data`] otherwise.
    pub records: Option<Records>,
    /// An interchange manifest that says where the files on the tapes are.
    pub manifest: Option<PathBuf>,
    /// A ddrescue map of the source, of which there must be only one. By default a map is used if
    /// it lies beside the source and has the source's name.
    pub map: Option<PathBuf>,
    /// Patterns for the files and folders to leave out of a folder of media. They do not apply to
    /// a source that is named, or to the files on a medium.
    pub exclude: Vec<Glob>,
    /// The observer that is told of progress and findings.
    pub observer: Observer,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            container: None,
            view: None,
            names: None,
            text: None,
            zone: None,
            unpack: true,
            records: None,
            manifest: None,
            map: None,
            exclude: Vec::new(),
            observer: Observer::default(),
        }
    }
}
