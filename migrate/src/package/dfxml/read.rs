//! Reading a package's DFXML, to fill the catalog without reading the medium again.
//!
//! The parser drops namespace prefixes, so `u:path` is looked up as `path`.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use unspool_catalog::CatalogFile;
use unspool_core::xml::{self, Element};
use unspool_core::{ErrorKind, IoContext, Result, Time, text};

use super::{FILE_NAME, kind_of};
use crate::package::format::find_metadata_file;

/// An iterator over the entries in a package's DFXML, in the form that the catalog wants.
pub(in crate::package) struct Reader {
    path: PathBuf,
    parser: xml::Parser<BufReader<File>>,
    /// The id of the view whose `volume` element is open.
    view: Option<String>,
}

impl Reader {
    /// Opens the DFXML of a package of any format, and enters its root element.
    pub fn open(package: &Path) -> Result<Self> {
        let path = find_metadata_file(package, FILE_NAME);
        let file = File::open(&path).reading(&path)?;
        let mut parser = xml::Parser::new(BufReader::new(file));
        parser.enter().map_err(|error| error.in_file(&path))?;
        Ok(Self { path, parser, view: None })
    }

    /// Returns the next `fileobject` of any volume, or `None` at the end of the document.
    fn read_next(&mut self) -> Result<Option<CatalogFile>> {
        loop {
            let Some(element) = self.parser.enter()? else {
                // The open element has ended. It is either a volume or the document itself.
                if self.view.is_none() {
                    return Ok(None);
                }
                self.view = None;
                continue;
            };

            if self.view.is_none() && element.name == "volume" {
                self.view = Some(element.attr("view").unwrap_or_default().to_owned());
                continue;
            }
            let element = self.parser.read_content(element)?;
            if let Some(view) = &self.view
                && element.name == "fileobject"
            {
                let Some(file) = catalog_file(&element, view) else {
                    let message = "a fileobject lacks its path, type or condition";
                    return Err(self.parser.error(ErrorKind::Malformed, message));
                };
                return Ok(Some(file));
            }
        }
    }
}

impl Iterator for Reader {
    type Item = Result<CatalogFile>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_next().map_err(|error| error.in_file(&self.path)).transpose()
    }
}

/// Converts a `fileobject`. Returns `None` if its path, type or condition is missing or invalid.
fn catalog_file(object: &Element, view: &str) -> Option<CatalogFile> {
    let kind = kind_of(&object.child("name_type")?.text)?;
    let path = text::from_text_or_hex(&object.child("path")?.text);
    let mut file = CatalogFile::new(view, path, kind, object.parse_child("condition")?);
    file.size = object.parse_child("filesize").unwrap_or(0);
    file.owner = object.parse_child("user");
    file.sha256 = object.parse_child("hashdigest");
    file.stored = object.child("stored").map(|stored| stored.text.clone());
    file.modified = object.child("mtime").and_then(parse_time);

    let byte_offset = object.child("place").and_then(|place| place.attr("byte")?.parse().ok());
    let start = object
        .children_named("attribute")
        .find(|attribute| attribute.attr("name") == Some("start"));
    file.position = CatalogFile::position(byte_offset, start.map(|start| start.text.as_str()));
    Some(file)
}

/// Parses a time. If the element states a precision, only the day was known.
fn parse_time(element: &Element) -> Option<Time> {
    if element.attr("prec").is_some() {
        let day = element.text.split('T').next()?;
        return day.parse().ok();
    }
    element.text.parse().ok()
}
