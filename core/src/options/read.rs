//! How a medium is to be read.

use std::path::PathBuf;

use crate::{CodePage, Observer, Zone};

crate::keywords! {
    /// How a file that is made of records is delivered.
    #[non_exhaustive]
    pub enum Records {
        /// Each record behind a four-byte IBM record descriptor word.
        Rdw = "rdw",
        /// The records joined, with no descriptors.
        Data = "data",
        /// The blocks joined, as they are on tape.
        Blocks = "blocks",
        /// A line of UTF-8 for each record.
        Text = "text",
    }
}

crate::keywords! {
    /// The way in which a source holds a medium.
    #[non_exhaustive]
    pub enum Container {
        /// A tape, with a length before and after each record, which is padded to an even size.
        Simh = "simh",
        /// A tape in Ersatz-11's form, which is SIMH's with no padding.
        E11 = "e11",
        /// A tape in IBM's AWSTAPE form, with a six-byte header before each chunk of a record.
        Aws = "aws",
        /// A tape in Hercules' form, which is AWS with compressed records.
        Het = "het",
        /// A tape with a 16-bit length before each record, as DECUS distributed them.
        Tpc = "tpc",
        /// A seven-track tape, in which the top bit of a byte marks the start of a record.
        P7b = "p7b",
        /// A tape as a folder of numbered files, one for each tape file, as `dd` makes them.
        Dumps = "dumps",
        /// An LTFS cartridge as the folder of the reference implementation's file backend.
        LtfsFolder = "ltfs-folder",
        /// A disc, as the 2048 bytes of user data of each sector.
        Iso = "iso",
        /// A CD as a file of sectors of 2352, 2336 or 2448 bytes, with no sheet.
        Raw = "raw",
        /// A cue sheet, with the files that it names.
        Cue = "cue",
        /// A TOC file of cdrdao's, with the files that it names.
        Toc = "toc",
        /// A CloneCD control file, with its image and its subchannel.
        Ccd = "ccd",
        /// Nero's image.
        Nrg = "nrg",
        /// A raw CD image without the codes that can be computed again.
        Ecm = "ecm",
        /// MAME's compressed hunks of data.
        Chd = "chd",
        /// An STScI write-once disk, as its sectors of 1024 bytes.
        Stsci = "stsci",
        /// A STAR-100 disk pack, as its blocks of 4096 bytes.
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
    /// The container of the source. By default, its content tells.
    pub container: Option<Container>,
    /// The id or format of the view to read. By default, the newest and richest.
    pub view: Option<String>,
    /// The code page of names whose format does not fix one.
    pub names: Option<CodePage>,
    /// The code page of records read as [`Records::Text`]. By default that of the labels.
    pub text: Option<CodePage>,
    /// The zone of times that were recorded without one. By default they stay zoneless.
    pub zone: Option<Zone>,
    /// Whether an archive on a tape becomes a folder. It does by default.
    pub unpack: bool,
    /// How records are delivered. By default [`Records::Rdw`] if a label says that their length
    /// varies, and [`Records::Data`] otherwise.
    pub records: Option<Records>,
    /// An interchange manifest that says where the files on the tapes are.
    pub manifest: Option<PathBuf>,
    /// A ddrescue map of the one source. By default, one beside it that has its name.
    pub map: Option<PathBuf>,
    /// Who is told of progress and findings.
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
            observer: Observer::default(),
        }
    }
}
