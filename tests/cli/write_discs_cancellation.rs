//! Cancelling the writing, the conversion and the repair of a disc image.

use std::fmt::Debug;
use std::sync::atomic::{AtomicU64, Ordering};

use unspool::{
    Cancellation, ConvertOptions, Error, ErrorKind, Event, Observer, ReadOptions, WriteFormat,
    WriteOptions,
};

use crate::support::{Bench, noise};

/// Makes the folder `in`, with a file that takes many steps to copy, and the empty folder `out`.
fn bench_with_large_file() -> Bench {
    let bench = Bench::with("in/large", noise(1, 4 << 20));
    bench.shell("mkdir out");
    bench
}

/// Returns an observer that cancels the work once a part of the large file is done.
fn cancelling_midway() -> Observer {
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    let progress = AtomicU64::new(0);
    let observer = Observer::new(move |event| {
        if let Event::Progress(bytes) = event
            && progress.fetch_add(bytes, Ordering::Relaxed) >= 1 << 20
        {
            switch.cancel();
        }
    });
    observer.with_cancellation(&cancellation)
}

fn read_options_cancelling_midway() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.observer = cancelling_midway();
    options
}

#[track_caller]
fn assert_cancelled_without_output<T: Debug>(result: Result<T, Error>, bench: &Bench) {
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(bench.path("out").read_dir().unwrap().count(), 0);
}

#[test]
fn a_cancelled_write_leaves_no_image() {
    let bench = bench_with_large_file();
    for target in ["out/disc.iso", "out/disc.cue"] {
        let mut options = WriteOptions::new(WriteFormat::Iso9660);
        options.observer = cancelling_midway();
        let result = unspool::write(bench.path("in"), bench.path(target), &options);
        assert_cancelled_without_output(result, &bench);
    }
}

#[test]
fn a_cancelled_conversion_or_repair_leaves_no_image() {
    let bench = bench_with_large_file();
    bench.run("write in --format iso9660 --to source.iso").exits(0);
    let source = bench.path("source.iso");

    for target in [bench.path("out/disc.iso"), bench.path("out/disc.cue")] {
        let reading = read_options_cancelling_midway();
        let result = unspool::convert(&source, &target, &reading, &ConvertOptions::default());
        assert_cancelled_without_output(result, &bench);

        let result = unspool::repair(&[&source], &target, &read_options_cancelling_midway());
        assert_cancelled_without_output(result, &bench);
    }
}
