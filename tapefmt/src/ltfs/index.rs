//! Reading an index as a stream.

use std::io::{BufRead, BufReader, Read};

use base64::Engine;
use unspool_core::checksum::Algorithm;
use unspool_core::walk::Output;
use unspool_core::xml::{Element, Parser};
use unspool_core::{
    Attributes, Code, Entry, EntryKind, Error, ErrorKind, Name, Place, Result, SetAttribute, field,
    limits, text,
};

/// Whether these bytes are the start of an index.
pub(super) fn starts_index(bytes: &[u8]) -> bool {
    let mut parser = Parser::new(text::utf8_reader(&bytes[..bytes.len().min(4096)]));
    let is_xml =
        matches!(bytes.trim_ascii_start(), [b'<' | 0xEF | 0xFE | 0xFF, ..] | [0, b'<', ..]);
    is_xml && parser.enter().is_ok_and(|root| root.is_some_and(|root| root.name == "ltfsindex"))
}

fn open(source: impl Read) -> Result<(Parser<impl BufRead>, Element)> {
    let mut parser = Parser::new(text::utf8_reader(BufReader::new(source)));
    let root = parser
        .enter()?
        .ok_or_else(|| parser.error(ErrorKind::Malformed, "it has no root element"))?;
    Ok((parser, root))
}

/// What an index says of itself.
pub(super) struct Header {
    /// All that is not the tree.
    root: Element,
    /// The name of the root directory, which is that of the volume.
    pub name: String,
    pub generation: u64,
}

impl Header {
    /// Reads it from the start of an index, or from the whole of one to show that it is sound.
    pub fn read(source: impl Read, is_whole: bool) -> Result<Self> {
        let (mut parser, mut root) = open(source)?;
        let mut name = String::new();
        let mut read = || {
            while let Some(child) = parser.enter()? {
                if child.name != "directory" {
                    root.children.push(parser.finish(child)?);
                    continue;
                }
                while let Some(field) = parser.enter()? {
                    match field.name.as_str() {
                        "name" => name = decoded(&parser.finish(field)?).text().to_owned(),
                        _ => parser.skip()?,
                    }
                }
            }
            Ok(())
        };
        read().or_else(|error: Error| if is_whole { Err(error) } else { Ok(()) })?;
        Ok(Self { generation: root.value("generationnumber").unwrap_or(0), root, name })
    }

    pub fn uuid(&self) -> String {
        self.root.value::<String>("volumeuuid").unwrap_or_default().to_lowercase()
    }

    /// The partition and block at which it says that it starts.
    pub fn location(&self) -> Option<(char, u64)> {
        let location = self.root.child("location")?;
        Some((location.value("partition")?, location.value("startblock")?))
    }

    pub fn attributes(&self) -> Attributes {
        let mut attributes = Attributes::new();
        attributes.set("version", self.root.attr("version").unwrap_or_default());
        let keys = [
            ("uuid", "volumeuuid"),
            ("generation", "generationnumber"),
            ("updated", "updatetime"),
            ("creator", "creator"),
            ("comment", "comment"),
            ("lock", "volumelockstate"),
        ];
        for (key, element) in keys {
            attributes.set(key, self.root.value::<String>(element).unwrap_or_default());
        }
        attributes
    }
}

/// A run of a file's bytes.
#[derive(Clone, Copy, Hash)]
pub(super) struct Extent {
    pub partition: char,
    pub block: u64,
    /// How many bytes of that block come before the run.
    pub skip: u64,
    pub length: u64,
    pub file_offset: u64,
}

pub(super) struct File {
    pub entry: Entry,
    /// In the order of the file. `None` if any is malformed.
    pub extents: Option<Vec<Extent>>,
    pub digests: Vec<(Algorithm, Vec<u8>)>,
}

