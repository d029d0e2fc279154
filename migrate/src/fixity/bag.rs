//! Checking a BagIt bag against its manifests.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use unicode_normalization::UnicodeNormalization;
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result};

use super::contents::{Depth, ExpectedDigest, PackageContents, PackageFile};
use super::verification::DiscrepancyKind::{Extra, Malformed, Missing, Unreadable};
use super::verification::Verification;
use crate::bag::{self, DECLARATION, INFO, Manifest, PAYLOAD, TagFiles};

/// Checks the bag in `folder`.
pub(super) fn check(folder: &Path, depth: Depth, observer: &Observer) -> Result<PackageContents> {
    let manifests = bag::find_manifests(folder).reading(folder)?;
    let tags = TagFiles::open(folder);
    let mut contents = PackageContents::list(folder, bag::is_payload, observer)?;

    check_required_files(folder, &tags, &manifests, &mut contents)?;
    ManifestReader::new(&tags, &mut contents).read_all(&manifests);
    report_extra_files(&tags, &manifests, &mut contents);
    contents.compare_digests(depth, observer)?;
    check_payload_oxum(&tags, &mut contents.outcome);
    Ok(contents)
}

/// Checks that the bag has what every bag must have.
///
/// This fails if Unspool has none of the algorithms of the payload manifests.
fn check_required_files(
    folder: &Path,
    tags: &TagFiles<'_>,
    manifests: &[Manifest],
    contents: &mut PackageContents,
) -> Result<()> {
    if !contents.files.contains_key(DECLARATION) {
        contents.outcome.add(Missing, DECLARATION, "every bag has one");
    } else if tags.version.is_none() {
        contents.outcome.add(Malformed, DECLARATION, "it gives no BagIt-Version");
    }
    if !folder.join(PAYLOAD).is_dir() {
        contents.outcome.add(Missing, PAYLOAD, "every bag has this folder");
    }

    let payload_manifests: Vec<&Manifest> =
        manifests.iter().filter(|manifest| manifest.is_for_payload).collect();
    if payload_manifests.is_empty() {
        contents.outcome.add(Missing, "manifest-*.txt", "every bag has a payload manifest");
    } else if payload_manifests.iter().all(|manifest| manifest.algorithm.is_none()) {
        let message = "its manifests use none of MD5, SHA-1 and SHA-2";
        return Err(Error::new(ErrorKind::Unrecognised, message).in_file(folder));
    }
    Ok(())
}

/// Matches the lines of the manifests with the files of the bag.
struct ManifestReader<'a> {
    tags: &'a TagFiles<'a>,
    contents: &'a mut PackageContents,
    /// The paths of the files whose names are not ASCII, by their Unicode normal form C. macOS and
    /// some copying programs change the normal form of names.
    by_normal_form: HashMap<String, String>,
    paths_to_fetch: Vec<String>,
    /// The detail to report for each missing path. Several manifests may list the same path.
    missing: BTreeMap<String, String>,
}

impl<'a> ManifestReader<'a> {
    fn new(tags: &'a TagFiles<'a>, contents: &'a mut PackageContents) -> Self {
        let unicode_paths = contents.files.keys().filter(|path| !path.is_ascii());
        Self {
            by_normal_form: unicode_paths
                .map(|path| (path.nfc().collect(), path.clone()))
                .collect(),
            paths_to_fetch: tags.paths_to_fetch(),
            missing: BTreeMap::new(),
            tags,
            contents,
        }
    }

    /// Gives each file its expected digests, and reports bad lines and missing files.
    fn read_all(mut self, manifests: &[Manifest]) {
        for (index, manifest) in manifests.iter().enumerate() {
            if manifest.algorithm.is_none() {
                self.contents.outcome.unchecked_manifests.push(manifest.name.clone());
            }
            match self.tags.read(&manifest.name) {
                Ok(text) => self.read_lines(index, manifest, &text),
                Err(error) => self.contents.outcome.add(Unreadable, &manifest.name, error),
            }
        }
        for (path, detail) in self.missing {
            self.contents.outcome.add(Missing, &path, detail);
        }
    }

    /// Reads the text of the manifest that has this index in the bag's list.
    fn read_lines(&mut self, index: usize, manifest: &Manifest, text: &str) {
        let name = &manifest.name;
        for (number, line) in (1..).zip(text.split('\n')) {
            if line.trim().is_empty() || line.starts_with('#') {
                continue;
            }
            let Some(bag::ManifestLine { digest, path }) = bag::parse_manifest_line(line) else {
                let detail = format!("line {number} is not a checksum and a path");
                self.contents.outcome.add(Malformed, name, detail);
                continue;
            };

            let spellings = bag::path_spellings(path, self.tags.is_version_1());
            if let Some(file) = self.find_file(&spellings) {
                let algorithm = manifest.algorithm;
                file.expected.push(ExpectedDigest { manifest: index, algorithm, digest });
            } else if leads_outside(path) {
                let detail = format!("line {number} names {path:?}, outside the bag");
                self.contents.outcome.add(Malformed, name, detail);
            } else {
                let mut detail = format!("{name} lists it");
                if self.paths_to_fetch.iter().any(|other| other == path) {
                    detail += "; fetch.txt says where to get it";
                }
                self.missing.entry(spellings[0].clone()).or_insert(detail);
            }
        }
    }

    /// Returns the file that has one of these paths, or the first of them in another normal form.
    fn find_file(&mut self, spellings: &[String]) -> Option<&mut PackageFile> {
        let files = &mut self.contents.files;
        let path = match spellings.iter().find(|path| files.contains_key(*path)) {
            Some(path) => path,
            None => self.by_normal_form.get(&spellings[0].nfc().collect::<String>())?,
        };
        files.get_mut(path)
    }
}

/// Returns whether a path in a manifest could name something outside the bag.
fn leads_outside(path: &str) -> bool {
    path.starts_with(['/', '~']) || path.split(['/', '\\']).any(|name| name == "..")
}

/// Reports the payload files that a payload manifest fails to list.
///
/// Before version 1.0, it was enough for a file to be in one of the manifests.
fn report_extra_files(tags: &TagFiles<'_>, manifests: &[Manifest], contents: &mut PackageContents) {
    let must_be_in_all = tags.is_version_1();
    for (path, file) in &contents.files {
        let is_listed_enough = !must_be_in_all && !file.expected.is_empty();
        if !file.is_payload || is_listed_enough {
            continue;
        }
        for (index, manifest) in manifests.iter().enumerate() {
            let is_listed = file.expected.iter().any(|expected| expected.manifest == index);
            if manifest.is_for_payload && !is_listed {
                contents.outcome.add(Extra, path, format!("{} does not list it", manifest.name));
                break;
            }
        }
    }
}

/// Compares the totals that `Payload-Oxum` states with the real ones.
///
/// The totals differ whenever a file does, so they are worth reporting only if all else is well.
fn check_payload_oxum(tags: &TagFiles<'_>, outcome: &mut Verification) {
    if !outcome.is_valid() {
        return;
    }
    let Some(stated) = tags.payload_oxum() else {
        return;
    };

    let is_right = stated.split_once('.').is_some_and(|(bytes, files)| {
        bytes.parse() == Ok(outcome.bytes) && files.parse() == Ok(outcome.files)
    });
    if !is_right {
        let detail = format!(
            "its Payload-Oxum is {stated}, but the payload comes to {}.{}",
            outcome.bytes, outcome.files
        );
        outcome.add(Malformed, INFO, detail);
    }
}
