//! Archives for the tests of this module, and ways to judge what is read from them.

use crate::support::media::Tar;
use crate::support::tape::Tape;
use crate::support::{Bench, noise, sha256};

/// The length of tar's usual record.
pub const RECORD: usize = 10_240;

/// A file that is put into an archive.
pub struct File {
    pub name: String,
    pub data: Vec<u8>,
}

/// Returns files named `f0`, `f1` and so on, which have these sizes.
pub fn files(sizes: &[usize]) -> Vec<File> {
    let mut files = Vec::new();
    for (index, &size) in sizes.iter().enumerate() {
        files.push(File { name: format!("f{index}"), data: noise(index as u64, size) });
    }
    files
}

/// Returns six files, of which some span several records and some share one.
pub fn six_files() -> Vec<File> {
    files(&[300, 5000, 12_000, 700, 26_000, 90])
}

pub fn tar(files: &[File]) -> Vec<u8> {
    let mut archive = Tar::default();
    for file in files {
        archive = archive.file(&file.name, &file.data);
    }
    archive.finish()
}

/// The variants of cpio that the tests write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Binary,
    Odc,
    Newc,
    Crc,
}

pub const DIALECTS: [Dialect; 4] = [Dialect::Binary, Dialect::Odc, Dialect::Newc, Dialect::Crc];

/// One member of a cpio archive.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub name: &'a str,
    pub data: &'a [u8],
    pub inode: usize,
    pub mode: usize,
    pub link_count: usize,
    pub device: usize,
    /// What the size field says.
    pub size: usize,
}

impl<'a> Member<'a> {
    pub fn file(name: &'a str, data: &'a [u8]) -> Self {
        Self { name, data, inode: 1, mode: 0o100_644, link_count: 1, device: 0, size: data.len() }
    }

    /// Returns the member's header, name and data, with their padding.
    pub fn to_bytes(self, dialect: Dialect) -> Vec<u8> {
        let alignment = match dialect {
            Dialect::Binary => 2,
            Dialect::Odc => 1,
            Dialect::Newc | Dialect::Crc => 4,
        };
        let mut bytes = [&self.header(dialect), self.name.as_bytes(), b"\0"].concat();
        bytes.resize(bytes.len().next_multiple_of(alignment), 0);
        bytes.extend(self.data);
        bytes.resize(bytes.len().next_multiple_of(alignment), 0);
        bytes
    }

    fn header(self, dialect: Dialect) -> Vec<u8> {
        let Self { inode, mode, link_count, device, size, .. } = self;
        let name_size = self.name.len() + 1;
        let first_fields = [0o070_707, 0, inode, mode, 0, 0, link_count, device];
        match dialect {
            Dialect::Binary => {
                let words = first_fields.into_iter().chain([0, 0, name_size, size >> 16, size]);
                words.flat_map(|word| (word as u16).to_le_bytes()).collect()
            }
            Dialect::Odc => {
                let start = first_fields.map(|field| format!("{field:06o}")).concat();
                format!("{start}{:011o}{name_size:06o}{size:011o}", 0).into_bytes()
            }
            Dialect::Newc | Dialect::Crc => {
                let magic = if dialect == Dialect::Crc { "070702" } else { "070701" };
                let sum = self.data.iter().map(|&byte| usize::from(byte)).sum();
                let fields = [inode, mode, 0, 0, link_count, 0, size, 0, 0, 0, 0, name_size, sum];
                let digits = fields.map(|field| format!("{field:08X}")).concat();
                format!("{magic}{digits}").into_bytes()
            }
        }
    }
}

/// Returns a cpio archive of `members`, filled up with zeros to whole blocks.
pub fn cpio_of(dialect: Dialect, members: &[Member<'_>]) -> Vec<u8> {
    let mut archive = Vec::new();
    for member in members {
        archive.extend(member.to_bytes(dialect));
    }
    archive.extend(Member::file("TRAILER!!!", b"").to_bytes(dialect));
    archive.resize(archive.len().next_multiple_of(512), 0);
    archive
}

pub fn cpio(dialect: Dialect, files: &[File]) -> Vec<u8> {
    let members: Vec<_> = files.iter().map(|file| Member::file(&file.name, &file.data)).collect();
    cpio_of(dialect, &members)
}

/// Returns an archive of `files` in tar, and one in each dialect of cpio.
pub fn every_archive(files: &[File]) -> Vec<Vec<u8>> {
    let mut archives = vec![tar(files)];
    archives.extend(DIALECTS.map(|dialect| cpio(dialect, files)));
    archives
}

/// Returns a SIMH image of `archive` in which the record with byte `offset` is flagged as bad.
pub fn tape_with_bad_record(archive: &[u8], record_length: usize, offset: usize) -> Vec<u8> {
    const WORD: usize = 4;
    const BAD_FLAG: u8 = 0x80;

    let mut image = Tape::of(archive, record_length).simh();
    let frame = offset / record_length * (record_length + 2 * WORD);
    image[frame + WORD - 1] |= BAD_FLAG;
    image[frame + record_length + 2 * WORD - 1] |= BAD_FLAG;
    image
}

/// Lists `sources`, and returns a letter for each of `files`: `+` if it is right and called sound,
/// `D` if it is damaged, `T` if it is truncated or continued, and `-` if it is not listed.
///
/// Panics if a file with wrong bytes is called sound.
#[track_caller]
pub fn verdicts(bench: &Bench, sources: &str, status: i32, files: &[File]) -> String {
    let entries = bench.ls(sources, status);
    let mut verdicts = String::new();
    for File { name, data } in files {
        let Some(entry) = entries.get(name).or(entries.get(&format!("file0001/{name}"))) else {
            verdicts.push('-');
            continue;
        };
        match entry["condition"].as_str().unwrap() {
            "intact" | "verified" => {
                assert_eq!(entry["sha256"], sha256(data), "{name} is wrong");
                verdicts.push('+');
            }
            "damaged" => verdicts.push('D'),
            _ => verdicts.push('T'),
        }
    }
    verdicts
}

/// Returns the [`verdicts`] on one `image`.
#[track_caller]
pub fn verdicts_on(image: &[u8], status: i32, files: &[File]) -> String {
    verdicts(&Bench::with("image", image), "image", status, files)
}
