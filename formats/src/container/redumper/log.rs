//! redumper's log. Each run adds to it, so a later line overrules an earlier one.
//!
//! ```text
//! redumper v2024.05.06 build_325
//! *** DUMP
//! [sector: 35] SCSI error (SC: CHECK CONDITION, SK: MEDIUM ERROR)
//! media errors:
//!   SCSI: 1
//! <rom name="disc.iso" size="102400" crc="…" md5="…" sha1="…" />
//! ```

use std::path::{Path, PathBuf};

use unspool_core::RangeSet;

use super::BadSectors;
use super::hashes::LoggedFile;

/// How many lines at the start of a log may come before the one that names the program.
const MAX_HEADING_LINES: usize = 10;

/// What a log says about the dump as it was left by the last run.
#[derive(Default)]
pub(super) struct Log {
    pub path: PathBuf,
    /// By how many samples the sectors of a CD lie later than their addresses say.
    pub write_offset: i64,
    /// The sectors that are listed with an error, and not with a later correction. Only a verbose
    /// log lists any.
    pub bad_sectors: BadSectors,
    /// The number of errors that were counted, less those that were corrected.
    pub error_count: u64,
    /// Whether errors were found inside the tracks of a CD, when it was split into those.
    pub has_errors_in_tracks: bool,
    pub files: Vec<LoggedFile>,
}

/// What the lines such as `SCSI: 3` that follow a heading count.
#[derive(Clone, Copy)]
enum Counts {
    Errors,
    Corrections,
}

impl Log {
    /// Parses the `text` of the file at `path`. Returns `None` if it is not redumper's log.
    pub fn parse(path: &Path, text: &str) -> Option<Self> {
        text.lines().take(MAX_HEADING_LINES).find(|line| line.starts_with("redumper "))?;

        let mut log = Self { path: path.to_owned(), ..Self::default() };
        let mut corrected = RangeSet::default();
        let mut counts = None;
        for line in text.lines().map(str::trim) {
            if line.starts_with("media errors:") {
                log.error_count = 0;
                counts = Some(Counts::Errors);
            } else if line.starts_with("correction statistics:") {
                counts = Some(Counts::Corrections);
            } else if let Some(count) = parse_error_count(line) {
                match counts {
                    Some(Counts::Errors) => log.error_count = log.error_count.saturating_add(count),
                    Some(Counts::Corrections) => {
                        log.error_count = log.error_count.saturating_sub(count)
                    }
                    None => {}
                }
            } else if is_start_of_dump(line) {
                log = Self { path: log.path, ..Self::default() };
                corrected = RangeSet::default();
            } else {
                counts = None;
                log.add_line(line, &mut corrected);
            }
        }

        let has_counts = text.contains("media errors:");
        if has_counts && log.error_count == 0 {
            log.bad_sectors = BadSectors::default();
        }
        log.bad_sectors.unread = log.bad_sectors.unread.without(&corrected);
        log.bad_sectors.doubted = log.bad_sectors.doubted.without(&corrected);
        Some(log)
    }

    /// Takes in a line that stands by itself. A sector that was read at last goes into `corrected`.
    fn add_line(&mut self, line: &str, corrected: &mut RangeSet) {
        if let Some((sector, event)) = parse_sector_line(line) {
            let sector = sector..sector + 1;
            if event.starts_with("correction success") {
                corrected.insert(sector);
            } else if event.starts_with("SCSI error") {
                self.bad_sectors.unread.insert(sector);
            } else if event.starts_with("C2 error") {
                self.bad_sectors.doubted.insert(sector);
            }
        } else if let Some(offset) = line.strip_prefix("disc write offset:") {
            self.write_offset = offset.trim().parse().unwrap_or(self.write_offset);
        } else if line.starts_with("*** SPLIT") {
            self.has_errors_in_tracks = false;
        } else if line.starts_with("errors detected, track") {
            self.has_errors_in_tracks = true;
        } else if let Some(file) = LoggedFile::parse(line) {
            self.files.retain(|earlier| earlier.name != file.name);
            self.files.push(file);
        }
    }
}

/// Returns whether `line` starts a new dump, which replaces any earlier one of the same name.
fn is_start_of_dump(line: &str) -> bool {
    line.split_whitespace().take(2).eq(["***", "DUMP"])
}

/// Parses a line such as `SCSI: 3` or `C2: 588 samples`. Errors in the Q channel hurt no data.
fn parse_error_count(line: &str) -> Option<u64> {
    let (kind, rest) = line.split_once(':')?;
    if !matches!(kind, "SCSI" | "C2" | "EDC") {
        return None;
    }
    rest.split_whitespace().next()?.parse().ok()
}

/// Splits a line such as `[LBA:   35] SCSI error` into the sector and what happened to it.
fn parse_sector_line(line: &str) -> Option<(u64, &str)> {
    let rest = line.strip_prefix("[sector:").or_else(|| line.strip_prefix("[LBA:"))?;
    let (sector, event) = rest.split_once(']')?;
    let sector: u32 = sector.trim().parse().ok()?;
    Some((sector.into(), event.trim()))
}
