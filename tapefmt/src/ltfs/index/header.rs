//! The part of an index that describes the index itself: its volume, generation and location.

use std::io::{BufRead, Read};

use unspool_core::xml::{Element, Parser};
use unspool_core::{Attributes, Result, SetAttribute};

use super::document::{self, Document};
use super::entry::keep_extended_attributes;
use super::other_elements::keep_other_elements;
use crate::ltfs::names::read_name;

/// The children of an index that are shown as attributes, each with the name of its attribute.
const SHOWN_ELEMENTS: [(&str, &str); 6] = [
    ("volumeuuid", "uuid"),
    ("generationnumber", "generation"),
    ("updatetime", "updated"),
    ("creator", "creator"),
    ("comment", "comment"),
    ("volumelockstate", "lock"),
];

/// The position of a block on a cartridge.
#[derive(Clone, Copy)]
pub struct BlockAddress {
    /// The letter of the partition.
    pub partition: char,
    /// The number of the block in that partition, counted from 0.
    pub block: u64,
}

/// Everything in an index except its tree.
pub struct Header {
    /// The `ltfsindex` element, without its `directory` child. The extended attributes of
    /// that root directory are among its children instead.
    root: Element,
    /// The name of the root directory, which is also the name of the volume.
    pub volume_name: String,
}

impl Header {
    /// Parses a whole index, and fails if any of its XML is malformed.
    pub fn read_strictly(source: impl Read) -> Result<Self> {
        let Document { mut parser, root } = document::open(source)?;
        let mut header = Self { root, volume_name: String::new() };
        header.read_children(&mut parser)?;
        Ok(header)
    }

    /// Parses as much as can be parsed of a damaged index, or of the first part of an index. Fails
    /// only if there is no root element.
    pub fn read_leniently(source: impl Read) -> Result<Self> {
        let Document { mut parser, root } = document::open(source)?;
        let mut header = Self { root, volume_name: String::new() };
        // The fields that come before an error are still of use.
        let _ = header.read_children(&mut parser);
        Ok(header)
    }

    /// Returns the generation number, or 0 if the index does not give one.
    pub fn generation(&self) -> u64 {
        self.root.parse_child("generationnumber").unwrap_or(0)
    }

    /// Returns the UUID of the volume in lower case. It is empty if the index does not give one.
    pub fn uuid(&self) -> String {
        self.text_of("volumeuuid").to_lowercase()
    }

    /// Returns the block at which the index says that it starts.
    pub fn location(&self) -> Option<BlockAddress> {
        let location = self.root.child("location")?;
        Some(BlockAddress {
            partition: location.parse_child("partition")?,
            block: location.parse_child("startblock")?,
        })
    }

    /// Returns the fields that are shown as the attributes of a view.
    pub fn attributes(&self) -> Attributes {
        let mut attributes = Attributes::new();
        attributes.set("version", self.root.attr("version").unwrap_or_default());
        let mut known = vec!["extendedattributes"];
        for (element, attribute) in SHOWN_ELEMENTS {
            attributes.set(attribute, self.text_of(element));
            known.push(element);
        }
        keep_other_elements(&self.root, &known, &mut attributes);
        keep_extended_attributes(&self.root, &mut attributes);
        attributes
    }

    /// Returns the trimmed text of a child of the root element, or an empty string if it is absent.
    fn text_of(&self, element: &str) -> String {
        self.root.parse_child(element).unwrap_or_default()
    }

    /// Reads the rest of the root element, and keeps all its children but the tree.
    fn read_children(&mut self, parser: &mut Parser<impl BufRead>) -> Result<()> {
        while let Some(child) = parser.enter()? {
            if child.name == "directory" {
                self.read_root_directory(parser)?;
            } else {
                self.root.children.push(parser.read_content(child)?);
            }
        }
        Ok(())
    }

    /// Reads the root directory, which has just been entered, and keeps its name and its
    /// extended attributes. They describe the volume, because the root has no entry.
    fn read_root_directory(&mut self, parser: &mut Parser<impl BufRead>) -> Result<()> {
        while let Some(child) = parser.enter()? {
            if child.name == "name" {
                self.volume_name = read_name(&parser.read_content(child)?).text().to_owned();
            } else if child.name == "extendedattributes" {
                self.root.children.push(parser.read_content(child)?);
            } else {
                parser.skip()?;
            }
        }
        Ok(())
    }
}
