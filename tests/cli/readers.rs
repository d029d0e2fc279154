//! Opening media from readers, with `open_reader` and `open_seekable`.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tar::EntryType;
use unspool::{
    Code, Condition, Container, Entry, Error, ErrorKind, ExtractOptions, Medium, ReadOptions,
    Summary,
};

use crate::support::media::{Tar, gzip, reports_iso};
use crate::support::tape::Tape;
use crate::support::{Bench, noise, shelf};

/// The size of a file that takes many reads.
const LARGE: usize = 3 << 20;

/// A reader like a pipe: it cannot seek, and gives few bytes at a time.
struct Pipe {
    bytes: Cursor<Vec<u8>>,
    bytes_read: Arc<AtomicUsize>,
}

impl Pipe {
    fn new(bytes: &[u8]) -> Self {
        Self { bytes: Cursor::new(bytes.to_vec()), bytes_read: Arc::default() }
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(1000);
        let count = self.bytes.read(&mut buffer[..length])?;
        self.bytes_read.fetch_add(count, Ordering::Relaxed);
        Ok(count)
    }
}

/// A reader in which every read from `fails_at` on fails.
struct Failing {
    bytes: Cursor<Vec<u8>>,
    fails_at: u64,
}

impl Failing {
    fn new(bytes: &[u8], fails_at: usize) -> Self {
        Self { bytes: Cursor::new(bytes.to_vec()), fails_at: fails_at as u64 }
    }
}

impl Read for Failing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let readable = self.fails_at.saturating_sub(self.bytes.position());
        if readable == 0 {
            return Err(io::Error::new(io::ErrorKind::ConnectionReset, "the line went dead"));
        }
        (&mut self.bytes).take(readable).read(buffer)
    }
}

