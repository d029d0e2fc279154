//! Drives: Linux's own drivers on emulated ones, and what needs no drive at all.

use serde_json::{Value, json};

use crate::support::tape::Tape;
use crate::support::{Bench, noise, sha256, strings};

/// Runs a script in the rig. In it, `run NAME ARGS` keeps what unspool says, and its exit status.
fn rig(bench: &Bench, options: &str, script: &str) {
    let run = "run() { n=$1; shift; s=0; $U \"$@\" >$n.out 2>$n.err || s=$?; echo $s >$n.status; }";
    let program = crate::support::UNSPOOL;
    bench.write("script", format!("set -e; U={program}; export UNSPOOL_CATALOG=/tmp/catalog; {run}\n{script}\ncp /tmp/catalog catalog.sqlite"));
    bench.shell(&format!("$SHARED/tools/drive-rig {options} -- bash script"));
}

/// What a run has said, after checking its exit status.
#[track_caller]
fn said(bench: &Bench, name: &str, status: u8) -> String {
    let said = bench.text(&format!("{name}.out")) + &bench.text(&format!("{name}.err"));
    assert_eq!(bench.text(&format!("{name}.status")), format!("{status}\n"), "{name}: {said}");
    said
}

#[track_caller]
fn answer(bench: &Bench, name: &str, status: u8) -> Value {
    said(bench, name, status);
    serde_json::from_str(&bench.text(&format!("{name}.out"))).unwrap()
}

