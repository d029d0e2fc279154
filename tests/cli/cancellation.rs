//! Cancelling the opening and the reading of media.

use std::fmt::Debug;
use std::io::{self, Cursor};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use unspool::{
    Cancellation, Entry, Error, ErrorKind, Event, ExtractOptions, Medium, Observer, ReadOptions,
};

use crate::support::media::{Tar, gzip, reports_iso};
use crate::support::tape::Tape;
use crate::support::{Bench, noise, shelf};

/// The size of a file that takes many steps to read.
const LARGE: usize = 4 << 20;

/// Options whose observer cancels the work after some progress, and counts what it is told.
struct Watcher {
    options: ReadOptions,
    cancellation: Cancellation,
    progress: Arc<AtomicU64>,
    findings: Arc<AtomicU64>,
}

impl Watcher {
    /// Makes a watcher that cancels once `limit` bytes of progress have been reported.
    fn cancelling_after(limit: u64) -> Self {
        let mut watcher = Self {
            options: ReadOptions::default(),
            cancellation: Cancellation::new(),
            progress: Arc::default(),
            findings: Arc::default(),
        };
        let cancellation = watcher.cancellation.clone();
        let progress = watcher.progress.clone();
        let findings = watcher.findings.clone();
        let observer = Observer::new(move |event| match event {
            Event::Progress(bytes) => {
                let total = progress.fetch_add(bytes, Ordering::Relaxed) + bytes;
                if total >= limit {
                    cancellation.cancel();
                }
            }
            Event::Finding(_) => {
                findings.fetch_add(1, Ordering::Relaxed);
            }
            _ => {}
        });
        watcher.options.observer = observer.with_cancellation(&watcher.cancellation);
        watcher
    }

    /// Makes a watcher that leaves cancelling to the test.
    fn passive() -> Self {
        Self::cancelling_after(u64::MAX)
    }

    /// Checks that the work stopped well before the end of a large file, and found no damage.
    #[track_caller]
    fn assert_stopped_early(&self) {
        assert!(self.progress.load(Ordering::Relaxed) < LARGE as u64 / 2);
        assert_eq!(self.findings.load(Ordering::Relaxed), 0);
    }
}

#[track_caller]
fn assert_cancelled<T: Debug>(result: Result<T, Error>) {
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
}

fn ignore(_: Entry) -> Result<(), Error> {
    Ok(())
}

/// One way to read a medium. The bench has room for any output.
type Pass = fn(&Medium, &Bench) -> Result<(), Error>;

/// Every way to read a medium.
const PASSES: [Pass; 7] = [
    |medium, _| medium.list(ignore).map(drop),
    |medium, _| medium.survey(ignore).map(drop),
    |medium, _| medium.hash(ignore).map(drop),
    |medium, _| medium.check().map(drop),
    |medium, _| medium.read("last", io::sink()).map(drop),
    |medium, _| medium.entries().finish().map(drop),
    |medium, bench| medium.extract(bench.path("out"), &ExtractOptions::default()).map(drop),
];

fn large_tar() -> Vec<u8> {
    Tar::default().file("first", "1").file("large", noise(1, LARGE)).file("last", "2").finish()
}

#[test]
fn nothing_is_opened_after_cancelling() {
    let watcher = Watcher::passive();
    watcher.cancellation.cancel();
    let options = &watcher.options;

    assert_cancelled(unspool::open_with(&[shelf("tides.tap")], options));
    assert_cancelled(unspool::open_reader("d.iso", Cursor::new(reports_iso()), options));
    assert_cancelled(unspool::open_seekable("d.iso", Cursor::new(reports_iso()), options));
    let mut media = unspool::open_all(&[shelf("")], options).collect::<Vec<_>>();
    assert_eq!(media.len(), 1);
    assert_cancelled(media.remove(0));
}

#[test]
fn no_pass_starts_after_cancelling() {
    for name in ["tides.tap", "scratch.aws", "home.tar.gz", "reports.iso.xz"] {
        let watcher = Watcher::passive();
        let medium = unspool::open_with(&[shelf(name)], &watcher.options).unwrap();
        watcher.cancellation.cancel();
        let bench = Bench::new();
        for pass in PASSES {
            assert_cancelled(pass(&medium, &bench));
        }
        assert!(!bench.path("out").exists());
    }
}

