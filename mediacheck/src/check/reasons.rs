//! Decides the verdict of a check from the state of the sectors, the files and the findings.
//!
//! Each kind of trouble is a reason with a verdict of its own, and the worst one wins. Data that is
//! absent without having failed, such as sectors that were never tried, is no sign of decay. It
//! makes the verdict `unknown` rather than `failed`.

use unspool_core::walk::Summary;
use unspool_core::{
    Code, Condition, ConfirmedChecksum, Entry, Fault, Finding, Region, SectorSurvey, Severity,
};

use crate::verdict::{self, Reason, Verdict};

/// How many findings of one code are quoted as reasons. The rest are only counted.
const MAX_QUOTED_FINDINGS: usize = 3;

/// The verdict of a check, with its reasons as sentences for the user.
pub(super) struct Judgement {
    pub verdict: Verdict,
    pub reasons: Vec<String>,
}

/// Judges a medium. `files` are the entries that needed repair or are worse, and `checksums` are
/// those of the whole image that have matched.
pub(super) fn judge(
    summary: &Summary,
    files: &[Entry],
    survey: Option<&SectorSurvey>,
    checksums: &[ConfirmedChecksum],
) -> Judgement {
    let mut reasons = Vec::new();
    if let Some(survey) = survey {
        add_sector_reasons(&mut reasons, survey);
    }
    let verdict_for_loss =
        if survey.is_some_and(is_merely_unfinished) { Verdict::Unknown } else { Verdict::Failed };
    add_file_reasons(&mut reasons, files, verdict_for_loss);
    add_finding_reasons(&mut reasons, summary, files, verdict_for_loss);
    if summary.condition == Condition::Unchecked {
        reasons.push(Reason::new(Verdict::Unknown, "It lists files, and does not hold their data"));
    }
    verdict::sort_worst_first(&mut reasons);

    let verdict = if let Some(worst) = reasons.first()
        && worst.verdict.is_at_risk()
    {
        worst.verdict
    } else if reasons.iter().any(|reason| reason.verdict == Verdict::Unknown) {
        Verdict::Unknown
    } else {
        reasons.insert(0, reason_for_good(summary, survey, checksums));
        Verdict::Good
    };
    Judgement { verdict, reasons: reasons.into_iter().map(|reason| reason.text).collect() }
}

/// Returns the reason for a good verdict, which says how strong the evidence is.
fn reason_for_good(
    summary: &Summary,
    survey: Option<&SectorSurvey>,
    checksums: &[ConfirmedChecksum],
) -> Reason {
    let every_sector_has_codes = survey.is_some_and(|survey| survey.with_codes == survey.total);
    let evidence = if summary.condition == Condition::Verified || every_sector_has_codes {
        "and checksums confirm it".to_owned()
    } else if let Some(checksum) = checksums.first() {
        let file = checksum.file.file_name().unwrap_or_default();
        format!("and {} matches its recorded {}", file.display(), checksum.algorithm)
    } else {
        "but the image has no checksum for all of it".to_owned()
    };
    Reason::new(Verdict::Good, format!("Everything was read without error, {evidence}"))
}

/// Adds a reason of the form "description: count", unless the count is zero.
fn add_count(reasons: &mut Vec<Reason>, verdict: Verdict, description: &str, count: u64) {
    if count > 0 {
        reasons.push(Reason::new(verdict, format!("{description}: {count}")));
    }
}

