//! What all charts are made of: a figure, scales, axes, labels and paths.
//!
//! Coordinates are in the units of the SVG's `viewBox`, with x growing to the right and y growing
//! downwards. They are rounded to whole numbers, and marks that land on the same spot are drawn
//! once, so a chart stays small however many values it shows.

use std::fmt::Display;

use unspool_core::Time;
use unspool_core::xml::Writer;

/// The width of every chart.
const WIDTH: f64 = 420.0;

/// The left edge of the plot area, which leaves room for the labels of the y axis.
pub(super) const LEFT: f64 = 52.0;

/// The right edge of the plot area.
pub(super) const RIGHT: f64 = WIDTH - 12.0;

/// The top edge of the plot area.
pub(super) const TOP: f64 = 12.0;

/// The bottom edge of the plot area, in a chart that has both axes.
pub(super) const BOTTOM: f64 = 128.0;

/// The room that the labels need below an x axis.
pub(super) const X_LABELS_HEIGHT: f64 = 20.0;

/// How far the baseline of those labels lies below the axis.
const X_LABEL_OFFSET: f64 = 14.0;

/// The gap between a label and the line that it belongs to.
pub(super) const LABEL_GAP: f64 = 4.0;

/// How far below a point the baseline of a label lies, for the label to look level with the point.
pub(super) const HALF_TEXT_HEIGHT: f64 = 4.0;

/// Which part of a label is put at its x coordinate.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

impl Anchor {
    /// Returns the value of the `text-anchor` attribute.
    fn as_str(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Middle => "middle",
            Self::End => "end",
        }
    }
}

/// How a path looks. Each style is a class in `style.css`.
#[derive(Clone, Copy)]
pub(super) enum Style {
    Axis,
    /// The line of a limit or a deadline.
    Limit,
    /// The line through the values of a series.
    Data,
    /// An ordinary point or bar.
    Mark,
    /// A point or bar that needs attention.
    Bad,
    /// The strip that stands for a whole medium.
    Medium,
}

impl Style {
    fn class(self) -> &'static str {
        match self {
            Self::Axis => "axis",
            Self::Limit => "limit",
            Self::Data => "data",
            Self::Mark => "mark",
            Self::Bad => "bad",
            Self::Medium => "medium",
        }
    }
}

/// A linear mapping from values to coordinates.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The lowest value.
    pub min: f64,
    /// The highest value.
    pub max: f64,
    /// The coordinate of the lowest value.
    pub start: f64,
    /// The coordinate of the highest value.
    pub end: f64,
}

impl Scale {
    /// Returns a scale across the plot area, from left to right.
    pub(super) fn horizontal(min: f64, max: f64) -> Self {
        Self { min, max, start: LEFT, end: RIGHT }
    }

    /// Returns a scale up the plot area, from bottom to top.
    pub(super) fn vertical(min: f64, max: f64) -> Self {
        Self { min, max, start: BOTTOM, end: TOP }
    }

    /// Returns the coordinate of `value`, as a whole number.
    ///
    /// A value beyond the scale lands on its edge. If the scale has only one value, everything
    /// lands in the middle.
    pub(super) fn position(&self, value: f64) -> f64 {
        let fraction =
            if self.max > self.min { (value - self.min) / (self.max - self.min) } else { 0.5 };
        (self.start + fraction.clamp(0.0, 1.0) * (self.end - self.start)).round()
    }
}

/// The horizontal extent of a bar.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Span {
    left: i32,
    width: i32,
}

impl Span {
    /// Returns the extent of the values from `start` to `end`, widened so that it can be seen.
    pub(super) fn new(scale: &Scale, start: f64, end: f64, min_width: i32) -> Self {
        let left = scale.position(start) as i32;
        let right = scale.position(end) as i32;
        Self { left, width: (right - left).max(min_width) }
    }

    /// Returns the path data of a rectangle with this extent.
    pub(super) fn rectangle(&self, top: f64, height: f64) -> String {
        rectangle(self.left.into(), top, self.width.into(), height)
    }
}

/// Returns the path data of a rectangle.
pub(super) fn rectangle(left: f64, top: f64, width: f64, height: f64) -> String {
    format!("M{left} {top}h{width}v{height}h-{width}z")
}

/// A chart that is being drawn.
pub(super) struct Figure<'a> {
    html: &'a mut Writer,
}

impl<'a> Figure<'a> {
    /// Writes the caption, and opens a drawing of this height.
    pub(super) fn begin(html: &'a mut Writer, caption: &str, height: f64) -> Self {
        let view_box = format!("0 0 {WIDTH} {height}");
        html.open("figure", &[]).leaf("figcaption", caption);
        html.open("svg", &[("viewBox", &view_box), ("role", &"img"), ("aria-label", &caption)]);
        Self { html }
    }

    /// Closes the drawing and the figure.
    pub(super) fn finish(self) {
        self.html.close().close();
    }

    /// Draws text whose baseline is at `y`.
    pub(super) fn label(&mut self, x: f64, y: f64, anchor: Anchor, text: impl Display) {
        self.html.leaf_with(
            "text",
            &[("x", &x.round()), ("y", &y.round()), ("text-anchor", &anchor.as_str())],
            text,
        );
    }

    /// Draws a path. `data` is in the path syntax of SVG.
    pub(super) fn path(&mut self, style: Style, data: &str) {
        self.html.empty("path", &[("class", &style.class()), ("d", &data)]);
    }

    /// Draws both axes of the plot area.
    pub(super) fn axes(&mut self) {
        self.path(Style::Axis, &format!("M{LEFT} {TOP}V{BOTTOM}M{LEFT} {BOTTOM}H{RIGHT}"));
    }

    /// Draws a limit across the plot area at `y`, with its name above it.
    pub(super) fn limit_line(&mut self, y: f64, name: impl Display) {
        self.path(Style::Limit, &format!("M{LEFT} {y}H{RIGHT}"));
        self.label(LEFT + LABEL_GAP, y - 3.0, Anchor::Start, name);
    }

    /// Labels the start, the middle and the end of the plot area's x axis.
    pub(super) fn x_labels(&mut self, scale: &Scale, format_value: fn(f64) -> String) {
        let middle = scale.min.midpoint(scale.max);
        for (value, anchor) in
            [(scale.min, Anchor::Start), (middle, Anchor::Middle), (scale.max, Anchor::End)]
        {
            self.x_label(scale.position(value), BOTTOM, anchor, format_value(value));
        }
    }

    /// Draws one label below an x axis that lies at `axis_y`.
    pub(super) fn x_label(&mut self, x: f64, axis_y: f64, anchor: Anchor, text: impl Display) {
        self.label(x, axis_y + X_LABEL_OFFSET, anchor, text);
    }

    /// Draws one label to the left of the y axis.
    pub(super) fn y_label(&mut self, y: f64, text: impl Display) {
        self.label(LEFT - LABEL_GAP, y + HALF_TEXT_HEIGHT, Anchor::End, text);
    }

    /// Draws the name of a row that begins at `row_left`, cut to `max_chars` so that it fits.
    pub(super) fn row_name(&mut self, row_left: f64, y: f64, name: &str, max_chars: usize) {
        let name: String = name.chars().take(max_chars).collect();
        self.label(row_left - 6.0, y, Anchor::End, name);
    }
}

/// Formats seconds since 1970 as a day, for the labels of a time axis.
pub(in crate::report) fn unix_time_as_day(seconds: f64) -> String {
    Time::unix(seconds as i64, 0).map(|time| time.date_string()).unwrap_or_default()
}