#[test]
#[ignore = "needs ../shared/tools/drive-rig and xmllint"]
fn a_tape_with_mixed_blocks_images_exactly_and_one_that_we_write_reads_with_tar() {
    let (big, odd) = (noise(1, (1 << 20) + 999), noise(2, 2500));
    let bench = Bench::with("in/a.txt", "text");
    bench.write("big", &big);
    bench.write("odd", &odd);
    bench.shell("tar cf in.tar -b 2 in; $UNSPOOL write in --format tar --to ours.tap; cp $SHELF/payroll.aws .");
    rig(&bench, "", "
        T=/dev/nst0
        run blank image $T --to blank.tap
        run write convert ours.tap --to $T; tar xOf $T a.txt >by-tar
        run refused convert payroll.aws --to $T
        run labelled convert payroll.aws --to $T --overwrite unlabelled
        run wrong convert ours.tap --to $T --overwrite unlabelled
        run migrate migrate $T --to archive --json
        run check check $T --json
        mt -f $T rewind; dd if=big of=$T bs=1M status=none; dd if=in.tar of=$T bs=1024 status=none; mt -f $T weof 1
        dd if=odd of=$T bs=999 status=none; mt -f $T setblk 512
        run image image $T --to t.tap --json; mt -f $T status >setting
        printf '\\nBOX-09\\n\\n\\nq\\n' | run batch image $T --batch --to stack --extension aws
        exec 3<$T; run busy image $T --to busy.tap; exec 3<&-
        cp $U /tmp/u; chmod 600 $T; UNSPOOL_CATALOG=/dev/shm/c U='setpriv --reuid 99 /tmp/u'; mkdir -p /dev/shm; chmod 777 /dev/shm
        run denied image $T --to /dev/shm/x.tap; U=/tmp/u UNSPOOL_CATALOG=/tmp/catalog
        cp /run/rig/tape.img /tmp/whole; truncate -s -3000 /run/rig/tape.img; run dead image $T --to cut.tap; run cut ls cut.tap
        cat /tmp/whole >/run/rig/tape.img; run resumed image $T --to cut.tap --json");

    assert!(
        said(&bench, "blank", 3).contains("the tape is blank") && !bench.path("blank.tap").exists()
    );
    said(&bench, "write", 0);
    assert_eq!(bench.text("by-tar"), "text");
    assert!(
        said(&bench, "refused", 3).contains("not blank")
            && said(&bench, "wrong", 3).contains("--overwrite \"PAY001\"")
    );
    assert_eq!(
        (&answer(&bench, "migrate", 0)["medium"], &answer(&bench, "check", 0)["verdict"]),
        (&json!("PAY001"), &json!("good"))
    );
    assert_eq!(bench.names("archive"), ["PAY001"]);
    let premis = bench.text("archive/PAY001/metadata/premis.xml");
    assert!(
        premis.contains("<eventType>imaging<") && premis.contains("<agentName>IET VIRTUAL-TAPE"),
        "{premis}"
    );
    bench.shell(PREMIS);
    bench.shell("$UNSPOOL convert archive/PAY001/data/image/nst0.tap --to back.aws; cmp back.aws payroll.aws");

    let tape = Tape::default()
        .records(big.chunks(1 << 20))
        .mark()
        .records(bench.read("in.tar").chunks(1024))
        .mark()
        .mark()
        .records(odd.chunks(999))
        .mark();
    assert!(bench.read("t.tap") == tape.simh() && bench.read("cut.tap") == tape.simh());
    assert_eq!(answer(&bench, "image", 0)["sha256"], sha256(tape.simh()));
    assert!(bench.text("setting").contains("block size 512"));
    said(&bench, "batch", 0);
    assert!(bench.read("stack/BOX-09.aws") == bench.read("stack/BOX-10.aws"));
    assert!(
        said(&bench, "busy", 3).contains("another program")
            && said(&bench, "denied", 3).contains("join the group")
    );
    assert!(
        said(&bench, "dead", 3).contains("VIRTUAL-TAPE")
            && said(&bench, "cut", 1).contains("imaging-stopped")
    );
    assert_eq!(answer(&bench, "resumed", 0)["resumed"], true);
    assert!(
        strings(&bench.run("health show t --json").json()["readings"], "drive")[0]
            .starts_with("IET VIRTUAL-TAPE")
    );
}

const PREMIS: &str = "xmllint --nonet --noout --schema $SHARED/schemas/premis/premis-v3-0.xsd archive/*/metadata/premis.xml";

#[test]
#[ignore = "needs ../shared/tools/drive-rig and ddrescuelog"]
fn bad_sectors_give_a_map_of_exactly_those_and_check_names_the_files() {
    let bench = Bench::with("in/hit", noise(1, 300_000));
    bench.write("in/spared", noise(2, 50_000));
    bench.run("write in --format iso9660 --label DISC --to disc.iso").exits(0);
    let first = bench.ls("disc.iso", 0)["hit"]["place"]["sector"].as_u64().unwrap();
    let bad = [first + 3, first + 4, first + 100];
    rig(
        &bench,
        &format!("--cd disc.iso --cd-bad-sectors {},{},{}", bad[0], bad[1], bad[2]),
        "
        run plain image /dev/sr0 --to d.iso --json
        run raw image /dev/sr0 --to r.cue --gentle --json
        run check check /dev/sr0 --json
        run migrate migrate /dev/sr0 --to archive --json",
    );

    assert_eq!(answer(&bench, "plain", 1)["bad_sectors"], 3);
    let listed = bad.map(|sector| format!("{sector}\n")).concat();
    assert_eq!(bench.shell("ddrescuelog -b 2048 -l- d.iso.map"), listed);
    assert_eq!(bench.shell("ddrescuelog -b 2352 -l- r.bin.map"), listed);
    assert_eq!(strings(&answer(&bench, "raw", 1)["findings"], "code")[..3], ["drive-limited"; 3]);
    assert!(!bench.path("r.c2").exists() && !bench.path("r.sub").exists());
    for check in [
        answer(&bench, "check", 1),
        bench.run("check d.iso --json").json(),
        bench.run("check r.cue --json").json(),
    ] {
        assert_eq!(
            (strings(&check["files"], "path"), &check["bad_sectors"]),
            (vec!["hit".to_owned()], &json!(3))
        );
    }
    assert_eq!(bench.conditions("r.cue", 1), ["hit: damaged", "spared: intact"]);
    assert!(
        answer(&bench, "migrate", 1)["medium"] == "DISC"
            && bench.text("archive/DISC/metadata/premis.xml").contains("QEMU")
    );

    // Here the original stands in for a better drive.
    bench.shell("$UNSPOOL image disc.iso --to d.iso; cmp disc.iso d.iso; ddrescuelog --done-status d.iso.map");
}

#[test]
#[cfg(target_os = "linux")]
fn what_is_no_drive_or_would_be_replaced_is_refused() {
    let bench = Bench::with("medium", noise(1, 4096));
    bench.run("image /dev/null --to x.tap").exits(3).says("it is no drive");
    bench.run("image absent --to x.tap").exits(3).says("lsscsi");
    bench.run("image medium --to x.cue").exits(2).says("only a CD");
    bench.run("image medium --to medium").exits(3).says("replaces nothing");
    bench.run("migrate /dev/null medium --to out").exits(2);
    assert_eq!(
        bench.run("image medium --to copy.img --json").exits(0).json()["sha256"],
        sha256(noise(1, 4096))
    );
}
