//! `status` and `report`.

use crate::check::{Q2, hurt, q2_sector, raw_disc};
use crate::scan::store;
use crate::support::Bench;

#[test]
fn status_follows_the_rules_for_nagios_plug_ins() {
    let bench = store();
    bench.shell("rm -r store");
    assert_eq!(
        bench.run("status").exits(0).stdout(),
        "UNSPOOL OK - nothing is at risk | media=4;;;0 critical=0;;0;0 warning=0;0;;0\n"
    );
    bench.run("status --stale 0").exits(1).says("UNSPOOL WARNING - Scans are stale");
    for wrong in ["status --nonsense", "status --stale soon", "--json status extra"] {
        bench.run(wrong).exits(3);
    }
    bench.run("status --help").exits(0);
    bench.run("status --catalog absent.sqlite").exits(3).says("UNSPOOL UNKNOWN");
    assert!(!bench.path("absent.sqlite").exists());
}

#[test]
fn a_failing_medium_is_critical_until_it_has_a_copy_or_is_retired() {
    let bench = Bench::with("log", "disc,BLER\ntides,900\na|b,900\n");
    bench.run("health import log").exits(1);
    assert_eq!(bench.run("status").exits(2).stdout().matches('|').count(), 1);
    bench.shell("$UNSPOOL migrate $SHELF/tides.tap --to out; $UNSPOOL catalog retire 'a|b'; $UNSPOOL status");
    bench.run("status --stale 0").exits(1).says("no scan has covered");
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_textfile() {
    let bench = store();
    bench.shell("mkdir node; for again in 1 2; do $UNSPOOL status --prometheus node/unspool.prom; done; promtool check metrics <node/unspool.prom");
    assert!(bench.text("node/unspool.prom").contains("\nunspool_copies{state=\"good\"} 4\n"));
    assert_eq!(bench.names("node"), ["unspool.prom"]);
}

#[test]
fn the_report_has_the_risks_first_the_charts_and_only_text_from_media() {
    let bench = Bench::with(
        "list.csv",
        "id,type,written,place\n<script>alert(1)</script>,CD-R,1998,\"\"\"><img src=x>\"\nd,CD-R,1999,\n",
    );
    bench.write("d.bin", hurt(&raw_disc(), q2_sector(), 100..900));
    bench.shell("$UNSPOOL catalog import list.csv; $UNSPOOL catalog add d.bin || true");
    for (year, peak) in [(2015, 100), (2018, 180), (2021, 300)] {
        bench.write("log", format!("second,BLER\n0,5\n1,{peak}\n2,5\n"));
        bench.run_args(&[
            "health",
            "import",
            "log",
            "--medium",
            "<script>alert(1)</script>",
            "--date",
            &format!("{year}-01-01"),
        ]);
    }
    bench.write("r.html", "an earlier report");
    bench.run("report --to r.html").exits(0);
    let (html, mut from) = (bench.text("r.html"), 0);
    let expected = [
        "What is at risk",
        "▲ now",
        "&lt;script&gt;",
        "Media by type",
        "against age",
        "Where it is hurt",
        Q2,
        "BLER along the disc",
        "limit 220",
        "from reading to reading",
        "All media",
    ];
    for text in expected {
        from += html[from..].find(text).unwrap_or_else(|| panic!("{text}"));
    }
    assert!(["<script", "<img", "http:", "https:", "url("].iter().all(|text| !html.contains(text)));
}
