//! A collection on one page of HTML, which needs no network and runs no script.

mod charts;
mod medium;
mod timeline;

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use unspool_catalog::{CatalogMedium, EventKind, Field};
use unspool_core::publish::{PendingFile, publish};
use unspool_core::xml::Writer;
use unspool_core::{Report, Result, Time, units};
use unspool_mediacheck::plot;
use unspool_migrate::plan::{self, Holding, Plan};

use crate::collection::{Alarm, Collection, Standing};

/// How many rows of a list are shown at first. The rest fold away in parts of the second size.
const SHOWN_ROWS: usize = 25;
const FOLDED_ROWS: usize = 250;
const YEAR: f64 = 365.25 * 86_400.0;

/// What a report shows. Start from `ReportOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReportOptions {
    /// How old the last scan of a folder may be. By default three days, so a nightly scan may miss one.
    pub stale: Duration,
    /// The plan to show. By default the last that `unspool plan` saved, or else a ranking with no site.
    pub plan: Option<Plan>,
}

impl Default for ReportOptions {
    fn default() -> Self {
        Self { stale: Duration::from_secs(3 * 86_400), plan: None }
    }
}

impl Collection {
    /// Writes the report to `to`, in place of any earlier one, and returns what it says.
    pub fn report(&self, to: impl AsRef<Path>, options: &ReportOptions) -> Result<Standing> {
        let (standing, mut file, mut html) = (
            self.status(options.stale)?,
            PendingFile::create_or_replace(to.as_ref())?,
            Writer::default(),
        );
        let mut detailed: Vec<_> = standing
            .media
            .iter()
            .filter(|(medium, history)| medium::has_details(medium, history))
            .collect();
        detailed.sort_by_key(|(medium, history)| {
            std::cmp::Reverse((history.verdict, medium.condition))
        });
        let anchors = detailed
            .iter()
            .enumerate()
            .map(|(anchor, holding)| (holding.0.id.as_str(), anchor))
            .collect();

        file.write(b"<!DOCTYPE html>\n")?;
        html.open("html", &[("lang", &"en")])
            .open("head", &[])
            .empty("meta", &[("charset", &"utf-8")]);
        html.empty("meta", &[("name", &"viewport"), ("content", &"width=device-width")]);
        html.empty(
            "meta",
            &[
                ("http-equiv", &"Content-Security-Policy"),
                ("content", &"default-src 'none'; style-src 'unsafe-inline'"),
            ],
        );
        html.leaf("title", "State of the collection")
            .leaf("style", include_str!("style.css").replace('\n', " "))
            .close()
            .open("body", &[]);
        let mut page = Page { html: &mut html, anchors };
        page.summary(&standing);
        page.risks(&standing, self.recent_losses(&standing.media)?);
        let saved = || Ok(self.catalog.last_plan()?.and_then(|path| Plan::read(path).ok()));
        let plan = options.plan.clone().map_or_else(saved, |plan| Result::<_>::Ok(Some(plan)))?;
        page.plan(
            &plan.map_or_else(
                || plan::plan(&self.catalog, &standing.media, &Default::default()),
                Ok,
            )?,
        );
        page.holdings(&standing.media, self);

        page.html.leaf("h2", "Medium by medium").leaf_with(
            "p",
            &[("class", &"soft")],
            "Those that are at risk, or have a scan or a history to show. The worst come first.",
        );
        for (start, part) in parts(&detailed) {
            page.fold(start, part.len(), detailed.len());
            for (anchor, holding) in (start..).zip(part) {
                medium::details(page.html, self, anchor, holding)?;
                file.write(page.html.take().as_bytes())?;
            }
            page.html.close();
        }
        page.list(&standing.media);
        file.write(html.close().close().take().as_bytes())?;
        publish(vec![file.finish()?], &Report::default()).map(|_| standing)
    }

