//! Opening a pool as a medium with files. The discs are the volumes of that medium.

use std::sync::Arc;

use unspool_core::source::Source;
use unspool_core::walk::{FileWriter, Output};
use unspool_core::{
    Condition, Container, FileEnd, MediumKind, OpenedMedium, ReadOptions, Report, Result, View,
    ViewInfo,
};
use unspool_formats::block::Data;

use super::audit::PoolAudit;
use super::read::Pool;
use crate::raster::region::Region;
use crate::raster::storage::{ReadPass, Slabs, Storage};
use crate::raster::view::{self, HeaderEvidence};

/// Opens discs of one pool, in any order, as one medium.
pub(super) fn open_medium(
    sources: &[Source],
    options: &ReadOptions,
    report: &Report,
) -> Result<OpenedMedium> {
    let pool = Arc::new(Pool::open(sources, &options.observer, report)?);
    let files = PoolView { info: view_info(&pool), pool: Arc::clone(&pool) };
    let mut medium = Source::opened_medium(
        sources,
        MediumKind::Disc,
        Container::Gigaview,
        vec![Box::new(files)],
    );
    medium.audit = Some(Box::new(PoolAudit { pool }));
    Ok(medium)
}

/// Describes the raster in `pool`, and its discs.
fn view_info(pool: &Pool) -> ViewInfo {
    let discs = &pool.reader.discs;
    let numbers: Vec<String> = discs.given().map(|disc| (disc.index + 1).to_string()).collect();

    let mut info = view::view_info(&pool.info);
    info.set_attribute("pool", hex::encode(discs.pool.id));
    info.set_attribute("discs", discs.pool.data_discs);
    info.set_attribute("parity_discs", discs.pool.parity_discs);
    info.set_attribute("discs_given", numbers.join(","));
    info
}

/// The raster of a pool, as files.
struct PoolView {
    info: ViewInfo,
    pool: Arc<Pool>,
}

impl PoolView {
    /// Delivers the file of ancillary data, if the raster has any.
    fn deliver_ancillary(&self, out: &mut Output<'_>) -> Result<()> {
        let raster = &self.pool.info;
        if raster.ancillary_bytes == 0 {
            return Ok(());
        }
        let entry = view::file_entry(raster, view::ANCILLARY_EXTENSION, raster.ancillary_bytes);
        let mut file = out.start_file(entry)?;
        write_checked(&self.pool.read_ancillary(), &mut file)?;
        file.finish(FileEnd::StatedSize)
    }

    /// Delivers the file of samples. Those on a missing disc are delivered as zeros, which keep the
    /// other samples in their places.
    fn deliver_samples(&self, out: &mut Output<'_>) -> Result<()> {
        let shape = &self.pool.info.shape;
        let pass = ReadPass::new(out.report.clone());
        let entry = view::file_entry(&self.pool.info, view::SAMPLES_EXTENSION, shape.total_bytes());
        let mut file = out.start_file(entry)?;

        if file.is_wanted() {
            for slab in Slabs::new(&*self.pool, Region::all(shape), shape.sample) {
                write_checked(&self.pool.read_samples(&slab, &pass)?, &mut file)?;
            }
        } else {
            file.skip_unwanted(shape.total_bytes());
            if self.pool.reader.discs.is_incomplete() {
                file.entry.worsen(Condition::Continued);
            } else {
                file.entry.worsen(Condition::Unchecked);
            }
        }
        file.finish(FileEnd::StatedSize)
    }
}

impl View for PoolView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let evidence = if self.pool.has_good_preamble() {
            HeaderEvidence::Confirmed
        } else {
            HeaderEvidence::Unconfirmed
        };
        view::deliver_header(&self.pool.info, evidence, out)?;
        self.deliver_ancillary(out)?;
        self.deliver_samples(out)
    }
}

/// Adds `data` to `file`. Checksums have confirmed all of its bytes that are not marked as flawed.
fn write_checked(data: &Data, file: &mut FileWriter<'_, '_>) -> Result<()> {
    file.record_part_checksum(true);
    data.write_to(file)
}
