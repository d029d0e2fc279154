//! The health of media: readings in the catalog, their grades and trends, and samples of a collection.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use serde::Serialize;
use unspool_catalog::{Catalog, CatalogMedium, EventKind, Field};
use unspool_core::invalid_argument;
use unspool_core::{CodePage, IoContext, Result, Time};
use unspool_mediacheck::{self as mediacheck, memri};
pub use unspool_mediacheck::{
    Detail, Estimate, Excess, Grade, Graded, History, LogFormat, Measure, Metric, Profile, Reading,
    Statistic, Stretch, SuspectDrive, Trend, estimate, read_log, sample_size,
};

use crate::collection::{Collection, Standing};
use crate::plan::{Plan, PlanOptions, Recall, RecallOptions};
use crate::{Check, Medium, Query, ReportOptions, Verdict};

/// What a log does not say about itself. Start from `ImportOptions::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The id or label of the medium. From a table of many, this picks the rows of one.
    pub medium: Option<String>,
    /// When the reading was taken. By default the log's own date, or else that of its file.
    pub date: Option<Time>,
    /// The drive. By default, the one that the log names.
    pub drive: Option<String>,
    /// The code page of a log that is not Unicode. By default, Windows-1252.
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
    /// False if the catalog had it already.
    pub is_new: bool,
}

unspool_core::keywords! {
    /// What a collection can be divided by, for a sample from each part.
    #[non_exhaustive]
    pub enum Strata {
        /// Tape, disc, archive or folder.
        Kind = "kind",
        /// The format of the view that was migrated.
        Format = "format",
        /// The container of the image.
        Container = "container",
        /// The condition in which it was migrated.
        Condition = "condition",
        /// Its type in the inventory.
        Type = "type",
        /// Its lot.
        Lot = "lot",
        /// Where it is kept.
        Place = "place",
        /// What its readings come to.
        Verdict = "verdict",
    }
}

/// A catalog, with the limits by which its readings are graded.
///
/// Grades are not stored, so other limits apply to old readings too.
#[derive(Debug)]
pub struct Health {
    pub(crate) collection: Collection,
}

impl Health {
    /// Grades the readings of `catalog` by `profile`.
    pub fn new(catalog: Catalog, profile: Profile) -> Self {
        Self { collection: Collection::new(catalog, profile) }
    }

    /// Stores all the readings in a log, or none. A medium need not be in the catalog yet.
    pub fn import(
        &mut self,
        log: impl AsRef<Path>,
        options: &ImportOptions,
    ) -> Result<Vec<Imported>> {
        let (log, mut readings) = (log.as_ref(), read_log(&log, options.encoding)?);
        let names_several = readings.iter().any(|reading| reading.medium != readings[0].medium);
        if let Some(wanted) = options.medium.as_ref().filter(|_| names_several) {
            readings.retain(|reading| {
                reading.medium.as_ref().is_some_and(|id| id.eq_ignore_ascii_case(wanted))
            });
            if readings.is_empty() {
                return Err(invalid_argument(format!("it has several media, and none is {wanted:?}; leave out --medium to import them all")).in_file(log));
            }
        }
        let saved =
            Time::from_system(log.metadata().and_then(|file| file.modified()).reading(log)?);
        self.store(readings, options, saved.and_then(|time| Time::unix(time.unix_seconds(), 0)))
            .map_err(|error| error.in_file(log))
    }

    /// Stores a check of an image as a reading of the medium that `options` names.
    pub fn record(&mut self, check: &Check, options: &ImportOptions) -> Result<Vec<Imported>> {
        let date = options.date.or_else(|| Some(Time::now()));
        self.store(vec![check.reading()], &ImportOptions { date, ..options.clone() }, None)
    }

    /// The id that the catalog has for a name, or else the name.
    pub(crate) fn known_as(&self, name: &str) -> Result<String> {
        Ok(self
            .id_of(name, &self.collection.catalog.ids()?)
            .ok()
            .flatten()
            .unwrap_or_else(|| name.to_owned()))
    }

