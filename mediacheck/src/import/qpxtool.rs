//! QPxTool's scans: what `qscan -t errc` prints, and the `.qpx` files that the program saves.
//!
//! The summary that qscan prints is not used: on a CD it has E21 in E12's column, and its mean is
//! for a sector.

use std::collections::BTreeMap;

use unspool_core::xml::{Element, Parser};
use unspool_core::{Error, ErrorKind, Result};

use super::{lines, malformed, number_after};
use crate::Measure::{self, *};
use crate::reading::{self, Curve};
use crate::{LogFormat, Reading};

/// The eight values of a sample. qscan prints only those that have a meaning.
type Slots = [Option<Measure>; 8];

fn slots(medium: &str) -> Option<Slots> {
    let medium = medium.trim().to_ascii_uppercase();
    Some(match medium.get(..2)? {
        "CD" => [Bler, E11, E21, E31, E12, E22, E32, Uncorrectable].map(Some),
        "DV" => [
            None,
            Some(Pie),
            Some(Pi8),
            Some(Pif),
            Some(Poe),
            Some(Po8),
            Some(Pof),
            Some(Uncorrectable),
        ],
        "BD" => [None, Some(Ldc), None, None, Some(Bis), None, None, Some(Uncorrectable)],
        _ => return None,
    })
}

/// A scan in the making.
struct Scan {
    /// What each of a sample's values is, if it is measured.
    columns: Vec<Option<Measure>>,
    curves: BTreeMap<Measure, Curve>,
    /// The sector at which it should end.
    end: Option<u64>,
}

impl Scan {
    fn add<'a>(&mut self, sector: &str, values: impl Iterator<Item = &'a str>) -> Option<()> {
        let sector: u32 = sector.trim().parse().ok()?;
        let values: Vec<i32> =
            values.map(|value| value.trim().parse().ok()).collect::<Option<_>>()?;
        (values.len() == self.columns.len()).then(|| {
            // A sum over eight blocks is -1 until there are eight.
            for (measure, value) in self
                .columns
                .iter()
                .zip(values)
                .filter_map(|(measure, value)| Some(((*measure)?, value)))
            {
                self.curves
                    .entry(measure)
                    .or_default()
                    .extend((value >= 0).then_some((sector.into(), value.into())));
            }
        })
    }

    fn finish(self, mut reading: Reading) -> Reading {
        let longest =
            self.curves.values().max_by_key(|curve| curve.len()).map_or(&[][..], Vec::as_slice);
        let last = longest.last().map_or(0, |sample| sample.0);
        reading.complete = self.end.is_none_or(|end| last + 4 * reading::step(longest) >= end);
        reading.detail("scan", "samples", longest.len() as u64);
        reading.detail("scan", "last_sector", last);
        reading.set_curves(self.curves);
        reading
    }
}

pub(super) fn qscan(text: &str) -> Option<Result<Vec<Reading>>> {
    let is_start =
        |line: &str| line.contains("Running ") && line.contains(" Error Correction test");
    lines(text)
        .any(|(_, line)| {
            line.starts_with("qScan ") || line.contains("qscan: using device") || is_start(line)
        })
        .then(|| {
            let (mut reading, mut measured, mut scans) =
                (Reading::new(LogFormat::Qscan), Vec::new(), Vec::new());
            let mut rest = lines(text).filter(|(_, line)| !line.is_empty()).peekable();
            while let Some((number, line)) = rest.next() {
                if let Some((_, device)) = line.split_once("qscan: using device") {
                    reading.set_drive(device.split('\'').skip(3).step_by(2).take(2));
                } else if let Some((_, names)) =
                    line.split_once("ERRC data").and_then(|(_, rest)| rest.split_once(':'))
                {
                    measured =
                        names.split_whitespace().filter_map(|name| name.parse().ok()).collect();
                } else if is_start(line) {
                    let slots = line.split_once("Running ").and_then(|(_, medium)| slots(medium));
                    let slots = slots.ok_or_else(|| {
                        malformed(number, "this is no scan of a CD, a DVD or a BD")
                    })?;
                    // The Plextor plug-in measures everything, and names nothing.
                    let columns = slots.into_iter().flatten().map(|measure| {
                        (measured.is_empty() || measured.contains(&measure)).then_some(measure)
                    });
                    scans.push((
                        Scan { columns: columns.collect(), curves: BTreeMap::new(), end: None },
                        reading.clone(),
                    ));
                } else if let Some((scan, _)) = scans.last_mut() {
                    scan.end = scan.end.or(line
                        .strip_prefix("Testing ")
                        .and_then(|range| number_after(range, " - ")));
                    let Some((_, sample)) = line.split_once("cur :") else { continue };
                    let mut groups = sample.split('|');
                    let added = scan.add(
                        groups.next().unwrap_or_default(),
                        groups.skip(1).flat_map(str::split_whitespace),
                    );
                    // A scan that was stopped may end inside a line.
                    if added.is_none() && rest.peek().is_some() {
                        return Err(malformed(
                            number,
                            format!(
                                "a sample has a sector, a speed and {} whole numbers",
                                scan.columns.len()
                            ),
                        ));
                    }
                }
            }
            let readings: Vec<_> =
                scans.into_iter().map(|(scan, reading)| scan.finish(reading)).collect();
            Ok(if readings.is_empty() { vec![reading] } else { readings })
        })
}

pub(super) fn qpx(text: &str) -> Option<Result<Vec<Reading>>> {
    let mut parser = Parser::new(text.as_bytes());
    let root = parser.enter().ok()?.filter(|root| root.name == "qpxdata")?;
    Some(parser.finish(root).and_then(|root| document(&root)).map(|reading| vec![reading]))
}

fn document(root: &Element) -> Result<Reading> {
    let attribute = |section, element, name| root.child(section)?.child(element)?.attr(name);
    let mut reading = Reading::new(LogFormat::Qpx);
    reading.set_drive(
        ["ven", "dev", "sn"].into_iter().filter_map(|name| attribute("device", "identify", name)),
    );
    let Some(test) = root.child("tests").and_then(|tests| tests.child("errc")) else {
        return Ok(reading);
    };
    let kind = attribute("media", "identify", "type").unwrap_or_default();
    reading.detail("medium", "type", kind);
    let malformed = |message: String| Error::new(ErrorKind::Malformed, message);
    let slots = slots(kind)
        .ok_or_else(|| malformed(format!("the medium's type, {kind:?}, is no CD, DVD or BD")))?;
    // A bit for each slot that is measured. The Plextor plug-in sets none, and measures all.
    let mask = test
        .attr("data")
        .and_then(|mask| mask.trim().parse().ok())
        .filter(|&mask| mask != 0)
        .unwrap_or(u32::MAX);
    let mut scan = Scan {
        columns: (0..)
            .zip(slots)
            .map(|(bit, slot)| slot.filter(|_| mask >> bit & 1 == 1))
            .collect(),
        curves: BTreeMap::new(),
        end: attribute("media", "capacity", "read").and_then(|sectors| sectors.parse().ok()),
    };
    for (number, sample) in (1..).zip(test.all("d")) {
        let mut fields = sample.text.split(',');
        let added = scan.add(fields.next().unwrap_or_default(), fields.skip(1));
        added.ok_or_else(|| {
            malformed(format!(
                "sample {number} does not have a sector, a speed and eight whole numbers"
            ))
        })?;
    }
    Ok(scan.finish(reading))
}
