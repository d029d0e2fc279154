//! The C2 scan of cdrkit's `readom`, and of cdrtools' `readcd`.

use unspool_core::{RangeSet, Result};

use super::{excuse_links, lines, number_after};
use crate::{LogFormat, Measure, Metric, Reading};

pub(super) fn read(text: &str) -> Option<Result<Vec<Reading>>> {
    if !lines(text)
        .any(|(_, line)| line.starts_with("C2 errors total:") || line.contains("C2 in sector:"))
    {
        return None;
    }
    let listed: Vec<_> = lines(text)
        .filter_map(|(_, line)| {
            number_after(line, "C2 in sector:").zip(number_after(line, "total:"))
        })
        .collect();
    let one_each = |sectors: &mut dyn Iterator<Item = u64>| {
        sectors.map(|sector| sector..sector + 1).collect::<RangeSet>()
    };
    let with_errors = one_each(&mut listed.iter().map(|&(sector, _)| sector));
    let unread =
        one_each(&mut lines(text).filter_map(|(_, line)| number_after(line, "Error on sector")));
    let stated = |sign: &str, marker: &str| {
        lines(text)
            .filter(|(_, line)| line.contains(sign))
            .find_map(|(_, line)| number_after(line, marker))
    };

    let mut reading = Reading::new(LogFormat::Readom);
    reading.set_sectors(Measure::C2Sectors, &with_errors);
    reading.set_sectors(Measure::Unreadable, &unread);
    // A log that was copied from a terminal may have lost some of its list.
    for (measure, total) in [
        (Measure::C2Sectors, stated("C2 errors total:", "bytes in")),
        (Measure::Unreadable, stated("hard read errors", "Total of")),
    ] {
        reading.metrics.extend(total.map(|total| (measure, Metric::total(total))));
    }
    let (bytes, worst) = (
        stated("C2 errors total:", "total:"),
        listed.iter().copied().max_by_key(|&(_, bytes)| bytes),
    );
    reading.complete = bytes.is_some();
    let metric = Metric {
        max: Some(
            stated("worst sector", "worst sector:").or(worst.map(|(_, bytes)| bytes)).unwrap_or(0)
                as f64,
        ),
        max_at: worst.map(|(sector, _)| sector),
        ..Metric::total(bytes.unwrap_or(listed.iter().map(|(_, bytes)| bytes).sum()))
    };
    reading.metrics.insert(Measure::BytesInError, metric);
    if let Some(sectors) = stated("Blocks", "Capacity:") {
        reading.detail("medium", "sectors", sectors);
        excuse_links(&mut reading, &with_errors.iter().chain(unread.iter()).collect(), sectors);
    }
    Some(Ok(vec![reading]))
}
