//! Charts as inline SVG. Whatever a colour says, a shape or a word says too.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;

use unspool_core::xml::Writer;
use unspool_mediacheck::plot::{DamageMap, Series};
use unspool_mediacheck::rounded;

const WIDTH: f64 = 420.0;
const LEFT: f64 = 52.0;
const RIGHT: f64 = WIDTH - 12.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 128.0;

/// Opens a figure and its drawing. The caller closes both.
fn figure(html: &mut Writer, caption: &str, height: f64) {
    html.open("figure", &[]).leaf("figcaption", caption);
    html.open(
        "svg",
        &[
            ("viewBox", &format!("0 0 {WIDTH} {height}")),
            ("role", &"img"),
            ("aria-label", &caption),
        ],
    );
}

fn label(html: &mut Writer, (x, y): (f64, f64), anchor: &str, text: impl std::fmt::Display) {
    html.leaf_with("text", &[("x", &x.round()), ("y", &y.round()), ("text-anchor", &anchor)], text);
}

fn path(html: &mut Writer, class: &str, data: &str) {
    html.empty("path", &[("class", &class), ("d", &data)]);
}

/// Where `value` lies between `from`, as a point between `to`.
fn scale(value: f64, from: (f64, f64), to: (f64, f64)) -> f64 {
    let share = if from.1 > from.0 { (value - from.0) / (from.1 - from.0) } else { 0.5 };
    (to.0 + share.clamp(0.0, 1.0) * (to.1 - to.0)).round()
}

fn frame(
    html: &mut Writer,
    across: (f64, f64),
    tick: impl Fn(f64) -> String,
    (limit, name): (f64, String),
) {
    path(html, "axis", &format!("M{LEFT} {TOP}V{BOTTOM}M{LEFT} {BOTTOM}H{RIGHT}"));
    path(html, "limit", &format!("M{LEFT} {limit}H{RIGHT}"));
    label(html, (LEFT + 4.0, limit - 3.0), "start", name);
    for (value, anchor) in
        [(across.0, "start"), (across.0.midpoint(across.1), "middle"), (across.1, "end")]
    {
        label(html, (scale(value, across, (LEFT, RIGHT)), BOTTOM + 14.0), anchor, tick(value));
    }
}

/// A line with its limit. Where many points share a column, the highest is drawn.
pub(super) fn line(
    html: &mut Writer,
    caption: &str,
    series: &Series,
    tick: impl Fn(f64) -> String,
) {
    const MAX_MARKED: usize = 40;
    let across = series
        .points
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), point| (low.min(point.0), high.max(point.0)));
    let peak = series.points.iter().map(|point| point.1).fold(0.0, f64::max);
    let y = |value| scale(value, (0.0, peak.max(series.limit * 1.2)), (BOTTOM, TOP));
    let mut columns = BTreeMap::new();
    for &(at, value) in &series.points {
        let highest =
            columns.entry(scale(at, across, (LEFT, RIGHT)) as i32 / 2 * 2).or_insert(value);
        *highest = value.max(*highest);
    }
    figure(html, caption, BOTTOM + 20.0);
    frame(html, across, tick, (y(series.limit), format!("limit {}", series.limit)));
    label(html, (LEFT - 4.0, y(peak) + 4.0), "end", rounded(peak));
    let points: Vec<_> = columns.iter().map(|(x, &value)| format!("{x} {}", y(value))).collect();
    path(html, "data", &format!("M{}", points.join(" ")));
    if points.len() <= MAX_MARKED {
        path(
            html,
            "mark",
            &points.iter().map(|point| format!("M{point}m-2.5 -2.5h5v5h-5z")).collect::<String>(),
        );
    }
    html.close().close();
}

/// Each medium's age in years against its error rate as a share of the limit, on a scale of logarithms.
pub(super) fn scatter(html: &mut Writer, caption: &str, points: &[(f64, f64)]) {
    let across =
        (0.0, (points.iter().map(|point| point.0).fold(1.0, f64::max) / 10.0).ceil() * 10.0);
    let y = |share: f64| scale(share.max(1e-9).log10(), (-2.0, 1.0), (BOTTOM, TOP));
    figure(html, caption, BOTTOM + 20.0);
    frame(html, across, |years| format!("{years} years"), (y(1.0), "limit".to_owned()));
    [0.01, 0.1, 1.0, 10.0].into_iter().for_each(|share| {
        label(html, (LEFT - 4.0, y(share) + 4.0), "end", format!("{}%", share * 100.0))
    });
    for (class, shape, is_over) in
        [("mark", "m-2 -2h4v4h-4z", false), ("bad", "m0 -4l4 7h-8z", true)]
    {
        let own = points.iter().filter(|point| (point.1 > 1.0) == is_over);
        let spots: BTreeSet<_> = own
            .map(|&(age, share)| (scale(age, across, (LEFT, RIGHT)) as i32, y(share) as i32))
            .collect();
        path(
            html,
            class,
            &spots.iter().map(|(x, y)| format!("M{x} {y}{shape}")).collect::<String>(),
        );
    }
    html.close().close();
}

