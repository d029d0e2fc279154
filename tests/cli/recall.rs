//! `plan recall` and `plan simulate`.

use serde_json::Value;

use crate::support::{Bench, strings};

fn simulate(args: &str) -> Value {
    Bench::new().run(&format!("plan simulate --json {args}")).exits(0).json()
}

fn near(figure: &Value, expected: f64, share: f64) -> bool {
    (figure.as_f64().unwrap() / expected - 1.0).abs() < share
}

#[test]
fn the_magstar_model_gives_the_published_results() {
    let four = simulate("--drive magstar-mp --requests 4 --size 12MiB --algorithm opt");
    assert!(near(&four["mean_seconds"], 98.0, 0.05), "{four}");
    for workload in ["--requests 1 --size 26MiB", "--requests 8 --size 8MiB --trials 100"] {
        let run = simulate(&format!("--drive magstar-mp {workload} --algorithm best"));
        assert!(near(&run["effective_rate"], 0.5 * f64::from(1 << 20), 0.1), "{run}");
    }
}

#[test]
fn device_c_beats_device_a_only_for_small_objects() {
    let seconds = |drive, size| {
        simulate(&format!("--drive {drive} --requests 1 --size {size} --algorithm fifo"))["mean_seconds"].as_f64()
    };
    assert!(seconds("device-c", "150MB") < seconds("device-a", "150MB"));
    assert!(seconds("device-c", "165MB") > seconds("device-a", "165MB"));
}

#[test]
fn a_comparison_is_seeded_and_the_local_search_improves_on_the_others() {
    let args = "--drive LTO-6 --requests 40 --size 1GB --trials 10";
    let all = simulate(args);
    assert!(all == simulate(args) && all != simulate(&format!("{args} --seed 2")));
    assert_eq!(
        strings(&all["algorithms"], "algorithm"),
        ["fifo", "read", "sort", "scan", "sltf", "loss", "search", "best"]
    );
    assert!((0..6).all(|other| all["algorithms"][6]["mean_seconds"].as_f64()
        < all["algorithms"][other]["mean_seconds"].as_f64()));
    for wrong in [
        "LTO-6 --requests 17 --size 1 --algorithm opt",
        "LTO-6 --requests 0 --size 1",
        "LTO-6 --requests 1 --size 3TB",
        "X --requests 1 --size 1",
    ] {
        Bench::new().run(&format!("plan simulate --drive {wrong}")).exits(2);
    }
}

/// An LTFS index of files of 1 MiB, each with its first block.
fn index(name: &str, files: &[(&str, u64)]) -> String {
    let file = |(name, block): &(&str, u64)| {
        let extent = format!(
            "<partition>b</partition><startblock>{block}</startblock><byteoffset>0</byteoffset><bytecount>1048576</bytecount><fileoffset>0</fileoffset>"
        );
        format!(
            "<file><name>{name}</name><length>1048576</length><extentinfo><extent>{extent}</extent></extentinfo></file>"
        )
    };
    let head = format!(
        "<volumeuuid>{name}</volumeuuid><generationnumber>1</generationnumber><location><partition>a</partition><startblock>5</startblock></location>"
    );
    let files: String = files.iter().map(file).collect();
    format!(
        "<?xml version=\"1.0\"?><ltfsindex version=\"2.4.0\">{head}<directory><name>{name}</name><contents>{files}</contents></directory></ltfsindex>"
    )
}

#[test]
fn reads_are_grouped_by_cartridge_and_ordered_along_the_tape() {
    // A wrap of LTO-6 has about 35,062 blocks, so `back` lies beside the load point, on the way home.
    let bench = Bench::with(
        "one.xml",
        index(
            "T1",
            &[
                ("back.dat", 70_000),
                ("far.dat", 34_000),
                ("near.dat", 20_000),
                ("next.dat", 20_004),
            ],
        ),
    );
    bench.write("two.xml", index("T2", &[("lone.dat", 10)]));
    bench.run("catalog add one.xml two.xml").exits(0);
    bench.run("plan recall .dat").exits(1).says("has no type");
    let recall = bench.run("plan recall *.dat --type LTO-6 --json").exits(0).json();
    assert_eq!(strings(&recall["mounts"], "medium"), ["T1", "T2"]);
    let reads = &recall["mounts"][0]["reads"];
    assert_eq!(strings(reads, "path"), ["near.dat", "next.dat", "far.dat", "back.dat"]);
    assert_eq!([&reads[0]["seeks"], &reads[1]["seeks"]], [true, false]);
    assert!(
        reads[1]["bandwidth"] == 160e6
            && reads[1]["latency"].as_f64() > reads[0]["latency"].as_f64()
    );
    assert_eq!(recall["mounts"][1]["start"], recall["mounts"][0]["end"]);
    bench.write("site.yaml", "drives: [{id: a, type: LTO-8}]");
    bench
        .run("plan recall lone absent --type LTO-6 --site site.yaml")
        .exits(1)
        .says("no drive on site reads LTO-6")
        .says("absent: no file");
}

#[test]
fn a_copy_on_disk_is_best_and_a_failing_medium_is_worst() {
    let bench = Bench::with("in/report", "text");
    bench.shell("for n in a b; do $UNSPOOL write in --format iso9660 --label $n --to $n.iso; done; $UNSPOOL migrate a.iso b.iso --to out");
    let online = &bench.run("plan recall report --json").exits(0).json()["online"];
    assert!(
        online.as_array().unwrap().len() == 1
            && online[0]["location"].as_str().unwrap().ends_with("data/files/report")
    );
    bench.write("scans.csv", "medium,BLER\na,900\n");
    bench.run("health import scans.csv");
    bench.write("list.txt", "\u{feff}a!report\r\n");
    let recall =
        bench.run("plan recall --from list.txt --offline --type CD-R --json").exits(0).json();
    assert_eq!(strings(&recall["mounts"], "medium"), ["b"]);
}
