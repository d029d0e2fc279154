//! Running the command in a folder of its own, and reading what it says.

pub mod cd;
pub mod fuzz;
pub mod media;
pub mod random;
pub mod raster;
pub mod tape;

use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use sha2::Digest;
use tempfile::TempDir;

/// A temporary folder in which commands run, with a catalog of its own.
pub struct Bench(TempDir);

impl Bench {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A bench with one file on it.
    pub fn with(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let bench = Self::new();
        bench.write(name, bytes);
        bench
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// A part of a file that is too large to read whole.
    pub fn read_at(&self, name: &str, offset: u64, length: usize) -> Vec<u8> {
        let (mut file, mut bytes) =
            (std::fs::File::open(self.path(name)).unwrap(), vec![0; length]);
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)).unwrap();
        bytes
    }

    pub fn write_at(&self, name: &str, offset: u64, bytes: &[u8]) {
        let mut file = std::fs::File::options().write(true).open(self.path(name)).unwrap();
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(bytes)).unwrap();
    }

    /// The names in a folder, sorted.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let items = self.path(folder).read_dir().into_iter().flatten();
        let mut names: Vec<_> =
            items.map(|item| item.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Every file below a folder, by its relative path.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let root = self.path(folder);
        let files = walkdir::WalkDir::new(&root)
            .into_iter()
            .flatten()
            .filter(|item| item.file_type().is_file());
        let relative = |path: &Path| path.strip_prefix(&root).unwrap().to_str().unwrap().to_owned();
        files.map(|file| (relative(file.path()), std::fs::read(file.path()).unwrap())).collect()
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("UNSPOOL_CATALOG", self.path("catalog.sqlite"));
        command
            .env("XDG_CONFIG_HOME", self.path("config"))
            .env_remove("UNSPOOL_CONFIG")
            .env_remove("UNSPOOL_PROFILE");
        command.env("UNSPOOL", UNSPOOL).env("SHARED", shared("")).env("SHELF", shelf(""));
        command
    }

    /// Runs `unspool` with the words of `line` as its arguments.
    pub fn run(&self, line: &str) -> Run {
        self.run_args(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run_args(&self, args: &[&str]) -> Run {
        Run(self.command(UNSPOOL).args(args).output().unwrap())
    }

    pub fn try_shell(&self, script: &str) -> Run {
        Run(self.command("bash").args(["-euo", "pipefail", "-c", script]).output().unwrap())
    }

    /// Runs a script that must succeed, and returns its output.
    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        self.try_shell(script).exits(0).stdout()
    }

    /// The entries of `ls --json --hash`, by path, after checking the exit status.
    #[track_caller]
    pub fn ls(&self, args: &str, status: i32) -> BTreeMap<String, Value> {
        by_path(self.run(&format!("ls --json --hash {args}")).exits(status).lines())
    }

    /// `path: condition` for each file that `ls --hash` lists, in the order of the paths.
    #[track_caller]
    pub fn conditions(&self, args: &str, status: i32) -> Vec<String> {
        let files = self.ls(args, status).into_iter().filter(|(_, entry)| entry["kind"] == "file");
        files
            .map(|(path, entry)| format!("{path}: {}", entry["condition"].as_str().unwrap()))
            .collect()
    }

    pub fn info(&self, args: &str) -> Value {
        self.run(&format!("info --json {args}")).json()
    }

    /// The codes of the findings of `info`, each once.
    pub fn codes(&self, args: &str) -> Vec<String> {
        codes(&self.info(args))
    }

    #[track_caller]
    pub fn cat(&self, args: &str) -> Vec<u8> {
        self.run(&format!("cat {args}")).exits(0).0.stdout
    }
}

pub const UNSPOOL: &str = env!("CARGO_BIN_EXE_unspool");

pub struct Run(pub Output);

impl Run {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        let stdout = String::from_utf8_lossy(&self.0.stdout[..self.0.stdout.len().min(2000)]);
        assert_eq!(self.0.status.code(), Some(status), "\n{stdout}\n{}", self.stderr());
        self
    }

    /// Checks that standard output or standard error has `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let said = self.stdout() + &self.stderr();
        assert!(said.contains(text), "{text:?} is not in:\n{said}");
        self
    }

    pub fn stdout(&self) -> String {
        String::from_utf8_lossy(&self.0.stdout).into_owned()
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.0.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}", self.stderr()))
    }

    pub fn lines(&self) -> Vec<Value> {
        self.stdout().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

pub fn by_path(entries: Vec<Value>) -> BTreeMap<String, Value> {
    entries.into_iter().map(|entry| (entry["path"].as_str().unwrap().to_owned(), entry)).collect()
}

/// The codes of the findings in a report, sorted, each once.
pub fn codes(report: &Value) -> Vec<String> {
    let mut codes = strings(&report["findings"], "code");
    codes.sort();
    codes.dedup();
    codes
}

/// One text field of each object in a list.
pub fn strings(list: &Value, key: &str) -> Vec<String> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].as_str().unwrap_or_default().to_owned())
        .collect()
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(sha2::Sha256::digest(bytes))
}

/// A file of the sample shelf.
pub fn shelf(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/shelf").join(name)
}

/// A file of the reference material beside the project.
pub fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name)
}

/// Bytes with no pattern, which are the same for the same seed.
pub fn noise(seed: u64, length: usize) -> Vec<u8> {
    let blocks = (0_u64..)
        .flat_map(|index| sha2::Sha256::digest([seed, index].map(u64::to_le_bytes).concat()));
    blocks.take(length).collect()
}

/// The offset of the first `needle` in `bytes`.
#[track_caller]
pub fn find(bytes: &[u8], needle: &[u8]) -> usize {
    bytes.windows(needle.len()).position(|window| window == needle).unwrap()
}

/// Overwrites the bytes at `offset`.
pub fn patch(bytes: &mut [u8], offset: usize, new: &[u8]) {
    bytes[offset..offset + new.len()].copy_from_slice(new);
}

/// Property tests are seeded and quick.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