/// Gives the folders and links of an index to `out`, and each file to `deliver`.
/// Where the XML stops making sense, the walk ends with a finding.
pub(super) fn walk(
    source: impl Read,
    out: &mut Output<'_>,
    deliver: impl FnMut(File, &mut Output<'_>) -> Result<()>,
) -> Result<()> {
    let read = |out: &mut Output<'_>| {
        let mut walk = Walk { parser: open(source)?.0, deliver };
        while let Some(child) = walk.parser.enter()? {
            if child.name == "directory" { walk.tree(out)? } else { walk.parser.skip()? }
        }
        Ok(())
    };
    read(out).or_else(|error: Error| match (error.kind(), error.place()) {
        (kind @ (ErrorKind::Malformed | ErrorKind::Limit), Some(_)) => {
            let code =
                if kind == ErrorKind::Limit { Code::LimitExceeded } else { Code::DirectoryDamaged };
            out.report.add_finding(
                code,
                Place::default(),
                format!("The index cannot be read past {error}"),
            );
            Ok(())
        }
        _ => Err(error),
    })
}

struct Walk<R, D> {
    parser: Parser<R>,
    deliver: D,
}

/// A directory that the parser is inside.
struct Open {
    /// Its elements so far.
    fields: Element,
    /// The path of the directory above it. The root has none.
    parents: Option<Vec<Name>>,
    /// How many levels into its list of contents the parser is.
    depth: usize,
}

impl Open {
    fn path(&self) -> Vec<Name> {
        self.parents.as_ref().map(|parents| path(parents, &self.fields)).unwrap_or_default()
    }
}

impl<R: BufRead, D: FnMut(File, &mut Output<'_>) -> Result<()>> Walk<R, D> {
    /// Reads the root directory, which has just been entered.
    fn tree(&mut self, out: &mut Output<'_>) -> Result<()> {
        let mut open = vec![Open { fields: Element::default(), parents: None, depth: 0 }];
        while let (levels, Some(directory)) = (open.len(), open.last_mut()) {
            let is_named = directory.parents.is_none() || directory.fields.child("name").is_some();
            let Some(child) = self.parser.enter()? else {
                if directory.depth > 0 {
                    directory.depth -= 1;
                } else if let Some(done) = open.pop() {
                    self.directory(&done.fields, done.path(), out)?;
                }
                continue;
            };
            match (child.name.as_str(), directory.depth) {
                ("contents", 0) if is_named => directory.depth = 1,
                // If the contents come before the name, they have to be kept until that is known.
                (_, 0) => directory.fields.children.push(self.parser.finish(child)?),
                ("file", _) => {
                    let file = self.parser.finish(child)?;
                    self.file(&file, &directory.path(), out)?;
                }
                ("directory", _) if levels > limits::MAX_DEPTH => {
                    return Err(self
                        .parser
                        .error(ErrorKind::Limit, "directories are nested too deeply"));
                }
                ("directory", _) => {
                    let parents = Some(directory.path());
                    open.push(Open { fields: Element::default(), parents, depth: 0 });
                }
                // LTFSCopyGUI wraps the lists in the indexes that it saves.
                ("_file" | "_directory", _) => directory.depth += 1,
                _ => self.parser.skip()?,
            }
        }
        Ok(())
    }

    /// Adds a directory, and whatever of its contents was kept with it.
    fn directory(
        &mut self,
        directory: &Element,
        names: Vec<Name>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        for child in directory.all("contents").flat_map(|contents| &contents.children) {
            match child.name.as_str() {
                "file" => self.file(child, &names, out)?,
                "directory" => self.directory(child, path(&names, child), out)?,
                _ => {}
            }
        }
        out.add_entry(entry(directory, EntryKind::Directory, names))
    }

    fn file(&mut self, file: &Element, parents: &[Name], out: &mut Output<'_>) -> Result<()> {
        let mut entry = entry(file, EntryKind::File, path(parents, file));
        if let Some(target) = file.child("symlink") {
            (entry.kind, entry.link_target) = (EntryKind::Symlink, Some(decoded(target)));
            return out.add_entry(entry);
        }
        entry.size = file.value("length").unwrap_or(0);
        let digest = |(key, value): (&String, &String)| {
            let algorithm: Algorithm =
                key.strip_prefix("xattr.ltfs.hash.")?.strip_suffix("sum")?.parse().ok()?;
            hex::decode(value.trim())
                .ok()
                .filter(|digest| digest.len() == algorithm.hasher().output_size())
                .map(|digest| (algorithm, digest))
        };
        let digests = entry.attributes.iter().filter_map(digest).collect();
        let extents = extents(file).filter(|_| file.value::<u64>("length").is_some());
        if let Some(first) = extents.iter().flatten().next() {
            entry.set_attribute(
                "start",
                format!("{}:{}+{}", first.partition, first.block, first.skip),
            );
        }
        (self.deliver)(File { entry, extents, digests }, out)
    }
}

