//! The frame of the report's page, and the building blocks that its sections share.
//!
//! A collection may have many thousands of media. Long lists are therefore cut into chunks, and
//! all but the first chunk are folded away. A browser does not lay out what is folded away.

use std::collections::HashMap;
use std::fmt::Display;

use unspool_catalog::{CatalogMedium, Field};
use unspool_core::Result;
use unspool_core::publish::PendingFile;
use unspool_core::xml::Writer;
use unspool_migrate::plan::Holding;

/// The title of the page, which is also its main heading.
pub(super) const TITLE: &str = "State of the collection";

/// What the report shows in place of a fact that the inventory lacks.
pub(super) const NOT_RECORDED: &str = "not recorded";

/// Forbids the browser to load or run anything, apart from the page's own style sheet.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// The number of items in the first chunk of a list, which is the only one that is shown at first.
const FIRST_CHUNK_LENGTH: usize = 25;

/// The number of items in each later chunk.
const FOLDED_CHUNK_LENGTH: usize = 250;

/// The page that is being written.
pub(super) struct Page<'a> {
    /// The HTML that has not been written to the file yet.
    pub html: Writer,
    file: &'a mut PendingFile,
    /// The number of the article about each medium that has one, by the medium's id.
    article_numbers: HashMap<&'a str, usize>,
}

impl<'a> Page<'a> {
    /// Writes the head of the page and opens its body.
    ///
    /// `detailed_media` are the media that will get an article, in the order of the articles.
    pub(super) fn begin(file: &'a mut PendingFile, detailed_media: &[&'a Holding]) -> Result<Self> {
        let mut article_numbers = HashMap::new();
        for (number, holding) in detailed_media.iter().copied().enumerate() {
            article_numbers.insert(holding.medium.id.as_str(), number);
        }

        file.write(b"<!DOCTYPE html>\n")?;
        let mut html = Writer::default();
        html.open("html", &[("lang", &"en")]);
        html.open("head", &[]);
        html.empty("meta", &[("charset", &"utf-8")]);
        html.empty("meta", &[("name", &"viewport"), ("content", &"width=device-width")]);
        html.empty(
            "meta",
            &[("http-equiv", &"Content-Security-Policy"), ("content", &CONTENT_SECURITY_POLICY)],
        );
        html.leaf("title", TITLE);
        html.leaf("style", include_str!("style.css").replace('\n', " "));
        html.close();
        html.open("body", &[]);

        Ok(Self { html, file, article_numbers })
    }

    /// Moves the HTML so far to the file, so that a large page is never in memory as a whole.
    pub(super) fn flush(&mut self) -> Result<()> {
        self.file.write(self.html.take().as_bytes())
    }

    /// Closes the body and the page, and writes what is left to the file.
    pub(super) fn finish(mut self) -> Result<()> {
        self.html.close().close();
        self.flush()
    }

    /// Writes the heading of a section.
    pub(super) fn heading(&mut self, text: &str) {
        self.html.leaf("h2", text);
    }

    /// Writes an ordinary paragraph.
    pub(super) fn paragraph(&mut self, text: impl Display) {
        self.html.leaf("p", text);
    }

    /// Writes a paragraph in a muted colour.
    pub(super) fn note(&mut self, text: impl Display) {
        self.html.leaf_with("p", &[("class", &"soft")], text);
    }

    /// Opens the element around one chunk of a list of `total` items. The caller closes it.
    pub(super) fn open_chunk<T>(&mut self, chunk: &Chunk<'_, T>, total: usize) {
        if chunk.start == 0 {
            self.html.open("div", &[]);
            return;
        }
        let first = chunk.start + 1;
        let last = chunk.start + chunk.items.len();
        self.html.open("details", &[]);
        self.html.leaf("summary", format!("{first} to {last} of {total}"));
    }

    /// Writes a table with a row for each item, or nothing if there are no items.
    pub(super) fn table<T>(
        &mut self,
        headings: &[&str],
        items: &[T],
        write_cells: impl Fn(&mut Self, &T),
    ) {
        for chunk in chunks(items) {
            self.open_chunk(&chunk, items.len());
            self.html.open("table", &[]);

            self.html.open("thead", &[]).open("tr", &[]);
            for heading in headings {
                self.html.leaf("th", heading);
            }
            self.html.close().close();

            self.html.open("tbody", &[]);
            for item in chunk.items {
                self.html.open("tr", &[]);
                write_cells(self, item);
                self.html.close();
            }
            // Close the table's body, the table and the chunk.
            self.html.close().close().close();
        }
    }

    /// Writes a table cell with plain text.
    pub(super) fn cell(&mut self, text: impl Display) {
        self.html.leaf("td", text);
    }

    /// Writes a table cell with the id of a medium, which links to its article if it has one.
    pub(super) fn medium_cell(&mut self, id: &str) {
        let Some(&number) = self.article_numbers.get(id) else {
            self.cell(id);
            return;
        };
        let target = format!("#{}", article_id(number));
        self.html.open("td", &[]).leaf_with("a", &[("href", &target)], id).close();
    }
}

/// Returns the `id` attribute of the article with this number.
pub(super) fn article_id(number: usize) -> String {
    format!("m{number}")
}

/// Consecutive items of a long list, which are shown or folded away together.
pub(super) struct Chunk<'a, T> {
    /// The index of the chunk's first item in the whole list.
    pub start: usize,
    pub items: &'a [T],
}

/// Cuts a list into a short first chunk and longer later ones.
pub(super) fn chunks<T>(items: &[T]) -> Vec<Chunk<'_, T>> {
    let mut chunks = Vec::new();
    let mut start = 0;
    while start < items.len() {
        let length = if start == 0 { FIRST_CHUNK_LENGTH } else { FOLDED_CHUNK_LENGTH };
        let end = items.len().min(start + length);
        chunks.push(Chunk { start, items: &items[start..end] });
        start = end;
    }
    chunks
}

/// Returns the type of a medium from the inventory, or else its kind, such as `tape`.
pub(super) fn media_type(medium: &CatalogMedium) -> &str {
    let kind = medium.kind.map(|kind| kind.as_str());
    medium.inventory.get(Field::Type).or(kind).unwrap_or(NOT_RECORDED)
}

/// Returns the media that have not been retired.
pub(super) fn without_retired(media: &[Holding]) -> Vec<&Holding> {
    media.iter().filter(|holding| !holding.medium.inventory.is_retired()).collect()
}
