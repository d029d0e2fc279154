//! What all commands have in common.

use crate::support::media::Tar;
use crate::support::{Bench, noise};

#[test]
fn wrong_usage_is_2_and_work_not_done_is_3() {
    let bench = Bench::with("t.tar", Tar::default().file("d/a", "x").finish());
    for line in [
        "",
        "ls",
        "extract t.tar",
        "ls t.tar --records cards",
        "ls t.tar --names klingon",
        "ls t.tar --zone Atlantis",
    ] {
        bench.run(line).exits(2);
    }
    bench.run("ls absent.tap").exits(3).says("absent.tap: cannot read");
    bench.run("cat t.tar nothing").exits(3).says("there is no \"nothing\"");
    bench.run("ls .").exits(3).says("it is a folder");
}

#[test]
fn text_from_a_medium_cannot_drive_the_terminal() {
    let archive = Tar::default().file("\x1b[2J\u{9b}\u{202e}", noise(1, 2000)).finish();
    let bench = Bench::with("t.tar", &archive[..1000]);
    for line in [
        "ls t.tar",
        "ls t.tar --json",
        "info t.tar",
        "extract t.tar --to x",
        "migrate t.tar --to out -v",
        "catalog show t",
    ] {
        let run = bench.run(line);
        let said = run.stdout() + &run.stderr();
        assert!(
            said.contains("[2J") && !said.contains(['\x1b', '\u{9b}', '\u{202e}']),
            "{line}: {said:?}"
        );
    }
}

#[test]
#[cfg(unix)]
fn a_closed_pipe_is_no_error() {
    let archive = (0..3000)
        .fold(Tar::default().file("big", vec![1; 1 << 20]), |archive, number| {
            archive.file(format!("{number}"), "")
        });
    let bench = Bench::with("t.tar", archive.finish());
    let run = bench
        .try_shell("$UNSPOOL cat t.tar big | head -c 1; $UNSPOOL ls t.tar --json | head -c 1")
        .exits(0);
    assert_eq!(run.stderr(), "");
}

#[test]
#[cfg(unix)]
fn a_pipe_as_a_source_is_refused_and_not_waited_for() {
    Bench::new().try_shell("mkfifo pipe; $UNSPOOL ls pipe").exits(3).says("not an image file");
}

#[test]
#[ignore = "needs script"]
fn progress_with_rate_and_time_left_shows_only_on_a_terminal() {
    let bench = Bench::with("t.tar", Tar::default().file("big", vec![1; 4 << 20]).finish());
    let screen = bench.shell("TERM=xterm script -qec 'stty cols 120 rows 30; $UNSPOOL migrate t.tar --to shown' /dev/null");
    assert!(
        screen.contains("reading") && screen.contains("B/s") && screen.contains("left"),
        "{screen}"
    );
    assert_eq!(bench.run("migrate t.tar --to quiet").exits(0).stderr(), "");
}

#[test]
fn the_manual_has_every_finding_with_its_severity() {
    let manual = include_str!("../../docs/findings.md");
    for code in unspool::Code::ALL {
        assert!(manual.contains(&format!("| `{code}` | {} |", code.severity())), "{code}");
    }
}