/// A bar for each name, with its count.
pub(super) fn bars(html: &mut Writer, caption: &str, counts: &[(String, usize)]) {
    const ROW: f64 = 18.0;
    const NAMES: f64 = 130.0;
    let most = counts.iter().map(|count| count.1).max().unwrap_or(1) as f64;
    figure(html, caption, ROW * counts.len() as f64 + 4.0);
    for (row, (name, count)) in counts.iter().enumerate() {
        let (top, width) = (
            ROW * row as f64 + 3.0,
            scale(*count as f64, (0.0, most), (1.0, RIGHT - NAMES - 40.0)),
        );
        label(html, (NAMES - 6.0, top + 10.0), "end", name.chars().take(16).collect::<String>());
        path(html, "mark", &format!("M{NAMES} {top}h{width}v12h-{width}z"));
        label(html, (NAMES + width + 5.0, top + 10.0), "start", count);
    }
    html.close().close();
}

/// The medium as a strip from its start to its end, with a mark wherever it is hurt.
pub(super) fn strip(html: &mut Writer, caption: &str, map: &DamageMap) {
    let x = |at: u64| scale(at as f64, (0.0, map.length as f64), (LEFT, RIGHT - 2.0)) as i32;
    let spans: BTreeSet<_> = map
        .bad
        .iter()
        .map(|range| (x(range.start), (x(range.end) - x(range.start)).max(2)))
        .collect();
    figure(html, caption, 50.0);
    path(html, "medium", &format!("M{LEFT} 8H{RIGHT}v18H{LEFT}z"));
    let marks = spans.iter().fold(String::new(), |mut marks, (start, width)| {
        let _ = write!(marks, "M{start} 3h{width}v28h-{width}z");
        marks
    });
    path(html, "bad", &marks);
    let is_disc = map.unit == "sectors";
    label(html, (LEFT, 44.0), "start", if is_disc { "centre" } else { "start" });
    label(
        html,
        (RIGHT, 44.0),
        "end",
        format!("{} ({} {})", if is_disc { "edge" } else { "end" }, map.length, map.unit),
    );
    html.close().close();
}

/// A lane for each name, with a bar for each stretch of time. A stretch may stand out.
pub(super) fn timeline(
    html: &mut Writer,
    caption: &str,
    lanes: &BTreeMap<&str, Vec<(std::ops::Range<f64>, bool)>>,
    deadline: Option<f64>,
    tick: impl Fn(f64) -> String,
) {
    const ROW: f64 = 20.0;
    const NAMES: f64 = 76.0;
    let across = lanes.values().flatten().fold((f64::MAX, f64::MIN), |(low, high), (span, _)| {
        (low.min(span.start), high.max(span.end))
    });
    // A deadline that is far off would squeeze the work into a line.
    let deadline = deadline.filter(|deadline| deadline - across.0 < 4.0 * (across.1 - across.0));
    let (across, bottom) =
        ((across.0, across.1.max(deadline.unwrap_or(0.0))), TOP + ROW * lanes.len() as f64 + 4.0);
    let x = |at| scale(at, across, (NAMES, RIGHT)) as i32;
    figure(html, caption, bottom + 20.0);
    for (row, (name, spans)) in lanes.iter().enumerate() {
        let middle = TOP + ROW * row as f64 + 12.0;
        label(html, (NAMES - 6.0, middle + 4.0), "end", name.chars().take(10).collect::<String>());
        for (class, height, stands_out) in [("mark", 8.0, false), ("bad", 16.0, true)] {
            let own = spans.iter().filter(|span| span.1 == stands_out);
            let bars: BTreeSet<_> = own
                .map(|(span, _)| (x(span.start), (x(span.end) - x(span.start)).max(1)))
                .collect();
            let top = middle - height / 2.0;
            path(
                html,
                class,
                &bars
                    .iter()
                    .map(|(left, width)| format!("M{left} {top}h{width}v{height}h-{width}z"))
                    .collect::<String>(),
            );
        }
    }
    path(html, "axis", &format!("M{NAMES} {bottom}H{RIGHT}"));
    for (value, anchor) in
        [(across.0, "start"), (across.0.midpoint(across.1), "middle"), (across.1 - 1.0, "end")]
    {
        label(html, (x(value).into(), bottom + 14.0), anchor, tick(value));
    }
    if let Some(deadline) = deadline {
        path(html, "limit", &format!("M{} 0V{bottom}", x(deadline)));
        label(html, (f64::from(x(deadline)) - 4.0, TOP - 2.0), "end", "deadline");
    }
    html.close().close();
}