    pub(crate) fn store(
        &mut self,
        readings: Vec<Reading>,
        options: &ImportOptions,
        saved: Option<Time>,
    ) -> Result<Vec<Imported>> {
        let (ids, mut entries) = (self.collection.catalog.ids()?, Vec::new());
        for mut reading in readings {
            let name = options
                .medium
                .as_ref()
                .or(reading.medium.as_ref())
                .map(|name| name.trim())
                .filter(|name| !name.is_empty());
            let name = name.ok_or_else(|| {
                invalid_argument("it does not say which medium it is about; give --medium")
            })?;
            reading.medium = Some(self.id_of(name, &ids)?.unwrap_or_else(|| name.to_owned()));
            reading.date = options.date.or(reading.date);
            reading.drive = options.drive.clone().or(reading.drive);
            // A file's time changes when it is copied, so it does not make a reading a new one.
            let digest = reading.digest()?;
            reading.date = reading.date.or(saved);
            options
                .image
                .iter()
                .flat_map(links)
                .for_each(|link| reading.excuse(link, "run-out, or the gap between two sessions"));
            entries.push((digest, reading));
        }
        let are_new = self.collection.catalog.add_readings(&entries)?;
        let imported = |((_, reading), is_new)| Imported {
            graded: self.collection.profile.grade(reading),
            is_new,
        };
        Ok(entries.into_iter().zip(are_new).map(imported).collect())
    }

    /// The id among `ids` that `name` stands for: as it is, in another letter case, or as a label.
    fn id_of(&self, name: &str, ids: &[String]) -> Result<Option<String>> {
        if let Some(id) = ids
            .iter()
            .find(|id| *id == name)
            .or_else(|| ids.iter().find(|id| id.eq_ignore_ascii_case(name)))
        {
            return Ok(Some(id.clone()));
        }
        match &self.collection.catalog.media_named(name)?[..] {
            [] => Ok(None),
            _ => Ok(Some(self.collection.catalog.medium(name)?.id)),
        }
    }

    /// The readings of the medium that has this id or label, and what they come to.
    pub fn history(&self, medium: &str) -> Result<History> {
        let id = self
            .id_of(medium, &self.collection.catalog.ids()?)?
            .map_or_else(|| self.collection.catalog.medium(medium).map(|known| known.id), Ok)?;
        let readings = self
            .collection
            .catalog
            .readings_of(&id)?
            .into_iter()
            .map(|reading| self.collection.profile.grade(reading));
        Ok(History::new(
            &id,
            readings.collect(),
            &mediacheck::suspect_drives(&self.collection.graded()?),
            &self.collection.profile,
        ))
    }

    /// The history of every medium, the worst first. Their excesses do not list all their places.
    pub fn histories(&self) -> Result<Vec<History>> {
        let mut histories: Vec<_> =
            self.collection.holdings()?.into_iter().map(|(_, history)| history).collect();
        histories.sort_by_key(|history| std::cmp::Reverse(history.verdict));
        Ok(histories)
    }

    /// How many media there are to draw from.
    pub fn population(&self) -> Result<u64> {
        Ok(self.collection.catalog.ids()?.len() as u64)
    }

    /// Draws `size` media, by stratum. The same seed and the same media give the same sample.
    ///
    /// Without `strata` there is one, `all`. A medium of which that is not known is in `unknown`.
    pub fn draw(
        &self,
        size: u64,
        seed: u64,
        strata: Option<Strata>,
    ) -> Result<BTreeMap<String, Vec<String>>> {
        let migrated = |name: fn(&CatalogMedium) -> Option<&str>| -> Result<Vec<_>> {
            Ok(self
                .collection
                .catalog
                .media()?
                .into_iter()
                .filter_map(|medium| Some((medium.id.clone(), name(&medium)?.to_owned())))
                .collect())
        };
        let known = match strata {
            None => Vec::new(),
            Some(Strata::Kind) => migrated(|medium| Some(medium.kind?.as_str()))?,
            Some(Strata::Format) => migrated(|medium| medium.format.as_deref())?,
            Some(Strata::Container) => migrated(|medium| Some(medium.container?.as_str()))?,
            Some(Strata::Condition) => migrated(|medium| Some(medium.condition.as_str()))?,
            Some(Strata::Type) => migrated(|medium| medium.inventory.get(Field::Type))?,
            Some(Strata::Lot) => migrated(|medium| medium.inventory.get(Field::Lot))?,
            Some(Strata::Place) => migrated(|medium| medium.inventory.get(Field::Place))?,
            Some(Strata::Verdict) => self
                .histories()?
                .into_iter()
                .map(|history| (history.medium, history.verdict.to_string()))
                .collect(),
        };
        let (mut known, mut groups) = (BTreeMap::from_iter(known), BTreeMap::<_, Vec<_>>::new());
        for id in self.collection.catalog.ids()? {
            let stratum =
                known.remove(&id).unwrap_or_else(|| strata.map_or("all", |_| "unknown").to_owned());
            groups.entry(stratum).or_default().push(id);
        }
        Ok(mediacheck::draw(groups, size, seed))
    }

