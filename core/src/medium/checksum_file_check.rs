//! Checking the files of an image against the checksum files that name them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::image_check::{ConfirmedChecksum, ImageCheck, ImageCheckOutcome};
use crate::model::{Code, ErrorKind, Place, Result, Sha256};
use crate::report::Report;
use crate::source::checksum_files::{
    Checksum, ChecksumIndex, ChecksumKind, Claim, Form, Statement, Subject, compute_checksums,
    indexed_path,
};
use crate::source::{self, ImagingLog};

/// The extensions of the sidecars that no file's data depends on.
const LOG_EXTENSIONS: [&str; 3] = ["log", "logfile", ImagingLog::EXTENSION];

/// The check of an image's files against the checksum files beside them.
pub struct ChecksumFileCheck {
    index: ChecksumIndex,
    /// The files of the image and its sidecars, by the paths that the index uses.
    files: Vec<PathBuf>,
}

impl ChecksumFileCheck {
    /// Prepares to check `files`. No checksum file is read until it is needed.
    pub fn new(index: &ChecksumIndex, files: &[PathBuf]) -> Self {
        let files = files.iter().filter_map(|file| indexed_path(file)).collect();
        Self { index: index.clone(), files }
    }

    /// Returns a digest of all the checksums that are recorded for the files, or `None` if there
    /// are none. No image is read, so this shows cheaply whether there is something new to check.
    pub fn fingerprint(&self) -> Option<Sha256> {
        let mut values = Vec::new();
        for checksum in self.index.claims_about(&self.files).iter().filter_map(Claim::checksum) {
            values.extend(&checksum.value);
        }
        if values.is_empty() { None } else { Some(Sha256::of(&values)) }
    }
}

impl ImageCheck for ChecksumFileCheck {
    fn run(&self, report: &Report) -> Result<ImageCheckOutcome> {
        let claims = self.index.claims_about(&self.files);
        let mut run = Run {
            files: &self.files,
            claims: &claims,
            report,
            computed: HashMap::new(),
            confirmed_files: Vec::new(),
            outcome: ImageCheckOutcome::default(),
        };

        let mut unconfirmed = Vec::new();
        for claim in &claims {
            match run.confirm(claim) {
                Ok(true) => {}
                Ok(false) => unconfirmed.push(claim),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => {
                    let message = format!("A checksum could not be computed: {error}");
                    report.add_finding(Code::ReadError, Place::default(), message);
                }
            }
        }
        // How much an unusable claim matters depends on what the others have confirmed.
        for claim in unconfirmed {
            run.report_unconfirmed(claim);
        }
        Ok(run.outcome)
    }
}

/// A check that is under way.
struct Run<'a> {
    files: &'a [PathBuf],
    claims: &'a [Claim],
    report: &'a Report,
    /// The checksums of each subject that has been read.
    computed: HashMap<&'a Subject, Vec<Checksum>>,
    confirmed_files: Vec<&'a PathBuf>,
    outcome: ImageCheckOutcome,
}

impl<'a> Run<'a> {
    /// Returns whether `claim` has the checksum of one of its subjects, and records the match if
    /// that subject belongs to the image.
    fn confirm(&mut self, claim: &'a Claim) -> Result<bool> {
        let Some(expected) = claim.checksum() else { return Ok(false) };
        let mut subjects: Vec<&Subject> = claim.subjects.iter().collect();
        // Other files are read, and anything is decompressed, only if nothing has matched so far.
        subjects.sort_by_key(|subject| (!self.is_own(subject), subject.form));

        for subject in subjects {
            if !self.checksums_of(subject)?.contains(expected) {
                continue;
            }
            if self.is_own(subject) {
                self.confirmed_files.push(&subject.file);
                self.outcome.confirmed.push(ConfirmedChecksum {
                    file: subject.path(),
                    recorded_in: claim.recorded_in.clone(),
                    algorithm: expected.kind.name(),
                    value: expected.value.clone(),
                });
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn is_own(&self, subject: &Subject) -> bool {
        self.files.contains(&subject.file)
    }

    /// Returns every checksum of `subject` that any claim needs. It is read the first time only.
    fn checksums_of(&mut self, subject: &'a Subject) -> Result<&[Checksum]> {
        if !self.computed.contains_key(subject) {
            let mut kinds: Vec<ChecksumKind> = Vec::new();
            for claim in self.claims.iter().filter(|claim| claim.subjects.contains(subject)) {
                if let Some(checksum) = claim.checksum()
                    && !kinds.contains(&checksum.kind)
                {
                    kinds.push(checksum.kind);
                }
            }
            let checksums = compute_checksums(subject, &kinds, self.report.observer())?;
            self.computed.insert(subject, checksums);
        }
        Ok(&self.computed[subject])
    }

    /// Makes the finding for a claim that no checksum has confirmed.
    fn report_unconfirmed(&mut self, claim: &Claim) {
        // Of a sheet and its data, the checksum was most likely meant for the data.
        let own_subjects = claim.subjects.iter().rev().filter(|subject| self.is_own(subject));
        let Some(subject) = own_subjects.max_by_key(|subject| size_of_file(&subject.file)) else {
            return;
        };
        let has_other_checksum = self.confirmed_files.contains(&&subject.file);

        let (code, reason) = match &claim.statement {
            Statement::Checksum(expected) => return self.report_mismatch(claim, subject, expected),
            Statement::ChecksumOfOtherName { name, .. } => {
                (Code::SidecarIgnored, format!("its checksum is that of {name}, and differs"))
            }
            Statement::Unusable(reason) if !has_other_checksum => {
                (Code::ChecksumUnusable, reason.clone())
            }
            Statement::Unusable(reason) | Statement::Unrelated(reason) => {
                (Code::SidecarIgnored, reason.clone())
            }
        };
        let message = format!(
            "{} is not checked against {}, because {reason}",
            name_of(&subject.file),
            name_of(&claim.recorded_in)
        );
        self.report.add_finding(code, Place::default(), message);
    }

    fn report_mismatch(&mut self, claim: &Claim, subject: &Subject, expected: &Checksum) {
        let mut computed = self.computed.get(subject).into_iter().flatten();
        let Some(found) = computed.find(|found| found.kind == expected.kind) else { return };
        let form = if subject.form == Form::Decompressed { " after decompression" } else { "" };
        let message = format!(
            "The {} of {}{form} is {}, but {} records {}",
            expected.kind.name(),
            name_of(&subject.file),
            hex::encode(&found.value),
            name_of(&claim.recorded_in),
            hex::encode(&expected.value)
        );
        self.report.add_finding(Code::ChecksumMismatch, Place::default(), message);

        let is_log = LOG_EXTENSIONS.contains(&source::extension(&subject.file).as_str());
        self.outcome.puts_files_in_doubt |= !is_log;
    }
}

fn name_of(path: &Path) -> std::ffi::os_str::Display<'_> {
    path.file_name().unwrap_or(path.as_os_str()).display()
}

fn size_of_file(path: &Path) -> u64 {
    path.metadata().map_or(0, |metadata| metadata.len())
}
