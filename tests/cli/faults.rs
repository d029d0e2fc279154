//! Failing the Nth read, write, sync and rename for every N, and killing the command there.
//!
//! After each fault the source is as it was, nothing unfinished looks finished, and the same command completes.

use crate::support::{Bench, UNSPOOL, noise, shelf};

const READS: [&str; 2] = ["read", "pread64"];
const CHANGES: [&str; 14] = [
    "write",
    "pwrite64",
    "copy_file_range",
    "ftruncate",
    "fsync",
    "fdatasync",
    "syncfs",
    "rename",
    "renameat",
    "renameat2",
    "linkat",
    "unlink",
    "unlinkat",
    "mkdir",
];

/// A command whose sources are in `source`, and whose work goes to `out`.
struct Trial<'a> {
    bench: Bench,
    command: &'a str,
    /// Checks that whatever is in sight is whole, and says whether the work is done.
    inspect: &'a dyn Fn(&Bench) -> bool,
    /// Whether it is right to run it again when it is done.
    is_repeatable: bool,
}

impl Trial<'_> {
    fn run(&self) {
        self.bench.shell(
            "mkdir -p out; $UNSPOOL catalog list; mkdir start; cp -a out catalog.sqlite start",
        );
        let faults = (READS.iter().chain(&CHANGES).map(|call| (call, "error=EIO")))
            .chain(CHANGES.iter().map(|call| (call, "signal=KILL")));
        let source = self.bench.files("source");
        let mut kills = 0;
        for (call, fault) in faults {
            for number in 1.. {
                // A read that fails is tried again, so two in a row must fail.
                let last = number + usize::from(READS.contains(call));
                let case = format!("inject={call}:{fault}:when={number}..{last}");

                let mut strace = self.bench.command("sh");
                strace.args([
                    "-c",
                    "rm -rf out catalog.sqlite*; cp -a start/* .; exec strace \"$@\"",
                    "sh",
                ]);
                strace.args([
                    "--follow-forks",
                    "-o",
                    "trace",
                    "-e",
                    &format!("trace={call}"),
                    "-e",
                    &case,
                ]);
                // The filter makes it faster, and loses injected signals.
                strace.args(fault.starts_with("error").then_some("--seccomp-bpf")).arg(UNSPOOL);
                let run = strace.args(self.command.split(' ')).output().unwrap();
                if !["(INJECTED)", "killed by SIGKILL"]
                    .iter()
                    .any(|sign| self.bench.text("trace").contains(sign))
                {
                    break;
                }
                println!("{case}: {}: {}", run.status, String::from_utf8_lossy(&run.stderr));
                assert_ne!(run.status.code(), Some(101));
                self.recover(run.status.success());
                assert!(self.bench.files("source") == source);
                kills += usize::from(run.status.code().is_none());
            }
        }
        assert!(kills > 3, "it was killed only {kills} times");
    }

    fn recover(&self, has_succeeded: bool) {
        let is_done = (self.inspect)(&self.bench);
        assert!(is_done || !has_succeeded, "it says that it has succeeded");
        if self.is_repeatable || !is_done {
            self.bench.run(self.command).exits(0);
            assert!((self.inspect)(&self.bench), "it does not complete");
            assert!(
                !self.bench.names("out").iter().any(|name| name.starts_with('.')),
                "it leaves {:?}",
                self.bench.names("out")
            );
        }
    }
}

/// Checks that every package in sight is valid, and says whether an intact one has `file` and is in the catalog.
fn is_packaged(bench: &Bench, file: &str, bytes: &[u8]) -> bool {
    let packages: Vec<_> =
        bench.names("out").into_iter().filter(|name| !name.starts_with('.')).collect();
    let catalog = unspool::Catalog::open(bench.path("catalog.sqlite")).unwrap();
    let is_whole = |name: &String| {
        assert!(
            unspool::verify(bench.path(&format!("out/{name}")), &Default::default())
                .unwrap()
                .is_valid()
        );
        let is_intact =
            bench.text(&format!("out/{name}/bag-info.txt")).contains("Condition: intact");
        assert!(!is_intact || bench.read(&format!("out/{name}/data/files/{file}")) == bytes);
        is_intact
            && catalog
                .medium("m")
                .is_ok_and(|medium| medium.copies.iter().any(|copy| copy.location.ends_with(name)))
    };
    packages.iter().filter(|name| is_whole(name)).count() > 0
}

fn migrate(format: &str, image: &str) {
    let bench = Bench::with("in/DATA", noise(1, 5000));
    bench.run(&format!("write in --format {format} --to source/{image}")).exits(0);
    let command = &format!("migrate source/{image} --to out");
    Trial {
        bench,
        command,
        inspect: &|bench| is_packaged(bench, "DATA", &noise(1, 5000)),
        is_repeatable: true,
    }
    .run();
}

