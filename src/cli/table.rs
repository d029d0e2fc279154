//! Short tables with aligned columns.

use std::fmt::Display;
use std::io::{self, Write};

use super::console::printable;

pub(super) struct Table<const N: usize> {
    rows: Vec<[String; N]>,
    /// Which columns are numbers, and so set flush right.
    is_numeric: [bool; N],
}

impl<const N: usize> Table<N> {
    /// A heading that starts with `#` is that of a column of numbers.
    pub fn new(headings: [&str; N]) -> Self {
        let is_numeric = headings.map(|heading| heading.starts_with('#'));
        Self {
            rows: vec![headings.map(|heading| heading.trim_start_matches('#').to_owned())],
            is_numeric,
        }
    }

    pub fn add(&mut self, cells: [&dyn Display; N]) {
        self.rows.push(cells.map(|cell| printable(&cell.to_string()).into_owned()));
    }

    /// Prints nothing if there are no rows.
    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let width = |column: usize| {
            self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
        };
        let widths: [usize; N] = std::array::from_fn(width);
        for row in self.rows.iter().filter(|_| self.rows.len() > 1) {
            let cells =
                row.iter().zip(widths).zip(self.is_numeric).map(|((cell, width), is_numeric)| {
                    let padding = " ".repeat(width - cell.chars().count());
                    if is_numeric { padding + cell } else { format!("{cell}{padding}") }
                });
            writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
