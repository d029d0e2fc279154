//! `plan`, and carrying a plan out.

use serde_json::{Value, json};

use crate::support::{Bench, strings};

const INVENTORY: &str =
    "id,type,written,value\nold,LTO-3,2005,\nsix,LTO-6,2014,\nseven,LTO-7,2018,\nm8,LTO-M8,2019,\n";

fn site(inventory: &str, site: &str) -> Bench {
    let bench = Bench::with("inventory.csv", inventory);
    bench.write("site.yaml", site);
    bench.run("catalog import inventory.csv").exits(0);
    bench
}

fn plan(bench: &Bench, status: i32) -> Value {
    bench.run("plan --site site.yaml --start 2027-01-04 --json").exits(status).json()
}

fn step<'p>(plan: &'p Value, id: &str) -> &'p Value {
    plan["media"].as_array().unwrap().iter().find(|step| step["id"] == id).unwrap()
}

fn statuses(bench: &Bench, args: &str, status: i32) -> Vec<String> {
    let mut lines =
        bench.run(&format!("migrate --plan plan.yaml --json {args}")).exits(status).lines();
    lines.sort_by_key(|line| line["medium"].to_string());
    lines
        .iter()
        .map(|line| {
            format!("{} {}", line["medium"].as_str().unwrap(), line["status"].as_str().unwrap())
        })
        .collect()
}

#[test]
fn each_sign_of_risk_raises_a_medium_above_its_twin() {
    let rows = "a,CD-R,2015,\nb-older,CD-R,2000,\nc-dear,CD-R,2015,high\nd-failing,CD-R,2024,\ne-cheap,CD-R,2015,low\nf-orphan,DDS-1,1990,\n";
    let bench = site(&format!("id,type,written,value\n{rows}"), "");
    bench.write("scans.csv", "medium,date,BLER\nd-failing,2026-01-01,400\n");
    bench.run("health import scans.csv").exits(1);
    let plan = bench.run("plan --json --start 2027-01-04").exits(0).json();
    assert_eq!(
        strings(&plan["media"], "id"),
        ["d-failing", "f-orphan", "c-dear", "b-older", "a", "e-cheap"]
    );
    assert!(plan["media"][0]["reasons"][0].as_str().unwrap().contains("BLER"));
    assert_eq!(plan["media"][1]["reasons"][0], "It is 37 years old, past its expected life of 10");
    assert_eq!(plan["media"][1]["readable_with"], json!([]));
}

#[test]
fn a_rising_trend_counts_before_a_limit_is_crossed() {
    let bench = site("id,type\nflat,CD-R\nrising,CD-R\n", "");
    let rows = [(2024, 2), (2025, 5), (2026, 9)]
        .map(|(year, rate)| format!("flat,{year}-01-01,9\nrising,{year}-01-01,{}\n", rate * 5));
    bench.write("scans.csv", format!("medium,date,BLER max\n{}", rows.concat()));
    bench.run("health import scans.csv");
    bench.run("plan --start 2027-01-04").exits(0).says("1  rising").says("heading over its limit");
}

#[test]
fn media_that_no_drive_reads_are_named_with_the_fewest_drives_for_them() {
    let bench = site(
        &format!("{INVENTORY}five,LTO-5,,\nodd,Betamax,,\n"),
        "drives: [{id: a, type: LTO-8}]",
    );
    let plan = plan(&bench, 1);
    for (id, drives) in [("six", json!([])), ("seven", json!(["a"])), ("m8", json!(["a"]))] {
        assert_eq!(step(&plan, id)["readable_with"], drives);
    }
    assert_eq!(
        (&step(&plan, "six")["left_out"], &step(&plan, "odd")["left_out"]),
        (&json!("no-drive"), &json!("unknown-type"))
    );
    assert_eq!(strings(&plan["missing_drives"], "type"), ["LTO-5", "LTO-7"]);
    bench.run("plan --site site.yaml").says("No drive on site reads: old");
}