#[test]
fn every_pass_over_a_tape_or_an_archive_stops_inside_a_large_file() {
    let tar = large_tar();
    let bench = Bench::with("t.tap", Tape::of(&tar, 10_240).simh());
    bench.write("t.tar.gz", gzip(&tar));
    bench.write("t.tar", tar);
    for name in ["t.tap", "t.tar", "t.tar.gz"] {
        for pass in PASSES {
            let watcher = Watcher::cancelling_after(1 << 20);
            let medium = unspool::open_with(&[bench.path(name)], &watcher.options).unwrap();
            assert_cancelled(pass(&medium, &Bench::new()));
            watcher.assert_stopped_early();
        }
    }
}

#[test]
fn reading_a_disc_stops_inside_a_large_file() {
    let bench = Bench::with("in/last", noise(1, LARGE));
    bench.run("write in --format iso9660 --to d.iso").exits(0);
    let open = |watcher: &Watcher| unspool::open_with(&[bench.path("d.iso")], &watcher.options);

    let watcher = Watcher::cancelling_after(1);
    assert_cancelled(open(&watcher).unwrap().hash(ignore));
    watcher.assert_stopped_early();

    let watcher = Watcher::cancelling_after(1);
    assert_cancelled(open(&watcher).unwrap().check());
    assert_eq!(watcher.findings.load(Ordering::Relaxed), 0);
}

#[test]
fn cancelling_at_any_entry_fails_the_pass_even_at_the_last() {
    for name in ["payroll.aws", "home.tar.gz", "reports.iso.xz"] {
        let mut entry_count = 0;
        let counting = unspool::open(shelf(name)).unwrap().list(|entry| {
            entry_count += 1;
            ignore(entry)
        });
        counting.unwrap();

        for cancel_at in 1..=entry_count {
            let watcher = Watcher::passive();
            let medium = unspool::open_with(&[shelf(name)], &watcher.options).unwrap();
            let mut seen = 0;
            assert_cancelled(medium.list(|entry| {
                seen += 1;
                if seen == cancel_at {
                    watcher.cancellation.cancel();
                }
                ignore(entry)
            }));
            assert_eq!(seen, cancel_at);
        }
    }
}

#[test]
fn spooling_a_disc_stops() {
    let disc = [reports_iso(), noise(1, LARGE)].concat();
    let bench = Bench::with("d.iso.gz", gzip(&disc));

    let watcher = Watcher::cancelling_after(1 << 20);
    assert_cancelled(unspool::open_with(&[bench.path("d.iso.gz")], &watcher.options));
    watcher.assert_stopped_early();

    let watcher = Watcher::cancelling_after(1 << 20);
    assert_cancelled(unspool::open_reader("d.iso", Cursor::new(disc), &watcher.options));
    watcher.assert_stopped_early();
}

#[test]
fn sorting_volumes_into_sets_stops() {
    // The numbers in the names suggest a set, so the first archive is read to its end.
    let bench = Bench::with("in/v1.tar", large_tar());
    bench.write("in/v2.tar", Tar::default().file("a", "1").finish());

    let watcher = Watcher::cancelling_after(1 << 20);
    let mut media = unspool::open_all(&[bench.path("in")], &watcher.options).collect::<Vec<_>>();
    assert_eq!(media.len(), 1);
    assert_cancelled(media.remove(0));
    watcher.assert_stopped_early();
}

#[test]
fn cancelled_entries_never_seem_to_have_ended() {
    let watcher = Watcher::cancelling_after(1 << 20);
    let medium = unspool::open_reader("t", Cursor::new(large_tar()), &watcher.options).unwrap();
    let mut entries = medium.entries();
    entries.next_entry().unwrap().unwrap().finish().unwrap();

    let mut large = entries.next_entry().unwrap().unwrap();
    let error = io::copy(&mut large, &mut io::sink()).unwrap_err();
    assert_eq!(error.downcast::<Error>().unwrap().kind(), ErrorKind::Cancelled);
    assert_cancelled(large.finish());
    assert_cancelled(entries.next_entry());
    assert_cancelled(entries.finish());
}

#[test]
fn a_cancelled_extraction_leaves_only_finished_files() {
    let bench = Bench::with("t.tar", large_tar());
    let watcher = Watcher::cancelling_after(1 << 20);
    let medium = unspool::open_with(&[bench.path("t.tar")], &watcher.options).unwrap();
    assert_cancelled(medium.extract(bench.path("out"), &ExtractOptions::default()));
    assert_eq!(bench.names("out"), ["first"]);
}
