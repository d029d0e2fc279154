//! What is common to all the file systems of a disc: partitions, views, salvage and the audit.

mod disks;
mod partitions;
mod salvage;
mod shared_inputs;
mod structures;
mod views;

use std::collections::BTreeMap;

use crate::support::{Bench, codes};

const SECTOR: usize = 2048;

/// What the commands have made of one image.
struct Outcome {
    /// The files that `extract` has delivered, by path.
    files: BTreeMap<String, Vec<u8>>,
    /// The codes of the findings of `extract`.
    codes: Vec<String>,
}

impl Outcome {
    fn paths(&self) -> Vec<&str> {
        self.files.keys().map(String::as_str).collect()
    }

    fn has_code(&self, code: &str) -> bool {
        self.codes.iter().any(|found| found == code)
    }

    fn has_content(&self, content: &[u8]) -> bool {
        self.files.values().any(|file| file == content)
    }
}

/// Runs `check`, `extract` and `migrate` on `d.img`. All three must exit with `status`, and the
/// package must have the same files as the extracted folder.
#[track_caller]
fn read_with_every_command(bench: &Bench, status: i32) -> Outcome {
    bench.run("check d.img").exits(status);
    let summary = bench.run("extract d.img --to extracted --json").exits(status).json();
    bench.run("migrate d.img --to packages --no-image").exits(status);
    let files = bench.files("extracted");
    assert!(files == bench.files("packages/d/data/files"));
    Outcome { files, codes: codes(&summary) }
}

/// Returns the image that Unspool writes of `files` in `format`.
fn written(format: &str, files: &[(&str, &[u8])]) -> Vec<u8> {
    let bench = Bench::new();
    for (path, content) in files {
        bench.write(&format!("in/{path}"), content);
    }
    bench.run(&format!("write in --format {format} --to d.iso")).exits(0);
    bench.read("d.iso")
}
