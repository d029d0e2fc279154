//! Striping a raster over new discs.

use std::ops::Range;
use std::path::Path;

use sha2::Digest;
use unspool_core::invalid_argument;
use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::write::with_suffix;
use unspool_core::{Error, ErrorKind, Result, field};

use super::discs::{MAX_DISCS, xor};
use super::label::{
    INDEX_ENTRY, IndexEntry, LABEL_SECTORS, Label, PREAMBLE_START, Pool, SECTOR, VERSION,
};
use super::read::extent_crc;
use super::run_length;
use super::striping::{Cell, EXTENT_BYTES, Striping};
use crate::platter::pieces;
use crate::raster::Extents;
use crate::raster::grid::SLAB_BYTES;
use crate::raster::import::Import;
use crate::raster::window::Region;
use crate::seal::{Crc, blank_padded, sealed};

pub(in crate::raster) fn write(import: &Import<'_>, target: &Path) -> Result<Vec<FinishedFile>> {
    let (shape, options, notes, ancillary) =
        (&import.shape, import.options, import.notes.text(), import.ancillary()?);
    let preamble: Vec<_> = shape
        .bands
        .iter()
        .flat_map(|band| band.to_be_bytes())
        .chain(notes.bytes())
        .chain(ancillary.iter().copied())
        .collect();
    let striping =
        striping(import, preamble.len() as u64).map_err(|error| error.in_file(target))?;
    let mut pool = Pool {
        id: [0; _],
        name: blank_padded(&import.label),
        discs: striping.discs as u16,
        parity_discs: options.parity.into(),
        is_run_length: options.run_length.into(),
        row_offset: striping.row_offset as u16,
        kind: shape.sample.kind(),
        sample_bytes: shape.sample.bytes() as u8,
        pixels: shape.pixels.fields(),
        lines: shape.lines.fields(),
        bands: shape.bands.len() as u32,
        extent: striping.extent.map(|side| side as u32),
        notes_bytes: notes.len() as u32,
        ancillary_bytes: ancillary.len() as u32,
        preamble_crc: Crc::of(&[&preamble]),
        disc_bytes: 0,
    };
    let path = |disc: usize| {
        if disc == 0 { target.to_owned() } else { with_suffix(target, &format!("-{}", disc + 1)) }
    };
    let discs =
        (0..striping.discs).map(|disc| PendingFile::create(&path(disc))).collect::<Result<_>>()?;
    let parity =
        options.parity.then(|| PendingFile::create(&with_suffix(target, "-parity"))).transpose()?;
    let mut stripes = Stripes {
        import,
        striping,
        discs,
        index_start: pool.index_start(),
        id: sha2::Sha256::new(),
    };
    for disc in &mut stripes.discs {
        disc.write_at(PREAMBLE_START, &preamble)?;
        disc.extend_to(pool.index_start() + striping.slots() * INDEX_ENTRY)?;
    }
    stripes.write_extents()?;

    let Stripes { mut discs, id, .. } = stripes;
    pool.disc_bytes =
        discs.iter().map(PendingFile::length).max().unwrap_or(0).next_multiple_of(SECTOR);
    if let Some(capacity) = options.capacity.filter(|&capacity| pool.disc_bytes > capacity) {
        let message = format!(
            "each disc would have {} bytes, and has room for {capacity}; give more --discs",
            pool.disc_bytes
        );
        return Err(Error::new(ErrorKind::Limit, message).in_file(target));
    }
    // The same raster, stored in the same way, is the same pool. So a lost disc can be made again.
    pool.id = field::padded(id.chain_update(field::bytes(&pool)).finalize(), 0);
    discs.iter_mut().try_for_each(|disc| disc.extend_to(pool.disc_bytes))?;
    if let Some(parity) = parity {
        let parity = write_parity(&mut discs, parity, pool.disc_bytes)?;
        discs.push(parity);
    }
    let finish = |(mut disc, place): (PendingFile, u16)| {
        let label = sealed(&Label { version: VERSION, place, pool: pool.clone() }, SECTOR as usize);
        LABEL_SECTORS.into_iter().try_for_each(|sector| disc.write_at(sector * SECTOR, &label))?;
        disc.finish()
    };
    discs.into_iter().zip(0..).map(finish).collect()
}

/// Over the discs that were asked for, or else over the fewest that are sure to hold it.
fn striping(import: &Import<'_>, preamble_bytes: u64) -> Result<Striping> {
    let over = |discs: u16| {
        Striping::new(
            &import.shape,
            import.options.extents.unwrap_or(Extents::Squares),
            discs.into(),
        )
    };
    let fits = |striping: &Striping| {
        import.options.capacity.is_none_or(|capacity| {
            longest_disc(striping, import.shape.sample.bytes(), preamble_bytes) <= capacity
        })
    };
    match import.options.discs {
        Some(discs @ 1..=MAX_DISCS) => Ok(over(discs)),
        Some(_) => Err(invalid_argument(format!("a pool has from 1 to {MAX_DISCS} discs"))),
        None => (1..=MAX_DISCS).map(over).find(fits).ok_or_else(|| {
            Error::new(
                ErrorKind::Limit,
                format!("it does not fit {MAX_DISCS} discs of that capacity"),
            )
        }),
    }
}

