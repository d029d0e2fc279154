//! A map of damage: the medium as a strip from its start to its end, with a mark at each bad place.

use std::collections::BTreeSet;

use unspool_core::xml::Writer;
use unspool_mediacheck::plot::{DamageMap, LengthUnit};

use crate::report::charts::svg::{Anchor, Figure, LEFT, RIGHT, Scale, Span, Style};

const FIGURE_HEIGHT: f64 = 50.0;
const STRIP_TOP: f64 = 8.0;
const STRIP_HEIGHT: f64 = 18.0;
const LABEL_BASELINE: f64 = 44.0;

/// The top of a mark. Marks stick out above and below the strip.
const MARK_TOP: f64 = 3.0;
const MARK_HEIGHT: f64 = 28.0;

/// Even one bad sector gets a mark of this width.
const MIN_MARK_WIDTH: i32 = 2;

/// Draws `map`.
pub(in crate::report) fn draw(html: &mut Writer, caption: &str, map: &DamageMap) {
    // The scale ends early, so that a mark at the very end still lies on the strip.
    let end = RIGHT - f64::from(MIN_MARK_WIDTH);
    let scale = Scale { min: 0.0, max: map.length as f64, start: LEFT, end };
    let spans: BTreeSet<Span> = map
        .bad
        .iter()
        .map(|range| Span::new(&scale, range.start as f64, range.end as f64, MIN_MARK_WIDTH))
        .collect();
    let marks: String = spans.iter().map(|span| span.rectangle(MARK_TOP, MARK_HEIGHT)).collect();

    let mut figure = Figure::begin(html, caption, FIGURE_HEIGHT);
    figure.path(Style::Medium, &format!("M{LEFT} {STRIP_TOP}H{RIGHT}v{STRIP_HEIGHT}H{LEFT}z"));
    figure.path(Style::Bad, &marks);

    // A disc is recorded from its centre to its edge.
    let is_disc = map.unit == LengthUnit::Sectors;
    let start_name = if is_disc { "centre" } else { "start" };
    let end_name = if is_disc { "edge" } else { "end" };
    let end_label = format!("{end_name} ({} {})", map.length, map.unit);
    figure.label(LEFT, LABEL_BASELINE, Anchor::Start, start_name);
    figure.label(RIGHT, LABEL_BASELINE, Anchor::End, end_label);
    figure.finish();
}
