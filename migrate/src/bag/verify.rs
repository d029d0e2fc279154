//! Checking a bag against its manifests.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unicode_normalization::UnicodeNormalization;
use unspool_formats::checksum;
use unspool_formats::{Error, ErrorKind, IoContext, Observer, Result, Stage};
use walkdir::WalkDir;

use super::tags::{self, Manifest, Tags};
use super::{DECLARATION, INFO, PAYLOAD, is_bag};
use crate::tree;

unspool_formats::keywords! {
    /// How a bag differs from what it says of itself.
    #[non_exhaustive]
    pub enum DiscrepancyKind {
        /// The file does not have the checksum that a manifest gives.
        Changed = "changed",
        /// A manifest lists the file, and it is not there.
        Missing = "missing",
        /// The file is in the payload, and a manifest does not list it.
        Extra = "extra",
        /// The file cannot be read.
        Unreadable = "unreadable",
        /// The tag file breaks the rules of BagIt.
        Malformed = "malformed",
    }
}

/// One thing that is wrong with a bag.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Discrepancy {
    /// What is wrong.
    pub kind: DiscrepancyKind,
    /// With which file, relative to the bag.
    pub path: String,
    /// The particulars.
    pub detail: String,
}

/// The outcome of checking a bag.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// How many files the payload has.
    pub files: u64,
    /// The sum of their sizes.
    pub bytes: u64,
    /// All that is wrong.
    pub discrepancies: Vec<Discrepancy>,
    /// The manifests that were not checked, because Unspool lacks their algorithm.
    pub unchecked_manifests: Vec<String>,
}

impl Verification {
    /// Whether the bag is complete, and every checksum right.
    pub fn is_valid(&self) -> bool {
        self.discrepancies.is_empty()
    }

    fn add(&mut self, kind: DiscrepancyKind, path: &str, detail: impl fmt::Display) {
        self.discrepancies.push(Discrepancy {
            kind,
            path: path.to_owned(),
            detail: detail.to_string(),
        });
    }
}

/// Checks any BagIt bag: every checksum, and that nothing is missing or extra.
pub fn verify(bag: &Path, observer: &Observer) -> Result<Verification> {
    check(bag, |_| true, observer)
}

/// Whether a bag has all its files, at their total size, and sound tag files. The payload is not read.
pub fn is_complete(bag: &Path) -> bool {
    check(bag, |path| !is_payload(path), &Observer::default())
        .is_ok_and(|outcome| outcome.is_valid())
}

fn is_payload(path: &str) -> bool {
    path.split_once('/').is_some_and(|(folder, _)| folder == PAYLOAD)
}

/// A file that is in the bag.
struct Present {
    location: PathBuf,
    /// `None` for what is not a file inside the bag, such as a link that leads out of it.
    size: Option<u64>,
    /// The checksums that it should have, each with the index of its manifest.
    expected: Vec<(usize, Vec<u8>)>,
}

struct Check<'a> {
    tags: Tags<'a>,
    manifests: Vec<Manifest>,
    files: BTreeMap<String, Present>,
    outcome: Verification,
}

fn check(bag: &Path, is_read: impl Fn(&str) -> bool, observer: &Observer) -> Result<Verification> {
    if !bag.metadata().reading(bag)?.is_dir() || !is_bag(bag) {
        let message = "it is not a BagIt bag: a folder with a bagit.txt and a manifest";
        return Err(Error::new(ErrorKind::Unrecognised, message).in_file(bag));
    }
    let manifests = tags::manifests(bag).reading(bag)?;
    let mut check = Check {
        tags: Tags::open(bag),
        manifests,
        files: BTreeMap::new(),
        outcome: Verification::default(),
    };
    check.take_stock(bag)?;
    check.structure(bag)?;
    check.read_manifests();
    check.compare(is_read, observer);
    check.oxum();
    Ok(check.outcome)
}

