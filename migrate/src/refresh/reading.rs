//! Reading a volume, and checking it against its own manifests.

use std::collections::BTreeMap;

use unspool_core::walk::{Hashing, Listing, Sink, Summary};
use unspool_core::{Entry, Error, ErrorKind, Medium, Report, Result, Sha256, limits, yaml};

use super::label::{self, Label};
use crate::bag;
use crate::fixity::DiscrepancyKind::{Changed, Extra, Malformed, Missing};
use crate::fixity::Verification;

/// A volume whose label and manifests have been read.
pub(super) struct Mounted {
    pub medium: Medium,
    pub label: Label,
    /// What comes before the paths of the bag. On a tape, an archive is a folder.
    pub prefix: String,
    manifests: [Option<String>; 2],
}

/// Takes the label and the manifests, and stops the walk when it has them.
#[derive(Default)]
struct Tags {
    prefix: Option<String>,
    texts: BTreeMap<&'static str, Vec<u8>>,
    current: Option<&'static str>,
}

const WANTED: [&str; 3] = [label::NAME, bag::MANIFEST, bag::TAG_MANIFEST];

impl Sink for Tags {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let (prefix, name) = entry.path.split_at(entry.path.find('/').map_or(0, |slash| slash + 1));
        self.current = WANTED.into_iter().find(|wanted| {
            *wanted == name && self.prefix.as_ref().is_none_or(|known| known == prefix)
        });
        if self.current.is_some() {
            self.prefix = Some(prefix.to_owned());
        }
        Ok(self.current.is_some())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let text = self.texts.entry(self.current.unwrap_or_default()).or_default();
        text.extend_from_slice(bytes);
        if text.len() as u64 > limits::MAX_MANIFEST_BYTES {
            return Err(Error::new(
                ErrorKind::Limit,
                format!(
                    "a volume's manifest may have {} MiB at most",
                    limits::MAX_MANIFEST_BYTES >> 20
                ),
            ));
        }
        Ok(())
    }

    fn end(&mut self, _: Entry) -> Result<()> {
        if self.texts.len() == WANTED.len() {
            Err(Error::new(ErrorKind::Stopped, ""))
        } else {
            Ok(())
        }
    }
}

impl Mounted {
    pub fn new(medium: Medium) -> Result<Self> {
        let mut tags = Tags::default();
        match medium.walk_view(medium.view(), &Report::default(), &mut tags) {
            Err(error) if error.kind() != ErrorKind::Stopped => return Err(error),
            _ => {}
        }
        let [label, manifest, tag_manifest] =
            WANTED.map(|name| Some(String::from_utf8_lossy(tags.texts.get(name)?).into_owned()));
        let stranger = || {
            Error::new(
                ErrorKind::Unrecognised,
                format!("it is no volume that `refresh` wrote: it has no {}", label::NAME),
            )
        };
        let label = label
            .ok_or_else(stranger)
            .and_then(|text| yaml::parse(&text, label::VERSION))
            .map_err(|error| error.in_file(medium.path()))?;
        Ok(Self {
            medium,
            label,
            prefix: tags.prefix.unwrap_or_default(),
            manifests: [manifest, tag_manifest],
        })
    }

    /// Reads every file into `sink`, and compares it with the manifests.
    pub fn check(&self, sink: &mut dyn Sink) -> Result<(Verification, Summary)> {
        let mut comparing = Comparing {
            sink,
            prefix: &self.prefix,
            expected: BTreeMap::new(),
            outcome: Verification::default(),
        };
        for (name, text) in WANTED[1..].iter().zip(&self.manifests) {
            if text.is_none() {
                comparing.outcome.add(Missing, name, "every volume has one");
            }
            for (number, line) in (1..).zip(text.iter().flat_map(|text| text.lines())) {
                match line
                    .split_once("  ")
                    .and_then(|(digest, path)| Some((path, digest.parse().ok()?)))
                {
                    Some((path, digest)) => drop(comparing.expected.insert(path, digest)),
                    None => comparing.outcome.add(
                        Malformed,
                        name,
                        format!("line {number} is not a checksum and a path"),
                    ),
                }
            }
        }
        let mut hashing = Hashing::all(comparing);
        let summary = self.medium.walk(&mut hashing)?;
        let Comparing { expected, mut outcome, .. } = hashing.into_inner();
        expected.into_keys().for_each(|path| outcome.add(Missing, path, "a manifest lists it"));
        Ok((outcome, summary))
    }
}

struct Comparing<'a> {
    sink: &'a mut dyn Sink,
    prefix: &'a str,
    /// The files that have not come yet.
    expected: BTreeMap<&'a str, Sha256>,
    outcome: Verification,
}

impl Sink for Comparing<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        self.sink.begin(entry)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.sink.write(bytes)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        let path = entry.path.strip_prefix(self.prefix).unwrap_or(&entry.path);
        if entry.has_data() && path != bag::TAG_MANIFEST {
            if path.starts_with(bag::PAYLOAD) {
                self.outcome.files += 1;
                self.outcome.bytes = self.outcome.bytes.saturating_add(entry.size);
            }
            match (self.expected.remove(path), entry.sha256) {
                (None, _) => self.outcome.add(Extra, path, "no manifest lists it"),
                (expected, found) if expected == found => {}
                (Some(expected), _) => {
                    self.outcome.add(Changed, path, format!("its sha256 is not {expected}"))
                }
            }
        }
        self.sink.end(entry)
    }
}

/// Checks a volume of a set by itself.
pub fn verify_volume(medium: Medium) -> Result<Verification> {
    Ok(Mounted::new(medium)?.check(&mut Listing(|_| Ok(())))?.0)
}
