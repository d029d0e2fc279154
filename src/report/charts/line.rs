//! A line chart of an error rate and its limit, along a disc or from reading to reading.

use std::collections::BTreeMap;

use unspool_core::xml::Writer;
use unspool_mediacheck::plot::Series;
use unspool_mediacheck::rounded;

use crate::report::charts::svg::{BOTTOM, Figure, Scale, Style, X_LABELS_HEIGHT};

/// The width of a column. Of all the points in one column, only the highest is drawn.
const COLUMN_WIDTH: i32 = 2;

/// A line with more points than this has no mark on each of them.
const MAX_MARKED_POINTS: usize = 40;

/// The y axis reaches at least this multiple of the limit, to leave room above the limit's line.
const LIMIT_HEADROOM: f64 = 1.2;

/// The path data of a small square around the current point.
const SQUARE_MARK: &str = "m-2.5 -2.5h5v5h-5z";

/// Draws `series`. The labels of the x axis are made by `format_x`.
pub(in crate::report) fn draw(
    html: &mut Writer,
    caption: &str,
    series: &Series,
    format_x: fn(f64) -> String,
) {
    let first = series.points.iter().map(|point| point.x).fold(f64::MAX, f64::min);
    let last = series.points.iter().map(|point| point.x).fold(f64::MIN, f64::max);
    let peak = series.points.iter().map(|point| point.y).fold(0.0, f64::max);
    let x_scale = Scale::horizontal(first, last);
    let y_scale = Scale::vertical(0.0, peak.max(series.limit * LIMIT_HEADROOM));

    let mut figure = Figure::begin(html, caption, BOTTOM + X_LABELS_HEIGHT);
    figure.axes();
    figure.limit_line(y_scale.position(series.limit), format!("limit {}", series.limit));
    figure.x_labels(&x_scale, format_x);
    figure.y_label(y_scale.position(peak), rounded(peak));

    let points: Vec<String> = highest_in_each_column(series, &x_scale)
        .into_iter()
        .map(|(x, value)| format!("{x} {}", y_scale.position(value)))
        .collect();
    figure.path(Style::Data, &format!("M{}", points.join(" ")));
    if points.len() <= MAX_MARKED_POINTS {
        let marks: String = points.iter().map(|point| format!("M{point}{SQUARE_MARK}")).collect();
        figure.path(Style::Mark, &marks);
    }
    figure.finish();
}

/// Returns the highest value in each column, by the column's x coordinate.
fn highest_in_each_column(series: &Series, x_scale: &Scale) -> BTreeMap<i32, f64> {
    let mut columns = BTreeMap::new();
    for point in &series.points {
        let column = x_scale.position(point.x) as i32 / COLUMN_WIDTH * COLUMN_WIDTH;
        let highest = columns.entry(column).or_insert(point.y);
        *highest = point.y.max(*highest);
    }
    columns
}
