//! The commands in the manual.

use crate::support::{Bench, UNSPOOL};

/// The `sh` blocks of a page, which must succeed, and the commands in its `console` blocks, which may find something wrong.
fn script(page: &str) -> String {
    let commands = |block: &str| match block.split_once('\n') {
        Some(("sh", lines)) => lines.to_owned(),
        Some(("console", lines)) => {
            let commands =
                lines.lines().filter_map(|line| line.strip_prefix("$ ")?.split(" #").next());
            commands.map(|command| format!("{command} || test $? = 1\n")).collect()
        }
        _ => String::new(),
    };
    page.split("```")
        .skip(1)
        .step_by(2)
        .map(commands)
        .collect::<String>()
        .replace("cargo run --release --", "unspool")
}

/// Runs a page as one script, beside the sample media and whatever `setup` makes. Returns what it prints too.
fn run_page(setup: &str, page: &str) -> (Bench, String) {
    let (bench, programs) = (Bench::new(), std::path::Path::new(UNSPOOL).parent().unwrap());
    let start = format!(
        "PATH='{}':$PATH; mkdir testdata; cp -r \"$SHELF\" testdata/shelf",
        programs.display()
    );
    let printed = bench.shell(&format!("{start}\n{{ :\n{setup}\n}} >&2\n{}", script(page)));
    (bench, printed)
}

/// Checks that each line that the page shows as output was printed.
fn assert_shown(page: &str, printed: &str) {
    let blocks = page.split("```console\n").skip(1).filter_map(|block| block.split("```").next());
    for line in blocks.flat_map(str::lines).filter(|line| !line.starts_with("$ ")) {
        assert!(printed.contains(line), "{line:?} is not in:\n{printed}");
    }
}

#[test]
fn the_readme_gets_a_user_running() {
    let page = include_str!("../../README.md");
    let (bench, printed) = run_page("", page);
    assert_shown(page, &printed);
    assert_eq!(bench.info("reports.iso")["files"], 6);
}

#[test]
fn the_guide_goes_from_an_inventory_to_new_volumes() {
    let (bench, _) = run_page("", include_str!("../../docs/guide.md"));
    assert_eq!(bench.names("restored"), ["payroll", "reports", "tides"]);
    bench.run("plan --site site.yaml").exits(0).says("Nothing needs migrating: 4 media are safe");
}

#[test]
fn the_pages_on_writing_make_their_images() {
    let folders =
        "for name in cards home photos more; do mkdir $name; echo $name >$name/$name; done";
    assert_eq!(
        run_page(folders, include_str!("../../docs/writing.md")).0.ls("disc.iso", 0).len(),
        2
    );
    assert!(run_page("", include_str!("../../docs/layouts.md")).1.contains("M33\n"));
    assert!(
        run_page("", include_str!("../../docs/rasters.md"))
            .0
            .read("preview.png")
            .starts_with(b"\x89PNG")
    );
    let set = "mkdir in; seq 9000 >in/N; unspool write in --format ibm-sl --block-size 4000 --capacity 30K --to vol1.aws; mv vol1-2.aws vol2.aws";
    let (bench, _) = run_page(set, include_str!("../../docs/manifest.md"));
    assert_eq!(bench.files("out"), bench.files("in"));
}

#[test]
fn the_pages_on_checking_and_watching_show_what_is_printed() {
    let copies = "unspool convert $SHELF/reports.iso.xz --to first.cue; unspool convert first.cue --to second.cue; cp first.bin disc.bin
                  cp $SHELF/tides.tap monday.tap; cp monday.tap friday.tap
                  printf '0 + 1\\n%d 2352 -\\n' $((36 * 2352)) >disc.map";
    let scan = "printf 'BLER max,E32\\n310,2\\n' >scan.txt";
    let volumes = "printf 'medium,BLER max,E32\\nAA23,1,0\\nREFERENCE TAPE,1,0\\nTHX-1138,900,9\\n' >scan.csv; unspool health import scan.csv || :";
    let four = "unspool migrate $SHELF/{backup.het,home.tar.gz,payroll.aws,tides.tap} --to archive";
    for (setup, page) in [
        (copies, include_str!("../../docs/check.md")),
        (scan, include_str!("../../docs/health.md")),
        (volumes, include_str!("../../docs/memri.md")),
        (four, include_str!("../../docs/monitoring.md")),
        (four, include_str!("../../docs/catalog.md")),
    ] {
        assert_shown(page, &run_page(setup, page).1);
    }
}

#[test]
fn there_are_completions_and_a_man_page_for_each_command() {
    let bench = Bench::new();
    for shell in ["bash", "zsh", "fish"] {
        bench.run(&format!("completions {shell}")).exits(0).says("no-unpack");
    }
    bench.run("man --to man").exits(0);
    assert!(
        bench.text("man/unspool-raster-read.1").contains("line\\-skip")
            && bench.text("man/unspool.1").contains("unspool\\-migrate(1)")
    );
}
