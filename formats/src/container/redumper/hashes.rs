//! The hashes that redumper's log has of the files that it wrote.

use std::path::{Path, PathBuf};

use unspool_core::checksum::{Algorithm, DigestCheck};
use unspool_core::source::{self, Source};
use unspool_core::{
    Code, ConfirmedChecksum, ImageCheck, ImageCheckOutcome, Place, Report, Result, Stage,
};

use crate::container::file_search::comparable;

/// What the log says about one file. A hash that it lacks is `None`.
pub(super) struct LoggedFile {
    pub name: String,
    size: u64,
    crc: Option<u32>,
    md5: Option<Vec<u8>>,
    sha1: Option<Vec<u8>>,
}

impl LoggedFile {
    /// Parses a line such as `<rom name="disc.iso" size="2048" crc="…" md5="…" sha1="…" />`.
    pub fn parse(line: &str) -> Option<Self> {
        let attributes = line.strip_prefix("<rom")?;
        let value = |key: &str| {
            let (_before, rest) = attributes.split_once(&format!(" {key}=\""))?;
            rest.split('"').next()
        };
        Some(Self {
            name: value("name")?.replace("&apos;", "'").replace("&amp;", "&"),
            size: value("size")?.parse().ok()?,
            crc: value("crc").and_then(|digits| u32::from_str_radix(digits, 16).ok()),
            md5: value("md5").and_then(|digits| hex::decode(digits).ok()),
            sha1: value("sha1").and_then(|digits| hex::decode(digits).ok()),
        })
    }

    /// Reads `file`, and returns a clause for each way in which it differs from the log.
    fn compare(&self, file: &Source, report: &Report) -> Result<Vec<String>> {
        let mut digests = Vec::new();
        digests.extend(self.sha1.clone().map(|sha1| DigestCheck::new(Algorithm::Sha1, sha1)));
        digests.extend(self.md5.clone().map(|md5| DigestCheck::new(Algorithm::Md5, md5)));
        let mut crc = flate2::Crc::new();

        report.observer().begin_stage(Stage::Reading, file.known_length());
        let mut stream = file.stream(&Report::new(&report.observer().progress_only()))?;
        loop {
            report.observer().check_cancelled()?;
            let bytes = stream.peek_chunk();
            if bytes.is_empty() {
                break;
            }
            crc.update(bytes);
            for digest in &mut digests {
                digest.update(bytes);
            }
            let count = bytes.len();
            stream.consume(count);
        }

        let mut differences = Vec::new();
        if stream.position() != self.size {
            differences.push(format!("it has {} bytes, not {}", stream.position(), self.size));
        }
        differences.extend(digests.into_iter().filter_map(DigestCheck::mismatch));
        if let Some(logged) = self.crc.filter(|&logged| logged != crc.sum()) {
            differences.push(format!("its CRC-32 is {:08x}, not {logged:08x}", crc.sum()));
        }
        Ok(differences)
    }
}

/// The check of an image's files against the hashes in redumper's log.
pub(super) struct LoggedHashes {
    pub log: PathBuf,
    pub logged: Vec<LoggedFile>,
    /// The files that hold the image's sectors, in order.
    pub files: Vec<Source>,
}

impl LoggedHashes {
    /// Returns the file that the log's entry `index` is about.
    fn file_for(&self, index: usize) -> Option<&Source> {
        let logged = &self.logged[index];
        let name = comparable(&logged.name);
        if let Some(file) = self.files.iter().find(|file| comparable_name(file.path()) == name) {
            return Some(file);
        }
        // The files may have been renamed. A compressed one does not show its size.
        if self.files.len() != self.logged.len() {
            return None;
        }
        let file = &self.files[index];
        let is_same_kind = source::extension(file.path()) == source::extension(Path::new(&name));
        let is_same_size = file.compression().is_none() && file.length() == logged.size;
        (is_same_kind || is_same_size).then_some(file)
    }
}

impl ImageCheck for LoggedHashes {
    fn run(&self, report: &Report) -> Result<ImageCheckOutcome> {
        let log_name = self.log.file_name().unwrap_or_default();
        let mut outcome = ImageCheckOutcome::default();
        for (index, logged) in self.logged.iter().enumerate() {
            let Some(file) = self.file_for(index) else {
                let what = format!(
                    "The hashes of {:?} in {log_name:?} are not checked, because the image has \
                     no such file",
                    logged.name
                );
                report.add_finding(Code::SidecarIgnored, Place::default(), what);
                continue;
            };
            let differences = match logged.compare(file, report) {
                Ok(differences) => differences,
                Err(error) => vec![error.to_string()],
            };
            report.observer().check_cancelled()?;

            if let Some(difference) = differences.first() {
                let name = file.path().file_name().unwrap_or_default();
                let what = format!("{name:?} is not as {log_name:?} records it: {difference}");
                report.add_finding(Code::ChecksumMismatch, Place::default(), what);
                outcome.puts_files_in_doubt = true;
            } else if let Some(sha1) = &logged.sha1 {
                outcome.confirmed.push(ConfirmedChecksum {
                    file: file.path().to_owned(),
                    recorded_in: self.log.clone(),
                    algorithm: "SHA-1",
                    value: sha1.clone(),
                });
            }
        }
        Ok(outcome)
    }
}

/// Returns the name that the file at `path` had before any compression, ready to be compared.
fn comparable_name(path: &Path) -> String {
    let path = source::without_compression(path);
    comparable(&path.file_name().unwrap_or_default().to_string_lossy())
}