fn path(parents: &[Name], element: &Element) -> Vec<Name> {
    parents
        .iter()
        .cloned()
        .chain([element.child("name").map_or_else(|| Name::plain("unnamed"), decoded)])
        .collect()
}

/// A name, with its `%` escapes undone only if it says that it has any.
fn decoded(name: &Element) -> Name {
    let raw = name.text.as_bytes();
    if !matches!(name.attr("percentencoded").map(str::trim), Some("true" | "1")) {
        return Name::plain(&name.text);
    }
    let (mut bytes, mut rest) = (Vec::new(), raw);
    while let Some((&first, more)) = rest.split_first() {
        let escaped = more
            .get(..2)
            .filter(|digits| first == b'%' && digits.iter().all(u8::is_ascii_hexdigit))
            .and_then(|digits| field::number(digits, 16));
        bytes.push(escaped.map_or(first, |byte| byte as u8));
        rest = &more[if escaped.is_some() { 2 } else { 0 }..];
    }
    Name::new(&bytes, &unspool_core::CodePage::decode_or_guess(None, &bytes))
}

fn entry(element: &Element, kind: EntryKind, names: Vec<Name>) -> Entry {
    let mut entry = Entry::new(kind, names, Place::default());
    [entry.modified, entry.created, entry.accessed, entry.changed] =
        ["modifytime", "creationtime", "accesstime", "changetime"].map(|time| element.value(time));
    for key in ["fileuid", "backuptime", "readonly", "openforwrite"] {
        entry.set_attribute(
            key,
            element.value::<String>(key).filter(|value| value != "false").unwrap_or_default(),
        );
    }
    for xattr in element.all("extendedattributes").flat_map(|list| list.all("xattr")) {
        let (Some(key), value) = (xattr.child("key"), xattr.child("value")) else { continue };
        let text = value.map_or("", |value| &value.text);
        let is_binary = value.and_then(|value| value.attr("type")) == Some("base64");
        let binary = is_binary
            .then(|| {
                base64::prelude::BASE64_STANDARD.decode(text.replace(char::is_whitespace, "")).ok()
            })
            .flatten();
        entry.attributes.insert(
            format!("xattr.{}", decoded(key).text()),
            text::text_or_hex(binary.as_deref().unwrap_or(text.as_bytes())),
        );
    }
    entry
}

fn extents(file: &Element) -> Option<Vec<Extent>> {
    let mut end = 0_u64;
    let parse = |extent: &Element| {
        // In version 1.0, each extent starts where the one before it ends.
        let file_offset =
            if extent.child("fileoffset").is_some() { extent.value("fileoffset")? } else { end };
        let length = extent.value("bytecount")?;
        end = file_offset.checked_add(length)?;
        Some(Extent {
            partition: extent.value("partition")?,
            block: extent.value("startblock")?,
            skip: extent.value("byteoffset")?,
            length,
            file_offset,
        })
    };
    let mut extents: Vec<_> = file
        .all("extentinfo")
        .flat_map(|list| list.all("extent"))
        .map(parse)
        .collect::<Option<_>>()?;
    extents.sort_by_key(|extent| extent.file_offset);
    Some(extents)
}
