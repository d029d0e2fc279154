//! Grading readings, following them over time, and sampling.

use serde_json::{Value, json};

use crate::support::{Bench, strings};

/// Imports `text` as a log, and gives the one reading in it.
#[track_caller]
pub fn import(bench: &Bench, text: &str, args: &str) -> Value {
    bench.write("log", text);
    let run = bench.run(&format!("health import --json log {args}"));
    let reading = run.json();
    run.exits((!["good", "unknown"].contains(&reading["verdict"].as_str().unwrap())).into());
    reading
}

pub fn alerts(names: &[&str]) -> String {
    format!(
        "Tape alert page (ssc-3) [0x2e]\n{}",
        names.iter().map(|name| format!("  {name}: 1\n")).collect::<String>()
    )
}

/// A row a second, with the BLER and the E32 that `sample` gives.
fn scan(seconds: usize, sample: impl Fn(usize) -> (u32, u32)) -> String {
    let row = |second| {
        format!("{}:{:02},{},{}\n", second / 60, second % 60, sample(second).0, sample(second).1)
    };
    format!("time,BLER,E32\n{}", (0..seconds).map(row).collect::<String>())
}

#[test]
fn a_scan_gives_its_figures_and_the_places_that_are_out_of_spec() {
    let reading = import(
        &Bench::new(),
        &scan(200, |second| {
            (if (65..77).contains(&second) { 300 } else { 10 }, (second == 70).into())
        }),
        "--medium a",
    );
    let bler = &reading["metrics"]["BLER"];
    assert_eq!(
        json!([bler["total"], bler["max"], bler["mean"], bler["worst_10s"]]),
        json!([5480, 300, 27.4, 300])
    );
    let excess = |excess: &Value| {
        json!([excess["metric"], excess["of"], excess["limit"], excess["places"][0]["time"]])
    };
    let excesses: Value = reading["out_of_spec"].as_array().unwrap().iter().map(excess).collect();
    assert_eq!(
        excesses,
        json!([
            ["BLER", "max", 220.0, "01:05"],
            ["BLER", "worst-10s", 220.0, "01:03"],
            ["E32", "any", 0.0, "01:10"]
        ])
    );
    assert_eq!(json!([reading["verdict"], reading["metrics"]["E22"]]), json!(["migrate", null]));
}

#[test]
fn pi_sum_8_is_worked_out_from_single_blocks() {
    let rows = (0..40).map(|block| {
        format!("{},{}\n", block * 16, if (10..18).contains(&block) { 36 } else { 1 })
    });
    let reading =
        import(&Bench::new(), &format!("LBA,PIE\n{}", rows.collect::<String>()), "--medium a");
    assert_eq!(
        json!([reading["metrics"]["PI8"]["max"], reading["verdict"]]),
        json!([288, "migrate"])
    );
}

#[test]
fn run_out_and_the_gaps_between_sessions_are_not_decay() {
    let bench = Bench::new();
    let run_out = scan(100, |second| if second == 99 { (900, 400) } else { (5, 0) });
    let sessions = "second,session,BLER,E32\n1,1,5,0\n2,1,800,90\n3,2,700,80\n4,2,5,0\n5,2,5,0\n";
    let maps = [
        crate::support::cd::map(0, 409_600..413_696, '-'),
        crate::support::cd::map(1 << 28, 2_048_000..2_048_000 + 11_400 * 2048, '-'),
    ];
    for log in [&run_out, sessions, &maps[0], &maps[1]] {
        let reading = import(&bench, log, "--medium a");
        assert_eq!(reading["verdict"], "good", "{log}");
        assert!(reading["notes"][0].as_str().unwrap().contains("not graded"));
    }
    assert_eq!(
        import(&bench, &scan(100, |second| (5, (second >= 98).into())), "--medium a")["verdict"],
        "migrate"
    );
    assert_eq!(
        import(&bench, &crate::support::cd::map(1 << 20, 4096..8192, '?'), "--medium a")["verdict"],
        "unknown"
    );
}

#[test]
fn an_image_tells_where_the_sessions_of_a_scan_end() {
    let bench = Bench::with("in/file", "data");
    bench.shell("$UNSPOOL write in --format iso9660 --to d.cue; $UNSPOOL write in --format iso9660 --to d.cue --append");
    let log = scan(156, |second| if (10..150).contains(&second) { (7350, 900) } else { (5, 0) });
    assert_eq!(import(&bench, &log, "--medium a")["verdict"], "migrate");
    assert_eq!(import(&bench, &log, "--medium b --image d.cue")["verdict"], "good");
}

