//! Other people's real logs, against the figures that were counted in them.

use serde_json::{Value, json};

use crate::support::{Bench, shared};

/// The logs of these kinds: each one's name, the figures that it should give, and its reading.
fn logs(kinds: &[&str]) -> Vec<(String, Value, Value)> {
    let import = |log: Value| {
        let name = log["file"].as_str().unwrap().to_owned();
        let reading = Bench::new()
            .try_shell(&format!(
                "$UNSPOOL health import --json --medium m $SHARED/corpus/health/{name}"
            ))
            .json();
        (name, log["expected"].clone(), reading)
    };
    let logs: Vec<_> =
        manifest().into_iter().filter(|log| is_among(log, kinds)).map(import).collect();
    assert!(!logs.is_empty());
    logs
}

fn manifest() -> Vec<Value> {
    serde_json::from_slice(&std::fs::read(shared("corpus/health/manifest.json")).unwrap()).unwrap()
}

fn is_among(log: &Value, kinds: &[&str]) -> bool {
    kinds.iter().any(|kind| log["kind"].as_str().unwrap().starts_with(kind))
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

#[test]
#[ignore = "needs ../shared"]
fn scans_give_their_totals_and_peaks_and_leave_out_what_was_not_measured() {
    for (name, truth, reading) in logs(&["qscan", "qpx"]) {
        let unmeasured: &[_] = if name.contains("liteon") {
            &["E11", "E21", "E31", "E12", "POE", "PO8", "POF"]
        } else {
            &[]
        };
        for statistic in ["total", "max"] {
            for (metric, value) in members(&truth[statistic]) {
                let expected =
                    if unmeasured.contains(&metric.as_str()) { &Value::Null } else { value };
                assert_eq!(
                    &reading["metrics"][metric][statistic], expected,
                    "{name}: {metric} {statistic}"
                );
            }
        }
        for (key, ours) in
            [("bler_mean_per_second", "mean"), ("bler_max_10s_sliding_mean", "worst_10s")]
        {
            assert!(
                truth[key].as_f64().is_none_or(|value| (reading["metrics"]["BLER"][ours]
                    .as_f64()
                    .unwrap()
                    - value)
                    .abs()
                    < 0.001),
                "{name}"
            );
        }
        assert_eq!(
            reading["details"]["scan"]["samples"].as_u64().unwrap_or(0),
            truth["samples"],
            "{name}"
        );
        let verdicts =
            [("fragment", "unknown"), ("cd_liteon", "good"), ("bd_", "good"), ("", "migrate")];
        assert_eq!(
            reading["verdict"],
            verdicts.iter().find(|(part, _)| name.contains(part)).unwrap().1,
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn rescues_and_c2_scans_give_their_counts() {
    for (name, truth, reading) in logs(&["ddrescue"]) {
        assert_eq!(
            [&reading["details"]["bytes"], &reading["details"]["areas"]],
            [&truth["bytes"], &truth["areas"]]
        );
        assert_eq!(
            reading["verdict"],
            if name.contains("enhanced_cd") { "unknown" } else { "failed" }
        );
    }
    for (_, truth, reading) in logs(&["readom"]) {
        let (metrics, keys) = (
            &reading["metrics"],
            ["c2_bytes", "worst_sector_bytes", "c2_sectors", "hard_read_errors"],
        );
        let ours = [
            &metrics["BYTES_IN_ERROR"]["total"],
            &metrics["BYTES_IN_ERROR"]["max"],
            &metrics["C2_SECTORS"]["total"],
            &metrics["UNREADABLE"]["total"],
        ];
        assert_eq!(ours, keys.map(|key| &truth[key]));
        assert_eq!(reading["out_of_spec"][0]["places"][0]["start"], truth["first_listed"]);
    }
    for (name, truth, reading) in logs(&["dvdisaster"]) {
        let wrong = reading["metrics"]["CHECKSUM_ERRORS"]["total"].as_u64().unwrap_or(0);
        assert_eq!(
            json!([reading["metrics"]["UNREADABLE"]["total"], wrong, reading["complete"]]),
            json!([
                truth["unreadable"],
                truth["crc_error_sectors"].as_array().unwrap().len(),
                true
            ])
        );
        assert_eq!(reading["verdict"], if name.contains("clean") { "good" } else { "failed" });
    }
}

#[test]
#[ignore = "needs ../shared"]
fn tape_logs_give_their_counters_and_flags() {
    for (name, truth, reading) in logs(&["sg_logs", "tapeinfo"]) {
        let mut flags = truth["flags_set"].clone();
        for (page, counters) in members(&truth["pages"]) {
            for (label, value) in members(counters) {
                match (label.as_str(), value.as_bool()) {
                    ("flags_set", _) => flags = value.clone(),
                    ("flags_listed", _) => {}
                    (_, Some(is_set)) => {
                        assert_eq!(reading["details"][page][label], u8::from(is_set))
                    }
                    _ => assert_eq!(
                        &reading["details"][page][label], value,
                        "{name}: {page} {label}"
                    ),
                }
            }
        }
        assert_eq!(
            reading["tape_alerts"],
            if flags.is_null() { json!([]) } else { flags },
            "{name}"
        );
        assert_eq!(reading["verdict"] == "failed", reading["tape_alerts"] != json!([]), "{name}");
        assert!(
            ["failed", "good", "unknown"].contains(&reading["verdict"].as_str().unwrap()),
            "{name}"
        );
        assert!(
            truth["drive"][1]
                .as_str()
                .is_none_or(|model| reading["drive"].as_str().unwrap().contains(model)),
            "{name}"
        );
    }
    for (name, truth, reading) in logs(&["sg_read_attr"]) {
        let mut ours = reading["details"]["medium"].clone();
        ours["generation"] = ours["type"].clone();
        ours["last_drive"] = reading["drive"].as_str().unwrap().split(' ').collect();
        members(&truth).for_each(|(key, value)| assert_eq!(&ours[key], value, "{name}: {key}"));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_other_logs_are_not_supported() {
    let supported = ["qscan", "qpx", "ddrescue", "readom", "dvdisaster", "sg_", "tapeinfo"];
    let others: Vec<_> = manifest().into_iter().filter(|log| !is_among(log, &supported)).collect();
    assert_eq!(others.len(), 12);
    for log in others {
        Bench::new()
            .try_shell(&format!(
                "$UNSPOOL health import --medium m $SHARED/corpus/health/{}",
                log["file"]
            ))
            .exits(3)
            .says("not supported");
    }
}
