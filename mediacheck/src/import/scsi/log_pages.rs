//! A tape drive's log pages, as LOG SENSE gives them and as `sg_logs` prints them.
//!
//! Both come down to a reading's details, by page and by the label that `sg_logs` uses.

use unspool_core::{Error, ErrorKind, Place, Result};

use super::super::{lines, malformed};
use super::{ascii, number};
use crate::tape_alert::Flag;
use crate::{Detail, LogFormat, Measure, Metric, Reading};

const WRITE_ERRORS: u8 = 0x02;
const READ_ERRORS: u8 = 0x03;
const SEQUENTIAL_ACCESS: u8 = 0x0C;
const ALERT_RESPONSE: u8 = 0x12;
const VOLUME: u8 = 0x17;
const ALERTS: u8 = 0x2E;
const USAGE: u8 = 0x30;

/// Those that have anything to grade. The one that clears the flags comes last.
pub(super) const WANTED: [u8; 7] =
    [WRITE_ERRORS, READ_ERRORS, SEQUENTIAL_ACCESS, VOLUME, USAGE, ALERT_RESPONSE, ALERTS];

/// How each page's heading starts, without its blanks and in lower case.
const HEADINGS: [(&str, u8); 9] = [
    ("writeerror", WRITE_ERRORS),
    ("readerror", READ_ERRORS),
    ("sequentialaccess", SEQUENTIAL_ACCESS),
    ("tapealertresponse", ALERT_RESPONSE),
    ("devicestatistics", 0x14),
    ("volumestatistics", VOLUME),
    ("tapealert", ALERTS),
    ("tapeusage", USAGE),
    ("tapecapacity", 0x31),
];

const ERROR_COUNTERS: &[(u16, &str)] = &[
    (0, "Errors corrected without substantial delay"),
    (1, "Errors corrected with possible delays"),
    (2, "Total rewrites or rereads"),
    (3, "Total errors corrected"),
    (4, "Total times correction algorithm processed"),
    (5, "Total bytes processed"),
    (6, "Total uncorrected errors"),
];

const TRANSFERS: &[(u16, &str)] = &[
    (0, "Data bytes received with WRITE commands [GB]"),
    (1, "Data bytes written to media by WRITE commands [GB]"),
    (2, "Data bytes read from media by READ commands [GB]"),
    (3, "Data bytes transferred by READ commands [GB]"),
    (4, "Native capacity from BOP to EOD [MB]"),
    (5, "Native capacity from BOP to EW of current partition [MB]"),
    (0x100, "cleaning_required"),
];

/// The tape usage page has those from 1 to 11.
const STATISTICS: &[(u16, &str)] = &[
    (0, "Page valid"),
    (1, "Thread count"),
    (2, "Total data sets written"),
    (3, "Total write retries"),
    (4, "Total unrecovered write errors"),
    (5, "Total suspended writes"),
    (6, "Total fatal suspended writes"),
    (7, "Total data sets read"),
    (8, "Total read retries"),
    (9, "Total unrecovered read errors"),
    (0x0C, "Last mount unrecovered write errors"),
    (0x0D, "Last mount unrecovered read errors"),
    (0x16, "Total native capacity [MB]"),
    (0x17, "Total used native capacity [MB]"),
    (0x19, "Volume lifetime remaining [%]"),
    (0x40, "Volume serial number"),
    (0x41, "Tape lot identifier"),
    (0x42, "Volume barcode"),
    (0x43, "Volume manufacturer"),
    (0x45, "Volume personality"),
    (0x101, "Beginning of medium passes"),
    (0x102, "Middle of medium passes"),
];

fn section(page: u8) -> String {
    format!("{page:#04x}")
}

/// Pages one after another. Each has a code and a length, and so has each of its parameters.
pub(super) fn binary(bytes: &[u8]) -> Result<Reading> {
    let mut reading = Reading::new(LogFormat::SgLogs);
    decode(bytes, &mut reading).map(|()| interpret(reading))
}

/// Pages that have come one by one, of which each counts as far as it is sound.
pub(super) fn each(pages: &[Vec<u8>]) -> Reading {
    let mut reading = Reading::new(LogFormat::SgLogs);
    for page in pages.iter().filter(|page| page.len() >= 4) {
        // A page that is cut short still has its first flags.
        let length = u16::try_from(page.len() - 4).unwrap_or(u16::MAX).to_be_bytes();
        if decode(&[&page[..2], &length, &page[4..]].concat(), &mut reading).is_err() {
            reading.notes.push(format!("The log page {} is cut short", section(page[0] & 0x3F)));
        }
    }
    interpret(reading)
}

