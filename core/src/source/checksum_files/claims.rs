//! Working out what a checksum file claims about which file.
//!
//! A line usually names its file. But a digest may stand alone, and an image is often renamed
//! together with its checksum file. The name of the checksum file then has to tell.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::checksum::Checksum;
use super::file_name::ChecksumFileName;
use super::folders::{ChecksumFile, Folders, Namesakes, Resolved, Subject};
use super::parse::{self, ChecksumLine, OtherLine};
use crate::{source, text};

/// A digest with no name at all is tried on the files of its folder, if they are no more than this.
const MAX_UNNAMED_SUBJECTS: usize = 8;

/// The extensions of files that hold an image in a form that cannot be made again from the image.
const PACKED_EXTENSIONS: [&str; 10] =
    ["gz", "bz2", "xz", "tgz", "zst", "z", "zip", "7z", "rar", "ecm"];

/// One thing that a checksum file says about an image.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Claim {
    /// The checksum file.
    pub recorded_in: PathBuf,
    /// What the claim may be about. A checksum holds if it is that of any one of these.
    pub subjects: Vec<Subject>,
    pub statement: Statement,
}

impl Claim {
    /// Returns the checksum to compare, if the claim has one.
    pub fn checksum(&self) -> Option<&Checksum> {
        match &self.statement {
            Statement::Checksum(checksum) | Statement::ChecksumOfOtherName { checksum, .. } => {
                Some(checksum)
            }
            Statement::Unusable(_) | Statement::Unrelated(_) => None,
        }
    }
}

/// What a [`Claim`] says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Statement {
    /// This is the checksum.
    Checksum(Checksum),
    /// This is the checksum of a file with another name, which may or may not be the same.
    ChecksumOfOtherName { checksum: Checksum, name: String },
    /// Something is said about the file that cannot be checked, for the reason in this clause.
    Unusable(String),
    /// Nothing seems to be said about the file, for the reason in this clause.
    Unrelated(String),
}

/// Reads a checksum file, and returns its claims.
pub(super) fn read_claims(file: &ChecksumFile, folders: &mut Folders) -> Vec<Claim> {
    let ChecksumFile { path, name } = file;
    let folder = path.parent().unwrap_or(path);
    let namesakes = match &name.named_after {
        Some(image) => folders.listing(folder).namesakes(image),
        None => Namesakes::default(),
    };
    let mut reader = ClaimReader { path, folder, name, namesakes, folders, claims: Vec::new() };

    match text::read(path) {
        Ok(text) => {
            let parsed = parse::parse(&text, name.values);
            reader.add_checksums(&parsed.checksums);
            reader.add_other_lines(&parsed.other_lines);
            if parsed.checksums.is_empty() && reader.claims.is_empty() {
                reader.add_unusable_file("it holds no checksum that Unspool understands");
            }
        }
        Err(error) => reader.add_unusable_file(error.message()),
    }
    reader.claims
}

/// The claims of one checksum file, while they are being collected.
struct ClaimReader<'a> {
    path: &'a Path,
    folder: &'a Path,
    name: &'a ChecksumFileName,
    namesakes: Namesakes,
    folders: &'a mut Folders,
    claims: Vec<Claim>,
}

/// A line whose path has led to a file.
struct ResolvedLine<'a> {
    name: &'a str,
    checksum: &'a Checksum,
    ignored_folders: usize,
}

