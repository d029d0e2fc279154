//! Checking a bag against its manifests.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use unicode_normalization::UnicodeNormalization;
use unspool_core::{Error, ErrorKind, IoContext, Observer, Result};

use super::tags::{self, Manifest, Tags};
use super::{DECLARATION, INFO, PAYLOAD};
use crate::fixity::{Depth, DiscrepancyKind, Expected, Stock};

fn is_payload(path: &str) -> bool {
    path.split_once('/').is_some_and(|(folder, _)| folder == PAYLOAD)
}

struct Check<'a> {
    tags: Tags<'a>,
    manifests: Vec<Manifest>,
    stock: Stock,
}

pub(crate) fn check(bag: &Path, depth: Depth, observer: &Observer) -> Result<Stock> {
    let manifests = tags::manifests(bag).reading(bag)?;
    let mut check =
        Check { tags: Tags::open(bag), manifests, stock: Stock::take(bag, is_payload)? };
    check.structure(bag)?;
    check.read_manifests();
    check.extras();
    check.stock.compare(depth, observer);
    check.oxum();
    Ok(check.stock)
}

impl Check<'_> {
    fn structure(&mut self, bag: &Path) -> Result<()> {
        if !self.stock.files.contains_key(DECLARATION) {
            self.stock.outcome.add(DiscrepancyKind::Missing, DECLARATION, "every bag has one");
        } else if self.tags.version.is_none() {
            self.stock.outcome.add(
                DiscrepancyKind::Malformed,
                DECLARATION,
                "it gives no BagIt-Version",
            );
        }
        if !bag.join(PAYLOAD).is_dir() {
            self.stock.outcome.add(DiscrepancyKind::Missing, PAYLOAD, "every bag has this folder");
        }
        let mut for_payload =
            self.manifests.iter().filter(|manifest| manifest.is_for_payload).peekable();
        if for_payload.peek().is_none() {
            self.stock.outcome.add(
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
            .stock
            .files
            .keys()
            .filter(|path| !path.is_ascii())
            .map(|path| (path.nfc().collect(), path.clone()))
            .collect();
        let (mut missing, fetched) = (BTreeMap::new(), self.tags.fetched());
        for (index, Manifest { name, algorithm, .. }) in self.manifests.iter().enumerate() {
            if algorithm.is_none() {
                self.stock.outcome.unchecked_manifests.push(name.clone());
            }
            let text = self.tags.read(name).unwrap_or_else(|error| {
                self.stock.outcome.add(DiscrepancyKind::Unreadable, name, error);
                String::new()
            });
            for (number, line) in (1..)
                .zip(text.split('\n'))
                .filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#'))
            {
                let Some((checksum, path)) = tags::manifest_line(line) else {
                    self.stock.outcome.add(
                        DiscrepancyKind::Malformed,
                        name,
                        format!("line {number} is not a checksum and a path"),
                    );
                    continue;
                };
                let readings = tags::readings(path, self.is_version_1());
                let found = readings.iter().find(|path| self.stock.files.contains_key(*path));
                let found =
                    found.or_else(|| by_normal_form.get(&readings[0].nfc().collect::<String>()));
                if let Some(file) = found.and_then(|path| self.stock.files.get_mut(path)) {
                    file.expected.push(Expected {
                        manifest: index,
                        algorithm: *algorithm,
                        digest: checksum,
                    });
                } else if path.starts_with(['/', '~'])
                    || path.split(['/', '\\']).any(|name| name == "..")
                {
                    self.stock.outcome.add(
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
            self.stock.outcome.add(DiscrepancyKind::Missing, &path, detail);
        }
    }

    /// Before version 1.0, being in one of the payload manifests was enough.
    fn extras(&mut self) {
        let is_strict = self.is_version_1();
        for (path, file) in self.stock.files.iter().filter(|(path, _)| is_payload(path)) {
            let lists =
                |index: usize| file.expected.iter().any(|expected| expected.manifest == index);
            let silent = self
                .manifests
                .iter()
                .enumerate()
                .find(|(index, manifest)| manifest.is_for_payload && !lists(*index));
            if let Some((_, manifest)) = silent.filter(|_| file.expected.is_empty() || is_strict) {
                self.stock.outcome.add(
                    DiscrepancyKind::Extra,
                    path,
                    format!("{} does not list it", manifest.name),
                );
            }
        }
    }

    /// The totals differ whenever a file does, so they are news only if nothing else is.
    fn oxum(&mut self) {
        let Some(stated) = self.tags.oxum().filter(|_| self.stock.outcome.is_valid()) else {
            return;
        };
        let totals = (self.stock.outcome.bytes, self.stock.outcome.files);
        if stated
            .split_once('.')
            .and_then(|(bytes, files)| Some((bytes.parse().ok()?, files.parse().ok()?)))
            != Some(totals)
        {
            let detail = format!(
                "its Payload-Oxum is {stated}, but the payload comes to {}.{}",
                totals.0, totals.1
            );
            self.stock.outcome.add(DiscrepancyKind::Malformed, INFO, detail);
        }
    }
}