fn decode(bytes: &[u8], reading: &mut Reading) -> Result<()> {
    const HAS_SUBPAGE: u8 = 0x40;
    let mut rest = bytes;
    while !rest.is_empty() {
        let place = Place::byte((bytes.len() - rest.len()) as u64);
        let cut = || {
            Error::new(
                ErrorKind::Malformed,
                "this log page is cut short, or these bytes are no log page",
            )
            .at(place)
        };
        let header = rest.split_off(..4).ok_or_else(cut)?;
        let (page, mut body) =
            (header[0] & 0x3F, rest.split_off(..number(&header[2..]) as usize).ok_or_else(cut)?);
        let is_known = HEADINGS.iter().any(|known| known.1 == page)
            && (header[0] & HAS_SUBPAGE == 0 || header[1] == 0);
        while is_known && !body.is_empty() {
            let header = body.split_off(..4).ok_or_else(cut)?;
            let value = body.split_off(..header[3].into()).ok_or_else(cut)?;
            parameter(reading, page, number(&header[..2]) as u16, value);
        }
    }
    Ok(())
}

fn parameter(reading: &mut Reading, page: u8, code: u16, value: &[u8]) {
    let labels = match page {
        WRITE_ERRORS | READ_ERRORS => ERROR_COUNTERS,
        SEQUENTIAL_ACCESS => TRANSFERS,
        VOLUME | USAGE => STATISTICS,
        ALERTS if (1..=64).contains(&code) && number(value) & 1 == 1 => {
            return reading.raise(code as u8);
        }
        ALERT_RESPONSE if code == 0 => {
            return Flag::in_bits(number(value)).for_each(|flag| reading.raise(flag));
        }
        _ => return,
    };
    let Some((_, label)) = labels.iter().find(|known| known.0 == code) else { return };
    let value = match code {
        0x40..0x80 => ascii(value),
        _ if label.ends_with("[GB]") => {
            (number(value).saturating_add(500_000_000) / 1_000_000_000).into()
        }
        _ => number(value).into(),
    };
    reading.detail(&section(page), label, value);
}

/// The page that a line is the heading of: `Some(None)` for one that is of no use here.
fn heading(line: &str) -> Option<Option<u8>> {
    let lowered = line.to_lowercase();
    let is_heading =
        lowered.contains(" page") && !lowered.starts_with("0x") && !lowered.starts_with('$');
    let joined = lowered.replace(' ', "");
    is_heading
        .then(|| HEADINGS.iter().find(|known| joined.starts_with(known.0)).map(|known| known.1))
}

pub(in crate::import) fn text(text: &str) -> Option<Result<Vec<Reading>>> {
    let (first, _) = lines(text).find(|(_, line)| heading(line).is_some())?;
    lines(text).any(|(_, line)| heading(line).flatten().is_some()).then(|| {
        let (mut reading, mut page) = (Reading::new(LogFormat::SgLogs), None);
        // The drive's vendor, model and firmware stand in columns before the first page.
        let columns = |(_, line): (usize, &str)| line.split("  ").map(str::trim).filter(|word| !word.is_empty()).map(str::to_owned).collect::<Vec<_>>();
        if let Some(name) = lines(text).take(first - 1).map(columns).find(|columns| columns.len() == 3) {
            reading.set_drive(name[..2].iter().map(String::as_str));
        }
        for (number, line) in lines(text) {
            match (heading(line), page) {
                (Some(new), _) => page = new,
                (None, Some(page)) => line_of(&mut reading, page, line).ok_or_else(|| malformed(number, format!("{line:?} is no TapeAlert flag that Unspool knows; import the page as hex")))?,
                (None, None) => {}
            }
        }
        Ok(vec![interpret(reading)])
    })
}