#[test]
fn flags_about_the_drive_do_not_condemn_the_cartridge() {
    let bench = Bench::new();
    let failed_reads = "Read error counter page [0x3]\n Total bytes processed = 9\n Total uncorrected errors = 2\n";
    for (log, verdict, drive_faults) in [
        (alerts(&["Cleaning required"]), "unknown", 1),
        (alerts(&["Hardware A", "Read failure"]), "unknown", 2),
        (alerts(&["Cleaning required"]) + failed_reads, "unknown", 2),
        (alerts(&["Write protect"]), "unknown", 0),
        (alerts(&["Nearing media life"]), "watch", 0),
        (alerts(&["Read failure"]), "migrate", 0),
        (failed_reads.to_owned(), "migrate", 0),
        (alerts(&["Media", "Read failure", "Cleaning required"]), "failed", 1),
    ] {
        let reading = import(&bench, &log, "--medium a");
        assert_eq!(
            json!([reading["verdict"], reading["drive_faults"].as_array().unwrap().len()]),
            json!([verdict, drive_faults]),
            "{log}"
        );
    }
}

#[test]
fn a_flag_is_not_taken_back_by_a_later_reading_without_it() {
    let bench = Bench::new();
    import(&bench, &alerts(&["Media"]), "--medium a --date 2020-01-01");
    import(&bench, "Tape usage page [0x30]\n Thread count: 3\n", "--medium a --date 2021-01-01");
    assert_eq!(bench.run("health show --json a").exits(1).json()["verdict"], "failed");
}

#[test]
fn errors_that_follow_one_drive_point_at_the_drive() {
    let bench = Bench::with(
        "log",
        "disc,drive,date,BLER\na,old,2024-03-01,400\nb,old,2024-03-01,500\nc,old,2024-03-01,450\nd,new,2024-03-01,600\n",
    );
    bench.run("health import log").exits(1);
    assert_eq!(strings(&bench.run("health show --json").lines().into(), "verdict"), ["migrate"; 4]);
    bench.write("log", "disc,drive,date,BLER\na,new,2024-02-01,9\nb,new,2024-03-02,12\n");
    bench.run("health import log").exits(0);
    let verdict = |id| bench.run(&format!("health show --json {id}")).json()["verdict"].clone();
    assert_eq!(["a", "b", "c", "d"].map(verdict), ["good", "good", "unknown", "migrate"]);
    bench.run("health show").exits(1).says("Errors follow the drive old");
}

