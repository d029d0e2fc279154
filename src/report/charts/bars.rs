//! A bar chart with one row for each category: its name, a bar, and its count.

use unspool_core::xml::Writer;

use crate::report::charts::svg::{Anchor, Figure, RIGHT, Scale, Style, rectangle};

const ROW_HEIGHT: f64 = 18.0;
const BAR_HEIGHT: f64 = 12.0;

/// The space above each bar, within its row.
const BAR_MARGIN: f64 = 3.0;

/// How far the baseline of a row's text lies below the top of its bar.
const BASELINE_OFFSET: f64 = 10.0;

/// The room for the names, to the left of the bars.
const NAMES_WIDTH: f64 = 130.0;

/// How many characters of a name fit into that room.
const MAX_NAME_CHARS: usize = 16;

/// The room for the count, to the right of the longest bar.
const COUNT_WIDTH: f64 = 40.0;

/// The gap between a bar and its count.
const COUNT_GAP: f64 = 5.0;

/// One row of the chart.
pub(in crate::report) struct Category {
    pub name: String,
    pub count: usize,
}

/// Draws `categories` from top to bottom.
pub(in crate::report) fn draw(html: &mut Writer, caption: &str, categories: &[Category]) {
    let largest = categories.iter().map(|category| category.count).max().unwrap_or(1);
    let max_width = RIGHT - NAMES_WIDTH - COUNT_WIDTH;
    let widths = Scale { min: 0.0, max: largest as f64, start: 1.0, end: max_width };

    let mut figure = Figure::begin(html, caption, ROW_HEIGHT * categories.len() as f64 + 4.0);
    for (row, category) in categories.iter().enumerate() {
        let top = ROW_HEIGHT * row as f64 + BAR_MARGIN;
        let baseline = top + BASELINE_OFFSET;
        let width = widths.position(category.count as f64);

        figure.row_name(NAMES_WIDTH, baseline, &category.name, MAX_NAME_CHARS);
        figure.path(Style::Mark, &rectangle(NAMES_WIDTH, top, width, BAR_HEIGHT));
        figure.label(NAMES_WIDTH + width + COUNT_GAP, baseline, Anchor::Start, category.count);
    }
    figure.finish();
}
