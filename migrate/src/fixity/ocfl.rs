//! Checking an OCFL object against its inventory.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use unspool_core::checksum::Algorithm;
use unspool_core::{Observer, Result};

use super::contents::{Depth, ExpectedDigest, PackageContents};
use super::verification::DiscrepancyKind::{Changed, Extra, Malformed, Missing};
use crate::bag;
use crate::ocfl::{
    self, CONTENT_FOLDER, DECLARATION, INVENTORY, Inventory, KNOWN_DECLARATIONS, PathsByDigest,
    SIDECARS,
};

/// How much is read of a declaration or a sidecar, both of which should be one short line.
const MAX_SMALL_FILE_BYTES: u64 = 1024;

/// Checks the object in `folder`.
pub(super) fn check(folder: &Path, depth: Depth, observer: &Observer) -> Result<PackageContents> {
    let mut contents = PackageContents::list(folder, is_payload, observer)?;

    check_declaration(&mut contents);
    if let Some(inventory) = read_inventory(&mut contents) {
        if let Some(inconsistency) = inventory.first_inconsistency() {
            contents.outcome.add(Malformed, INVENTORY, inconsistency);
        }
        expect_digests(&mut contents, &inventory.digest_algorithm, &inventory.manifest);
        // This comes before the fixity digests, because a file that only they list is extra too.
        report_extra_items(&mut contents, &inventory);
        for (algorithm, listed) in &inventory.fixity {
            expect_digests(&mut contents, algorithm, listed);
        }
        check_version_folders(folder, &mut contents, &inventory);
        check_sidecars(&mut contents, &inventory);
    }
    contents.compare_digests(depth, observer)?;
    Ok(contents)
}

/// Returns whether `path` is inside a subfolder of a version, such as `v1/content`.
fn is_payload(path: &str) -> bool {
    let Some((version, rest)) = path.split_once('/') else {
        return false;
    };
    ocfl::version_number(version).is_some() && rest.contains('/')
}

/// Opens `path`, if it is a regular file inside the object.
fn open(contents: &PackageContents, path: &str) -> Option<File> {
    let file = contents.files.get(path).filter(|file| file.size.is_some())?;
    File::open(&file.location).ok()
}

