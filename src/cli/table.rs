//! Tables with aligned columns. A table is held in memory until it is printed.

use std::fmt::Display;
use std::io::{self, Write};

use unspool::text::escape_for_terminal;

/// A column and its heading.
#[derive(Clone, Copy)]
pub enum Column {
    /// A column that is aligned to the left, for text.
    Left(&'static str),
    /// A column that is aligned to the right, for numbers.
    Right(&'static str),
}

/// A table of `N` columns.
pub struct Table<const N: usize> {
    columns: [Column; N],
    rows: Vec<[String; N]>,
}

impl<const N: usize> Table<N> {
    pub fn new(columns: [Column; N]) -> Self {
        Self { columns, rows: Vec::new() }
    }

    /// Adds a row, and escapes its cells for the terminal.
    pub fn add_row(&mut self, cells: [&dyn Display; N]) {
        self.rows.push(cells.map(|cell| escape_for_terminal(&cell.to_string()).into_owned()));
    }

    /// Prints the headings and the rows. A table without rows prints nothing.
    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        if self.rows.is_empty() {
            return Ok(());
        }

        let headings = self.columns.map(|column| match column {
            Column::Left(heading) | Column::Right(heading) => heading.to_owned(),
        });
        let mut widths = headings.each_ref().map(|heading| heading.chars().count());
        for row in &self.rows {
            for (width, cell) in widths.iter_mut().zip(row) {
                *width = cell.chars().count().max(*width);
            }
        }

        writeln!(out, "{}", self.align(&headings, &widths))?;
        for row in &self.rows {
            writeln!(out, "{}", self.align(row, &widths))?;
        }
        Ok(())
    }

    /// Pads each cell to the width of its column, and joins the cells into a line.
    fn align(&self, row: &[String; N], widths: &[usize; N]) -> String {
        let mut line = String::new();
        for (index, cell) in row.iter().enumerate() {
            // `format!` panics at a width over 65,535, and a path from a medium can be that long.
            let padding = " ".repeat(widths[index] - cell.chars().count());
            match self.columns[index] {
                Column::Left(_) => line.push_str(&format!("{cell}{padding}  ")),
                Column::Right(_) => line.push_str(&format!("{padding}{cell}  ")),
            }
        }
        line.trim_end().to_owned()
    }
}
