//! Computing several checksums of a file in one pass.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use super::checksum::{Checksum, ChecksumKind};
use super::folders::{Form, Subject};
use crate::checksum::DynDigest;
use crate::model::{IoContext, Result};
use crate::report::{Observer, Report, Stage};
use crate::source::Source;

const BUFFER_BYTES: usize = 256 << 10;

/// A checksum that is being computed.
enum Hasher {
    Crc32(flate2::Crc),
    Digest(Box<dyn DynDigest>),
}

impl Hasher {
    fn new(kind: ChecksumKind) -> Self {
        match kind {
            ChecksumKind::Crc32 => Self::Crc32(flate2::Crc::new()),
            ChecksumKind::Digest(algorithm) => Self::Digest(algorithm.hasher()),
        }
    }

    fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Crc32(crc) => crc.update(bytes),
            Self::Digest(digest) => digest.update(bytes),
        }
    }

    fn finish(self) -> Vec<u8> {
        match self {
            Self::Crc32(crc) => crc.sum().to_be_bytes().to_vec(),
            Self::Digest(digest) => digest.finalize().into_vec(),
        }
    }
}

/// Reads `subject` once, and returns its checksum of each of the `kinds`.
pub(crate) fn compute_checksums(
    subject: &Subject,
    kinds: &[ChecksumKind],
    observer: &Observer,
) -> Result<Vec<Checksum>> {
    let path = &subject.file;
    let file = File::open(path).reading(path)?;
    observer.begin_stage(Stage::Hashing, Some(file.metadata().reading(path)?.len()));

    let mut hashers: Vec<Hasher> = kinds.iter().map(|&kind| Hasher::new(kind)).collect();
    let hash = |bytes: &[u8]| {
        for hasher in &mut hashers {
            hasher.update(bytes);
        }
    };
    match subject.form {
        Form::Stored => read_stored(file, path, observer, hash)?,
        Form::Decompressed => read_decompressed(file, path, observer, hash)?,
    }

    let finished = kinds.iter().zip(hashers);
    Ok(finished.map(|(&kind, hasher)| Checksum { kind, value: hasher.finish() }).collect())
}

fn read_stored(
    file: File,
    path: &Path,
    observer: &Observer,
    mut use_bytes: impl FnMut(&[u8]),
) -> Result<()> {
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, file);
    loop {
        observer.check_cancelled()?;
        let bytes = reader.fill_buf().reading(path)?;
        if bytes.is_empty() {
            return Ok(());
        }
        use_bytes(bytes);
        let count = bytes.len();
        observer.add_progress(count as u64);
        reader.consume(count);
    }
}

/// Passes on whatever can be decompressed. A broken stream shows as a checksum that differs.
fn read_decompressed(
    file: File,
    path: &Path,
    observer: &Observer,
    mut use_bytes: impl FnMut(&[u8]),
) -> Result<()> {
    let report = Report::new(&observer.progress_only());
    let mut stream = Source::from_seekable(path, file)?.stream(&report)?;
    loop {
        observer.check_cancelled()?;
        let bytes = stream.peek_chunk();
        if bytes.is_empty() {
            return Ok(());
        }
        use_bytes(bytes);
        let count = bytes.len();
        stream.consume(count);
    }
}