impl Check<'_> {
    /// Manifests are only ever matched against this list, so no path in one can lead anywhere else.
    fn take_stock(&mut self, bag: &Path) -> Result<()> {
        let whole = bag.canonicalize().reading(bag)?;
        let relative = |path: &Path| {
            let names: Vec<_> = path
                .strip_prefix(bag)
                .unwrap_or(path)
                .iter()
                .map(|name| name.to_string_lossy())
                .collect();
            names.join("/")
        };
        for item in WalkDir::new(bag) {
            let item = match item {
                Ok(item) if item.file_type().is_dir() || item.depth() == 0 => continue,
                Ok(item) => item,
                Err(error) => {
                    self.outcome.add(
                        DiscrepancyKind::Unreadable,
                        &relative(error.path().unwrap_or(bag)),
                        &error,
                    );
                    continue;
                }
            };
            let stays_inside = !item.path_is_symlink()
                || item.path().canonicalize().is_ok_and(|to| to.starts_with(&whole));
            let size = item
                .path()
                .metadata()
                .ok()
                .filter(|metadata| stays_inside && metadata.is_file())
                .map(|metadata| metadata.len());
            let path = relative(item.path());
            if is_payload(&path) {
                self.outcome.files += 1;
                self.outcome.bytes += size.unwrap_or(0);
            }
            self.files
                .insert(path, Present { location: item.into_path(), size, expected: Vec::new() });
        }
        Ok(())
    }

    fn structure(&mut self, bag: &Path) -> Result<()> {
        if !self.files.contains_key(DECLARATION) {
            self.outcome.add(DiscrepancyKind::Missing, DECLARATION, "every bag has one");
        } else if self.tags.version.is_none() {
            self.outcome.add(DiscrepancyKind::Malformed, DECLARATION, "it gives no BagIt-Version");
        }
        if !bag.join(PAYLOAD).is_dir() {
            self.outcome.add(DiscrepancyKind::Missing, PAYLOAD, "every bag has this folder");
        }
        let mut for_payload =
            self.manifests.iter().filter(|manifest| manifest.is_for_payload).peekable();
        if for_payload.peek().is_none() {
            self.outcome.add(
                DiscrepancyKind::Missing,
                "manifest-*.txt",
                "every bag has a payload manifest",
            );
        } else if for_payload.all(|manifest| manifest.algorithm.is_none()) {
            let message = "its manifests use none of MD5, SHA-1 and SHA-2";
            return Err(Error::new(ErrorKind::Unrecognised, message).in_file(bag));
        }
        Ok(())
    }

    fn is_version_1(&self) -> bool {
        self.tags.version.as_ref().is_some_and(|version| !version.starts_with("0."))
    }

    fn read_manifests(&mut self) {
        // macOS and some copying programs change the normal form of names.
        let by_normal_form: HashMap<String, String> = self
            .files
            .keys()
            .filter(|path| !path.is_ascii())
            .map(|path| (path.nfc().collect(), path.clone()))
            .collect();
        let (mut missing, fetched) = (BTreeMap::new(), self.tags.fetched());
        for (index, Manifest { name, algorithm, .. }) in self.manifests.iter().enumerate() {
            if algorithm.is_none() {
                self.outcome.unchecked_manifests.push(name.clone());
            }
            let text = self.tags.read(name).unwrap_or_else(|error| {
                self.outcome.add(DiscrepancyKind::Unreadable, name, error);
                String::new()
            });
            for (number, line) in (1..)
                .zip(text.split('\n'))
                .filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#'))
            {
                let Some((checksum, path)) = tags::manifest_line(line) else {
                    self.outcome.add(
                        DiscrepancyKind::Malformed,
                        name,
                        format!("line {number} is not a checksum and a path"),
                    );
                    continue;
                };
                let readings = tags::readings(path, self.is_version_1());
                let found = readings.iter().find(|path| self.files.contains_key(*path));
                let found =
                    found.or_else(|| by_normal_form.get(&readings[0].nfc().collect::<String>()));
                if let Some(file) = found.and_then(|path| self.files.get_mut(path)) {
                    file.expected.push((index, checksum));
                } else if path.starts_with(['/', '~'])
                    || path.split(['/', '\\']).any(|name| name == "..")
                {
                    self.outcome.add(
                        DiscrepancyKind::Malformed,
                        name,
                        format!("line {number} names {path:?}, outside the bag"),
                    );
                } else {
                    let note = if fetched.iter().any(|other| other == path) {
                        "; fetch.txt says where to get it"
                    } else {
                        ""
                    };
                    missing.entry(readings[0].clone()).or_insert(format!("{name} lists it{note}"));
                }
            }
        }
        for (path, detail) in missing {
            self.outcome.add(DiscrepancyKind::Missing, &path, detail);
        }
    }

    fn compare(&mut self, is_read: impl Fn(&str) -> bool, observer: &Observer) {
        observer
            .stage(Stage::Verifying, Some(self.files.values().filter_map(|file| file.size).sum()));
        let mut buffer = tree::bucket();
        for (path, file) in &self.files {
            // Before version 1.0, being in one of the payload manifests was enough.
            let lists = |index: usize| file.expected.iter().any(|(manifest, _)| *manifest == index);
            let mut silent = self
                .manifests
                .iter()
                .enumerate()
                .filter(|(index, manifest)| manifest.is_for_payload && !lists(*index));
            if let Some((_, manifest)) = silent
                .next()
                .filter(|_| is_payload(path) && (file.expected.is_empty() || self.is_version_1()))
            {
                self.outcome.add(
                    DiscrepancyKind::Extra,
                    path,
                    format!("{} does not list it", manifest.name),
                );
            }
            if file.expected.is_empty() || !is_read(path) {
                continue;
            }
            match self.first_mismatch(file, &mut buffer, observer) {
                Ok(None) => {}
                Ok(Some(detail)) => self.outcome.add(DiscrepancyKind::Changed, path, detail),
                Err(error) => self.outcome.add(DiscrepancyKind::Unreadable, path, error),
            }
        }
    }

    fn first_mismatch(
        &self,
        file: &Present,
        buffer: &mut [u8],
        observer: &Observer,
    ) -> std::io::Result<Option<String>> {
        if file.size.is_none() {
            return Ok(Some("it is no longer a file inside the bag".to_owned()));
        }
        let start = |(index, expected): &(usize, Vec<u8>)| {
            Some(checksum::Check::new(self.manifests[*index].algorithm?, expected.clone()))
        };
        let mut checks: Vec<_> = file.expected.iter().filter_map(start).collect();
        tree::pour(
            File::open(&file.location)?,
            buffer,
            |error| error,
            |bytes| {
                checks.iter_mut().for_each(|check| check.update(bytes));
                observer.advance(bytes.len() as u64);
                Ok(())
            },
        )?;
        Ok(checks.into_iter().find_map(checksum::Check::mismatch))
    }

    /// The totals differ whenever a file does, so they are news only if nothing else is.
    fn oxum(&mut self) {
        let Some(stated) = self.tags.oxum().filter(|_| self.outcome.is_valid()) else { return };
        let totals = (self.outcome.bytes, self.outcome.files);
        if stated
            .split_once('.')
            .and_then(|(bytes, files)| Some((bytes.parse().ok()?, files.parse().ok()?)))
            != Some(totals)
        {
            let detail = format!(
                "its Payload-Oxum is {stated}, but the payload comes to {}.{}",
                totals.0, totals.1
            );
            self.outcome.add(DiscrepancyKind::Malformed, INFO, detail);
        }
    }
}
