//! What the heading of a column means.

use crate::Measure::{self, *};
use crate::Statistic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Medium,
    Date,
    Drive,
    Session,
    /// Where on the disc the row was measured.
    Time,
    Sector,
    /// A measure. Without a statistic, it is a sample, or the one figure that a tester gives.
    Value(Measure, Option<Statistic>),
    /// Where a measure was highest. Without a measure, it is that of the column before.
    Location(Option<Measure>),
    /// Known, and of no use.
    Other,
}

/// Other names for measures, without blanks and in lower case.
const SYNONYMS: [(&str, Measure); 37] = [
    ("blockerrorrate", Bler),
    ("c1", Bler),
    ("c2", E22),
    ("cu", E32),
    ("uncorrectable", Uncorrectable),
    ("burst", BurstLength),
    ("burstlength", BurstLength),
    ("bursterrorlength", BurstLength),
    ("frameburst", BurstLength),
    ("fbe", BurstLength),
    ("pitjitter", PitJitter),
    ("landjitter", LandJitter),
    ("jitter3t", Jitter),
    ("3tjitter", Jitter),
    ("reflectivity", Reflectivity),
    ("reflectance", Reflectivity),
    ("symmetry", Symmetry),
    ("asymmetry", Symmetry),
    ("eccentricity", Eccentricity),
    ("radialnoise", RadialNoise),
    ("pushpull", PushPull),
    ("crosstalk", CrossTalk),
    ("scanningvelocity", Velocity),
    ("velocity", Velocity),
    ("trackpitch", TrackPitch),
    ("deviation", Deviation),
    ("deflection", Deflection),
    ("i3itop", I3Ratio),
    ("i11itop", I11Ratio),
    ("pi", Pie),
    ("pisum8", Pi8),
    ("piesum8", Pi8),
    ("pie8", Pi8),
    ("pifailures", Pif),
    ("pofailures", Pof),
    ("pitlengthdeviation", LengthDeviation),
    ("landlengthdeviation", LengthDeviation),
];

const UNITS: [&str; 14] = [
    "ns", "nm", "um", "µm", "μm", "mm", "m", "deg", "percent", "errors", "count", "per", "s", "sec",
];

pub(super) fn classify(heading: &str) -> Option<Column> {
    let lowered = heading.to_lowercase().replace("e32total", "e32tot").replace("e32tot", "e32 tot");
    let words: Vec<_> =
        lowered.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let plain = match words.concat().as_str() {
        "id" | "disc" | "disk" | "medium" | "media" | "volume" | "barcode" | "cd" | "name"
        | "label" => Some(Column::Medium),
        "discnumber" | "disknumber" | "discno" | "discid" | "diskid" | "mediumid" | "mediaid" => {
            Some(Column::Medium)
        }
        "date" | "tested" | "testdate" | "datetested" | "scandate" | "measured" => {
            Some(Column::Date)
        }
        "drive" | "tester" | "device" => Some(Column::Drive),
        "session" => Some(Column::Session),
        "time" | "times" | "timesec" | "timemmss" | "disctime" | "atime" | "msf" | "second"
        | "seconds" | "sec" | "s" | "t" | "position" => Some(Column::Time),
        "lba" | "sector" | "address" | "block" => Some(Column::Sector),
        "location" | "locationtime" | "at" => Some(Column::Location(None)),
        "totalplayingtime" | "playingtime" | "speed" => Some(Column::Other),
        _ => None,
    };
    plain.or_else(|| measured(&words, heading.contains('%')))
}

fn measured(words: &[&str], is_percentage: bool) -> Option<Column> {
    let (mut statistic, mut is_location, mut name) = (None, false, String::new());
    for &word in words {
        match word {
            "10s" | "10" | "10sec" => statistic = Some(Statistic::WorstTenSeconds),
            _ if statistic == Some(Statistic::WorstTenSeconds)
                && matches!(word, "max" | "mean" | "avg" | "average") => {}
            "max" | "maximum" | "peak" | "worst" => statistic = Some(Statistic::Max),
            "min" | "minimum" => statistic = Some(Statistic::Min),
            "av" | "avg" | "ave" | "average" | "mean" => statistic = Some(Statistic::Mean),
            "tot" | "total" => statistic = Some(Statistic::Total),
            "at" | "location" | "time" | "position" => is_location = true,
            _ if UNITS.contains(&word) => {}
            _ => name += word,
        }
    }
    let is_named = |name: &str| {
        let own = Measure::ALL
            .iter()
            .copied()
            .find(|measure| measure.as_str().replace('_', "").eq_ignore_ascii_case(name));
        own.or(SYNONYMS.iter().find(|synonym| synonym.0 == name).map(|synonym| synonym.1))
    };
    // As in `BLERmax`.
    let suffixes = [
        ("max", Statistic::Max),
        ("min", Statistic::Min),
        ("avg", Statistic::Mean),
        ("mean", Statistic::Mean),
    ];
    let joined = || {
        suffixes.iter().find_map(|(suffix, statistic)| {
            Some((is_named(name.strip_suffix(suffix)?)?, Some(*statistic)))
        })
    };
    let (measure, statistic) =
        is_named(&name).map(|measure| (measure, statistic)).or_else(joined)?;
    let measure = if is_percentage && matches!(measure, Jitter | PitJitter | LandJitter) {
        RelativeJitter
    } else {
        measure
    };
    // `BLER (max.) at Location time` has both in each cell, so it counts as a value.
    let has_both = words.contains(&"at") && words.last() != Some(&"at");
    Some(if is_location && !has_both {
        Column::Location(Some(measure))
    } else {
        Column::Value(measure, statistic)
    })
}
