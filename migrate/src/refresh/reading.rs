//! Reads a volume, and checks its files against the volume's own manifests.
//!
//! That takes two walks. The first collects the label and the manifests, and stops as soon as it
//! has them. The second hashes every file.

use std::collections::BTreeMap;

use unspool_core::walk::{Hashing, Listing, Sink, Summary};
use unspool_core::{
    Entry, Error, ErrorKind, Medium, Observer, Report, Result, Sha256, limits, yaml,
};

use super::label::{self, LABEL_FILE, Label};
use crate::bag;
use crate::fixity::{DiscrepancyKind, Verification};

/// The tag files that are needed to check a volume.
const NEEDED_TAG_FILES: [&str; 3] = [LABEL_FILE, bag::MANIFEST, bag::TAG_MANIFEST];

/// Returns whether `name` is that of a file with which a volume describes itself.
pub fn is_volume_tag_file(name: &str) -> bool {
    NEEDED_TAG_FILES.contains(&name)
}

/// Checks one volume of a set, without needing the other volumes.
pub fn verify_volume(medium: Medium) -> Result<Verification> {
    let volume = OpenedVolume::new(medium)?;
    let checked = volume.check(&mut Listing(|_| Ok(())))?;
    Ok(checked.verification)
}

/// A volume whose label and manifests have been read.
pub(super) struct OpenedVolume {
    pub medium: Medium,
    pub label: Label,
    /// What comes before the bag's paths in the medium's entries: nothing, or a folder and a slash.
    /// On a tape, the archive that holds the bag appears as a folder.
    pub bag_prefix: String,
    manifest: Option<String>,
    tag_manifest: Option<String>,
}

/// The result of reading all the files of a volume.
pub(super) struct VolumeCheck {
    /// How the files compare with the manifests.
    pub verification: Verification,
    /// What the reader of the volume's format found.
    pub summary: Summary,
}

impl OpenedVolume {
    /// Reads the label and the manifests of `medium`. Fails if the medium has no valid label.
    pub fn new(medium: Medium) -> Result<Self> {
        let mut collector = TagCollector::new(medium.options().observer.clone());
        // The findings of this walk are dropped, because `check` makes them again.
        if let Err(error) = medium.walk_view(medium.view(), &Report::default(), &mut collector)
            && error.kind() != ErrorKind::Stopped
        {
            return Err(error);
        }

        let Some(label_text) = collector.text(LABEL_FILE) else {
            let message = format!("it is no volume that `refresh` wrote: it has no {LABEL_FILE}");
            return Err(Error::new(ErrorKind::Unrecognised, message).in_file(medium.path()));
        };
        let label = yaml::parse(&label_text, label::VERSION)
            .map_err(|error| error.in_file(medium.path()))?;
        Ok(Self {
            medium,
            label,
            manifest: collector.text(bag::MANIFEST),
            tag_manifest: collector.text(bag::TAG_MANIFEST),
            bag_prefix: collector.bag_prefix.unwrap_or_default(),
        })
    }

    /// Passes every file to `sink`, and compares its digest with the manifests.
    pub fn check(&self, sink: &mut dyn Sink) -> Result<VolumeCheck> {
        let mut checker = ManifestChecker {
            sink,
            bag_prefix: &self.bag_prefix,
            expected: BTreeMap::new(),
            verification: Verification::default(),
        };
        checker.load_manifest(bag::MANIFEST, self.manifest.as_deref());
        checker.load_manifest(bag::TAG_MANIFEST, self.tag_manifest.as_deref());

        let mut hashing = Hashing::all(checker);
        let summary = self.medium.walk(&mut hashing)?;
        Ok(VolumeCheck { verification: hashing.into_inner().finish(), summary })
    }
}

/// A sink that collects the [`NEEDED_TAG_FILES`], and stops the walk once it has them all.
struct TagCollector {
    observer: Observer,
    /// The prefix of the first tag file that was found. The others must have the same prefix.
    bag_prefix: Option<String>,
    /// The bytes of each tag file, by name.
    files: BTreeMap<&'static str, Vec<u8>>,
    /// The name of the tag file that is being read.
    current: Option<&'static str>,
}

