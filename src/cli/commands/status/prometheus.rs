//! Writes the state of the collection as a textfile for Prometheus's node exporter.
//!
//! Every metric is a gauge: two lines of comment that declare it, and then a line for each sample.
//! No label has text from a medium, so none needs escaping.

use std::io::{self, Write};

use unspool::collection::Standing;
use unspool::{CatalogCopy, CopyState, Verdict};

/// Writes all metrics. `status_code` is the exit status of `unspool status`.
pub fn write_metrics(standing: &Standing, status_code: u8, out: &mut impl Write) -> io::Result<()> {
    write_gauge(out, "status", "0 is OK, 1 a warning, and 2 critical.", Some(status_code.into()))?;
    let concern_count = standing.concerns.len() as f64;
    write_gauge(out, "concerns", "Things that need doing.", Some(concern_count))?;

    write_media_metrics(standing, out)?;
    write_copy_metrics(standing, out)
}

/// Writes the metrics of the media that are not retired.
fn write_media_metrics(standing: &Standing, out: &mut impl Write) -> io::Result<()> {
    let mut verdicts = Vec::new();
    let mut without_copy = 0.0;
    let mut files = 0.0;
    let mut bytes = 0.0;
    for (medium, history) in &standing.media {
        if medium.inventory.is_retired() {
            continue;
        }
        verdicts.push(history.verdict);
        if medium.good_copies == 0 {
            without_copy += 1.0;
        }
        files += medium.files as f64;
        bytes += medium.bytes as f64;
    }

    declare_gauge(out, "media", "Media that are not retired, by the verdict of their readings.")?;
    for verdict in Verdict::ALL {
        let count = verdicts.iter().filter(|&other| other == verdict).count();
        writeln!(out, "unspool_media{{verdict=\"{verdict}\"}} {count}")?;
    }

    let help = "Those that have no good package or image.";
    write_gauge(out, "media_without_copy", help, Some(without_copy))?;
    write_gauge(out, "files", "The files on them.", Some(files))?;
    write_gauge(out, "content_bytes", "The size of those files.", Some(bytes))
}

/// Writes the metrics of the stored copies, including those of retired media.
fn write_copy_metrics(standing: &Standing, out: &mut impl Write) -> io::Result<()> {
    let copies: Vec<&CatalogCopy> =
        standing.media.iter().flat_map(|(medium, _)| medium.stored()).collect();

    declare_gauge(out, "copies", "Packages and files of images, by their state at the last scan.")?;
    for &state in CopyState::ALL {
        let count = copies.iter().filter(|copy| copy.state == state).count();
        writeln!(out, "unspool_copies{{state=\"{state}\"}} {count}")?;
    }

    write_gauge(
        out,
        "last_scan_timestamp_seconds",
        "The last scan of the folder that has waited longest.",
        standing.last_scan.map(|time| time.unix_seconds() as f64),
    )?;

    let oldest_verification = copies.iter().map(|copy| copy.verified.unix_seconds()).min();
    write_gauge(
        out,
        "oldest_verification_timestamp_seconds",
        "When the copy that has waited longest was last found whole.",
        oldest_verification.map(|seconds| seconds as f64),
    )
}

/// Writes a gauge that has no labels. If there is no value, the gauge is only declared.
fn write_gauge(out: &mut impl Write, name: &str, help: &str, value: Option<f64>) -> io::Result<()> {
    declare_gauge(out, name, help)?;
    if let Some(value) = value {
        writeln!(out, "unspool_{name} {value}")?;
    }
    Ok(())
}

/// Writes the two lines that come before the samples of a gauge.
fn declare_gauge(out: &mut impl Write, name: &str, help: &str) -> io::Result<()> {
    writeln!(out, "# HELP unspool_{name} {help}")?;
    writeln!(out, "# TYPE unspool_{name} gauge")
}