    /// What has got worse in the last month: its day, its medium, and what it was. The latest comes first.
    fn recent_losses(&self, media: &[Holding]) -> Result<Vec<[String; 3]>> {
        let (since, mut losses) = (Time::now().unix_seconds() - 31 * 86_400, Vec::new());
        self.catalog.events(None, Time::unix(since, 0), |event| {
            let is_loss = matches!(
                event.kind,
                EventKind::Changed | EventKind::Vanished | EventKind::Unavailable
            );
            losses.extend(is_loss.then(|| {
                [
                    event.time.day(),
                    event.medium.unwrap_or_default(),
                    format!("{}: {}", event.kind, event.detail),
                ]
            }));
            Result::<()>::Ok(())
        })?;
        for (medium, history) in media {
            let (earlier, recent): (Vec<_>, Vec<_>) = history.readings.iter().partition(|graded| {
                graded.reading.date.is_none_or(|date| date.unix_seconds() < since)
            });
            let before =
                earlier.last().map_or(crate::Verdict::Unknown, |graded| graded.grade.verdict);
            let worse = recent.iter().find(|graded| {
                graded.grade.verdict == history.verdict
                    && history.verdict.is_at_risk()
                    && history.verdict > before
            });
            losses.extend(worse.and_then(|graded| {
                Some([
                    graded.reading.date?.day(),
                    medium.id.clone(),
                    format!("Its verdict went from {before} to {}", history.verdict),
                ])
            }));
        }
        losses.sort_by(|a, b| b[0].cmp(&a[0]));
        Ok(losses)
    }
}

/// The first few items, and then the rest in larger parts, each with the index of its first.
fn parts<T>(items: &[T]) -> impl Iterator<Item = (usize, &[T])> {
    let (first, rest) = items.split_at(items.len().min(SHOWN_ROWS));
    std::iter::once((0, first))
        .chain((SHOWN_ROWS..).step_by(FOLDED_ROWS).zip(rest.chunks(FOLDED_ROWS)))
        .filter(|(_, part)| !part.is_empty())
}

fn media_type(medium: &CatalogMedium) -> &str {
    medium
        .inventory
        .get(Field::Type)
        .or(medium.kind.map(|kind| kind.as_str()))
        .unwrap_or("not recorded")
}

struct Page<'a> {
    html: &'a mut Writer,
    /// For each medium that has details, their number.
    anchors: HashMap<&'a str, usize>,
}

