//! What a family of formats returns when it has opened a source.

use std::path::PathBuf;

use super::{Audit, ImageCheck, View};
use crate::model::{Session, Track};
use crate::options::Container;
use crate::source::{Compression, ReadErrors, Source};

crate::keywords! {
    /// What sort of medium a source holds.
    #[non_exhaustive]
    pub enum MediumKind {
        /// A tape, or the volumes of a set.
        Tape = "tape",
        /// A disc.
        Disc = "disc",
        /// An archive that is a file of its own.
        Archive = "archive",
        /// A mounted medium, or any other folder.
        Folder = "folder",
    }
}

/// The description and the views of a medium, before one of the views has been chosen.
pub struct OpenedMedium {
    /// What sort of medium this is.
    pub kind: MediumKind,
    /// How the source holds the medium.
    pub container: Container,
    /// What the source as a whole is compressed with.
    pub compression: Option<Compression>,
    /// The files that make up the image, followed by their sidecars.
    pub files: Vec<PathBuf>,
    /// Whether the image comes from a reader of the caller's. The medium's path is then only a
    /// name, and must not be looked up on disk.
    pub is_from_reader: bool,
    /// Whether the image comes from a reader that cannot seek, and allows only one walk.
    pub is_read_once: bool,
    /// About how many bytes of progress a walk reports, if that is known.
    pub bytes: Option<u64>,
    /// The views, best first. There is at least one.
    pub views: Vec<Box<dyn View>>,
    /// The tracks, if the medium is a disc.
    pub tracks: Vec<Track>,
    /// The sessions, if the medium is a disc.
    pub sessions: Vec<Session>,
    /// Whether the source is a sheet, such as a cue sheet, whose files are all missing.
    pub lacks_data: bool,
    /// Accounts for the rest of the medium, if a walk does not read it from end to end.
    pub audit: Option<Box<dyn Audit>>,
    /// The checks of the image as a whole. They run once, before the data of any file is read.
    pub image_checks: Vec<Box<dyn ImageCheck>>,
    /// The record of failed reads for each of the image's files.
    pub read_errors: Vec<ReadErrors>,
}

impl OpenedMedium {
    /// Describes a medium that has `views` and nothing else.
    pub fn new(kind: MediumKind, container: Container, views: Vec<Box<dyn View>>) -> Self {
        Self {
            kind,
            container,
            compression: None,
            files: Vec::new(),
            is_from_reader: false,
            is_read_once: false,
            bytes: None,
            views,
            tracks: Vec::new(),
            sessions: Vec::new(),
            lacks_data: false,
            audit: None,
            image_checks: Vec::new(),
            read_errors: Vec::new(),
        }
    }
}

impl Source {
    /// Describes a medium whose image is made of `sources`.
    pub fn opened_medium(
        sources: &[Self],
        kind: MediumKind,
        container: Container,
        views: Vec<Box<dyn View>>,
    ) -> OpenedMedium {
        OpenedMedium {
            compression: sources.first().and_then(Self::compression),
            files: Self::files(sources),
            is_from_reader: !sources.iter().all(Self::is_file),
            is_read_once: sources.iter().any(|source| source.known_length().is_none()),
            bytes: sources.iter().map(Self::known_length).sum(),
            read_errors: sources.iter().map(|source| source.read_errors.clone()).collect(),
            ..OpenedMedium::new(kind, container, views)
        }
    }
}