/// Returns the start of the text of a file that should be small.
fn read_small_file(contents: &PackageContents, path: &str) -> Option<String> {
    let mut bytes = Vec::new();
    open(contents, path)?.take(MAX_SMALL_FILE_BYTES).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

/// Checks that the object has a declaration with the right text.
fn check_declaration(contents: &mut PackageContents) {
    for name in KNOWN_DECLARATIONS {
        if let Some(text) = read_small_file(contents, name) {
            if text != ocfl::declaration_text(name) {
                contents.outcome.add(Malformed, name, "it does not say what its name does");
            }
            return;
        }
    }
    contents.outcome.add(Missing, DECLARATION, "every object has one");
}

/// Returns the object's inventory, or reports why there is none.
fn read_inventory(contents: &mut PackageContents) -> Option<Inventory> {
    let Some(file) = open(contents, INVENTORY) else {
        contents.outcome.add(Missing, INVENTORY, "every object has one");
        return None;
    };
    match serde_json::from_reader(BufReader::new(file)) {
        Ok(inventory) => Some(inventory),
        Err(error) => {
            contents.outcome.add(Malformed, INVENTORY, error);
            None
        }
    }
}

/// Gives each listed file its expected digest, and reports the listed files that are missing.
fn expect_digests(contents: &mut PackageContents, algorithm_name: &str, listed: &PathsByDigest) {
    let algorithm: Option<Algorithm> = algorithm_name.parse().ok();
    if algorithm.is_none() {
        contents.outcome.unchecked_manifests.push(format!("{INVENTORY}, for {algorithm_name}"));
    }

    for (hex_digest, paths) in listed {
        for path in paths {
            let Some(file) = contents.files.get_mut(path) else {
                contents.outcome.add(Missing, path, "the inventory lists it");
                continue;
            };
            match hex::decode(hex_digest) {
                Ok(digest) => file.expected.push(ExpectedDigest { manifest: 0, algorithm, digest }),
                Err(_) => {
                    let detail = format!("{hex_digest:?} is not a digest");
                    contents.outcome.add(Malformed, INVENTORY, detail);
                }
            }
        }
    }
}

/// Reports the files that the manifest should list and does not, and the empty folders.
fn report_extra_items(contents: &mut PackageContents, inventory: &Inventory) {
    for (path, file) in &contents.files {
        if file.expected.is_empty() && !may_be_unlisted(path, inventory) {
            contents.outcome.add(Extra, path, "the inventory does not list it");
        }
    }
    for folder in &contents.empty_folders {
        if is_payload(folder) {
            contents.outcome.add(Extra, folder, "an object may have no empty folder");
        }
    }
}

/// Returns whether an object may have a file at `path` that its manifest does not list.
fn may_be_unlisted(path: &str, inventory: &Inventory) -> bool {
    let content_folder = inventory.content_directory.as_deref().unwrap_or(CONTENT_FOLDER);
    let is_version = |name: &str| inventory.versions.contains_key(name);
    let names: Vec<&str> = path.split('/').collect();
    match names[..] {
        [] => false,
        [name] => is_inventory_or_sidecar(name) || KNOWN_DECLARATIONS.contains(&name),
        ["logs" | "extensions", ..] => true,
        [version, name] => is_version(version) && is_inventory_or_sidecar(name),
        [version, folder, ..] => is_version(version) && folder != content_folder,
    }
}

fn is_inventory_or_sidecar(name: &str) -> bool {
    name == INVENTORY || SIDECARS.contains(&name)
}

/// Reports each version that has lost its folder or its inventory.
fn check_version_folders(object: &Path, contents: &mut PackageContents, inventory: &Inventory) {
    for version in inventory.versions.keys() {
        // Any other name has been reported as an inconsistency, and must not be used in a path.
        if ocfl::version_number(version).is_none() {
            continue;
        }
        if !object.join(version).is_dir() {
            contents.outcome.add(Missing, version, "E046: the inventory has this version");
            continue;
        }

        // A version may leave its inventory out, but then it has no sidecar either.
        let has = |name: &str| contents.files.contains_key(&format!("{version}/{name}"));
        if SIDECARS.into_iter().any(has) && !has(INVENTORY) {
            let path = format!("{version}/{INVENTORY}");
            contents.outcome.add(Missing, &path, "E015: only its digest is left");
        }
    }
}

/// Gives every inventory the digest in its sidecar, and checks that the head version's inventory
/// is the same as the object's.
fn check_sidecars(contents: &mut PackageContents, inventory: &Inventory) {
    let object_digest = expect_sidecar_digest(contents, INVENTORY);
    for version in inventory.versions.keys() {
        let path = format!("{version}/{INVENTORY}");
        // Any version may leave its inventory out.
        if !contents.files.contains_key(&path) {
            continue;
        }
        let version_digest = expect_sidecar_digest(contents, &path);
        if *version == inventory.head
            && object_digest.is_some()
            && version_digest.is_some()
            && version_digest != object_digest
        {
            contents.outcome.add(Changed, &path, "it differs from the inventory of the object");
        }
    }
}

/// Gives the inventory at `path` the digest in its sidecar, and returns that digest.
///
/// A sidecar that is missing or malformed is reported.
fn expect_sidecar_digest(contents: &mut PackageContents, path: &str) -> Option<Vec<u8>> {
    for algorithm in [Algorithm::Sha512, Algorithm::Sha256] {
        let sidecar = format!("{path}.{algorithm}");
        let Some(text) = read_small_file(contents, &sidecar) else {
            continue;
        };
        // A sidecar has the same form as a line of a bag's manifest.
        let line = bag::parse_manifest_line(text.trim_end());
        let Some(bag::ManifestLine { digest, path: INVENTORY }) = line else {
            contents.outcome.add(
                Malformed,
                &sidecar,
                "it is not a digest and the inventory's name",
            );
            return None;
        };
        let expected =
            ExpectedDigest { manifest: 0, algorithm: Some(algorithm), digest: digest.clone() };
        contents.files.get_mut(path)?.expected.push(expected);
        return Some(digest);
    }

    let any_sidecar = format!("{path}.sha*");
    contents.outcome.add(Missing, &any_sidecar, "every inventory has its digest beside it");
    None
}
