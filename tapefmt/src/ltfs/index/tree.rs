//! Walks the directory tree of an index while it is being parsed.
//!
//! A `directory` element has fields such as `name`, and a `contents` element that holds its files
//! and subdirectories. The contents are normally streamed. If they come before the directory's
//! name, their paths are not yet known, so they are kept in memory until the directory ends.

use std::io::{BufRead, Read};

use unspool_core::walk::Output;
use unspool_core::xml::{Element, Parser};
use unspool_core::{Code, EntryKind, ErrorKind, Name, Place, Result, limits};

use super::document;
use super::entry::{ListedFile, parse_entry};
use crate::ltfs::names::read_name;

/// Adds the directories and links of an index to `out`, and passes each file to `deliver_file`.
///
/// If the XML is malformed or exceeds a limit, the walk ends there with a finding.
pub fn walk(
    source: impl Read,
    out: &mut Output<'_>,
    deliver_file: impl FnMut(ListedFile, &mut Output<'_>) -> Result<()>,
) -> Result<()> {
    let result = document::open(source)
        .and_then(|document| TreeWalker { parser: document.parser, deliver_file }.walk_index(out));
    let Err(error) = result else { return Ok(()) };

    // The parser's errors always have a place. Any other error is not about the index.
    let code = match error.kind() {
        ErrorKind::Malformed if error.place().is_some() => Code::DirectoryDamaged,
        ErrorKind::Limit if error.place().is_some() => Code::LimitExceeded,
        _ => return Err(error),
    };
    let what = format!("The index cannot be read past {error}");
    out.report.add_finding(code, Place::default(), what);
    Ok(())
}

/// A `directory` element that the parser is inside.
#[derive(Default)]
struct OpenDirectory {
    /// The children that have been read so far, apart from contents that were streamed.
    fields: Element,
    /// The path of the directory above. It is `None` for the root.
    parent_path: Option<Vec<Name>>,
    /// How many list elements the parser has entered: 0 among the fields, 1 inside `contents`, and
    /// more inside wrappers within `contents`.
    list_depth: usize,
}

impl OpenDirectory {
    /// Returns whether the path is known yet. The root's own name is no part of any path.
    fn is_path_known(&self) -> bool {
        self.parent_path.is_none() || self.fields.child("name").is_some()
    }

    /// Returns the path of this directory, which is empty for the root.
    fn path(&self) -> Vec<Name> {
        match &self.parent_path {
            Some(parent_path) => child_path(parent_path, &self.fields),
            None => Vec::new(),
        }
    }
}

/// The parser of an index, and the function that takes the files which it finds.
struct TreeWalker<R, D> {
    parser: Parser<R>,
    deliver_file: D,
}

impl<R: BufRead, D: FnMut(ListedFile, &mut Output<'_>) -> Result<()>> TreeWalker<R, D> {
    /// Reads the children of the `ltfsindex` element, and skips all but the tree.
    fn walk_index(&mut self, out: &mut Output<'_>) -> Result<()> {
        while let Some(child) = self.parser.enter()? {
            if child.name == "directory" {
                self.walk_root_directory(out)?;
            } else {
                self.parser.skip()?;
            }
        }
        Ok(())
    }

    /// Reads the root directory, which has just been entered, and everything below it.
    fn walk_root_directory(&mut self, out: &mut Output<'_>) -> Result<()> {
        let mut current = OpenDirectory::default();
        let mut ancestors: Vec<OpenDirectory> = Vec::new();
        loop {
            match self.parser.enter()? {
                Some(field) if current.list_depth == 0 => self.read_field(field, &mut current)?,
                Some(item) if item.name == "directory" => {
                    if ancestors.len() >= limits::MAX_DEPTH {
                        let message = "directories are nested too deeply";
                        return Err(self.parser.error(ErrorKind::Limit, message));
                    }
                    let parent_path = Some(current.path());
                    ancestors.push(current);
                    current = OpenDirectory { parent_path, ..OpenDirectory::default() };
                }
                Some(item) => self.read_list_item(item, &mut current, out)?,
                // A list has ended.
                None if current.list_depth > 0 => current.list_depth -= 1,
                // The directory itself has ended.
                None => {
                    self.add_directory(&current.fields, current.path(), out)?;
                    let Some(parent) = ancestors.pop() else { return Ok(()) };
                    current = parent;
                }
            }
        }
    }

    /// Handles a direct child of a `directory` element, which has just been entered.
    fn read_field(&mut self, field: Element, directory: &mut OpenDirectory) -> Result<()> {
        if field.name == "contents" && directory.is_path_known() {
            directory.list_depth = 1;
        } else {
            directory.fields.children.push(self.parser.read_content(field)?);
        }
        Ok(())
    }

    /// Handles an element of a directory's contents that is not a subdirectory.
    fn read_list_item(
        &mut self,
        item: Element,
        directory: &mut OpenDirectory,
        out: &mut Output<'_>,
    ) -> Result<()> {
        match item.name.as_str() {
            "file" => {
                let file = self.parser.read_content(item)?;
                self.add_file(&file, &directory.path(), out)?;
            }
            // LTFSCopyGUI wraps the lists in these elements when it saves an index.
            "_file" | "_directory" => directory.list_depth += 1,
            unknown => {
                report_unknown_item(unknown, out);
                self.parser.skip()?;
            }
        }
        Ok(())
    }

    /// Adds any contents that were kept in memory with a directory, and then the directory.
    fn add_directory(
        &mut self,
        directory: &Element,
        path: Vec<Name>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        for child in directory.children_named("contents").flat_map(|contents| &contents.children) {
            match child.name.as_str() {
                "file" => self.add_file(child, &path, out)?,
                "directory" => self.add_directory(child, child_path(&path, child), out)?,
                unknown => report_unknown_item(unknown, out),
            }
        }
        out.add_entry(parse_entry(directory, EntryKind::Directory, path))
    }

    /// Adds a `file` element, which stands for a regular file or a symbolic link.
    fn add_file(
        &mut self,
        file: &Element,
        parent_path: &[Name],
        out: &mut Output<'_>,
    ) -> Result<()> {
        let path = child_path(parent_path, file);
        if let Some(target) = file.child("symlink") {
            let mut link = parse_entry(file, EntryKind::Symlink, path);
            link.link_target = Some(read_name(target));
            return out.add_entry(link);
        }
        (self.deliver_file)(ListedFile::parse(file, path), out)
    }
}

/// Reports an element with this `name` among the contents of a directory.
fn report_unknown_item(name: &str, out: &Output<'_>) {
    let what = format!("The index lists an item of the kind <{name}>, which is passed over");
    out.report.add_finding(Code::NotUnderstood, Place::default(), what);
}

/// Returns the path of the file or directory `element`, which lies in the directory `parent_path`.
fn child_path(parent_path: &[Name], element: &Element) -> Vec<Name> {
    let name = match element.child("name") {
        Some(name) => read_name(name),
        None => Name::plain("unnamed"),
    };
    parent_path.iter().cloned().chain([name]).collect()
}
