//! A pool as a medium, of which the discs are the volumes.

use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::text::describe_range;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{
    Audit, Code, Condition, Container, MediumKind, OpenedMedium, RangeSet, ReadOptions, Report,
    Result, View, ViewInfo, field,
};

use super::discs::{Origin, place, xor};
use super::label::{INDEX_ENTRY, LABEL_SECTORS, PREAMBLE_START, SECTOR};
use super::read::Reader;
use crate::ledger::Ledger;
use crate::platter::{Data, pieces};
use crate::raster::grid::{Grid, Pass};
use crate::raster::window::Region;
use crate::raster::{RasterInfo, view};
use crate::seal::Crc;

pub(super) fn open(
    sources: &[Source],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    let (raster, reader) = Reader::open(sources, &options.observer, report)?;
    let (reader, mut info) = (Arc::new(reader), view::info(&raster));
    if let Some(pool) = &raster.pool {
        info.set_attribute("pool", &pool.id);
        info.set_attribute("discs", pool.discs);
        info.set_attribute("parity_discs", u8::from(pool.parity));
        let given = (1..).zip(&reader.discs.platters).filter(|(_, platter)| platter.is_some());
        info.set_attribute(
            "discs_given",
            given.map(|(number, _)| number.to_string()).collect::<Vec<_>>().join(","),
        );
    }
    Ok(OpenedMedium {
        audit: Some(Box::new(Accounts(reader.clone()))),
        ..Source::opened_medium(
            sources,
            MediumKind::Disc,
            Container::Gigaview,
            vec![Box::new(Files { info, raster, reader })],
        )
    })
}

struct Files {
    info: ViewInfo,
    raster: RasterInfo,
    reader: Arc<Reader>,
}

impl View for Files {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let (raster, grid, pass): (_, &dyn Grid, _) =
            (&self.raster, &*self.reader, Pass::new(out.report.clone()));
        view::deliver_header(raster, self.reader.ancillary.is_some(), out)?;
        if raster.ancillary_bytes > 0 {
            let mut file =
                out.start_file(view::entry(raster, view::ANCILLARY, raster.ancillary_bytes))?;
            deliver(&grid.ancillary(), &mut file)?;
            file.finish()?;
        }
        let mut file = out.start_file(view::entry(raster, view::SAMPLES, raster.shape.bytes()))?;
        if file.is_wanted() {
            grid.slabs(Region::all(&raster.shape), raster.shape.sample)
                .try_for_each(|slab| deliver(&grid.read(&slab, &pass), &mut file))?;
        } else {
            file.skip_unread(raster.shape.bytes());
            file.entry.worsen(if self.reader.discs.is_incomplete() {
                Condition::Continued
            } else {
                Condition::Unchecked
            });
        }
        file.finish()
    }
}

/// What lies on a missing disc is delivered as zeros, which keep the other samples in their places.
fn deliver(data: &Data, file: &mut FileWriter<'_, '_>) -> Result<()> {
    file.note_checked(true);
    data.parts().try_for_each(|(bytes, condition)| {
        let (at, length) = (file.position(), bytes.len() as u64);
        match condition {
            Condition::Repaired => file.entry.mark_repaired(at..at + length),
            loss if loss.is_loss() => file.mark_next(loss, length),
            _ => {}
        }
        file.write(bytes)
    })
}

/// Checks what reading the samples does not: the spare copies, the parity, and the space between.
struct Accounts(Arc<Reader>);

impl Audit for Accounts {
    fn audit(&self, _: &dyn View, _: &[&dyn View], _: &ReadOptions, report: &Report) -> Result<()> {
        let (discs, quiet) = (&self.0.discs, Pass::new(Report::default()));
        let preamble = PREAMBLE_START..PREAMBLE_START + discs.pool.preamble_bytes();
        for (disc, platter) in discs
            .platters
            .iter()
            .enumerate()
            .filter_map(|(disc, platter)| Some((disc, platter.clone()?)))
        {
            let mut claimed: RangeSet = LABEL_SECTORS
                .into_iter()
                .map(|sector| sector * SECTOR..(sector + 1) * SECTOR)
                .collect();
            if disc == discs.pool.discs.into() {
                claimed.insert(PREAMBLE_START..discs.pool.disc_bytes);
            } else {
                let slots = self.0.striping.slots().min(platter.length() / INDEX_ENTRY);
                claimed.insert(PREAMBLE_START..discs.pool.index_start() + slots * INDEX_ENTRY);
                let entries = (0..slots)
                    .filter_map(|slot| self.0.index_entry(disc, slot, Origin::Itself, &quiet));
                claimed.extend(
                    entries.map(|entry| entry.offset..entry.offset + u64::from(entry.length)),
                );
                if Crc::of(&[&platter.read(preamble.clone()).bytes]) != discs.pool.preamble_crc {
                    report.add_finding(
                        Code::RedundancyLost,
                        place(disc, PREAMBLE_START),
                        "This disc's copy of the pool's preamble is bad",
                    );
                }
            }
            let (files, blank) = Default::default();
            Ledger { claimed: platter.sectors_of(&claimed), platter, files, blank }
                .report_unclaimed(Some(disc as u32 + 1), report);
        }
        self.check_parity(report);
        Ok(())
    }
}

impl Accounts {
    fn check_parity(&self, report: &Report) {
        let discs = &self.0.discs;
        let Some(platters) = discs
            .platters
            .iter()
            .map(Option::as_ref)
            .collect::<Option<Vec<_>>>()
            .filter(|_| discs.pool.parity_discs > 0)
        else {
            return;
        };
        let (end, mut wrong) = (
            platters.iter().map(|platter| platter.length()).fold(discs.pool.disc_bytes, u64::min),
            RangeSet::default(),
        );
        for piece in pieces(PREAMBLE_START..end, 128 * SECTOR) {
            let mut sum = vec![0; (piece.end - piece.start) as usize];
            platters.iter().for_each(|platter| xor(&mut sum, &platter.read(piece.clone()).bytes));
            let sectors = sum.chunks(SECTOR as usize).zip(piece.start / SECTOR..);
            wrong.extend(
                sectors
                    .filter(|(bytes, _)| !field::is_zero(bytes))
                    .map(|(_, sector)| sector..sector + 1),
            );
        }
        for sectors in wrong.iter() {
            let what = format!(
                "The parity disc and the others disagree in {}",
                describe_range("sector", &sectors)
            );
            report.add_finding(
                Code::Inconsistent,
                place(platters.len() - 1, sectors.start * SECTOR),
                what,
            );
        }
    }
}