impl Seek for Failing {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

/// All that one hashing pass gives.
#[derive(Debug, PartialEq)]
struct Contents {
    entries: Vec<Entry>,
    summary: Summary,
}

fn contents(medium: &Medium) -> Result<Contents, Error> {
    let mut entries = Vec::new();
    let summary = medium.hash(|entry| {
        entries.push(entry);
        Ok::<_, Error>(())
    })?;
    Ok(Contents { entries, summary })
}

fn piped(name: &str, bytes: &[u8]) -> Medium {
    unspool::open_reader(name, Pipe::new(bytes), &ReadOptions::default()).unwrap()
}

fn seekable(name: &str, bytes: &[u8]) -> Medium {
    unspool::open_seekable(name, Cursor::new(bytes.to_vec()), &ReadOptions::default()).unwrap()
}

fn large_tar() -> Vec<u8> {
    Tar::default().file("first", "1").file("large", noise(1, LARGE)).file("last", "2").finish()
}

/// Checks that both kinds of reader give what a file with the same name and bytes gives.
#[track_caller]
fn assert_same_as_file(name: &str, bytes: &[u8]) {
    let bench = Bench::with(name, bytes);
    let from_file = unspool::open(bench.path(name)).unwrap();
    let expected = contents(&from_file).unwrap();
    for medium in [piped(name, bytes), seekable(name, bytes)] {
        assert_eq!(medium.container(), from_file.container(), "{name}");
        assert_eq!(medium.compression(), from_file.compression(), "{name}");
        assert!(medium.views().eq(from_file.views()), "{name}");
        assert_eq!(contents(&medium).unwrap(), expected, "{name}");
    }
}

#[test]
fn the_samples_give_the_same_entries_and_digests_as_their_files() {
    for folder in ["", "../discs", "../dumps"] {
        for item in shelf(folder).read_dir().unwrap() {
            let item = item.unwrap();
            let bytes = std::fs::read(item.path()).unwrap();
            assert_same_as_file(item.file_name().to_str().unwrap(), &bytes);
        }
    }
}

#[test]
fn large_media_are_the_same_too() {
    let tar = large_tar();
    assert_same_as_file("large.tar", &tar);
    assert_same_as_file("large.tar.gz", &gzip(&tar));
    assert_same_as_file("large.tap", &Tape::of(&tar, 10_240).simh());
}

#[test]
fn media_that_need_random_access_allow_any_number_of_passes() {
    // The padding makes the disc too large to be kept in memory.
    let disc = [reports_iso(), vec![0; 6 << 20]].concat();
    let (_, data_partition) = crate::ltfs::cartridge();
    let ltfs = data_partition.simh();
    for (name, bytes) in [("d.iso", disc), ("ltfs.tap.gz", gzip(&ltfs)), ("ltfs.tap", ltfs)] {
        assert_same_as_file(name, &bytes);
        let medium = piped(name, &bytes);
        assert_eq!(contents(&medium).unwrap(), contents(&medium).unwrap());
        assert_eq!(
            medium.check().unwrap().verdict,
            seekable(name, &bytes).check().unwrap().verdict
        );
    }
}

#[test]
fn opening_reads_only_the_start_of_a_plain_reader() {
    // Detection may look 20 MiB ahead, so the medium has to be longer than that.
    let data = noise(1, 1_000_003).repeat(24);
    let tar = Tar::default().file("large", &data).finish();
    for bytes in [Tape::of(&tar, 10_240).simh(), tar] {
        let pipe = Pipe::new(&bytes);
        let bytes_read = pipe.bytes_read.clone();
        let medium = unspool::open_reader("input", pipe, &ReadOptions::default()).unwrap();
        assert!(bytes_read.load(Ordering::Relaxed) < 21 << 20);

        let mut entries = medium.entries();
        let mut delivered = Vec::new();
        entries.next_entry().unwrap().unwrap().read_to_end(&mut delivered).unwrap();
        assert!(delivered == data);
        assert_eq!(entries.finish().unwrap().condition, Condition::Intact);
    }
}

#[test]
fn checking_a_tape_or_an_archive_takes_one_pass() {
    for name in ["payroll.aws", "tides.tap", "home.tar.gz"] {
        let medium = piped(name, &std::fs::read(shelf(name)).unwrap());
        let expected = unspool::open(shelf(name)).unwrap().check().unwrap();
        assert_eq!(medium.check().unwrap().summary, expected.summary);
    }
}

#[test]
fn a_second_pass_needs_a_reader_that_can_seek() {
    for name in ["tides.tap", "home.tar.gz"] {
        let bytes = std::fs::read(shelf(name)).unwrap();
        let medium = piped(name, &bytes);
        let first_pass = contents(&medium).unwrap();
        let error = contents(&medium).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert!(error.to_string().starts_with(name), "{error}");
        assert!(error.message().contains("open_seekable"), "{error}");

        let medium = seekable(name, &bytes);
        assert_eq!(contents(&medium).unwrap(), first_pass);
        assert_eq!(contents(&medium).unwrap(), first_pass);
    }
}

#[test]
fn reading_a_hard_link_is_a_second_pass() {
    let tar = Tar::default().file("a", "data").other("b", EntryType::Link, "a").finish();
    let error = piped("t.tar", &tar).read("b", io::sink()).unwrap_err();
    assert!(error.message().contains("open_seekable"), "{error}");
}

#[test]
fn a_reader_that_fails_midway_gives_a_read_error_and_a_truncated_file() {
    let options = ReadOptions::default();
    for bytes in [large_tar(), gzip(&large_tar())] {
        let reader = || Failing::new(&bytes, LARGE / 2);
        let plain = unspool::open_reader("t", reader(), &options).unwrap();
        let seeking = unspool::open_seekable("t", reader(), &options).unwrap();
        for medium in [plain, seeking] {
            let Contents { entries, summary } = contents(&medium).unwrap();
            let conditions: Vec<_> = entries.iter().map(|entry| entry.condition).collect();
            assert_eq!(conditions, [Condition::Intact, Condition::Truncated]);
            assert!(summary.condition.is_loss());
            assert_eq!(summary.findings[0].code, Code::ReadError);
            assert!(summary.findings[0].message.contains("the line went dead"));
        }
    }
}

#[test]
fn a_disc_whose_reader_fails_midway_is_not_reported_as_whole() {
    let disc = reports_iso();
    let reader = Failing::new(&disc, 70_000);
    let medium = unspool::open_reader("d.iso", reader, &ReadOptions::default()).unwrap();
    let summary = contents(&medium).unwrap().summary;
    assert!(summary.condition.is_loss());
    assert!(summary.findings.iter().any(|finding| finding.code == Code::ReadError));
}

#[test]
fn a_reader_that_fails_at_once_or_is_empty_is_an_error() {
    let options = ReadOptions::default();
    let error = unspool::open_reader("t", Failing::new(b"", 0), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Read);
    assert_eq!(error.io_kind(), Some(io::ErrorKind::ConnectionReset));

    let error = unspool::open_reader("t", io::empty(), &options).unwrap_err();
    assert_eq!(error.to_string(), "t: byte 0: not recognised: it is empty");
}

#[test]
fn nothing_on_disk_is_used_under_the_name() {
    let bench = Bench::with("d.iso", "This file is not the image.");
    bench.write("d.map", "0 +\n0 1000000 -\n");
    let name = bench.path("d.iso");
    let name = name.to_str().unwrap();
    for medium in [piped(name, &reports_iso()), seekable(name, &reports_iso())] {
        assert_eq!(medium.sources(), Vec::<PathBuf>::new());
        assert_eq!(contents(&medium).unwrap().summary.findings, []);
    }

    // A folder cannot be extracted into itself, but this name only looks like that folder.
    let tar = Tar::default().file("a", "1").finish();
    for name in [bench.path(""), bench.path("absent")] {
        let target = tempfile::tempdir_in(bench.path("")).unwrap();
        let medium = piped(name.to_str().unwrap(), &tar);
        medium.extract(&target, &ExtractOptions::default()).unwrap();
        assert_eq!(std::fs::read(target.path().join("a")).unwrap(), b"1");
    }
}

#[test]
fn a_sheet_or_a_folder_container_is_refused() {
    let sheet = "FILE \"d.bin\" BINARY\n  TRACK 01 MODE1/2048\n    INDEX 01 00:00:00\n";
    let mut options = ReadOptions::default();
    let errors = [
        unspool::open_reader("d.cue", sheet.as_bytes(), &options).unwrap_err(),
        unspool::open_seekable("d.cue", Cursor::new(sheet), &options).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert!(error.message().contains("open the sheet by its path"), "{error}");
    }

    for container in [Container::Folder, Container::Dumps, Container::LtfsFolder] {
        options.container = Some(container);
        let error = unspool::open_reader(".", sheet.as_bytes(), &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    }
}
