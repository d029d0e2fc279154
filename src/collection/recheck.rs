//! Reading a stored copy again, and recording in the catalog how it was found.

use unspool_catalog::{Catalog, CatalogCopy, CheckResult, CopyKind, CopyState};
use unspool_core::source::ChecksumIndex;
use unspool_core::{Code, Error, ImageCheck, Observer, Report, Result};
use unspool_migrate::Discrepancy;

use crate::collection::packages;
use crate::collection::stamp::checksum_file_check;

/// How many of a package's bad files are named in the description of its problem.
const MAX_NAMED_FILES: usize = 20;

/// Reads a copy again and records its state. Returns what is wrong with the copy, if anything.
///
/// `stamp` is the copy's present stamp, and `checksums` finds the checksum files beside it.
/// A copy that cannot be read counts as changed, unless the caller has cancelled the work.
pub(super) fn recheck(
    catalog: &mut Catalog,
    medium: &str,
    copy: &CatalogCopy,
    stamp: Option<&str>,
    checksums: &ChecksumIndex,
    observer: &Observer,
) -> Result<Option<String>> {
    let mut found = find_problem(copy, observer);
    // A copy that is unchanged still matches the checksum files that it matched the last time.
    let was_confirmed =
        copy.checked.is_some() && copy.state == CopyState::Good && stamp == copy.stamp.as_deref();
    if matches!(found, Ok(None)) && !was_confirmed {
        found = find_checksum_mismatch(copy, checksums, observer);
    }
    let problem = found.unwrap_or_else(|error| Some(message_without_path(&error)));

    let state = if problem.is_some() {
        // Cancellation makes reads fail, and that failure says nothing about the copy.
        observer.check_cancelled()?;
        CopyState::Changed
    } else {
        CopyState::Good
    };
    catalog.record_check(
        medium,
        copy,
        CheckResult { state, problem: problem.as_deref(), stamp },
    )?;
    Ok(problem)
}

/// Records that a copy is no longer at its location.
pub(super) fn record_missing(
    catalog: &mut Catalog,
    medium: &str,
    copy: &CatalogCopy,
) -> Result<()> {
    let result =
        CheckResult { state: CopyState::Missing, problem: Some("it is gone"), stamp: None };
    catalog.record_check(medium, copy, result)
}

/// Reads a copy, and describes how it differs from what the catalog has recorded.
fn find_problem(copy: &CatalogCopy, observer: &Observer) -> Result<Option<String>> {
    if copy.kind == CopyKind::Package {
        return find_package_problem(copy, observer);
    }
    let digest = unspool_migrate::file_digest(&copy.location, observer)?;
    if digest == copy.sha256 {
        return Ok(None);
    }
    Ok(Some(format!("its SHA-256 is {digest}, and was recorded as {}", copy.sha256)))
}

/// Checks a copy against the checksum files beside it, and describes the first that fails.
fn find_checksum_mismatch(
    copy: &CatalogCopy,
    checksums: &ChecksumIndex,
    observer: &Observer,
) -> Result<Option<String>> {
    let report = Report::new(&observer.progress_only());
    checksum_file_check(copy, checksums).run(&report)?;
    let mut findings = report.findings().into_iter();
    let failure =
        findings.find(|finding| matches!(finding.code, Code::ChecksumMismatch | Code::ReadError));
    Ok(failure.map(|finding| finding.to_string()))
}

/// Describes the checksum files for a copy that cannot be understood, if they leave it unchecked.
pub(super) fn unusable_checksum_files(
    copy: &CatalogCopy,
    checksums: &ChecksumIndex,
) -> Result<Vec<String>> {
    let check = checksum_file_check(copy, checksums);
    if check.fingerprint().is_some() {
        return Ok(Vec::new());
    }
    // There is no checksum to compute, so this does not read the copy.
    let report = Report::default();
    check.run(&report)?;
    let mut findings = report.findings();
    findings.retain(|finding| finding.code == Code::ChecksumUnusable);
    Ok(findings.iter().map(ToString::to_string).collect())
}

/// Checks a package's files against its manifests, and then its manifests against the catalog.
fn find_package_problem(copy: &CatalogCopy, observer: &Observer) -> Result<Option<String>> {
    let discrepancies = packages::verify(&copy.location, observer)?.discrepancies;
    if !discrepancies.is_empty() {
        return Ok(Some(list_discrepancies(&discrepancies)));
    }

    let digest = unspool_migrate::package_digest(&copy.location)?;
    if digest == copy.sha256 {
        return Ok(None);
    }
    Ok(Some(format!(
        "its manifests were rewritten: their SHA-256 is {digest}, and was recorded as {}",
        copy.sha256
    )))
}

/// Names the first bad files of a package, and counts the rest.
fn list_discrepancies(discrepancies: &[Discrepancy]) -> String {
    let mut parts = Vec::new();
    for discrepancy in discrepancies.iter().take(MAX_NAMED_FILES) {
        parts.push(format!("{} is {}", discrepancy.path, discrepancy.kind));
    }
    if discrepancies.len() > MAX_NAMED_FILES {
        parts.push(format!("and {} more", discrepancies.len() - MAX_NAMED_FILES));
    }
    parts.join(", ")
}

/// Returns the text of an error without its leading path, for a line that shows the path anyway.
pub(super) fn message_without_path(error: &Error) -> String {
    let text = error.to_string();
    let Some(path) = error.path() else {
        return text;
    };
    let prefix = format!("{}: ", path.display());
    text.strip_prefix(&prefix).unwrap_or(&text).to_owned()
}
