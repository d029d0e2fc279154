//! Choosing how to see the files of a tape: through LTFS, through labels, or by tape marks alone.

use unspool_core::{OpenedMedium, ReadOptions, Report, Result, View, VolumeLink};

use crate::tape::Tape;
use crate::unlabelled::TapeFilesView;
use crate::volume::{self, Volume};
use crate::{content, dos11, labelled, ltfs, manifest};

/// One way in which a tape can name and describe its files.
struct TapeFormat {
    /// Returns the views of a set, or `None` if its first tape is not in this format. It may peek
    /// at that tape, but must not read from it.
    views: fn(&VolumeSet<'_>, &mut Tape) -> Result<Option<Views>>,
    /// Returns what the start of a tape says about its place in a set.
    volume_link: fn(&Volume, &mut Tape) -> Option<VolumeLink>,
}

type Views = Vec<Box<dyn View>>;

/// The set that is being opened.
struct VolumeSet<'a> {
    volumes: &'a [Volume],
    options: &'a ReadOptions,
    report: &'a Report,
}

/// The first format that recognises a tape is used. LTFS has to come before labels, because an LTFS
/// partition starts with an ANSI volume label.
static TAPE_FORMATS: &[TapeFormat] = &[
    TapeFormat { views: ltfs_views, volume_link: ltfs::volume_link },
    TapeFormat { views: labelled_views, volume_link: labelled::volume_link },
    TapeFormat { views: dos11_views, volume_link: |_, _| None },
];

fn ltfs_views(set: &VolumeSet<'_>, first: &mut Tape) -> Result<Option<Views>> {
    if !ltfs::is_ltfs(&set.volumes[0], first) {
        return Ok(None);
    }
    ltfs::views(set.volumes, set.options, set.report).map(Some)
}

fn labelled_views(set: &VolumeSet<'_>, first: &mut Tape) -> Result<Option<Views>> {
    Ok(labelled::view(set.volumes, first).map(|view| vec![view]))
}

fn dos11_views(set: &VolumeSet<'_>, first: &mut Tape) -> Result<Option<Views>> {
    Ok(dos11::view(set.volumes, first).map(|view| vec![view]))
}

/// Opens the volumes of a tape set, which are given in order.
pub fn open(volumes: &[Volume], options: &ReadOptions, report: &Report) -> Result<OpenedMedium> {
    let mut views = named_views(&VolumeSet { volumes, options, report })?;
    let tape_files = if views.is_empty() {
        TapeFilesView::only_view(volumes)
    } else {
        TapeFilesView::raw_view(volumes)
    };
    views.push(Box::new(tape_files));

    let mut medium = volume::opened_medium(volumes, views);
    if let Some(manifest) = &options.manifest {
        medium.files.push(manifest.clone());
    }
    Ok(medium)
}

/// Returns the views in which the files have names, from a manifest or from the tape itself.
fn named_views(set: &VolumeSet<'_>) -> Result<Views> {
    // What is wrong with the tape is reported when a view is walked, and not during this look.
    let mut first = set.volumes[0].mount(None, &Report::default())?;
    if let Some(manifest) = &set.options.manifest {
        return Ok(vec![manifest::view(manifest, set.volumes, set.options, set.report)?]);
    }
    for format in TAPE_FORMATS {
        if let Some(views) = (format.views)(set, &mut first)? {
            return Ok(views);
        }
    }
    Ok(Vec::new())
}

impl Volume {
    /// Returns what the start of the volume says about its place in a set.
    pub fn volume_link(&self) -> Option<VolumeLink> {
        let mut tape = self.mount(None, &Report::default()).ok()?;
        for format in TAPE_FORMATS {
            if let Some(link) = (format.volume_link)(self, &mut tape) {
                return Some(link);
            }
        }
        // The first tape file may be a volume of an archive.
        tape.skip_to_record();
        content::peek_archive(&mut tape)?.probe.volume_link
    }
}