#[test]
#[ignore = "needs strace"]
fn in_migrating_a_tape() {
    migrate("ibm-sl", "m.aws");
}

#[test]
#[ignore = "needs strace"]
fn in_migrating_a_disc() {
    migrate("iso9660", "m.iso");
}

fn append(format: &str, image: &str) {
    let bench = Bench::with("in/old", noise(1, 3000));
    bench.write("source/new", noise(2, 3000));
    bench.run(&format!("write in --format {format} --to out/{image}")).exits(0);
    let inspect = &|bench: &Bench| {
        let medium = unspool::open(bench.path(&format!("out/{image}"))).unwrap();
        let mut files = Vec::new();
        let summary = medium.hash(|entry| {
            files.extend(entry.sha256.map(|digest| (entry.path, digest)));
            unspool::Result::<()>::Ok(())
        });
        files.sort();
        let both = [("new", 2), ("old", 1)]
            .map(|(name, seed)| (name.to_owned(), unspool::Sha256::of(&noise(seed, 3000))));
        assert!(files == both || files == both[1..], "{files:?}");
        assert!(files != both || !summary.unwrap().condition.is_loss());
        files == both
    };
    Trial {
        bench,
        command: &format!("write source --format {format} --append --to out/{image}"),
        inspect,
        is_repeatable: false,
    }
    .run();
}

#[test]
#[ignore = "needs strace"]
fn in_appending_to_a_disc() {
    append("iso9660", "d.cue");
    append("udf-vat", "d.iso");
}

#[test]
#[ignore = "needs strace"]
fn in_appending_to_a_reconstructed_layout() {
    append("stsci", "d.img");
    append("star100", "d.img");
}

#[test]
#[ignore = "needs strace"]
fn in_repairing() {
    let bench = Bench::with("in/a", "a");
    bench.run("write in --format udf --to source/d.cue").exits(0);
    let sound = bench.read("source/d.bin");
    bench.write_at("source/d.bin", 20 * 2352 + 99, b"rot");
    let inspect = &|bench: &Bench| {
        let is_done = bench.path("out/d.cue").exists();
        assert!(!is_done || bench.read("out/d.bin") == sound);
        is_done
    };
    Trial { bench, command: "repair source/d.cue --to out/d.cue", inspect, is_repeatable: false }
        .run();
}

#[test]
#[ignore = "needs strace"]
fn in_refreshing() {
    let bench = Bench::new();
    bench.shell("$UNSPOOL migrate $SHELF/tides.tap --to source");
    let inspect = &|bench: &Bench| {
        let sets: Vec<_> =
            bench.names("out").into_iter().filter(|name| !name.starts_with('.')).collect();
        sets.iter().for_each(|set| drop(bench.run(&format!("verify out/{set}")).exits(0)));
        let is_recorded = !unspool::Catalog::open(bench.path("catalog.sqlite"))
            .unwrap()
            .medium("tides")
            .unwrap()
            .sets
            .is_empty();
        assert!(!is_recorded || !sets.is_empty());
        is_recorded
    };
    Trial {
        bench,
        command: "refresh source/tides --format tar --capacity 1M --to out",
        inspect,
        is_repeatable: false,
    }
    .run();
}

#[test]
#[ignore = "needs strace"]
fn in_scanning() {
    let bench = Bench::with("source/tides.tap", std::fs::read(shelf("tides.tap")).unwrap());
    bench.shell("$UNSPOOL catalog add source; cp $SHELF/payroll.aws source");
    let inspect = &|bench: &Bench| {
        let catalog = unspool::Catalog::open(bench.path("catalog.sqlite")).unwrap();
        let is_good = |id, files| {
            catalog.medium(id).is_ok_and(|medium| {
                (medium.files, medium.good_copies, medium.condition)
                    == (files, 1, unspool::Condition::Intact)
            })
        };
        is_good("tides", 1) && is_good("payroll", 2)
    };
    Trial { bench, command: "scan source --all", inspect, is_repeatable: true }.run();
}

#[test]
#[cfg(unix)]
fn a_migration_that_is_killed_at_any_moment_is_completed_by_the_next() {
    let (bench, data) = (Bench::new(), noise(1, 1000).repeat(20_000));
    bench.write("in/DATA", &data);
    bench.run("write in --format ibm-sl --to m.aws").exits(0);
    for delay in noise(2, 12) {
        let mut child = bench
            .command(UNSPOOL)
            .args(["migrate", "m.aws", "--to", "out"])
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(std::time::Duration::from_micros(400 * u64::from(delay)));
        child.kill().and_then(|()| child.wait()).unwrap();
        is_packaged(&bench, "DATA", &data);
    }
    bench.run("migrate m.aws --to out").exits(0);
    assert!(is_packaged(&bench, "DATA", &data) && bench.names("out") == ["m"]);
}
