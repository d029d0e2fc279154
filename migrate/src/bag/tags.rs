//! Reading a bag's tag files, as BagIt versions since 0.93 and the programs in use write them.

use std::io;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use unspool_core::text;

use super::{DECLARATION, INFO, PAYLOAD_OXUM, split_first_word};

/// The name that older versions have for [`INFO`].
const OLD_INFO: &str = "package-info.txt";

/// The list of the payload files that are kept elsewhere. Each line is a URL, a length and a path.
const FETCH_LIST: &str = "fetch.txt";

/// The tag files of one bag.
pub(crate) struct TagFiles<'a> {
    bag: &'a Path,
    /// The encoding that `bagit.txt` declares, or else UTF-8.
    encoding: &'static Encoding,
    /// The version that `bagit.txt` declares, if it can be read.
    pub version: Option<String>,
}

impl<'a> TagFiles<'a> {
    /// Reads the declaration of the bag. A bag that has none can still be read.
    pub fn open(bag: &'a Path) -> Self {
        let mut tags = Self { bag, encoding: UTF_8, version: None };
        let declaration = tags.read(DECLARATION).unwrap_or_default();

        tags.version = field_value(&declaration, "BagIt-Version").map(str::to_owned);
        if let Some(label) = field_value(&declaration, "Tag-File-Character-Encoding")
            && let Some(encoding) = Encoding::for_label(label.as_bytes())
        {
            tags.encoding = encoding;
        }
        tags
    }

    /// Returns whether the bag declares version 1.0 or a later one.
    pub fn is_version_1(&self) -> bool {
        self.version.as_ref().is_some_and(|version| !version.starts_with("0."))
    }

    /// Returns the text of a tag file. A byte-order mark overrules the declared encoding.
    pub fn read(&self, name: &str) -> io::Result<String> {
        let path = self.bag.join(name);
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let legacy_encoding = if self.encoding == UTF_8 { WINDOWS_1252 } else { self.encoding };
        Ok(text::decode(&std::fs::read(path)?, legacy_encoding))
    }

    /// Returns the value of `Payload-Oxum`, as it is written.
    pub fn payload_oxum(&self) -> Option<String> {
        let info = self.read(INFO).or_else(|_| self.read(OLD_INFO)).ok()?;
        field_value(&info, PAYLOAD_OXUM).map(str::to_owned)
    }

    /// Returns the paths of the files that `fetch.txt` says are kept elsewhere.
    pub fn paths_to_fetch(&self) -> Vec<String> {
        let list = self.read(FETCH_LIST).unwrap_or_default();
        list.lines().filter_map(path_in_fetch_line).map(str::to_owned).collect()
    }
}

/// Returns the value of the first `Key: value` line that has this key, in any case.
fn field_value<'t>(text: &'t str, key: &str) -> Option<&'t str> {
    for line in text.lines() {
        if let Some((name, value)) = line.split_once(':')
            && name.trim().eq_ignore_ascii_case(key)
        {
            return Some(value.trim());
        }
    }
    None
}

fn path_in_fetch_line(line: &str) -> Option<&str> {
    let (_url, rest) = split_first_word(line)?;
    let (_length, path) = split_first_word(rest)?;
    Some(path)
}
