//! The section with charts of the whole collection: types, years, and error rate against age.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use unspool_catalog::CatalogMedium;
use unspool_mediacheck::{Profile, plot};
use unspool_migrate::plan::Holding;

use crate::report::charts::bars::{self, Category};
use crate::report::charts::scatter::{self, ErrorRateAtAge};
use crate::report::page::{NOT_RECORDED, Page, media_type, without_retired};

/// How many types of media get a bar of their own. The rest share one bar.
const MAX_TYPES: usize = 12;

/// How many years of writing share a bar.
const YEARS_PER_PERIOD: i16 = 5;

const SECONDS_PER_YEAR: f64 = 365.25 * 86_400.0;

/// The year from which Unix time counts.
const UNIX_EPOCH_YEAR: f64 = 1970.0;

/// Writes the section. Retired media are left out.
pub(super) fn write(page: &mut Page<'_>, media: &[Holding], profile: &Profile) {
    let media = without_retired(media);
    page.heading("Holdings");
    page.html.open("div", &[("class", &"charts")]);

    bars::draw(&mut page.html, "Media by type", &count_by_type(&media));

    let periods = count_by(&media, period_of_writing);
    bars::draw(&mut page.html, "Media by the year in which they were written", &periods);

    let points: Vec<_> =
        media.iter().filter_map(|holding| error_rate_at_age(holding, profile)).collect();
    if points.is_empty() {
        page.note("Error rate against age needs media with both a reading and a date of writing.");
    } else {
        let caption = format!(
            "Error rate, as a share of its limit, against age, for {} media. ▲ is over the limit",
            points.len()
        );
        scatter::draw(&mut page.html, &caption, &points);
    }

    page.html.close();
}

/// Counts the media in each category, and returns the categories in the order of their names.
fn count_by(media: &[&Holding], category_of: fn(&CatalogMedium) -> String) -> Vec<Category> {
    let mut counts = BTreeMap::new();
    for Holding { medium, .. } in media {
        *counts.entry(category_of(medium)).or_insert(0) += 1;
    }
    counts.into_iter().map(|(name, count)| Category { name, count }).collect()
}

/// Counts the media of each type, the most common type first.
fn count_by_type(media: &[&Holding]) -> Vec<Category> {
    let mut types = count_by(media, |medium| media_type(medium).to_owned());
    types.sort_by_key(|category| Reverse(category.count));
    if types.len() > MAX_TYPES {
        let count = types.drain(MAX_TYPES..).map(|category| category.count).sum();
        types.push(Category { name: "other types".to_owned(), count });
    }
    types
}

/// Returns the period in which a medium was written, such as `1995 to 1999`.
fn period_of_writing(medium: &CatalogMedium) -> String {
    let Some(year) = medium.inventory.year() else {
        return NOT_RECORDED.to_owned();
    };
    let first = year / YEARS_PER_PERIOD * YEARS_PER_PERIOD;
    let last = first + (YEARS_PER_PERIOD - 1);
    format!("{first} to {last}")
}

/// Returns a medium's latest error rate, and how old the medium was when that was measured.
fn error_rate_at_age(holding: &Holding, profile: &Profile) -> Option<ErrorRateAtAge> {
    let Holding { medium, history } = holding;
    let rate = plot::error_rate(&history.readings, profile)?;

    // Only the year of writing is known, so the age counts from the middle of that year.
    let year_measured = UNIX_EPOCH_YEAR + rate.date.unix_seconds() as f64 / SECONDS_PER_YEAR;
    let year_written = f64::from(medium.inventory.year()?);
    let years = (year_measured - year_written - 0.5).max(0.0);
    Some(ErrorRateAtAge { years, share_of_limit: rate.fraction_of_limit })
}