    /// The response to one query of MEMRI. A query that has none fails with
    /// [`NotFound`](crate::ErrorKind::NotFound) or
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument).
    pub fn memri(&self, query: &str) -> Result<String> {
        memri::respond(&Server(self), query)
    }

    /// Does the same as [`Collection::plan`].
    #[deprecated(note = "use `collection::Collection::plan`")]
    pub fn plan(&self, options: &PlanOptions) -> Result<Plan> {
        self.collection.plan(options)
    }

    /// Does the same as [`Collection::recall`].
    #[deprecated(note = "use `collection::Collection::recall`")]
    pub fn recall(&self, queries: &[Query], options: &RecallOptions) -> Result<Recall> {
        self.collection.recall(queries, options)
    }

    /// Does the same as [`Collection::status`].
    #[deprecated(note = "use `collection::Collection::status`")]
    pub fn standing(&self, stale: Duration) -> Result<Standing> {
        self.collection.status(stale)
    }

    /// Does the same as [`Collection::report`].
    #[deprecated(note = "use `collection::Collection::report`")]
    pub fn report(&self, to: impl AsRef<Path>, options: &ReportOptions) -> Result<Standing> {
        self.collection.report(to, options)
    }
}

/// The sectors around the end of each session, with room for the samples that straddle them.
fn links(image: &Medium) -> Vec<Range<u64>> {
    const SAMPLE: u64 = 75;
    /// A lead-out, a lead-in and a pregap. The first lead-out is longer than the others.
    const GAPS: [u64; 2] = [11_400, 6_900];
    let later = image
        .sessions()
        .iter()
        .skip(1)
        .zip(std::iter::once(GAPS[0]).chain(std::iter::repeat(GAPS[1])));
    let gaps =
        later.map(|(session, gap)| session.start.saturating_sub(gap + 2)..session.start + SAMPLE);
    let end = image.tracks().last().map(|track| track.start + track.sectors);
    gaps.chain(end.map(|end| end.saturating_sub(2)..end + SAMPLE)).collect()
}

struct Server<'h>(&'h Health);

impl memri::Store for Server<'_> {
    fn volumes(&self) -> Result<Vec<String>> {
        self.0.collection.catalog.ids()
    }

    fn volume(&self, id: &str) -> Result<(History, Vec<(Time, String)>)> {
        let mut events = Vec::new();
        self.0.collection.catalog.events(Some(id), None, |event| {
            events.extend(
                (event.kind != EventKind::Read)
                    .then(|| (event.time, format!("{}: {}", event.kind, event.detail))),
            );
            Result::<()>::Ok(())
        })?;
        Ok((self.0.history(id)?, events))
    }

    fn news(&self, after: u64) -> Result<Vec<(u64, String, Verdict)>> {
        let news = |(number, reading): (u64, Reading)| {
            (
                number,
                reading.medium.clone().unwrap_or_default(),
                self.0.collection.profile.grade(reading).grade.verdict,
            )
        };
        Ok(self.0.collection.catalog.readings_after(after)?.into_iter().map(news).collect())
    }

    fn setting(&self, volume: &str, path: &str) -> Result<Option<String>> {
        self.0.collection.catalog.memri_value(volume, path)
    }

    fn set(&self, volume: &str, path: &str, value: &str) -> Result<()> {
        self.0.collection.catalog.set_memri_value(volume, path, value)
    }
}