/// Adds a reason for each kind of faulty sector that the survey has found.
fn add_sector_reasons(reasons: &mut Vec<Reason>, survey: &SectorSurvey) {
    /// The faults that are worth a mention, but are no sign of decay.
    const NORMAL_FAULTS: [(Fault, &str); 4] = [
        (Fault::Untried, "Sectors never tried, which is no sign of decay"),
        (Fault::RunOut, "Sectors of run-out, which is normal"),
        (Fault::NotData, "Unread sectors of audio or between sessions, which is no sign of decay"),
        (Fault::Subchannel, "Sectors with a bad subchannel Q, of which a few are normal"),
    ];

    let lost_in = |region| survey.lost_by_region.get(&region).copied().unwrap_or(0);
    let lost: u64 = survey.lost_by_region.values().sum();
    let saved = survey.saved_by_parity;
    let harmless = survey.bad.saturating_sub(saved + lost);

    add_count(reasons, Verdict::Failed, "Sectors lost in files", lost_in(Region::Files));
    add_count(
        reasons,
        Verdict::Failed,
        "Sectors lost in directories",
        lost_in(Region::Directories),
    );
    add_count(reasons, Verdict::Migrate, "Sectors that only their parity saves", saved);
    add_count(reasons, Verdict::Watch, "Sectors lost in unused space", lost_in(Region::Unused));
    add_count(reasons, Verdict::Watch, "Sectors with faults that leave their data whole", harmless);
    for (fault, description) in NORMAL_FAULTS {
        let count = survey.faults.get(&fault).copied().unwrap_or(0);
        add_count(reasons, Verdict::Good, description, count);
    }
}

/// Returns whether the image lacks sectors that are in use only because they were never read.
/// What such sectors hold is missing from the image, but has not decayed.
fn is_merely_unfinished(survey: &SectorSurvey) -> bool {
    let has_lost_used_sectors =
        survey.lost_by_region.keys().any(|&region| region != Region::Unused);
    let has_unread_used_sectors = survey.ranges.iter().any(|range| {
        range.region != Region::Unused && matches!(range.kind, Fault::Untried | Fault::NotData)
    });
    has_unread_used_sectors && !has_lost_used_sectors
}

/// Adds a reason for each bad condition that any of the files is in.
fn add_file_reasons(reasons: &mut Vec<Reason>, files: &[Entry], verdict_for_loss: Verdict) {
    let conditions = [
        (Condition::Damaged, verdict_for_loss, "Damaged files"),
        (Condition::Truncated, verdict_for_loss, "Files that are cut short"),
        (Condition::Repaired, Verdict::Migrate, "Files that need mending, and can be mended"),
        (
            Condition::Continued,
            Verdict::Unknown,
            "Files that lie partly on a volume or in a session that was not given",
        ),
    ];
    for (condition, verdict, description) in conditions {
        let count = files.iter().filter(|entry| entry.condition == condition).count();
        add_count(reasons, verdict, description, count as u64);
    }
}

/// Adds reasons for the findings that bear on the verdict. Every finding is judged, and
/// the worst few of each code are quoted.
fn add_finding_reasons(
    reasons: &mut Vec<Reason>,
    summary: &Summary,
    files: &[Entry],
    verdict_for_loss: Verdict,
) {
    for &code in Code::ALL {
        let mut reasons_of_code = Vec::new();
        for finding in summary.findings.iter().filter(|finding| finding.code == code) {
            if let Some(verdict) = verdict_for_finding(finding, files, verdict_for_loss) {
                reasons_of_code.push(Reason::new(verdict, &finding.message));
            }
        }
        verdict::sort_worst_first(&mut reasons_of_code);

        let further = reasons_of_code.split_off(reasons_of_code.len().min(MAX_QUOTED_FINDINGS));
        reasons.extend(reasons_of_code);
        if let Some(worst) = further.first() {
            let description = format!("Further {code} findings");
            add_count(reasons, worst.verdict, &description, further.len() as u64);
        }
    }
}

/// Returns the verdict that a finding justifies, or `None` if it adds nothing to the other reasons.
fn verdict_for_finding(
    finding: &Finding,
    files: &[Entry],
    verdict_for_loss: Verdict,
) -> Option<Verdict> {
    match finding.code {
        // The counts of affected files cover these findings.
        Code::FileDamaged | Code::FileTruncated | Code::FileContinued if !files.is_empty() => None,
        Code::Repaired if !files.is_empty() => None,

        Code::Repaired => Some(Verdict::Migrate),
        Code::VolumeMissing | Code::FileMissing | Code::LimitExceeded => Some(Verdict::Unknown),
        Code::ChecksumUnusable => Some(Verdict::Unknown),
        Code::Inconsistent | Code::RedundancyLost => Some(Verdict::Watch),
        _ if finding.severity == Severity::Error => Some(verdict_for_loss),
        _ => None,
    }
}
