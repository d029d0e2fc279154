//! Storing new readings in the catalog, from logs, from checks of images and from drives.

use std::ops::Range;
use std::path::Path;

use serde::Serialize;
use unspool_catalog::NewReading;
use unspool_core::{CodePage, IoContext, Result, Time, invalid_argument};
use unspool_mediacheck::{Check, Graded, Reading, read_log};

use crate::collection::Collection;
use crate::open::Medium;

/// The sectors between the first two sessions of a CD: a lead-out, a lead-in and a pregap.
const FIRST_SESSION_GAP: u64 = 11_400;

/// The sectors between later sessions, whose lead-outs are shorter than the first.
const LATER_SESSION_GAP: u64 = 6_900;

/// The run-out sectors at the end of a recorded track.
const RUN_OUT_SECTORS: u64 = 2;

/// The sectors that one sample of a scan covers, which is one second of a CD.
const SECTORS_PER_SAMPLE: u64 = 75;

/// What a log does not say about itself. Start from `ImportOptions::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The id or label of the medium. In a table of many media, this picks the rows of one.
    pub medium: Option<String>,
    /// When the reading was taken. The default is the log's own date, or else that of its file.
    pub date: Option<Time>,
    /// The drive that took the reading. The default is the drive that the log names.
    pub drive: Option<String>,
    /// The code page of a log that is not Unicode. The default is Windows-1252.
    pub encoding: Option<CodePage>,
    /// An image of the disc, which tells where its sessions and tracks end.
    pub image: Option<Medium>,
}

/// A reading that is now in the catalog.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The reading and its grade.
    #[serde(flatten)]
    pub graded: Graded,
    /// False if the catalog had the reading already.
    pub is_new: bool,
}

impl Collection {
    /// Stores all the readings in a log, or none of them.
    pub(crate) fn import_log(
        &mut self,
        log: &Path,
        options: &ImportOptions,
    ) -> Result<Vec<Imported>> {
        let mut readings = read_log(log, options.encoding)?;
        if let Some(wanted) = &options.medium {
            select_medium(&mut readings, wanted).map_err(|error| error.in_file(log))?;
        }
        let file_date = modification_time(log)?;
        self.store_readings(readings, options, file_date).map_err(|error| error.in_file(log))
    }

    /// Stores the check of an image as a reading, which is dated now unless `options` has a date.
    pub(crate) fn record_check(
        &mut self,
        check: &Check,
        options: &ImportOptions,
    ) -> Result<Vec<Imported>> {
        let date = options.date.unwrap_or_else(Time::now);
        let options = ImportOptions { date: Some(date), ..options.clone() };
        self.store_readings(vec![check.reading()], &options, None)
    }

    /// Stores one reading under the medium that has this id or label.
    pub(crate) fn store_reading(&mut self, medium: &str, reading: &Reading) -> Result<()> {
        let options = ImportOptions { medium: Some(medium.to_owned()), ..ImportOptions::default() };
        self.store_readings(vec![reading.clone()], &options, None)?;
        Ok(())
    }

    /// Completes readings from `options` and stores them. Undated readings get `fallback_date`.
    fn store_readings(
        &mut self,
        readings: Vec<Reading>,
        options: &ImportOptions,
        fallback_date: Option<Time>,
    ) -> Result<Vec<Imported>> {
        let ids = self.catalog.active_ids()?;
        let gaps = options.image.as_ref().map(session_gaps).unwrap_or_default();

        let mut entries = Vec::new();
        for mut reading in readings {
            let name = medium_name(&reading, options)?;
            let id = self.find_id(name, &ids)?.unwrap_or_else(|| name.to_owned());
            reading.medium = Some(id);
            reading.date = options.date.or(reading.date);
            reading.drive = options.drive.clone().or(reading.drive);

            // The digest tells whether the reading is new. A file's time changes when the file is
            // copied, so the fallback date is left out of the digest.
            let log_digest = reading.digest()?;
            reading.date = reading.date.or(fallback_date);
            for gap in &gaps {
                reading.excuse(gap.clone(), "run-out, or the gap between two sessions");
            }
            entries.push(NewReading { log_digest, reading });
        }

        let are_new = self.catalog.add_readings(&entries)?;
        let mut imported = Vec::new();
        for (entry, is_new) in entries.into_iter().zip(are_new) {
            imported.push(Imported { graded: self.profile.grade(entry.reading), is_new });
        }
        Ok(imported)
    }
}

/// Keeps only the readings of the `wanted` medium, if the readings are of several media.
fn select_medium(readings: &mut Vec<Reading>, wanted: &str) -> Result<()> {
    let has_several_media = readings.iter().any(|reading| reading.medium != readings[0].medium);
    if !has_several_media {
        return Ok(());
    }

    readings.retain(|reading| {
        reading.medium.as_ref().is_some_and(|id| id.eq_ignore_ascii_case(wanted))
    });
    if readings.is_empty() {
        return Err(invalid_argument(format!(
            "it has several media, and none is {wanted:?}; leave out --medium to import them all"
        )));
    }
    Ok(())
}

/// Returns when a file was last changed, in whole seconds.
fn modification_time(path: &Path) -> Result<Option<Time>> {
    let modified = path.metadata().and_then(|metadata| metadata.modified()).reading(path)?;
    Ok(Time::from_system(modified).and_then(|time| Time::unix(time.unix_seconds(), 0)))
}

/// Returns the name of a reading's medium. A name in `options` overrides the reading's own.
fn medium_name<'a>(reading: &'a Reading, options: &'a ImportOptions) -> Result<&'a str> {
    let name = options.medium.as_deref().or(reading.medium.as_deref()).unwrap_or_default().trim();
    if name.is_empty() {
        return Err(invalid_argument("it does not say which medium it is about; give --medium"));
    }
    Ok(name)
}

/// Returns the sectors around the end of each session, where read errors are no sign of decay.
///
/// Each range has room for a sample that straddles its end.
fn session_gaps(image: &Medium) -> Vec<Range<u64>> {
    let mut gaps = Vec::new();
    for (index, session) in image.sessions().iter().enumerate().skip(1) {
        let length = if index == 1 { FIRST_SESSION_GAP } else { LATER_SESSION_GAP };
        let start = session.start.saturating_sub(length + RUN_OUT_SECTORS);
        gaps.push(start..session.start + SECTORS_PER_SAMPLE);
    }
    if let Some(last_track) = image.tracks().last() {
        let end = last_track.start + last_track.sectors;
        gaps.push(end.saturating_sub(RUN_OUT_SECTORS)..end + SECTORS_PER_SAMPLE);
    }
    gaps
}
