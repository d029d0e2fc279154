//! The last section of the report, which is a table of all media.

use unspool_catalog::Field;
use unspool_migrate::plan::Holding;

use crate::report::page::{Page, media_type};

const HEADINGS: [&str; 8] =
    ["Medium", "Label", "Type", "Written", "Files", "Copies", "Health", "Place"];

/// Writes the section.
pub(super) fn write(page: &mut Page<'_>, media: &[Holding]) {
    page.heading("All media");
    page.table(&HEADINGS, media, |page, Holding { medium, history }| {
        let inventory = &medium.inventory;
        let health = if inventory.is_retired() { "retired" } else { history.verdict.as_str() };

        page.medium_cell(&medium.id);
        page.cell(medium.label.as_deref().unwrap_or_default());
        page.cell(media_type(medium));
        page.cell(inventory.get(Field::Written).unwrap_or_default());
        page.cell(medium.files);
        page.cell(medium.good_copies);
        page.cell(health);
        page.cell(inventory.get(Field::Place).unwrap_or_default());
    });
}
