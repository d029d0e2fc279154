//! Builds the part of the MEMRI tree that describes one medium, `/MEMRI/VOLUMES/<id>`.

use std::collections::BTreeMap;

use unspool_core::{Result, Time};

use super::attention;
use super::object::{Member, Object};
use super::store::{Event, Store, VolumeRecord};
use crate::calendar::{self, SECONDS_PER_DAY};
use crate::grade::Graded;
use crate::history::History;
use crate::measure::Measure;
use crate::metric::{Metric, Statistic};
use crate::reading::MEDIUM_SECTION;
use crate::verdict::Verdict;

/// ISO/IEC 29121 asks for a test at least every three years, where a medium's life is not known.
const DEFAULT_TEST_INTERVAL_DAYS: i32 = 3 * 365;

const CASE_TYPE_PATH: &str = "PARAMETERS/CASETYPE";
const MANUFACTURER_PATH: &str = "PARAMETERS/MANUFACTURER";
const MEDIA_TYPE_PATH: &str = "PARAMETERS/MEDIA/TYPE";
const TEST_INTERVAL_PATH: &str = "PARAMETERS/TEST_INTERVAL_DAYS";

/// The paths below a volume that a client may set.
pub(super) const SETTABLE_PATHS: [&str; 4] =
    [CASE_TYPE_PATH, MANUFACTURER_PATH, MEDIA_TYPE_PATH, TEST_INTERVAL_PATH];

/// The names of the error measures of the standard ANSI/AIIM MS59, and the measure whose maximum
/// gives each of them.
const MS59_MEASURES: [(&str, Measure); 3] = [
    ("MAX_BYTES_IN_ERROR_PER_SECTOR", Measure::BytesInError),
    ("MAX_BYTES_IN_ERROR_PER_CODEWORD", Measure::CodewordErrors),
    ("MAX_DEFECT_LENGTH", Measure::DefectLength),
];

/// Everything that the store knows about one medium.
struct Volume {
    history: History,
    /// The events in the catalog, which do not include the readings.
    catalog_events: Vec<Event>,
    /// The values that clients have set, by their path below the volume.
    settings: BTreeMap<&'static str, String>,
}

/// Returns the container for the medium that has this id.
pub(super) fn load(store: &dyn Store, id: &str) -> Result<Object> {
    let VolumeRecord { history, events: catalog_events } = store.volume(id)?;
    let mut settings = BTreeMap::new();
    for path in SETTABLE_PATHS {
        if let Some(value) = store.setting(id, path)? {
            settings.insert(path, value);
        }
    }

    let volume = Volume { history, catalog_events, settings };
    let readings = volume.history.readings.iter().map(reading_object);
    Ok(Object::Container(vec![
        Member::new("PARAMETERS", volume.parameters()),
        Member::new("EVENTS", volume.events()),
        Member::new("READINGS", Object::numbered_list(readings)),
        Member::new("ACCUMULATORS", volume.accumulators()),
        Member::new("RECOMMENDATIONS", volume.recommendations()),
    ]))
}

impl Volume {
    /// Returns `PARAMETERS`, which says what kind of medium this is and how often to test it.
    fn parameters(&self) -> Object {
        let media = Object::Container(vec![
            Member::new("TYPE", self.text_parameter(MEDIA_TYPE_PATH, "type")),
            Member::new("MEMRI_STORAGE_LOCATION", Object::text("CATALOG")),
        ]);
        Object::Container(vec![
            Member::new("CASETYPE", self.text_parameter(CASE_TYPE_PATH, "case")),
            Member::new("MANUFACTURER", self.text_parameter(MANUFACTURER_PATH, "manufacturer")),
            Member::new("MEDIA", media),
            Member::new("TEST_INTERVAL_DAYS", Object::Integer(self.test_interval_days())),
        ])
    }

    /// Returns what a client has set at `path`, or else the latest detail that a reading has about
    /// the medium under `label`, or else `UNKNOWN`.
    fn text_parameter(&self, path: &str, label: &str) -> Object {
        if let Some(setting) = self.settings.get(path) {
            return Object::text(setting);
        }
        for graded in self.history.readings.iter().rev() {
            if let Some(detail) = graded.reading.detail_text(MEDIUM_SECTION, label) {
                return Object::String(detail);
            }
        }
        Object::text("UNKNOWN")
    }

    /// Returns the number of days from one test of the medium to the next.
    fn test_interval_days(&self) -> i32 {
        let setting = self.settings.get(TEST_INTERVAL_PATH);
        setting.and_then(|days| days.parse().ok()).unwrap_or(DEFAULT_TEST_INTERVAL_DAYS)
    }