/// `None` for a raised flag whose number cannot be told.
fn line_of(reading: &mut Reading, page: u8, line: &str) -> Option<()> {
    let hex =
        |digits: &str| u8::from_str_radix(digits.trim_start_matches("Flag").get(..2)?, 16).ok();
    match (page, line.split_once(" = ").or(line.rsplit_once(':'))) {
        (ALERT_RESPONSE, _) => {
            let words: Vec<_> = line.split_whitespace().collect();
            words
                .chunks_exact(2)
                .filter(|pair| pair[1] == "1")
                .try_for_each(|pair| hex(pair[0]).map(|flag| reading.raise(flag)))?;
        }
        // Flags with no name are like `Obsolete (28h)` or `Reserved parameter code 0x3d, flag`.
        (ALERTS, Some((name, value))) if value.trim() == "1" => {
            reading.raise(
                Flag::named(name)
                    .or_else(|| hex(name.split_once("0x").or(name.split_once('('))?.1))?,
            );
        }
        (ALERTS, _) => {}
        (SEQUENTIAL_ACCESS, None) if line.starts_with("Cleaning action") => {
            reading.detail(
                &section(page),
                "cleaning_required",
                u64::from(!line.contains("not required")),
            );
        }
        (_, Some((label, value))) if label.starts_with(char::is_uppercase) => {
            match value.trim().rsplit_once(' ') {
                Some((value, unit @ ("GB" | "MB"))) => {
                    reading.detail(&section(page), &format!("{label} [{unit}]"), value)
                }
                _ => reading.detail(&section(page), label, value),
            }
        }
        _ => {}
    }
    Some(())
}

/// Makes metrics of the counters. Where nothing was read or written, no errors were measured.
fn interpret(mut reading: Reading) -> Reading {
    let is_valid = reading.number(&section(VOLUME), "Page valid") != Some(0);
    let get = |page, label| reading.number(&section(page), label);
    let volume = |label| get(VOLUME, label).filter(|_| is_valid).or(get(USAGE, label));
    let rate = |count: Option<u64>, per: f64, of: Option<u64>| {
        Some(Metric::level(count? as f64 * per / of.filter(|&of| of > 0)? as f64))
    };
    let total = |count: Option<u64>, of: Option<u64>| {
        count.filter(|&count| count > 0 || of != Some(0)).map(Metric::total)
    };
    // "Total bytes processed" is in a unit that differs from drive to drive.
    let uncorrected =
        |page| total(get(page, "Total uncorrected errors"), get(page, "Total bytes processed"));
    let corrected = ERROR_COUNTERS[..2]
        .iter()
        .filter_map(|counter| get(READ_ERRORS, counter.1))
        .reduce(u64::saturating_add);
    let (read, written) = (volume("Total data sets read"), volume("Total data sets written"));
    let passes = volume("Beginning of medium passes").max(volume("Middle of medium passes"));
    let metrics = [
        (Measure::UncorrectedReads, uncorrected(READ_ERRORS)),
        (Measure::UncorrectedWrites, uncorrected(WRITE_ERRORS)),
        (
            Measure::CorrectedReadRate,
            rate(
                corrected.max(get(READ_ERRORS, "Total errors corrected")),
                1.0,
                get(SEQUENTIAL_ACCESS, TRANSFERS[2].1),
            ),
        ),
        (Measure::UnrecoveredReads, total(volume("Total unrecovered read errors"), read)),
        (Measure::UnrecoveredWrites, total(volume("Total unrecovered write errors"), written)),
        (
            Measure::ReadRetryRate,
            rate(volume("Total read retries"), 1000.0, read.filter(|&sets| sets >= 1000)),
        ),
        (
            Measure::WriteRetryRate,
            rate(volume("Total write retries"), 1000.0, written.filter(|&sets| sets >= 1000)),
        ),
        (Measure::Loads, volume("Thread count").map(Metric::total)),
        (Measure::Passes, passes.filter(|&passes| passes > 0).map(Metric::total)),
        (
            Measure::LifeLeft,
            volume("Volume lifetime remaining [%]")
                .filter(|&left| left <= 100)
                .map(|left| Metric::level(left as f64)),
        ),
    ];
    reading
        .metrics
        .extend(metrics.into_iter().filter_map(|(measure, metric)| Some((measure, metric?))));
    if passes == Some(0) {
        reading.notes.push("It counts no passes, so the drive may be empty and describe its last cartridge: check the serial".to_owned());
    }
    let names = [
        ("Volume serial number", "serial"),
        ("Volume manufacturer", "manufacturer"),
        ("Volume personality", "type"),
    ];
    for (label, key) in names.into_iter().filter(|_| is_valid) {
        let name = reading
            .get(&section(VOLUME), label)
            .map(ToString::to_string)
            .filter(|name| !name.is_empty());
        name.into_iter().for_each(|name| reading.detail("medium", key, Detail::Text(name)));
    }
    reading
}
