//! Works out what a column holds from its heading.
//!
//! Every tester words its headings differently. A heading is therefore split into words, and its
//! letter case and punctuation are ignored, so that `BLER (max.)` and `Peak C1` mean the same.

use crate::measure::Measure;
use crate::metric::Statistic;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    /// The id or the label of the disc.
    Medium,
    /// The date of the test.
    Date,
    /// The name of the drive or tester.
    Drive,
    /// The session of the disc that the row was measured in.
    Session,
    /// The playing time at which the row was measured.
    Time,
    /// The sector at which the row was measured.
    Sector,
    /// The values of a measure. If the heading names no statistic, each value is a sample of a
    /// scan, or else the one figure that the tester gives for a whole disc.
    Value(Measure, Option<Statistic>),
    /// The playing time at which a measure was highest. If the heading names no measure, the
    /// column belongs to the measure on its left.
    Location(Option<Measure>),
    /// Something that is recognised but not needed, such as the speed of the scan.
    Ignored,
}

/// The words in a heading that only give a unit, and say nothing about the measure.
const UNIT_WORDS: [&str; 14] = [
    "ns", "nm", "um", "µm", "μm", "mm", "m", "deg", "percent", "errors", "count", "per", "s", "sec",
];

/// The statistics that may be joined to the name of a measure, as in `BLERmax`.
const STATISTIC_SUFFIXES: [(&str, Statistic); 4] = [
    ("max", Statistic::Max),
    ("min", Statistic::Min),
    ("avg", Statistic::Mean),
    ("mean", Statistic::Mean),
];

/// Returns what the column with this heading holds, or `None` if the heading is not understood.
pub(super) fn classify(heading: &str) -> Option<Column> {
    // `E32TOT` and `E32Total` are written as one word, but are a measure and a statistic.
    let lowered = heading.to_lowercase().replace("e32total", "e32tot").replace("e32tot", "e32 tot");
    let words: Vec<&str> =
        lowered.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if let Some(column) = classify_fixed_heading(&words.concat()) {
        return Some(column);
    }

    let parts = HeadingParts::from_words(&words);
    let Figure { mut measure, statistic } = parts.figure()?;
    let is_jitter = matches!(measure, Measure::Jitter | Measure::PitJitter | Measure::LandJitter);
    if is_jitter && heading.contains('%') {
        measure = Measure::RelativeJitter;
    }

    // Under a heading such as `BLER (max.) at Location time`, each cell has a value and a location.
    let has_value_and_location = words.contains(&"at") && words.last() != Some(&"at");
    if parts.mentions_location && !has_value_and_location {
        Some(Column::Location(Some(measure)))
    } else {
        Some(Column::Value(measure, statistic))
    }
}

/// Classifies a heading that names no measure. `joined_words` has its words without blanks.
fn classify_fixed_heading(joined_words: &str) -> Option<Column> {
    let column = match joined_words {
        "id" | "disc" | "disk" | "medium" | "media" | "volume" | "barcode" | "cd" | "name"
        | "label" | "discnumber" | "disknumber" | "discno" | "discid" | "diskid" | "mediumid"
        | "mediaid" => Column::Medium,
        "date" | "tested" | "testdate" | "datetested" | "scandate" | "measured" => Column::Date,
        "drive" | "tester" | "device" => Column::Drive,
        "session" => Column::Session,
        "time" | "times" | "timesec" | "timemmss" | "disctime" | "atime" | "msf" | "second"
        | "seconds" | "sec" | "s" | "t" | "position" => Column::Time,
        "lba" | "sector" | "address" | "block" => Column::Sector,
        "location" | "locationtime" | "at" => Column::Location(None),
        "totalplayingtime" | "playingtime" | "speed" => Column::Ignored,
        _ => return None,
    };
    Some(column)
}

/// The words of a heading, sorted by what they say.
#[derive(Default)]
struct HeadingParts {
    /// The statistic that a word of its own names.
    statistic: Option<Statistic>,
    /// Whether a word such as `location` or `at` occurs.
    mentions_location: bool,
    /// All the other words except units, joined together. They should name a measure.
    name: String,
}

/// The measure that a heading names, with the statistic if it names one.
struct Figure {
    measure: Measure,
    statistic: Option<Statistic>,
}

impl HeadingParts {
    /// Sorts the words of a heading, which must be in lower case.
    fn from_words(words: &[&str]) -> Self {
        let mut parts = Self::default();
        for &word in words {
            let follows_ten_seconds = parts.statistic == Some(Statistic::WorstTenSeconds);
            match word {
                "10s" | "10" | "10sec" => parts.statistic = Some(Statistic::WorstTenSeconds),
                // `10s max` and `10s mean` both stand for the highest mean over ten seconds.
                "max" | "mean" | "avg" | "average" if follows_ten_seconds => {}
                "max" | "maximum" | "peak" | "worst" => parts.statistic = Some(Statistic::Max),
                "min" | "minimum" => parts.statistic = Some(Statistic::Min),
                "av" | "avg" | "ave" | "average" | "mean" => {
                    parts.statistic = Some(Statistic::Mean)
                }
                "tot" | "total" => parts.statistic = Some(Statistic::Total),
                "at" | "location" | "time" | "position" => parts.mentions_location = true,
                _ if UNIT_WORDS.contains(&word) => {}
                _ => parts.name.push_str(word),
            }
        }
        parts
    }

    /// Returns the figure that the heading names, or `None` if it names no known measure.
    fn figure(&self) -> Option<Figure> {
        if let Some(measure) = measure_named(&self.name) {
            return Some(Figure { measure, statistic: self.statistic });
        }
        for (suffix, statistic) in STATISTIC_SUFFIXES {
            if let Some(measure) = self.name.strip_suffix(suffix).and_then(measure_named) {
                return Some(Figure { measure, statistic: Some(statistic) });
            }
        }
        None
    }
}

/// Returns the measure that has this name or synonym. `name` is in lower case, without blanks.
fn measure_named(name: &str) -> Option<Measure> {
    for &measure in Measure::ALL {
        if measure.as_str().replace('_', "").eq_ignore_ascii_case(name) {
            return Some(measure);
        }
    }

    let measure = match name {
        "blockerrorrate" | "c1" => Measure::Bler,
        "c2" => Measure::E22,
        "cu" => Measure::E32,
        "uncorrectable" => Measure::Uncorrectable,
        "burst" | "burstlength" | "bursterrorlength" | "frameburst" | "fbe" => Measure::BurstLength,
        "pitjitter" => Measure::PitJitter,
        "landjitter" => Measure::LandJitter,
        "jitter3t" | "3tjitter" => Measure::Jitter,
        "reflectivity" | "reflectance" => Measure::Reflectivity,
        "symmetry" | "asymmetry" => Measure::Symmetry,
        "eccentricity" => Measure::Eccentricity,
        "radialnoise" => Measure::RadialNoise,
        "pushpull" => Measure::PushPull,
        "crosstalk" => Measure::CrossTalk,
        "scanningvelocity" | "velocity" => Measure::Velocity,
        "trackpitch" => Measure::TrackPitch,
        "deviation" => Measure::Deviation,
        "deflection" => Measure::Deflection,
        "i3itop" => Measure::I3Ratio,
        "i11itop" => Measure::I11Ratio,
        "pi" => Measure::Pie,
        "pisum8" | "piesum8" | "pie8" => Measure::Pi8,
        "pifailures" => Measure::Pif,
        "pofailures" => Measure::Pof,
        "pitlengthdeviation" | "landlengthdeviation" => Measure::LengthDeviation,
        _ => return None,
    };
    Some(measure)
}