    /// Returns `EVENTS`, which lists the catalog's events and the readings in order of time.
    fn events(&self) -> Object {
        let mut events = self.catalog_events.clone();
        for Graded { reading, grade } in &self.history.readings {
            if let Some(date) = reading.date {
                let description = format!("Read by {}: {}", reading.format, grade.verdict);
                events.push(Event { date, description });
            }
        }
        events.sort_by_key(|event| event.date.to_system_time());
        Object::numbered_list(events.into_iter().map(event_object))
    }

    /// Returns `ACCUMULATORS`, which has the number of readings, the latest total of each measure,
    /// and the latest measures of MS59.
    fn accumulators(&self) -> Object {
        let reading_count = self.history.readings.len();
        let mut members = vec![Member::new("READINGS", Object::figure(reading_count as f64))];
        for &measure in Measure::ALL {
            if let Some(total) = self.latest_figure(measure, Statistic::Total) {
                members.push(Member::new(measure.as_str(), Object::figure(total)));
            }
        }
        for (name, measure) in MS59_MEASURES {
            if let Some(max) = self.latest_figure(measure, Statistic::Max) {
                members.push(Member::new(name, Object::figure(max)));
            }
        }
        Object::Container(members)
    }

    /// Returns a figure from the latest reading that has it.
    fn latest_figure(&self, measure: Measure, statistic: Statistic) -> Option<f64> {
        let mut newest_first = self.history.readings.iter().rev();
        newest_first.find_map(|graded| graded.reading.metrics.get(&measure)?.get(statistic))
    }

    /// Returns `RECOMMENDATIONS`, which says what to do about the medium, and why.
    fn recommendations(&self) -> Object {
        let verdict = self.history.verdict;
        let action = match verdict {
            Verdict::Unknown => "TEST",
            Verdict::Good => "KEEP",
            Verdict::Watch => "RETEST",
            Verdict::Migrate | Verdict::Failed => "REPLACE",
        };

        let mut reasoning: Vec<Object> = self.history.reasons.iter().map(Object::text).collect();
        for trend in &self.history.trends {
            if trend.crosses.is_some() {
                reasoning.push(Object::text(trend));
            }
        }

        let mut members = vec![
            Member::new("ACTION", Object::text(action)),
            Member::new("VERDICT", verdict_object(verdict)),
            Member::new("LEVEL", Object::Integer(attention::level_of(verdict))),
            Member::new("REASONING", Object::numbered_list(reasoning)),
        ];
        if let Some(day) = self.next_test_day() {
            members.push(Member::new("NEXT_TEST", Object::text(day)));
        }
        Object::Container(members)
    }

    /// Returns the day on which the next test is due, or `None` if the medium was never tested.
    fn next_test_day(&self) -> Option<Time> {
        let last_test = self.history.readings.last()?.reading.unix_seconds();
        let interval = i64::from(self.test_interval_days()) * SECONDS_PER_DAY;
        calendar::day_containing(last_test + interval)
    }
}

/// Returns the member of `EVENTS` for one event.
fn event_object(event: Event) -> Object {
    Object::Container(vec![
        Member::new("DATE", Object::text(event.date)),
        Member::new("DESCRIPTION", Object::String(event.description)),
    ])
}

/// Returns the member of `READINGS` for one reading.
fn reading_object(Graded { reading, grade }: &Graded) -> Object {
    let mut members = Vec::new();
    if let Some(date) = reading.date {
        members.push(Member::new("DATE", Object::text(date)));
    }
    if let Some(drive) = &reading.drive {
        members.push(Member::new("DRIVE", Object::text(drive)));
    }
    members.push(Member::new("FORMAT", Object::text(reading.format)));
    members.push(Member::new("VERDICT", verdict_object(grade.verdict)));

    let flags = reading.tape_alerts.iter().map(|&flag| Object::Integer(flag.into()));
    members.push(Member::new("TAPE_ALERTS", Object::numbered_list(flags)));
    for (measure, metric) in &reading.metrics {
        members.push(Member::new(measure.as_str(), metric_object(metric)));
    }
    Object::Container(members)
}

/// Returns a container with each figure that a metric has, under names such as `WORST_10S`.
fn metric_object(metric: &Metric) -> Object {
    let mut members = Vec::new();
    for &statistic in Statistic::ALL {
        // `Any` would only repeat one of the other figures.
        if statistic != Statistic::Any
            && let Some(value) = metric.get(statistic)
        {
            let name = statistic.as_str().to_uppercase().replace('-', "_");
            members.push(Member::new(name, Object::figure(value)));
        }
    }
    Object::Container(members)
}

/// Returns a verdict as a string in capitals.
fn verdict_object(verdict: Verdict) -> Object {
    Object::String(verdict.as_str().to_uppercase())
}