#[test]
fn work_keeps_to_the_hours_and_the_deadline_leaves_out_the_least_urgent() {
    let hours =
        "hours: Mon-Fri 09:00-17:00\nholidays: [2027-01-05]\ndeadline: 2027-01-06\nhandling: 0\n";
    let bench = site(
        "id,type,written\na,LTO-8,2018\nb,LTO-8,2019\nc,LTO-8,2020\n",
        &format!("drives: [{{id: x, type: lto8}}]\n{hours}"),
    );
    let plan = plan(&bench, 1);
    // 12 TB at 360 MB/s, with 160 seconds to mount, find, rewind and unmount.
    assert_eq!(step(&plan, "a")["slot"]["end"], "2027-01-04T18:18:14");
    assert_eq!(step(&plan, "a")["slot"]["effective_rate"], 12_000_000_000_000_u64 / 33_494);
    assert_eq!(step(&plan, "b")["slot"]["start"], "2027-01-06T09:00:00");
    assert_eq!(step(&plan, "c")["left_out"], "deadline");

    bench.write(
        "site.yaml",
        format!("drives: [{{id: x, type: LTO-8, library: yes}}, {{id: y, type: LTO-9}}]\n{hours}"),
    );
    assert_eq!(self::plan(&bench, 0)["finish"], "2027-01-04T18:36:28");
}

#[test]
fn targets_are_counted_and_costed_with_their_later_migrations() {
    let targets = "targets: [{type: LTO-9, price: 100, drive_price: 4000}, {type: LTO-8, price: 50, drive_price: 1000, keep: 5}, {type: TS1170}]";
    let prices = "prices: {currency: EUR, slot: 2, growth: 0}\nhorizon: 20\ncopies: 2";
    let plan = plan(
        &site(
            "id,type\na,LTO-8\nb,LTO-8\n",
            &format!("drives: [{{id: a, type: LTO-8}}]\n{targets}\n{prices}"),
        ),
        0,
    );
    let figures = |target: &Value| {
        json!([
            target["type"],
            target["count"],
            target["later_migrations"],
            target["cost"]["total"]
        ])
    };
    let found: Vec<_> = plan["targets"].as_array().unwrap().iter().map(figures).collect();
    let eight = 4.0 * 6.0 * 50.0 + 3.0 * 1000.0 + 6.0 * 20.0 * 2.0;
    let nine = 2.0 * 4.0 * 100.0 + 2.0 * 4000.0 + 4.0 * 20.0 * 2.0;
    assert_eq!(
        found,
        [
            json!(["LTO-8", 6, 3, eight]),
            json!(["LTO-9", 4, 1, nine]),
            json!(["TS1170", 2, 1, null])
        ]
    );
}

#[test]
fn the_table_of_technology_can_be_extended_and_changed() {
    let bench =
        site("id,type\na,Betamax\nb,LTO-6\n", "drives: [{id: v, type: VCR}, {id: l, type: LTO-8}]");
    bench
        .run("plan --site site.yaml")
        .exits(3)
        .says("site.yaml")
        .says("\"VCR\" is not a type of drive");
    bench.write("t.yaml", "media: [{type: Betamax, capacity: 2GB, rate: 1MB}]\ndrives: [{type: VCR, reads: [betamax]}, {type: LTO-8, reads: [LTO-6]}]");
    let plan = bench.run("plan --site site.yaml --technology t.yaml --json").exits(0).json();
    assert_eq!(
        [&step(&plan, "a")["readable_with"], &step(&plan, "b")["readable_with"]],
        [&json!(["v"]), &json!(["l"])]
    );
    bench.shell("$UNSPOOL plan technology >all.yaml; $UNSPOOL plan --technology all.yaml");
}

#[test]
fn a_bad_site_file_is_named_with_the_cause() {
    let bench = site(INVENTORY, "");
    for (text, cause) in [
        ("drives: [{id: a, type: LTO-8}, {id: a, type: LTO-9}]", "two drives have the id"),
        ("drive: []", "unknown field `drive`"),
        ("hours: whenever", "is not working hours"),
        ("deadline: soon", "\"soon\""),
        ("copies: 0", "line 1"),
        ("prices: {slot: -1}", "from zero up"),
        ("version: 2", "upgrade Unspool"),
    ] {
        bench.write("site.yaml", text);
        bench.run("plan --site site.yaml").exits(3).says("site.yaml").says(cause);
    }
}

