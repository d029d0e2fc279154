//! A Gantt chart with a lane for each drive, and a bar for each time that the drive is busy.
//!
//! All times are in seconds since 1970.

use std::collections::{BTreeMap, BTreeSet};

use unspool_core::xml::Writer;

use crate::report::charts::svg::{
    Anchor, Figure, HALF_TEXT_HEIGHT, LABEL_GAP, RIGHT, Scale, Span, Style, TOP, X_LABELS_HEIGHT,
    unix_time_as_day,
};

const LANE_HEIGHT: f64 = 20.0;
const ORDINARY_BAR_HEIGHT: f64 = 8.0;
const URGENT_BAR_HEIGHT: f64 = 16.0;
const MIN_BAR_WIDTH: i32 = 1;

/// How far the centre line of the bars lies below the top of their lane.
const CENTRE_OFFSET: f64 = 12.0;

/// The room for the names of the drives, to the left of the lanes.
const NAMES_WIDTH: f64 = 76.0;

/// How many characters of a name fit into that room.
const MAX_NAME_CHARS: usize = 10;

/// A deadline is drawn only if it comes within this many times the duration of the work. A later
/// one would squeeze the work into a line.
const MAX_DEADLINE_DISTANCE: f64 = 4.0;

/// A stretch of time in which a drive is busy with one medium.
pub(in crate::report) struct Booking {
    pub start: f64,
    pub end: f64,
    /// Whether the bar stands out from the others.
    pub is_urgent: bool,
}

/// The bookings of each drive, by the drive's name.
pub(in crate::report) type Lanes<'a> = BTreeMap<&'a str, Vec<Booking>>;

/// Draws `lanes`, with a vertical line at the deadline unless that is far off.
pub(in crate::report) fn draw(
    html: &mut Writer,
    caption: &str,
    lanes: &Lanes<'_>,
    deadline: Option<f64>,
) {
    let start = lanes.values().flatten().map(|booking| booking.start).fold(f64::MAX, f64::min);
    let end = lanes.values().flatten().map(|booking| booking.end).fold(f64::MIN, f64::max);
    let deadline =
        deadline.filter(|deadline| deadline - start < MAX_DEADLINE_DISTANCE * (end - start));
    let max = end.max(deadline.unwrap_or(0.0));
    let scale = Scale { min: start, max, start: NAMES_WIDTH, end: RIGHT };
    let axis_y = TOP + LANE_HEIGHT * lanes.len() as f64 + 4.0;

    let mut figure = Figure::begin(html, caption, axis_y + X_LABELS_HEIGHT);
    for (row, (name, bookings)) in lanes.iter().enumerate() {
        let centre = TOP + LANE_HEIGHT * row as f64 + CENTRE_OFFSET;
        let ordinary = bookings.iter().filter(|booking| !booking.is_urgent);
        let urgent = bookings.iter().filter(|booking| booking.is_urgent);

        figure.row_name(NAMES_WIDTH, centre + HALF_TEXT_HEIGHT, name, MAX_NAME_CHARS);
        figure.path(Style::Mark, &bars(ordinary, &scale, centre, ORDINARY_BAR_HEIGHT));
        figure.path(Style::Bad, &bars(urgent, &scale, centre, URGENT_BAR_HEIGHT));
    }

    draw_time_axis(&mut figure, &scale, axis_y);
    if let Some(deadline) = deadline {
        let x = scale.position(deadline);
        figure.path(Style::Limit, &format!("M{x} 0V{axis_y}"));
        figure.label(x - LABEL_GAP, TOP - 2.0, Anchor::End, "deadline");
    }
    figure.finish();
}

/// Returns the path data of a bar for each booking, centred on the line at `centre`.
fn bars<'a>(
    bookings: impl Iterator<Item = &'a Booking>,
    scale: &Scale,
    centre: f64,
    height: f64,
) -> String {
    let spans: BTreeSet<Span> = bookings
        .map(|booking| Span::new(scale, booking.start, booking.end, MIN_BAR_WIDTH))
        .collect();
    let top = centre - height / 2.0;
    spans.iter().map(|span| span.rectangle(top, height)).collect()
}

/// Draws the axis at `axis_y`, and labels its first, middle and last day.
fn draw_time_axis(figure: &mut Figure<'_>, scale: &Scale, axis_y: f64) {
    figure.path(Style::Axis, &format!("M{NAMES_WIDTH} {axis_y}H{RIGHT}"));

    let middle = scale.min.midpoint(scale.max);
    // An axis that ends at midnight is labelled with the day that ends there.
    let last_second = scale.max - 1.0;
    for (time, anchor) in
        [(scale.min, Anchor::Start), (middle, Anchor::Middle), (last_second, Anchor::End)]
    {
        figure.x_label(scale.position(time), axis_y, anchor, unix_time_as_day(time));
    }
}