impl ClaimReader<'_> {
    fn add(&mut self, subjects: Vec<Subject>, statement: Statement) {
        if !subjects.is_empty() {
            self.claims.push(Claim { recorded_in: self.path.to_owned(), subjects, statement });
        }
    }

    fn add_about_namesakes(&mut self, statement: Statement) {
        self.add(self.namesakes.subjects.clone(), statement);
    }

    fn add_checksums(&mut self, lines: &[ChecksumLine]) {
        let names: HashSet<&str> = lines.iter().filter_map(|line| line.name.as_deref()).collect();
        let only_name = if names.len() == 1 { names.into_iter().next() } else { None };
        let is_all_about_namesakes = only_name.is_some_and(|name| self.means_namesakes(name));

        let mut lines_by_subject: HashMap<Subject, Vec<ResolvedLine<'_>>> = HashMap::new();
        for ChecksumLine { name, checksum } in lines {
            let name = match name {
                Some(name) if !is_all_about_namesakes => name,
                _ => {
                    self.add_unnamed(checksum);
                    continue;
                }
            };
            if let Some(Resolved { subject, ignored_folders }) =
                self.folders.resolve(self.folder, name)
            {
                let line = ResolvedLine { name, checksum, ignored_folders };
                lines_by_subject.entry(subject).or_default().push(line);
            } else if only_name.is_some() {
                self.add_about_namesakes(Statement::ChecksumOfOtherName {
                    checksum: checksum.clone(),
                    name: name.to_owned(),
                });
            }
        }
        for (subject, lines) in lines_by_subject {
            self.add_named(&subject, lines);
        }

        // `disc.md5` beside `disc.cue` may rightly list nothing but the files that the sheet names.
        let misses_namesakes = self.claims.is_empty()
            || (self.namesakes.has_whole_name && !self.has_claim_about(&self.namesakes.subjects));
        if !lines.is_empty() && misses_namesakes {
            let reason = "it lists only other files".to_owned();
            self.add_about_namesakes(Statement::Unrelated(reason));
        }
    }

    /// Returns whether the one `name` in a checksum file stands for the image that the checksum
    /// file is named after. It may be an earlier name, a device, or `-` for a pipe.
    fn means_namesakes(&mut self, name: &str) -> bool {
        let extension = extension_of(Path::new(name));
        let has_same_extension = self.namesakes.subjects.iter().any(|subject| {
            extension == extension_of(&subject.file)
                || extension == source::extension(&subject.file)
        });
        if self.namesakes.has_whole_name && has_same_extension {
            return true;
        }
        if self.namesakes.subjects.is_empty() || self.folders.resolve(self.folder, name).is_some() {
            return false;
        }
        let is_packed = PACKED_EXTENSIONS.contains(&extension.as_str());
        let is_pipe_or_device = name == "-" || name == "stdin" || name.starts_with("/dev/");
        has_same_extension || is_pipe_or_device || (self.namesakes.has_whole_name && !is_packed)
    }

    /// Adds a checksum whose line does not say which file it is of.
    fn add_unnamed(&mut self, checksum: &Checksum) {
        let checksum = checksum.clone();
        let Some(named_after) = &self.name.named_after else {
            let subjects = self.folders.listing(self.folder).all_subjects();
            if subjects.len() <= MAX_UNNAMED_SUBJECTS {
                self.add(subjects, Statement::Checksum(checksum));
            }
            return;
        };

        // `disc.bin.md5` beside `disc.bin.ecm` is most likely of a file that is there no longer.
        let is_ecm = |subject: &Subject| source::extension(&subject.file) == "ecm";
        if !self.namesakes.has_whole_name && self.namesakes.subjects.iter().any(is_ecm) {
            let name = named_after.clone();
            self.add_about_namesakes(Statement::ChecksumOfOtherName { checksum, name });
        } else {
            self.add_about_namesakes(Statement::Checksum(checksum));
        }
    }

    /// Adds the `lines` that have led to `subject`. Only those whose path fits best are about it.
    fn add_named(&mut self, subject: &Subject, mut lines: Vec<ResolvedLine<'_>>) {
        let fewest_ignored = lines.iter().map(|line| line.ignored_folders).min().unwrap_or(0);
        lines.retain(|line| line.ignored_folders == fewest_ignored);
        let is_ambiguous =
            fewest_ignored > 0 && lines.iter().any(|line| line.name != lines[0].name);

        for line in lines {
            let checksum = line.checksum.clone();
            let statement = if is_ambiguous {
                Statement::ChecksumOfOtherName { checksum, name: line.name.to_owned() }
            } else {
                Statement::Checksum(checksum)
            };
            self.add(vec![subject.clone()], statement);
        }
    }

    /// Adds the lines that were not understood, and that concern a file.
    fn add_other_lines(&mut self, lines: &[OtherLine<'_>]) {
        let subjects_of_claims = self.claims.iter().flat_map(|claim| &claim.subjects);
        let files_with_checksum: HashSet<PathBuf> =
            subjects_of_claims.map(|subject| subject.file.clone()).collect();

        for line in lines {
            let mut names = line.possible_names().into_iter();
            let subjects = match names.find_map(|name| self.folders.resolve(self.folder, name)) {
                Some(resolved) => vec![resolved.subject],
                None if line.looks_like_checksum() => self.namesakes.subjects.clone(),
                None => continue,
            };
            // A heading or a remark may well name a file whose checksum is on another line.
            let has_checksum =
                subjects.iter().any(|subject| files_with_checksum.contains(&subject.file));
            if line.looks_like_checksum() || !has_checksum {
                let reason =
                    format!("line {} is no checksum that Unspool understands", line.number);
                self.add(subjects, Statement::Unusable(reason));
            }
        }
    }

    /// Says that nothing in the checksum file can be used. A general list may be about any file.
    fn add_unusable_file(&mut self, reason: &str) {
        if self.name.named_after.is_some() {
            self.add_about_namesakes(Statement::Unusable(reason.to_owned()));
            return;
        }
        for subject in self.folders.listing(self.folder).all_subjects() {
            self.add(vec![subject], Statement::Unrelated(reason.to_owned()));
        }
    }

    fn has_claim_about(&self, subjects: &[Subject]) -> bool {
        let mut claimed = self.claims.iter().flat_map(|claim| &claim.subjects);
        claimed.any(|claimed| subjects.contains(claimed))
    }
}

/// Returns the last extension of `path`, in lower case.
fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