#[test]
fn a_plan_is_carried_out_as_images_arrive_and_safe_media_drop_out() {
    let bench = site("id,type,place\nPAY001,3480,Vault\ntides,9-track,\nlost,DDS-2,\n", "");
    bench.shell(
        "mkdir images; cp $SHELF/payroll.aws images/by-label.aws; $UNSPOOL plan --to plan.yaml",
    );
    assert_eq!(
        statuses(&bench, "images --to archive", 1),
        ["PAY001 migrated", "lost needs-imaging", "tides needs-imaging"]
    );
    bench.shell("cp $SHELF/tides.* images");
    assert_eq!(
        statuses(&bench, "images --to archive", 1),
        ["PAY001 already-migrated", "lost needs-imaging", "tides migrated"]
    );
    assert_eq!(bench.names("archive"), ["PAY001", "tides"]);
    let plan = bench.run("plan --json").json();
    assert_eq!(
        (strings(&plan["media"], "id"), &plan["safe"]),
        (vec!["lost".to_owned()], &json!(2))
    );
}

#[test]
fn a_medium_counts_only_while_its_copies_verify() {
    let bench = site("id\nhome\n", "copies: 3");
    bench
        .shell("$UNSPOOL catalog add $SHELF/home.*; $UNSPOOL plan --site site.yaml --to plan.yaml");
    assert_eq!(statuses(&bench, "--to one", 1), ["home needs-copies"]);
    assert_eq!(statuses(&bench, "--to two", 0), ["home migrated"]);
    bench.shell(
        "printf X | dd of=$(find two/home/data/files -type f -size +0 | head -1) conv=notrunc",
    );
    assert_eq!(statuses(&bench, "--to two", 0), ["home migrated"]);
    bench.run("verify two/home-2").exits(0);
}

#[test]
fn content_that_is_in_another_package_is_safe() {
    let bench = Bench::with("in/a", "the same");
    bench.shell("$UNSPOOL write in --format tar --to a.tar; echo more >in/b; $UNSPOOL write in --format tar --to ab.tar");
    bench.shell("echo new >in/c; $UNSPOOL write in --format tar --to abc.tar; $UNSPOOL catalog add a.tar abc.tar; $UNSPOOL migrate ab.tar --to out");
    assert_eq!(strings(&bench.run("plan --json").json()["media"], "id"), ["abc"]);
    bench.run("plan").says("2 of its 3 files are safe already");
}

#[test]
fn an_edited_plan_is_followed_and_never_replaced() {
    let bench = site("id\na\nb\n", "");
    bench.shell(
        "$UNSPOOL plan --to plan.yaml; $UNSPOOL plan --to plan.yaml; cp $SHELF/payroll.aws any.aws",
    );
    bench.write(
        "plan.yaml",
        bench
            .text("plan.yaml")
            .replace("- id: a\n", "- id: a\n  image: any.aws\n")
            .replace("- id: b\n", "- id: b\n  skip: yes\n"),
    );
    bench.run("plan --to plan.yaml").exits(3).says("not a plan as Unspool saved it");
    assert_eq!(statuses(&bench, "--to archive", 0), ["a migrated", "b skipped"]);
    for (text, cause) in [
        ("version: 9", "upgrade"),
        ("media: [{id: a}, {id: a}]", "twice"),
        ("media: [{id: z}]", "no medium has"),
        ("", "not a plan"),
    ] {
        bench.write("plan.yaml", text);
        bench.run("migrate --plan plan.yaml --to archive").exits(3).says(cause);
    }
}

#[test]
fn the_report_shows_the_last_plan_as_a_timeline() {
    let bench = site(INVENTORY, "drives: [{id: <b>, type: LTO-8}]\ndeadline: 2027-01-05");
    bench.run("plan --site site.yaml --start 2027-01-04 --to plan.yaml");
    bench.run("report --to r.html").exits(0);
    let html = bench.text("r.html");
    assert!(
        html.contains("Timeline")
            && html.contains("2027-01-04, drive &lt;b&gt;")
            && html.contains(">deadline<")
    );
}
