//! A scatter plot of the error rates of media against their ages.
//!
//! Each rate is shown as a share of its limit, so that different kinds of media fit on one chart.
//! The y axis is logarithmic.

use std::collections::BTreeSet;

use unspool_core::xml::Writer;

use crate::report::charts::svg::{BOTTOM, Figure, Scale, Style, X_LABELS_HEIGHT};

/// The shares of the limit at which the y axis is labelled, from its bottom to its top.
const LABELLED_SHARES: [f64; 4] = [0.01, 0.1, 1.0, 10.0];

/// The logarithm of the share at the bottom of the y axis.
const MIN_EXPONENT: f64 = -2.0;

/// The logarithm of the share at the top of the y axis.
const MAX_EXPONENT: f64 = 1.0;

/// Stands in for a share of zero, which has no logarithm.
const MIN_SHARE: f64 = 1e-9;

/// The x axis ends at a multiple of this many years.
const YEARS_PER_DECADE: f64 = 10.0;

/// The path data of the mark for a medium that is within its limit.
const SQUARE_MARK: &str = "m-2 -2h4v4h-4z";

/// The path data of the mark for a medium that is over its limit.
const TRIANGLE_MARK: &str = "m0 -4l4 7h-8z";

/// One medium on the chart.
pub(in crate::report) struct ErrorRateAtAge {
    /// The age of the medium when it was measured.
    pub years: f64,
    /// The error rate divided by its limit.
    pub share_of_limit: f64,
}

/// The coordinates of a mark.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Spot {
    x: i32,
    y: i32,
}

/// Draws a mark for each of `points`.
pub(in crate::report) fn draw(html: &mut Writer, caption: &str, points: &[ErrorRateAtAge]) {
    let oldest = points.iter().map(|point| point.years).fold(1.0, f64::max);
    let x_scale = Scale::horizontal(0.0, (oldest / YEARS_PER_DECADE).ceil() * YEARS_PER_DECADE);

    let mut figure = Figure::begin(html, caption, BOTTOM + X_LABELS_HEIGHT);
    figure.axes();
    figure.limit_line(y_position(1.0), "limit");
    figure.x_labels(&x_scale, |years| format!("{years} years"));
    for share in LABELLED_SHARES {
        figure.y_label(y_position(share), format!("{}%", share * 100.0));
    }

    let mut within_limit = BTreeSet::new();
    let mut over_limit = BTreeSet::new();
    for point in points {
        let x = x_scale.position(point.years) as i32;
        let y = y_position(point.share_of_limit) as i32;
        if point.share_of_limit > 1.0 {
            over_limit.insert(Spot { x, y });
        } else {
            within_limit.insert(Spot { x, y });
        }
    }
    figure.path(Style::Mark, &marks_at(&within_limit, SQUARE_MARK));
    figure.path(Style::Bad, &marks_at(&over_limit, TRIANGLE_MARK));
    figure.finish();
}

fn y_position(share_of_limit: f64) -> f64 {
    let exponent = share_of_limit.max(MIN_SHARE).log10();
    Scale::vertical(MIN_EXPONENT, MAX_EXPONENT).position(exponent)
}

/// Returns the path data that draws `shape` at each spot.
fn marks_at(spots: &BTreeSet<Spot>, shape: &str) -> String {
    spots.iter().map(|Spot { x, y }| format!("M{x} {y}{shape}")).collect()
}
