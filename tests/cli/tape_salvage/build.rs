//! Archives and damaged tapes for these tests, built from the published layouts.

use crate::support::media::Tar;
use crate::support::tape::Tape;
use crate::support::{Bench, noise, patch, sha256};

/// The length of a tape record, as tar and dump write it by default.
pub const RECORD: usize = 10_240;

/// A file in an archive.
pub struct Member {
    pub name: String,
    pub data: Vec<u8>,
}

/// Returns files named `f0`, `f1` and so on, which have these sizes.
pub fn members(sizes: &[usize]) -> Vec<Member> {
    let mut members = Vec::new();
    for (index, &size) in sizes.iter().enumerate() {
        members.push(Member { name: format!("f{index}"), data: noise(index as u64, size) });
    }
    members
}

/// Returns six files that together take several tape records.
pub fn six_members() -> Vec<Member> {
    members(&[300, 5000, 12_000, 700, 26_000, 90])
}

pub fn tar(members: &[Member]) -> Vec<u8> {
    let mut tar = Tar::default();
    for member in members {
        tar = tar.file(&member.name, &member.data);
    }
    tar.finish()
}

/// Returns a cpio archive of the binary dialect, whose numbers are written by `encode`.
pub fn binary_cpio(members: &[Member], encode: fn(u16) -> [u8; 2]) -> Vec<u8> {
    let trailer = Member { name: "TRAILER!!!".to_owned(), data: Vec::new() };
    let mut archive = Vec::new();
    for Member { name, data } in members.iter().chain([&trailer]) {
        let mode = if *name == trailer.name { 0 } else { 0o100_644 };
        let name_size = name.len() as u16 + 1;
        let fields = [0o070_707, 0, 1, mode, 0, 0, 1, 0, 0, 1, name_size, 0, data.len() as u16];
        archive.extend(fields.map(encode).concat());
        for part in [format!("{name}\0").as_bytes(), data] {
            archive.extend(part);
            archive.resize(archive.len().next_multiple_of(2), 0);
        }
    }
    padded(archive, RECORD)
}

/// Fills `bytes` up with zeros to a multiple of `length`.
pub fn padded(mut bytes: Vec<u8>, length: usize) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(length), 0);
    bytes
}

/// Returns a tape with `bytes` as its only file.
pub fn on_tape(bytes: &[u8]) -> Tape {
    Tape::of(bytes, RECORD)
}

/// Returns a bench that has `tape` as `t.tap`.
pub fn bench_with(tape: &Tape) -> Bench {
    Bench::with("t.tap", tape.simh())
}

/// Checks that `source` has each of `members`, right and intact, under a path that starts with
/// `prefix`.
#[track_caller]
pub fn assert_intact(bench: &Bench, source: &str, status: i32, prefix: &str, members: &[Member]) {
    let entries = bench.ls(source, status);
    for member in members {
        let path = format!("{prefix}{}", member.name);
        let Some(entry) = entries.get(&path) else {
            panic!("{path} is not among {:?}", entries.keys());
        };
        assert_eq!(entry["sha256"], sha256(&member.data), "{path}");
        assert_eq!(entry["condition"], "intact", "{path}");
    }
}

/// A level 0 dump in the format of 4.4BSD, with all its files in the root directory.
#[derive(Default)]
pub struct Dump(Vec<u8>);

impl Dump {
    /// The inode of the first file.
    pub const FIRST_INODE: u32 = 3;

    /// The most records that one header covers.
    pub const SEGMENT_RECORDS: usize = 256;

    const VOLUME: u32 = 1;
    const INODE: u32 = 2;
    const DUMPED_MAP: u32 = 3;
    const MORE_DATA: u32 = 4;
    const END: u32 = 5;

    /// Returns the dump of `members`. The first of them has its header in block 5.
    pub fn of(members: &[Member]) -> Vec<u8> {
        Self::promising(members, members)
    }

    /// Returns a dump whose bitmap and directory have the `promised` files, and which holds the
    /// `written` ones.
    pub fn promising(promised: &[Member], written: &[Member]) -> Vec<u8> {
        let mut dump = Self::default();
        dump.add_header(Self::VOLUME, 0, 0, 0, 0);
        dump.add_header(Self::DUMPED_MAP, 0, 0, 0, 1);
        let bitmap = ((1_u64 << (promised.len() + 1)) - 1) << 1;
        dump.0.extend(padded(bitmap.to_le_bytes().to_vec(), 1024));

        dump.add_inode(2, 0o040_755, &root_directory(promised));
        for (inode, member) in (Self::FIRST_INODE..).zip(written) {
            dump.add_inode(inode, 0o100_644, &member.data);
        }
        loop {
            dump.add_header(Self::END, 0, 0, 0, 0);
            if dump.0.len().is_multiple_of(RECORD) {
                return dump.0;
            }
        }
    }

    fn add_inode(&mut self, inode: u32, mode: u32, data: &[u8]) {
        for (index, segment) in data.chunks(Self::SEGMENT_RECORDS * 1024).enumerate() {
            let kind = if index == 0 { Self::INODE } else { Self::MORE_DATA };
            self.add_header(kind, inode, mode, data.len(), segment.len().div_ceil(1024));
            self.0.extend(padded(segment.to_vec(), 1024));
        }
    }

    fn add_header(&mut self, kind: u32, inode: u32, mode: u32, size: usize, count: usize) {
        let mut header = vec![0; 1024];
        let mut set = |offset, value: u32| patch(&mut header, offset, &value.to_le_bytes());
        set(0, kind);
        set(4, 900_000_000); // The date.
        set(12, 1); // The volume.
        set(16, self.0.len() as u32 / 1024);
        set(20, inode);
        set(24, 60_012); // The magic number.
        set(32, mode);
        set(40, size as u32);
        set(144, 70_000); // The owner, in the new inode format.
        set(160, count as u32);
        if kind == Self::VOLUME {
            set(888, 3); // The flags, which BSD sets in this header only.
        }
        header[164..164 + count].fill(1);

        let (words, _) = header.as_chunks();
        let sum = words.iter().fold(0_u32, |sum, &word| sum.wrapping_add(u32::from_le_bytes(word)));
        patch(&mut header, 28, &84_446_u32.wrapping_sub(sum).to_le_bytes());
        self.0.extend(header);
    }
}

fn root_directory(members: &[Member]) -> Vec<u8> {
    let entry = |inode: u32, file_type: u8, name: &str| {
        let lengths = [16, 0, file_type, name.len() as u8];
        padded([&inode.to_le_bytes(), &lengths, name.as_bytes()].concat(), 16)
    };
    let mut directory = entry(2, 4, ".");
    for (inode, member) in (Dump::FIRST_INODE..).zip(members) {
        directory.extend(entry(inode, 8, &member.name));
    }
    padded(directory, 512)
}
