//! The same records and marks, in another container.

use std::path::Path;

use unspool_core::ConvertOptions;
use unspool_core::publish::{Written, publish};
use unspool_core::{Container, Report, Result, Stage};

use crate::Volume;
use crate::container::{self, TapeWriter};
use crate::tape::Item;

/// Copies `volume` to the image `target`.
pub fn convert(
    volume: &Volume,
    target: &Path,
    options: &ConvertOptions,
    report: &Report,
) -> Result<Written> {
    let container = container::for_target(target, options.container, false)?;
    let (mut tape, mut writer) =
        (volume.mount(None, report)?, TapeWriter::create(target, container)?);
    report
        .observer()
        .stage(Stage::Reading, Some(volume.sources().iter().map(|source| source.length()).sum()));
    // In P7B, the record's own parity is what shows an error.
    let keeps_errors =
        writer.has_error_flag() || container == Container::P7b && volume.container() == container;
    let lose = |place, what: &str| {
        options.report_loss(place, what, report).map_err(|error| error.in_file(volume.path()))
    };
    while let Some(item) = tape.next() {
        match item {
            Item::Mark => writer.mark()?,
            Item::Record(record) => {
                if record.bad && !keeps_errors {
                    lose(
                        record.place,
                        &format!(
                            "the {container} container has no flag for a record that was read with an error"
                        ),
                    )?;
                }
                let is_flagged = record.bad && writer.has_error_flag();
                match writer.refusal(&record.data, is_flagged) {
                    Some(refusal) => lose(record.place, &refusal)?,
                    None => writer.flagged_record(&record.data, is_flagged)?,
                }
                // A bad record with no data is the one way that a container can say what a break does.
                if record.bad && record.data.is_empty() {
                    tape.next();
                }
            }
            Item::Break => {
                lose(tape.last_place(), "the source has bytes that are not records")?;
                if writer.has_error_flag() {
                    writer.flagged_record(&[], true)?;
                }
            }
        }
    }
    if tape.is_cut() {
        lose(tape.last_place(), "the source is cut short, and the copy would look whole")?;
    }
    publish(vec![writer.finish()?], report)
}
