//! Reading a bag's tag files, as the versions since 0.93 and the programs in use write them.

use std::io;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use unspool_core::checksum::Algorithm;
use unspool_core::text;

use super::{DECLARATION, INFO};

/// A manifest file.
pub(super) struct Manifest {
    pub name: String,
    /// `None` for one that Unspool does not have.
    pub algorithm: Option<Algorithm>,
    pub is_for_payload: bool,
}

/// The manifests in a bag, in the order of their names.
pub(super) fn manifests(bag: &Path) -> io::Result<Vec<Manifest>> {
    let mut found = Vec::new();
    for item in bag.read_dir()? {
        let name = item?.file_name().to_string_lossy().into_owned();
        let stem = name.strip_suffix(".txt").unwrap_or_default();
        if let Some((kind @ ("manifest" | "tagmanifest"), algorithm)) = stem.split_once('-') {
            let (algorithm, is_for_payload) =
                (algorithm.replace('-', "").parse().ok(), kind == "manifest");
            found.push(Manifest { name, algorithm, is_for_payload });
        }
    }
    found.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(found)
}

/// The tag files of one bag.
pub(super) struct Tags<'a> {
    bag: &'a Path,
    encoding: &'static Encoding,
    /// What `bagit.txt` gives as the version, if it can be read.
    pub version: Option<String>,
}

impl<'a> Tags<'a> {
    pub fn open(bag: &'a Path) -> Self {
        let mut tags = Self { bag, encoding: UTF_8, version: None };
        let declaration = tags.read(DECLARATION).unwrap_or_default();
        tags.version = value(&declaration, "BagIt-Version").map(str::to_owned);
        let label = value(&declaration, "Tag-File-Character-Encoding");
        tags.encoding =
            label.and_then(|label| Encoding::for_label(label.as_bytes())).unwrap_or(UTF_8);
        tags
    }

    /// The text of a tag file, which a byte-order mark overrules the declaration about.
    pub fn read(&self, name: &str) -> io::Result<String> {
        let path = self.bag.join(name);
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let legacy = if self.encoding == UTF_8 { WINDOWS_1252 } else { self.encoding };
        Ok(text::decode(&std::fs::read(path)?, legacy))
    }

    /// `Payload-Oxum`, as it is written.
    pub fn oxum(&self) -> Option<String> {
        let info = self.read(INFO).or_else(|_| self.read("package-info.txt")).ok()?;
        value(&info, "Payload-Oxum").map(str::to_owned)
    }

    /// The paths that `fetch.txt` says are kept elsewhere.
    pub fn fetched(&self) -> Vec<String> {
        let text = self.read("fetch.txt").unwrap_or_default();
        let path = |line| Some(split_word(split_word(line)?.1)?.1.to_owned());
        text.lines().filter_map(path).collect()
    }
}

fn value<'t>(text: &'t str, key: &str) -> Option<&'t str> {
    let mut pairs = text.lines().filter_map(|line| line.split_once(':'));
    pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(key)).map(|(_, value)| value.trim())
}

fn split_word(line: &str) -> Option<(&str, &str)> {
    let (word, rest) = line.trim_start().split_once([' ', '\t'])?;
    Some((word, rest.trim_start_matches([' ', '\t'])))
}

/// The checksum and the path in a line of a manifest. `md5sum` puts `*` before a path.
pub(crate) fn manifest_line(line: &str) -> Option<(Vec<u8>, &str)> {
    let (checksum, path) = split_word(line)?;
    let path = path.strip_prefix('*').unwrap_or(path).trim_start_matches("./");
    Some((hex::decode(checksum).ok()?, path)).filter(|_| !path.is_empty())
}

/// What a path in a manifest can stand for, likeliest first. Version 1.0 escapes `%`, but many
/// programs that claim it do not.
pub(super) fn readings(path: &str, escapes_percent: bool) -> [String; 5] {
    let lines = [("%0A", "\n"), ("%0a", "\n"), ("%0D", "\r"), ("%0d", "\r")];
    let loose = lines.iter().fold(path.to_owned(), |path, (escape, c)| path.replace(escape, c));
    let strict = loose.replace("%25", "%");
    let [first, second] = if escapes_percent { [strict, loose] } else { [loose, strict] };
    [first, second, path.to_owned(), path.trim_end().to_owned(), path.replace('\\', "/")]
}