/// How long the longest disc is if no extent is coded.
fn longest_disc(striping: &Striping, sample_bytes: usize, preamble_bytes: u64) -> u64 {
    let ([across, down, deep], mut lengths) = (striping.cells(), vec![0; striping.discs]);
    for cell in cells([0..across, 0..down, 0..deep]) {
        let bytes = striping.bounds(cell).iter().map(Range::len).product::<usize>() * sample_bytes;
        lengths[striping.disc(cell)] += (bytes as u64).next_multiple_of(SECTOR);
    }
    let tables = [preamble_bytes, striping.slots() * INDEX_ENTRY]
        .map(|bytes| bytes.next_multiple_of(SECTOR));
    PREAMBLE_START + tables[0] + tables[1] + lengths.into_iter().max().unwrap_or(0)
}

fn cells([xs, ys, zs]: [Range<usize>; 3]) -> impl Iterator<Item = Cell> {
    ys.flat_map(move |y| zs.clone().map(move |z| (y, z)))
        .flat_map(move |(y, z)| xs.clone().map(move |x| [x, y, z]))
}

struct Stripes<'a> {
    import: &'a Import<'a>,
    striping: Striping,
    discs: Vec<PendingFile>,
    index_start: u64,
    id: sha2::Sha256,
}

impl Stripes<'_> {
    /// Reads the source a block of extents at a time: as much of one row, and then of its bands, as fits in memory.
    fn write_extents(&mut self) -> Result<()> {
        let ([across, down, deep], most) = (self.striping.cells(), SLAB_BYTES / EXTENT_BYTES);
        let (wide, thick) = (across.min(most), (most / across).max(1));
        for [x, y, z] in cells([0..across.div_ceil(wide), 0..down, 0..deep.div_ceil(thick)]) {
            self.write_block([
                x * wide..across.min((x + 1) * wide),
                y..y + 1,
                z * thick..deep.min((z + 1) * thick),
            ])?;
        }
        Ok(())
    }

    fn write_block(&mut self, block: [Range<usize>; 3]) -> Result<()> {
        let (first, last) = (
            self.striping.bounds(block.clone().map(|cells| cells.start)),
            self.striping.bounds(block.clone().map(|cells| cells.end - 1)),
        );
        let [pixels, lines, bands] = [0, 1, 2].map(|axis| first[axis].start..last[axis].end);
        let (whole, size) = (&self.import.region, self.import.shape.sample.bytes());
        let slab = self.import.read(&Region {
            bands: whole.bands[bands.clone()].to_vec(),
            lines: whole.lines.part(lines.clone()),
            pixels: whole.pixels.part(pixels.clone()),
        })?;
        for cell in cells(block) {
            let ([xs, ys, zs], mut samples) =
                (self.striping.bounds(cell), Vec::with_capacity(EXTENT_BYTES));
            for (z, y) in zs.flat_map(|z| ys.clone().map(move |y| (z, y))) {
                let start = ((y - lines.start) * bands.len() + z - bands.start) * pixels.len()
                    + xs.start
                    - pixels.start;
                samples.extend_from_slice(&slab[start * size..(start + xs.len()) * size]);
            }
            self.write_extent(cell, &samples)?;
        }
        Ok(())
    }

    /// An extent starts a sector, so that a drive reads it with one command.
    fn write_extent(&mut self, cell: Cell, samples: &[u8]) -> Result<()> {
        let coded = self
            .import
            .options
            .run_length
            .then(|| run_length::encode(samples, self.import.shape.sample.bytes()));
        let (stored, disc) = (
            coded.as_deref().filter(|coded| coded.len() < samples.len()).unwrap_or(samples),
            &mut self.discs[self.striping.disc(cell)],
        );
        let entry = IndexEntry {
            offset: disc.length().next_multiple_of(SECTOR),
            length: stored.len() as u32,
            crc: extent_crc(&self.striping, cell, samples),
        };
        self.id.update(entry.crc.to_be_bytes());
        disc.write_at(entry.offset, stored)?;
        disc.write_at(
            self.index_start + self.striping.slot(cell) * INDEX_ENTRY,
            &field::bytes(&entry),
        )
    }
}

fn write_parity(
    discs: &mut [PendingFile],
    mut parity: PendingFile,
    length: u64,
) -> Result<PendingFile> {
    for piece in pieces(PREAMBLE_START..length, 128 * SECTOR) {
        let [mut sum, mut bytes] = [(); 2].map(|()| vec![0; (piece.end - piece.start) as usize]);
        for disc in &mut *discs {
            disc.read_at(piece.start, &mut bytes)?;
            xor(&mut sum, &bytes);
        }
        parity.write_at(piece.start, &sum)?;
    }
    Ok(parity)
}
