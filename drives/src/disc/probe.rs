//! Looks at a medium and its drive, and chooses which sectors to read and by which method.

use unspool_core::{
    Code, ConvertOptions, Error, ErrorKind, IoContext, Place, Result, Track, TrackMode,
};

use super::raw;
use super::reader::SectorReader;
use super::toc::{self, DiscContents};
use crate::device::DiscDrive;
use crate::job::Job;

/// The kinds of drive whose media have sectors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DriveKind {
    /// A drive for CDs, DVDs and Blu-ray discs, which can be asked for a list of tracks.
    Optical,
    /// Any other block device.
    Block,
}

/// What an image holds of each sector.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ImageKind {
    /// The image has the user data alone, as an `.iso` or `.img` file does.
    UserData,
    /// The image has raw CD sectors, and a cue sheet.
    Raw,
}

/// The way in which a medium will be read.
pub(super) struct ReadPlan<'d> {
    pub reader: SectorReader<'d>,
    /// The tracks that will be read, if the medium is a CD. It is empty for any other medium.
    pub cd_tracks: Vec<Track>,
}

/// Returns whether a raw image would preserve more of the disc than its user data does.
pub(crate) fn is_worth_reading_raw(drive: &mut dyn DiscDrive) -> bool {
    let Some(DiscContents { is_cd: true, mut tracks }) = toc::read(drive) else {
        return false;
    };
    let Some(capabilities) = raw::test_drive_and_correct_tracks(drive, &mut tracks) else {
        return false;
    };
    capabilities.gives_edc_and_ecc || tracks.iter().any(|track| track.mode != TrackMode::Mode1)
}

/// Works out how to read the medium in `drive` into an image of this kind.
pub(super) fn plan<'d>(
    drive: &'d mut dyn DiscDrive,
    drive_kind: DriveKind,
    image_kind: ImageKind,
    job: &Job<'_>,
) -> Result<ReadPlan<'d>> {
    let contents = match drive_kind {
        DriveKind::Optical => toc::read(drive),
        DriveKind::Block => None,
    };
    if contents.as_ref().is_some_and(|contents| contents.tracks.is_empty()) {
        let message = "the disc is blank, or too faded for this drive to see anything on it";
        return Err(Error::new(ErrorKind::Unrecognised, message).in_file(job.device));
    }

    match (image_kind, contents) {
        (ImageKind::Raw, Some(contents)) if contents.is_cd => plan_raw(drive, contents.tracks, job),
        (ImageKind::Raw, _) => {
            let message = "only a CD in an optical drive has raw sectors; give a target that ends \
                           in .iso or .img";
            Err(Error::new(ErrorKind::InvalidArgument, message).in_file(job.device))
        }
        (ImageKind::UserData, Some(contents)) => plan_user_data(drive, contents, job),
        (ImageKind::UserData, None) => plan_whole_device(drive, job),
    }
}

/// Plans to read all sectors of a medium that has no list of tracks.
fn plan_whole_device<'d>(drive: &'d mut dyn DiscDrive, job: &Job<'_>) -> Result<ReadPlan<'d>> {
    let geometry = drive.geometry().reading(job.device)?;
    if geometry.sector_count == 0 {
        let message = "there is no medium in the drive, or it has no sectors";
        return Err(Error::new(ErrorKind::NotFound, message).in_file(job.device));
    }
    Ok(ReadPlan { reader: SectorReader::whole_device(drive, geometry), cd_tracks: Vec::new() })
}

/// Plans to read the raw sectors of a CD, and makes a finding for each thing that the drive lacks.
fn plan_raw<'d>(
    drive: &'d mut dyn DiscDrive,
    mut tracks: Vec<Track>,
    job: &Job<'_>,
) -> Result<ReadPlan<'d>> {
    let Some(capabilities) = raw::test_drive_and_correct_tracks(drive, &mut tracks) else {
        let reason = "it gives no raw sectors; a target that ends in .iso needs none";
        return Err(job.drive_failure(reason));
    };

    let report_limit = |limit: &str| {
        let what = format!("The drive {} {limit}", job.outcome.drive);
        job.report.add_finding(Code::DriveLimited, Place::default(), what);
    };
    if !capabilities.gives_edc_and_ecc {
        report_limit("gives zeros for the EDC and the parity, so nothing confirms the sectors");
    }
    if !capabilities.layout.has_c2() {
        report_limit("gives no C2 pointers, so errors in audio go unseen");
    }
    if !capabilities.layout.has_subchannel() {
        report_limit("gives no subchannel");
    }

    let reader = SectorReader::raw(drive, capabilities.layout, &tracks);
    Ok(ReadPlan { reader, cd_tracks: tracks })
}

/// Plans to read the user data of a disc's data tracks. An audio track is an error, or a finding if
/// the options allow loss.
fn plan_user_data<'d>(
    drive: &'d mut dyn DiscDrive,
    contents: DiscContents,
    job: &Job<'_>,
) -> Result<ReadPlan<'d>> {
    let mut loss_options = ConvertOptions::default();
    loss_options.allow_loss = job.options.allow_loss;

    let mut data_tracks = Vec::new();
    for track in contents.tracks {
        if track.mode != TrackMode::Audio {
            data_tracks.push(track);
            continue;
        }
        let number = track.number;
        let what =
            format!("track {number} is audio, which only a target that ends in .cue can hold");
        loss_options
            .report_loss(Place::default(), &what, &job.report)
            .map_err(|error| error.in_file(job.device))?;
    }
    if data_tracks.is_empty() {
        let message = "the disc has only audio; give a target that ends in .cue";
        return Err(Error::new(ErrorKind::WouldLose, message).in_file(job.device));
    }

    let reader = SectorReader::user_data(drive, &data_tracks);
    let cd_tracks = if contents.is_cd { data_tracks } else { Vec::new() };
    Ok(ReadPlan { reader, cd_tracks })
}