impl TagCollector {
    fn new(observer: Observer) -> Self {
        Self { observer, bag_prefix: None, files: BTreeMap::new(), current: None }
    }

    /// Returns the text of a tag file, or `None` if the file was missing or empty.
    fn text(&self, name: &str) -> Option<String> {
        self.files.get(name).map(|bytes| String::from_utf8_lossy(bytes).into_owned())
    }
}

impl Sink for TagCollector {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        // This walk's report has no observer, so the walk itself cannot notice a cancellation.
        self.observer.check_cancelled()?;

        let prefix_length = entry.path.find('/').map_or(0, |slash| slash + 1);
        let (prefix, name) = entry.path.split_at(prefix_length);
        let is_in_bag = self.bag_prefix.as_ref().is_none_or(|known| known == prefix);
        self.current = NEEDED_TAG_FILES.into_iter().find(|&needed| is_in_bag && needed == name);
        if self.current.is_some() {
            self.bag_prefix = Some(prefix.to_owned());
        }
        Ok(self.current.is_some())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let file = self.files.entry(self.current.unwrap_or_default()).or_default();
        file.extend_from_slice(bytes);
        if file.len() as u64 > limits::MAX_MANIFEST_BYTES {
            let max_mib = limits::MAX_MANIFEST_BYTES >> 20;
            let message = format!("a volume's manifest may have {max_mib} MiB at most");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(())
    }

    fn end(&mut self, _: Entry) -> Result<()> {
        if self.files.len() == NEEDED_TAG_FILES.len() {
            return Err(Error::new(ErrorKind::Stopped, ""));
        }
        Ok(())
    }
}

/// A sink that compares the digest of each file with the manifests, and passes the file on.
struct ManifestChecker<'a> {
    sink: &'a mut dyn Sink,
    bag_prefix: &'a str,
    /// The digests of the listed files that have not been seen yet, by path.
    expected: BTreeMap<&'a str, Sha256>,
    verification: Verification,
}

impl<'a> ManifestChecker<'a> {
    /// Expects the files that the manifest `name` lists. `text` is `None` if it is missing.
    fn load_manifest(&mut self, name: &str, text: Option<&'a str>) {
        let Some(text) = text else {
            self.verification.add(DiscrepancyKind::Missing, name, "every volume has one");
            return;
        };
        for (index, line) in text.lines().enumerate() {
            if let Some((digest, path)) = line.split_once("  ")
                && let Ok(digest) = digest.parse()
            {
                self.expected.insert(path, digest);
            } else {
                let detail = format!("line {} is not a checksum and a path", index + 1);
                self.verification.add(DiscrepancyKind::Malformed, name, detail);
            }
        }
    }

    /// Counts the file at `path` in the bag, and compares its digest with the expected one.
    fn check_file(&mut self, path: &str, entry: &Entry) {
        if path.starts_with(bag::PAYLOAD) {
            self.verification.files += 1;
            self.verification.bytes = self.verification.bytes.saturating_add(entry.size);
        }
        let Some(expected) = self.expected.remove(path) else {
            self.verification.add(DiscrepancyKind::Extra, path, "no manifest lists it");
            return;
        };
        if entry.sha256 != Some(expected) {
            let detail = format!("its sha256 is not {expected}");
            self.verification.add(DiscrepancyKind::Changed, path, detail);
        }
    }

    /// Reports the listed files that were never seen, and returns the result of the whole check.
    fn finish(mut self) -> Verification {
        for path in self.expected.into_keys() {
            self.verification.add(DiscrepancyKind::Missing, path, "a manifest lists it");
        }
        self.verification
    }
}

impl Sink for ManifestChecker<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.sink.begin(entry)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.sink.write(bytes)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        let path = entry.path.strip_prefix(self.bag_prefix).unwrap_or(&entry.path);
        // The tag manifest is the one file that no manifest can list.
        if entry.has_data() && path != bag::TAG_MANIFEST {
            self.check_file(path, &entry);
        }
        self.sink.end(entry)
    }
}