#[test]
fn importing_twice_stores_once_and_a_label_finds_its_medium() {
    let (bench, log) = (Bench::new(), scan(20, |_| (5, 0)));
    bench.shell("$UNSPOOL migrate $SHELF/payroll.aws --to out");
    let again = [
        (&log, "PAY001"),
        (&log.replace('\n', "\r\n"), "payroll"),
        (&log, "payroll --date 2020-01-01"),
        (&log, "other"),
    ];
    assert_eq!(
        again.map(|(log, args)| import(&bench, log, &format!("--medium {args}"))["is_new"].clone()),
        [true, false, true, true]
    );
    assert_eq!(
        bench.run("health show --json PAY001").exits(0).json()["readings"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    bench.run("health import log").exits(2).says("--medium");
    bench.run("health show nobody").exits(3).says("nobody");
}

#[test]
fn another_log_is_not_supported_and_the_rest_are_still_imported() {
    let bench = Bench::with("rip.log", "Exact Audio Copy V1.6\nTrack quality 99.9 %\n");
    bench.write("scan.csv", scan(20, |_| (5, 0)));
    bench
        .run("health import rip.log scan.csv --medium a")
        .exits(3)
        .says("rip.log: not recognised: this kind of log is not supported")
        .says("a: good");
}

#[test]
fn a_trend_gives_the_day_of_crossing_and_how_sure_that_is() {
    let bench = Bench::new();
    for (year, bler) in [(2016, 20), (2018, 64), (2020, 96), (2022, 140)] {
        bench.run("health show a").says(if year == 2016 {
            "no medium"
        } else if year < 2022 {
            "Too few readings"
        } else {
            "crosses"
        });
        import(&bench, &format!("BLER max\n{bler}\n"), &format!("--medium a --date {year}-01-01"));
    }
    // The line rises 19.6 a year from 80 at the start of 2019, s² = 14.4, and t = 4.303 for two degrees of freedom.
    let trend = &bench.run("health show --json a").exits(0).json()["trends"][0];
    assert!((trend["per_year"].as_f64().unwrap() - 19.6).abs() < 0.01);
    assert_eq!(
        ["crosses", "earliest", "latest"].map(|key| &trend[key].as_str().unwrap()[..7]),
        ["2026-02", "2024-12", "2027-11"]
    );

    bench.write("log", "disc,date,BLER\nb,2016-01-01,20\nb,2018-01-01,60\nb,2020-01-01,30\nc,2016-01-01,30\nc,2018-01-01,20\nc,2020-01-01,25\n");
    bench.run("health import log").exits(0);
    bench.run("health show b").exits(0).says("to never)");
    bench.run("health show c").exits(0).says("is not heading for its limit");
}

#[test]
fn a_profile_replaces_the_limits_even_for_old_readings() {
    let bench = Bench::new();
    assert_eq!(import(&bench, "BLER max\n60\n", "--medium a")["verdict"], "good");
    let clean =
        "version: 1\nlimits:\n  - metric: BLER\n    of: max\n    above: 50\n    verdict: migrate\n";
    let variants = [
        clean.replace('\n', "\r\n"),
        format!("\u{feff}{}", clean.replace("BLER", "bler").replace("migrate", "Migrate")),
        clean.replace("50", "\"50\"").replace(": 1", ": '1'"),
        clean.replace("  ", "\t"),
        format!("```yaml\n{}```\n", clean.replace(": ", ":\u{a0}")),
    ];
    for profile in variants.iter().map(String::as_str).chain([clean]) {
        bench.write("limits.yaml", profile);
        bench
            .run("health show a --profile limits.yaml")
            .exits(1)
            .says("BLER max is 60, above the unverified limit of 50");
    }
    for (from, to, said) in [
        ("BLER", "BLUR", "line 3"),
        ("above", "over", "line 5"),
        ("50", "50,5", "line"),
        ("migrate", "good", "limit 1"),
        (": 1", ": 2", "upgrade"),
    ] {
        bench.write("limits.yaml", clean.replace(from, to));
        bench.run("health show a --profile limits.yaml").exits(3).says("limits.yaml").says(said);
    }
    bench.shell(
        "$UNSPOOL health profile >limits.yaml; UNSPOOL_PROFILE=limits.yaml $UNSPOOL health show a",
    );
}

#[test]
fn samples_are_sized_and_rates_estimated() {
    let bench = Bench::new();
    let size = |args: &str| {
        bench.run(&format!("health sample --json {args}")).exits(0).json()["size"].clone()
    };
    assert_eq!(
        [
            "--population 60000 --margin 0.03",
            "--population 60000 --margin 3% --confidence 99%",
            "--population 10"
        ]
        .map(size),
        [1049, 1789, 10]
    );
    let interval = |tested: u32, failed: u32| {
        let estimate = bench
            .run(&format!("health estimate --json --tested {tested} --failed {failed}"))
            .exits(0)
            .json();
        ["low", "high"].map(|key| (estimate[key].as_f64().unwrap() * 1e4).round())
    };
    // With no failures, the bound is 1 − 0.025^(1/n).
    assert_eq!(
        [interval(125, 6), interval(10, 0), interval(10, 10), interval(100_000, 50_000)],
        [[178.0, 1015.0], [0.0, 3085.0], [6915.0, 10_000.0], [4969.0, 5031.0]]
    );
    bench.run("health estimate --tested 125 --failed 6").says("1.8% to 10.2%");
    for wrong in [
        "estimate --tested 5 --failed 6",
        "sample --population 9 --margin 3",
        "sample --population 0",
    ] {
        bench.run(&format!("health {wrong}")).exits(2);
    }
}

#[test]
fn a_draw_is_seeded_and_takes_from_each_stratum() {
    let rows = (0..100).map(|number| format!("d{number},{}\n", if number < 20 { 500 } else { 5 }));
    let bench = Bench::with("log", format!("disc,BLER\n{}", rows.collect::<String>()));
    bench.run("health import log").exits(1);
    let draw =
        |args: &str| bench.run(&format!("health sample --json --size 10 {args}")).exits(0).json();
    assert!(
        draw("--seed 1") == draw("--seed 1")
            && draw("--seed 1")["media"] != draw("--seed 2")["media"]
    );
    let strata = &draw("--by verdict")["strata"];
    assert_eq!(
        ["good", "migrate"].map(|verdict| strata[verdict].as_array().unwrap().len()),
        [8, 2]
    );
    assert_eq!(
        bench.run("health sample --json --margin 0.1").json()["media"].as_array().unwrap().len(),
        50
    );
}
