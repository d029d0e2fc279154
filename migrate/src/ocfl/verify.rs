//! Checking an object against its inventory.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use unspool_core::checksum::Algorithm;
use unspool_core::{Observer, Result};

use super::{CONTENT, DECLARATIONS, INVENTORY, Inventory, Paths};
use crate::fixity::DiscrepancyKind::{Changed, Extra, Malformed, Missing};
use crate::fixity::{Depth, Expected, Stock};

pub(crate) fn check(object: &Path, depth: Depth, observer: &Observer) -> Result<Stock> {
    let mut stock =
        Stock::take(object, |path| is_in_version(path) && path.matches('/').count() > 1)?;
    match DECLARATIONS.into_iter().find_map(|name| Some((name, start_of(&stock, name)?))) {
        Some((name, text)) if text.strip_suffix('\n') == Some(&name[2..]) => {}
        Some((name, _)) => stock.outcome.add(Malformed, name, "it does not say what its name does"),
        None => stock.outcome.add(Missing, DECLARATIONS[0], "every object has one"),
    }
    match read(&stock, INVENTORY) {
        None => stock.outcome.add(Missing, INVENTORY, "every object has one"),
        Some(Err(why)) => stock.outcome.add(Malformed, INVENTORY, why),
        Some(Ok(inventory)) => expect_all(&mut stock, &inventory),
    }
    stock.compare(depth, observer);
    Ok(stock)
}

fn number(version: &str) -> Option<usize> {
    version.strip_prefix('v')?.parse().ok()
}

fn is_in_version(path: &str) -> bool {
    path.split_once('/').is_some_and(|(folder, _)| number(folder).is_some())
}

fn open(stock: &Stock, path: &str) -> Option<File> {
    File::open(&stock.files.get(path).filter(|file| file.size.is_some())?.location).ok()
}

/// The first lines of a small file.
fn start_of(stock: &Stock, path: &str) -> Option<String> {
    let mut bytes = Vec::new();
    open(stock, path)?.take(1024).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

fn read(stock: &Stock, path: &str) -> Option<Result<Inventory, String>> {
    Some(
        serde_json::from_reader(BufReader::new(open(stock, path)?))
            .map_err(|error| error.to_string()),
    )
}

fn expect_all(stock: &mut Stock, inventory: &Inventory) {
    if let Some(fault) = fault(inventory) {
        stock.outcome.add(Malformed, INVENTORY, fault);
    }
    expect_listed(stock, &inventory.digest_algorithm, &inventory.manifest);
    let content = inventory.content_directory.as_deref().unwrap_or(CONTENT);
    for (path, _) in stock.files.iter().filter(|(_, file)| file.expected.is_empty()) {
        let is_own = |name: &str| {
            name.strip_prefix(INVENTORY)
                .is_some_and(|rest| ["", ".sha256", ".sha512"].contains(&rest))
        };
        let is_allowed = match path.split('/').collect::<Vec<_>>()[..] {
            [name] => is_own(name) || DECLARATIONS.contains(&name),
            ["logs" | "extensions", ..] => true,
            [version, name] => inventory.versions.contains_key(version) && is_own(name),
            [version, folder, ..] => inventory.versions.contains_key(version) && folder != content,
            [] => false,
        };
        if !is_allowed {
            stock.outcome.add(Extra, path, "the inventory does not list it");
        }
    }
    for folder in stock
        .empty_folders
        .iter()
        .filter(|folder| is_in_version(folder) && folder.split('/').nth(2).is_some())
    {
        stock.outcome.add(Extra, folder, "an object may have no empty folder");
    }
    inventory.fixity.iter().for_each(|(algorithm, paths)| expect_listed(stock, algorithm, paths));

    let sealed = expect_sealed(stock, INVENTORY);
    for version in inventory.versions.keys() {
        let path = format!("{version}/{INVENTORY}");
        // Any version may leave its copy out.
        let copy = stock.files.contains_key(&path).then(|| expect_sealed(stock, &path)).flatten();
        if *version == inventory.head && sealed.is_some() && copy.is_some() && copy != sealed {
            stock.outcome.add(Changed, &path, "it differs from the inventory of the object");
        }
    }
}

/// The first way in which an inventory contradicts itself.
fn fault(inventory: &Inventory) -> Option<String> {
    let mut numbers: Vec<_> = inventory.versions.keys().map(|version| number(version)).collect();
    numbers.sort_unstable();
    let listed: HashSet<_> =
        inventory.manifest.keys().map(|digest| digest.to_ascii_lowercase()).collect();
    let mut states = inventory
        .versions
        .iter()
        .flat_map(|(name, version)| version.state.keys().map(move |digest| (name, digest)));
    if !["sha256", "sha512"].contains(&inventory.digest_algorithm.as_str()) {
        Some(format!(
            "its digestAlgorithm is {:?}, and not sha512 or sha256",
            inventory.digest_algorithm
        ))
    } else if !numbers.iter().copied().eq((1..=numbers.len()).map(Some))
        || numbers.last() != Some(&number(&inventory.head))
    {
        Some("its versions do not count from 1 to its head".to_owned())
    } else {
        let (name, digest) =
            states.find(|(_, digest)| !listed.contains(&digest.to_ascii_lowercase()))?;
        Some(format!("the state of {name} has the content {digest}, which its manifest lacks"))
    }
}

fn expect_listed(stock: &mut Stock, algorithm: &str, listed: &Paths) {
    let known: Option<Algorithm> = algorithm.parse().ok();
    stock
        .outcome
        .unchecked_manifests
        .extend(known.is_none().then(|| format!("{INVENTORY}, for {algorithm}")));
    for (digest, path) in
        listed.iter().flat_map(|(digest, paths)| paths.iter().map(move |path| (digest, path)))
    {
        match (stock.files.get_mut(path), hex::decode(digest)) {
            (Some(file), Ok(digest)) => {
                file.expected.push(Expected { manifest: 0, algorithm: known, digest })
            }
            (Some(_), Err(_)) => {
                stock.outcome.add(Malformed, INVENTORY, format!("{digest:?} is not a digest"))
            }
            (None, _) => stock.outcome.add(Missing, path, "the inventory lists it"),
        }
    }
}

/// Expects of an inventory the digest in the file beside it, and returns that.
fn expect_sealed(stock: &mut Stock, inventory: &str) -> Option<Vec<u8>> {
    let sidecar =
        |algorithm| Some((algorithm, start_of(stock, &format!("{inventory}.{algorithm}"))?));
    let Some((algorithm, text)) =
        [Algorithm::Sha512, Algorithm::Sha256].into_iter().find_map(sidecar)
    else {
        stock.outcome.add(
            Missing,
            &format!("{inventory}.sha*"),
            "every inventory has its digest beside it",
        );
        return None;
    };
    let Some((digest, INVENTORY)) = crate::bag::manifest_line(text.trim_end()) else {
        stock.outcome.add(
            Malformed,
            &format!("{inventory}.{algorithm}"),
            "it is not a digest and the inventory's name",
        );
        return None;
    };
    stock.files.get_mut(inventory)?.expected.push(Expected {
        manifest: 0,
        algorithm: Some(algorithm),
        digest: digest.clone(),
    });
    Some(digest)
}
