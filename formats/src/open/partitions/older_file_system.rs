//! A file system that is left from before its disk was partitioned.
//!
//! Partitioning writes only a few sectors, so an ISO image at the start of a USB stick survives it.
//! Its views stay available. Once a partition overlaps its files, though, they are only stale data.

use unspool_core::walk::Output;
use unspool_core::{Check, Code, Place, ReadOptions, Report, Result, View, ViewInfo};

use super::view::NumberedPartition;
use crate::block::collect_usage;
use crate::fs::Candidate;

/// Returns the `views` of an older file system. If any of the `partitions` overlaps it, that is
/// reported, and the views are read only on request, with all their files in doubt.
pub(super) fn check_for_overwriting(
    views: Vec<Candidate>,
    partitions: &[NumberedPartition],
    options: &ReadOptions,
    report: &Report,
) -> Result<Vec<Candidate>> {
    let usage = collect_usage(views.iter().map(|candidate| &*candidate.view), options)?;
    let overlapping =
        partitions.iter().find(|numbered| usage.claimed.overlaps(numbered.partition.range()));
    let Some(overlapping) = overlapping else { return Ok(views) };

    let what = format!(
        "The view {} shows an older file system, which partition {} has partly overwritten. It \
         is read only if --view asks for it",
        views[0].view.info().id,
        overlapping.number
    );
    report.add_finding(Code::StructureIrregular, Place::default(), what);

    let mut overwritten = Vec::new();
    for mut candidate in views {
        candidate.view = Box::new(OverwrittenView(candidate.view));
        overwritten.push(candidate);
    }
    Ok(overwritten)
}

/// A view whose files may hold the bytes of a newer partition.
struct OverwrittenView(Box<dyn View>);

impl View for OverwrittenView {
    fn info(&self) -> &ViewInfo {
        self.0.info()
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        out.doubt_remaining(Check::Position);
        self.0.walk(out)
    }

    fn is_derived(&self) -> bool {
        true
    }
}
