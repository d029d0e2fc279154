//! The objects of one volume.

use unspool_core::Time;

use crate::measure::rounded;
use crate::{Graded, History, Measure, Metric, Statistic, Verdict};

/// ISO/IEC 29121 asks for a test every three years at most, where a medium's life is not known.
const TEST_INTERVAL_DAYS: i32 = 3 * 365;

pub(super) enum Object {
    Integer(i32),
    String(String),
    Container(Vec<(String, Object)>),
}

/// The paths below a volume that a client may set.
pub(super) const SETTABLE: [&str; 4] = [
    "PARAMETERS/CASETYPE",
    "PARAMETERS/MANUFACTURER",
    "PARAMETERS/MEDIA/TYPE",
    "PARAMETERS/TEST_INTERVAL_DAYS",
];

impl Object {
    fn of<N: ToString>(members: impl IntoIterator<Item = (N, Self)>) -> Self {
        Self::Container(
            members.into_iter().map(|(name, member)| (name.to_string(), member)).collect(),
        )
    }

    /// A container whose members are called 1, 2 and so on.
    fn list(members: impl IntoIterator<Item = Self>) -> Self {
        Self::of((1..).zip(members))
    }

    fn text(text: impl ToString) -> Self {
        Self::String(text.to_string())
    }

    /// MEMRI has no fractions, and no integers of more than 32 bits, so those are strings.
    fn figure(value: f64) -> Self {
        if f64::from(value as i32) == value {
            Self::Integer(value as i32)
        } else {
            Self::text(rounded(value))
        }
    }
}

pub(super) fn level(verdict: Verdict) -> i32 {
    [Verdict::Watch, Verdict::Migrate, Verdict::Failed]
        .iter()
        .filter(|&&step| verdict >= step)
        .count() as i32
}

/// `events` are those that the catalog knows besides the readings. `setting` gives what a client has set.
pub(super) fn volume(
    history: &History,
    events: &[(Time, String)],
    setting: impl Fn(&str) -> Option<String>,
) -> Object {
    let latest = |key| {
        history
            .readings
            .iter()
            .rev()
            .find_map(|graded| Some(graded.reading.get("medium", key)?.to_string()))
    };
    let parameter = |path, key| {
        Object::text(setting(path).or_else(|| latest(key)).unwrap_or_else(|| "UNKNOWN".to_owned()))
    };
    let interval =
        setting(SETTABLE[3]).and_then(|days| days.parse().ok()).unwrap_or(TEST_INTERVAL_DAYS);
    let media = [
        ("TYPE", parameter(SETTABLE[2], "type")),
        ("MEMRI_STORAGE_LOCATION", Object::text("CATALOG")),
    ];
    let parameters = [
        ("CASETYPE", parameter(SETTABLE[0], "case")),
        ("MANUFACTURER", parameter(SETTABLE[1], "manufacturer")),
        ("MEDIA", Object::of(media)),
        ("TEST_INTERVAL_DAYS", Object::Integer(interval)),
    ];
    let tested = |graded: &Graded| {
        Some((
            graded.reading.date?,
            format!("Read by {}: {}", graded.reading.format, graded.grade.verdict),
        ))
    };
    let mut events: Vec<_> =
        events.iter().cloned().chain(history.readings.iter().filter_map(tested)).collect();
    events.sort_by_key(|(date, _)| date.to_system_time());
    let event = |(date, what)| {
        Object::of([("DATE", Object::text(date)), ("DESCRIPTION", Object::text(what))])
    };
    Object::of([
        ("PARAMETERS", Object::of(parameters)),
        ("EVENTS", Object::list(events.into_iter().map(event))),
        ("READINGS", Object::list(history.readings.iter().map(reading))),
        ("ACCUMULATORS", accumulators(history)),
        ("RECOMMENDATIONS", recommendations(history, interval)),
    ])
}

fn reading(Graded { reading, grade }: &Graded) -> Object {
    let figures = |metric: &Metric| {
        let statistics = Statistic::ALL.iter().filter(|&&statistic| statistic != Statistic::Any);
        Object::of(statistics.filter_map(|&of| {
            Some((of.as_str().to_uppercase().replace('-', "_"), Object::figure(metric.get(of)?)))
        }))
    };
    let facts = [
        ("DATE", reading.date.map(Object::text)),
        ("DRIVE", reading.drive.as_ref().map(Object::text)),
        ("FORMAT", Some(Object::text(reading.format))),
        ("VERDICT", Some(Object::text(grade.verdict.as_str().to_uppercase()))),
        (
            "TAPE_ALERTS",
            Some(Object::list(
                reading.tape_alerts.iter().map(|&flag| Object::Integer(flag.into())),
            )),
        ),
    ];
    let facts = facts.into_iter().filter_map(|(name, fact)| Some((name, fact?)));
    Object::of(
        facts.chain(
            reading.metrics.iter().map(|(measure, metric)| (measure.as_str(), figures(metric))),
        ),
    )
}

/// The measures of ANSI/AIIM MS59, and the totals, each from the last reading that has it.
fn accumulators(history: &History) -> Object {
    const MS59: [(&str, Measure); 3] = [
        ("MAX_BYTES_IN_ERROR_PER_SECTOR", Measure::BytesInError),
        ("MAX_BYTES_IN_ERROR_PER_CODEWORD", Measure::CodewordErrors),
        ("MAX_DEFECT_LENGTH", Measure::DefectLength),
    ];
    let latest = |measure, of| {
        history
            .readings
            .iter()
            .rev()
            .find_map(|graded| graded.reading.metrics.get(&measure)?.get(of))
            .map(Object::figure)
    };
    let totals = Measure::ALL
        .iter()
        .filter_map(|&measure| Some((measure.as_str(), latest(measure, Statistic::Total)?)));
    let peaks = MS59
        .into_iter()
        .filter_map(|(name, measure)| Some((name, latest(measure, Statistic::Max)?)));
    Object::of(
        [("READINGS", Object::figure(history.readings.len() as f64))]
            .into_iter()
            .chain(totals)
            .chain(peaks),
    )
}

fn recommendations(history: &History, interval: i32) -> Object {
    let action = match history.verdict {
        Verdict::Unknown => "TEST",
        Verdict::Good => "KEEP",
        Verdict::Watch => "RETEST",
        _ => "REPLACE",
    };
    let heading =
        history.trends.iter().filter(|trend| trend.crosses.is_some()).map(ToString::to_string);
    let due = history.readings.last().and_then(|last| {
        crate::trend::day(crate::history::seconds(last) + i64::from(interval) * 86_400)
    });
    let members = [
        ("ACTION", Object::text(action)),
        ("VERDICT", Object::text(history.verdict.as_str().to_uppercase())),
        ("LEVEL", Object::Integer(level(history.verdict))),
        (
            "REASONING",
            Object::list(history.reasons.iter().cloned().chain(heading).map(Object::String)),
        ),
    ];
    Object::of(members.into_iter().chain(due.map(|day| ("NEXT_TEST", Object::text(day)))))
}
