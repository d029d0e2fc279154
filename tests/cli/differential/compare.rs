//! Comparing what Unspool reads from an image with the tree that the image was made of.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use unspool::{Entry, EntryKind, Name, ReadOptions, Severity};

use super::tree::{Facts, Tree};

/// One name on which the image and the tree disagree.
pub struct Difference {
    /// The path as messages spell it.
    pub path: String,
    pub description: String,
}

/// Reads a view of `image`, or else its default view, and returns how it differs from `tree`.
/// An error among the findings is a difference too, since the image is sound.
pub fn differences(image: &Path, view: Option<&str>, tree: &Tree) -> Vec<Difference> {
    let mut unseen = tree.clone();
    let mut differences = Vec::new();
    for entry in read_entries(image, view, &mut differences) {
        let path = path_in_tree(&entry, tree);
        let description = match unseen.remove(&path) {
            Some(expected) if expected == facts_of(&entry, &expected) => continue,
            Some(expected) => format!("{:?}, not {expected:?}", facts_of(&entry, &expected)),
            None if is_added_by_writer(&entry) => continue,
            None => format!("a {} that is not in the tree", entry.kind),
        };
        differences.push(Difference { path: spell(&path), description });
    }
    for (path, facts) in unseen {
        let description = format!("the {} is missing", facts.kind);
        differences.push(Difference { path: spell(&path), description });
    }
    differences
}

fn read_entries(image: &Path, view: Option<&str>, alarms: &mut Vec<Difference>) -> Vec<Entry> {
    let mut options = ReadOptions::default();
    options.view = view.map(str::to_owned);
    let medium = unspool::open_with(&[image], &options).unwrap();

    let mut entries = Vec::new();
    let keep = |entry| {
        entries.push(entry);
        unspool::Result::<()>::Ok(())
    };
    let mut findings = medium.hash(keep).unwrap().findings;
    findings.extend(medium.survey(|_| unspool::Result::<()>::Ok(())).unwrap().findings);
    findings.retain(|finding| finding.severity == Severity::Error);
    findings.dedup();
    for finding in findings {
        alarms.push(Difference { path: finding.code.to_string(), description: finding.message });
    }
    entries
}

/// Returns the path of `entry` as the tree has it: in the recorded bytes, or else as text.
fn path_in_tree(entry: &Entry, tree: &Tree) -> Vec<u8> {
    let mut names: Vec<&[u8]> = entry.names.iter().map(Name::raw).collect();
    names.retain(|name| !matches!(*name, b"" | b"."));
    let recorded = names.join(&b'/');
    if tree.contains_key(&recorded) { recorded } else { entry.path.clone().into_bytes() }
}

/// Decodes a path as Unspool does: each name as UTF-8, or else as Latin-1.
fn spell(path: &[u8]) -> String {
    let decode = |name: &[u8]| match std::str::from_utf8(name) {
        Ok(text) => text.to_owned(),
        Err(_) => name.iter().copied().map(char::from).collect(),
    };
    path.split(|&byte| byte == b'/').map(decode).collect::<Vec<String>>().join("/")
}

/// Returns whether `entry` is the folder into which Rock Ridge moves deep folders.
fn is_added_by_writer(entry: &Entry) -> bool {
    entry.kind == EntryKind::Directory && entry.path.trim_start_matches('.') == "rr_moved"
}

/// Returns what `entry` says, as far as `expected` has anything to compare it with.
fn facts_of(entry: &Entry, expected: &Facts) -> Facts {
    let content = match entry.kind {
        EntryKind::File => entry.sha256.map(|digest| digest.to_string()),
        EntryKind::Symlink => entry.link_target.as_ref().map(|target| {
            // A format that records names in Unicode has no bytes to compare.
            let recorded = target.raw().escape_ascii().to_string();
            let decoded = target.text().as_bytes().escape_ascii().to_string();
            if recorded == expected.content { recorded } else { decoded }
        }),
        _ => entry.attributes.get("device").cloned(),
    };

    let mut note = None;
    for (key, value) in &entry.attributes {
        if key == "pax.LIBARCHIVE.xattr.user.note" {
            note = Some(String::from_utf8(BASE64_STANDARD_NO_PAD.decode(value).unwrap()).unwrap());
        } else if key.ends_with("xattr.user.note") {
            note = Some(value.clone());
        }
    }
    // A further name of a file need not repeat the attributes.
    if entry.hard_link.is_some() {
        note.clone_from(&expected.note);
    }

    Facts {
        kind: entry.kind,
        modified: entry.modified.map_or(0, |time| time.unix_seconds()),
        mode: expected.mode.and(entry.mode),
        content: content.unwrap_or_default(),
        note,
    }
}