impl Page<'_> {
    /// Opens a part of a long list. A browser does not lay out one that is folded away.
    fn fold(&mut self, start: usize, length: usize, total: usize) {
        match start {
            0 => self.html.open("div", &[]),
            _ => self
                .html
                .open("details", &[])
                .leaf("summary", format!("{} to {} of {total}", start + 1, start + length)),
        };
    }

    fn table<T>(&mut self, headings: &[&str], items: &[T], row: impl Fn(&mut Self, &T)) {
        for (start, part) in parts(items) {
            self.fold(start, part.len(), items.len());
            self.html.open("table", &[]).open("thead", &[]).open("tr", &[]);
            self.cells("th", headings);
            self.html.close().close().open("tbody", &[]);
            for item in part {
                self.html.open("tr", &[]);
                row(self, item);
                self.html.close();
            }
            self.html.close().close().close();
        }
    }

    fn cells(&mut self, element: &str, cells: &[impl Display]) {
        for cell in cells {
            self.html.leaf(element, cell);
        }
    }

    fn medium(&mut self, id: &str) {
        match self.anchors.get(id) {
            Some(anchor) => self
                .html
                .open("td", &[])
                .leaf_with("a", &[("href", &format!("#m{anchor}"))], id)
                .close(),
            None => self.html.leaf("td", id),
        };
    }

    fn summary(&mut self, standing: &Standing) {
        let held = || {
            standing
                .media
                .iter()
                .map(|(medium, _)| medium)
                .filter(|medium| !medium.inventory.is_retired())
        };
        let cases =
            |alarm| match standing.concerns.iter().filter(|concern| concern.alarm == alarm).count()
            {
                0 => "none".to_owned(),
                1 => "1 case".to_owned(),
                count => format!("{count} cases"),
            };
        let scanned =
            standing.last_scan.map_or("Its copies have never been scanned.".to_owned(), |time| {
                format!("Last scanned on {}.", time.day())
            });
        self.html.leaf("h1", "State of the collection").leaf_with(
            "p",
            &[("class", &"soft")],
            format!("From Unspool's catalog, on {}. {scanned}", Time::now().day()),
        );
        let lead = match standing.alarm {
            Alarm::Ok => "Nothing is known to be at risk.".to_owned(),
            _ => format!(
                "Action is needed now in {}, and soon in {}.",
                cases(Alarm::Critical),
                cases(Alarm::Warning)
            ),
        };
        self.html.leaf_with("p", &[("class", &"lead")], lead).open("div", &[("class", &"tiles")]);
        let bytes: f64 = held().map(|medium| medium.bytes as f64).sum();

        let copies = |wanted: fn(u64) -> bool| {
            held().filter(|medium| wanted(medium.good_copies)).count().to_string()
        };
        let tiles = [
            (held().count().to_string(), "media"),
            (
                held().fold(0, |sum, medium| medium.files.saturating_add(sum)).to_string(),
                "files catalogued",
            ),
            (units::format_bytes(bytes), "in those files"),
            (copies(|count| count == 0), "media with no copy"),
            (copies(|count| count == 1), "with one copy"),
            (copies(|count| count > 1), "with two or more"),
        ];
        for (figure, what) in tiles {
            self.html.open("div", &[]).leaf("b", figure).leaf("span", what).close();
        }
        self.html.close();
    }

    fn risks(&mut self, standing: &Standing, losses: Vec<[String; 3]>) {
        let places: HashMap<_, _> = standing
            .media
            .iter()
            .filter_map(|(medium, _)| Some((&medium.id, medium.inventory.get(Field::Place)?)))
            .collect();
        self.html.leaf("h2", "What is at risk, and why").optional(
            "p",
            standing.concerns.is_empty().then_some("Nothing that has been tested or scanned."),
        );
        self.table(&["Act", "Medium", "Place", "Why"], &standing.concerns, |page, concern| {
            page.html.leaf_with(
                "td",
                &[("class", &concern.alarm)],
                if concern.alarm == Alarm::Critical { "▲ now" } else { "● soon" },
            );
            page.medium(concern.medium.as_deref().unwrap_or_default());
            page.cells(
                "td",
                &[
                    concern
                        .medium
                        .as_ref()
                        .and_then(|id| places.get(id).copied())
                        .unwrap_or_default(),
                    &concern.reason,
                ],
            );
        });
        self.html
            .leaf("h2", "What got worse in the last month")
            .optional("p", losses.is_empty().then_some("Nothing."));
        self.table(&["Day", "Medium", "What"], &losses, |page, [day, medium, what]| {
            page.html.leaf("td", day);
            page.medium(medium);
            page.html.leaf("td", what);
        });
    }

    fn holdings(&mut self, media: &[Holding], health: &Collection) {
        const MAX_TYPES: usize = 12;
        let held = || media.iter().filter(|(medium, _)| !medium.inventory.is_retired());
        let tally = |name: &dyn Fn(&CatalogMedium) -> String| {
            let mut counts = BTreeMap::new();
            held().for_each(|(medium, _)| *counts.entry(name(medium)).or_insert(0) += 1);
            Vec::from_iter(counts)
        };
        let mut types = tally(&|medium| media_type(medium).to_owned());
        types.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        let others: usize = types.drain(types.len().min(MAX_TYPES)..).map(|(_, count)| count).sum();
        types.extend((others > 0).then(|| ("other types".to_owned(), others)));
        let period = |year: i16| format!("{} to {}", year / 5 * 5, year / 5 * 5 + 4);
        self.html.leaf("h2", "Holdings").open("div", &[("class", &"charts")]);
        charts::bars(self.html, "Media by type", &types);
        charts::bars(
            self.html,
            "Media by the year in which they were written",
            &tally(&|medium| medium.inventory.year().map_or("not recorded".to_owned(), period)),
        );
        let point = |(medium, history): &Holding| {
            let (date, share) = plot::error_rate(&history.readings, &health.profile)?;
            Some((
                (1970.0 + date.unix_seconds() as f64 / YEAR
                    - f64::from(medium.inventory.year()?)
                    - 0.5)
                    .max(0.0),
                share,
            ))
        };
        match &held().filter_map(point).collect::<Vec<_>>()[..] {
            [] => drop(self.html.leaf_with(
                "p",
                &[("class", &"soft")],
                "Error rate against age needs media with both a reading and a date of writing.",
            )),
            points => charts::scatter(
                self.html,
                &format!(
                    "Error rate, as a share of its limit, against age, for {} media. ▲ is over the limit",
                    points.len()
                ),
                points,
            ),
        }
        self.html.close();
    }

    fn list(&mut self, media: &[Holding]) {
        self.html.leaf("h2", "All media");
        self.table(
            &["Medium", "Label", "Type", "Written", "Files", "Copies", "Health", "Place"],
            media,
            |page, (medium, history)| {
                let field = |field| medium.inventory.get(field).unwrap_or_default();
                let health = if medium.inventory.is_retired() {
                    "retired"
                } else {
                    history.verdict.as_str()
                };
                let [files, copies] =
                    [medium.files, medium.good_copies].map(|count| count.to_string());
                page.medium(&medium.id);
                page.cells(
                    "td",
                    &[
                        medium.label.as_deref().unwrap_or_default(),
                        media_type(medium),
                        field(Field::Written),
                        &files,
                        &copies,
                        health,
                        field(Field::Place),
                    ],
                );
            },
        );
    }
}
