//! Reports the outcomes that several commands have in common: new images, and reads of a drive.

use std::path::Path;

use serde::Serialize;
use unspool::{Code, Imaging, Written};

use super::context::Context;
use super::exit::ExitStatus;
use super::format::write_line;

/// Prints the findings about `source`, and the paths of the files that were written.
pub fn report_written(
    source: &Path,
    written: &Written,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    report_written_with_json(source, written, written, context)
}

/// Does the same as [`report_written`], but prints `json` if `--json` was given.
pub fn report_written_with_json(
    source: &Path,
    written: &Written,
    json: &impl Serialize,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    let mut other_findings = Vec::new();
    for finding in &written.findings {
        if finding.code == Code::Renamed {
            // The new image is the only other record of what a name became, so none is left out.
            context.console.message_about(source, finding);
        } else {
            other_findings.push(finding.clone());
        }
    }
    context.console.findings_including(source, &other_findings, &[Code::UnreferencedData]);
    context.console.clear_progress();

    if context.json {
        context.print_json(json)?;
    } else {
        for image in &written.images {
            write_line(&mut context.out, &image.to_string_lossy())?;
        }
    }
    Ok(ExitStatus::of_findings(&other_findings))
}

/// Prints what imaging has found out about the medium and the drive, on standard error.
pub fn report_imaging(device: &Path, imaging: &Imaging, context: &Context) -> ExitStatus {
    let findings = &imaging.imaged.findings;
    context.console.findings(device, findings);

    // The reasons for a good verdict are of no interest, unless they are about the drive.
    for reason in &imaging.reasons {
        if imaging.verdict.is_at_risk() || reason.starts_with("The drive") {
            context.console.message_about(device, reason);
        }
    }
    ExitStatus::of_findings(findings).max(ExitStatus::of_verdict(imaging.verdict))
}
