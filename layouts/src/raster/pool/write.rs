//! Writing a raster to the discs of a new pool.
//!
//! The preamble, the extents and their index entries are written first. Only then are the length of
//! the discs and the pool's identifier known, so the parity and the labels are written last.

use std::ops::Range;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use unspool_core::publish::{FinishedFile, PendingFile};
use unspool_core::write::with_suffix;
use unspool_core::{Error, ErrorKind, Result, field, invalid_argument};
use unspool_formats::block::{SectorSize, split_range};

use super::discs::xor_into;
use super::label::{
    INDEX_ENTRY_BYTES, IndexEntry, LABEL_OFFSETS, Label, MAX_DATA_DISCS, PREAMBLE_OFFSET,
    PoolDescriptor, SECTOR_BYTES, VERSION, extent_crc,
};
use super::preamble::Preamble;
use super::run_length;
use super::striping::{Bounds, ExtentBlock, ExtentPosition, MAX_EXTENT_BYTES, Striping};
use crate::raster::import::{Extents, Import};
use crate::raster::region::Region;
use crate::raster::sample::Sample;
use crate::raster::shape::LabelAxis;
use crate::raster::storage::MAX_SLAB_BYTES;
use crate::seal::{self, Crc};

/// How many extents are read from the source at a time.
const MAX_EXTENTS_PER_BLOCK: usize = MAX_SLAB_BYTES / MAX_EXTENT_BYTES;

/// Writes the discs of a pool. The first is to be published as `target`, and the others beside it.
pub(in crate::raster) fn write(import: &Import<'_>, target: &Path) -> Result<Vec<FinishedFile>> {
    let preamble = Preamble {
        band_numbers: import.shape.bands.clone(),
        notes: import.notes.to_text().into_bytes(),
        ancillary: import.read_ancillary()?,
    };
    let encoded_preamble = preamble.to_bytes();
    let striping = choose_striping(import, encoded_preamble.len() as u64)
        .map_err(|error| error.in_file(target))?;
    let pool = new_descriptor(import, &striping, &preamble, Crc::of(&[&encoded_preamble]));

    let mut writer = PoolWriter::create(import, striping, pool, target)?;
    writer.write_preamble(&encoded_preamble)?;
    writer.write_extents()?;
    writer.equalise_lengths(target)?;
    writer.write_parity()?;
    writer.write_labels()
}

/// Returns the striping over the number of discs that was asked for, or else over the fewest discs
/// that are sure to hold the raster.
fn choose_striping(import: &Import<'_>, preamble_bytes: u64) -> Result<Striping> {
    let Import { shape, options, .. } = import;
    let form = options.extents.unwrap_or(Extents::Squares);
    if let Some(discs) = options.discs {
        if !(1..=MAX_DATA_DISCS).contains(&discs) {
            return Err(invalid_argument(format!("a pool has from 1 to {MAX_DATA_DISCS} discs")));
        }
        return Ok(Striping::choose(shape, form, discs));
    }
    let Some(capacity) = options.capacity else {
        return Ok(Striping::choose(shape, form, 1));
    };

    for discs in 1..=MAX_DATA_DISCS {
        let striping = Striping::choose(shape, form, discs);
        if longest_disc_bytes(&striping, shape.sample, preamble_bytes) <= capacity {
            return Ok(striping);
        }
    }
    let message = format!("it does not fit {MAX_DATA_DISCS} discs of that capacity");
    Err(Error::new(ErrorKind::Limit, message))
}

/// Returns the length that the longest disc has if run-length coding saves nothing.
fn longest_disc_bytes(striping: &Striping, sample: Sample, preamble_bytes: u64) -> u64 {
    let mut extent_bytes_by_disc = vec![0; striping.data_discs];
    for row in 0..striping.rows() {
        let block =
            ExtentBlock { columns: 0..striping.columns(), row, layers: 0..striping.layers() };
        for extent in block.extents() {
            let bytes = striping.extent_bounds(extent).sample_count() * sample.bytes();
            extent_bytes_by_disc[striping.disc_of(extent)] += round_up_to_sectors(bytes as u64);
        }
    }
    PREAMBLE_OFFSET
        + round_up_to_sectors(preamble_bytes)
        + round_up_to_sectors(striping.slots_per_disc() * INDEX_ENTRY_BYTES)
        + extent_bytes_by_disc.into_iter().max().unwrap_or(0)
}

/// Returns the descriptor of a new pool, with zeros for its identifier and the length of its discs.
fn new_descriptor(
    import: &Import<'_>,
    striping: &Striping,
    preamble: &Preamble,
    preamble_crc: u32,
) -> PoolDescriptor {
    let Import { shape, options, .. } = import;
    PoolDescriptor {
        id: [0; _],
        name: seal::blank_padded(&import.label),
        data_discs: striping.data_discs as u16,
        parity_discs: options.parity.into(),
        run_length: options.run_length.into(),
        row_offset: striping.row_offset as u16,
        sample_kind: shape.sample.kind(),
        sample_bytes: shape.sample.bytes() as u8,
        pixels: LabelAxis::new(shape.pixels),
        lines: LabelAxis::new(shape.lines),
        band_count: shape.bands.len() as u32,
        extent_pixels: striping.extent_size.pixels as u32,
        extent_lines: striping.extent_size.lines as u32,
        extent_bands: striping.extent_size.bands as u32,
        notes_bytes: preamble.notes.len() as u32,
        ancillary_bytes: preamble.ancillary.len() as u32,
        preamble_crc,
        disc_bytes: 0,
    }
}

/// The discs of a pool that is being written.
struct PoolWriter<'a> {
    import: &'a Import<'a>,
    striping: Striping,
    pool: PoolDescriptor,
    data_discs: Vec<PendingFile>,
    parity_disc: Option<PendingFile>,
    /// The hash of the extents' CRCs so far, from which the pool's identifier is made.
    id_hasher: Sha256,
}

impl<'a> PoolWriter<'a> {
    /// Creates an empty file for each disc.
    fn create(
        import: &'a Import<'a>,
        striping: Striping,
        pool: PoolDescriptor,
        target: &Path,
    ) -> Result<Self> {
        let mut data_discs = Vec::new();
        for disc in 0..striping.data_discs {
            data_discs.push(PendingFile::create(&data_disc_path(target, disc))?);
        }
        let mut parity_disc = None;
        if pool.has_parity() {
            parity_disc = Some(PendingFile::create(&with_suffix(target, "-parity"))?);
        }
        Ok(Self { import, striping, pool, data_discs, parity_disc, id_hasher: Sha256::new() })
    }

    /// Writes the preamble to each data disc, and leaves room after it for the index.
    fn write_preamble(&mut self, preamble: &[u8]) -> Result<()> {
        let index_end = self.pool.index_entry_offset(self.striping.slots_per_disc());
        for disc in &mut self.data_discs {
            disc.write_at(PREAMBLE_OFFSET, preamble)?;
            disc.extend_to(index_end)?;
        }
        Ok(())
    }

    /// Writes all the extents, a row at a time.
    ///
    /// The source is read in blocks that fit in memory. A block has as many columns of a row as
    /// possible, and if that is all of them, as many layers as possible.
    fn write_extents(&mut self) -> Result<()> {
        let striping = self.striping;
        let columns_per_block = striping.columns().min(MAX_EXTENTS_PER_BLOCK);
        let layers_per_block = (MAX_EXTENTS_PER_BLOCK / striping.columns()).max(1);
        for row in 0..striping.rows() {
            for layers in split_indexes(striping.layers(), layers_per_block) {
                for columns in split_indexes(striping.columns(), columns_per_block) {
                    self.write_block(&ExtentBlock { columns, row, layers: layers.clone() })?;
                }
            }
        }
        Ok(())
    }

    /// Reads the samples of `block` from the source, and writes its extents.
    fn write_block(&mut self, block: &ExtentBlock) -> Result<()> {
        let block_bounds = self.striping.block_bounds(block);
        let source = &self.import.region;
        let slab = self.import.read_samples(&Region {
            bands: source.bands[block_bounds.bands.clone()].to_vec(),
            lines: source.lines.part(block_bounds.lines.clone()),
            pixels: source.pixels.part(block_bounds.pixels.clone()),
        })?;

        for extent in block.extents() {
            let extent_bounds = self.striping.extent_bounds(extent);
            let samples =
                cut_extent(&slab, &block_bounds, &extent_bounds, self.import.shape.sample);
            self.write_extent(extent, &samples)?;
        }
        Ok(())
    }

    /// Adds one extent to the end of its disc, and enters it in that disc's index.
    fn write_extent(&mut self, extent: ExtentPosition, samples: &[u8]) -> Result<()> {
        let mut coded = None;
        if self.import.options.run_length {
            coded = Some(run_length::encode(samples, self.import.shape.sample.bytes()));
        }
        let stored = match &coded {
            Some(coded) if coded.len() < samples.len() => coded,
            _ => samples,
        };

        let disc = &mut self.data_discs[self.striping.disc_of(extent)];
        let entry = IndexEntry {
            // An extent starts at a sector boundary, so that a drive reads it with one command.
            offset: round_up_to_sectors(disc.length()),
            length: stored.len() as u32,
            crc: extent_crc(self.striping.extent_number(extent), samples),
        };
        self.id_hasher.update(entry.crc.to_be_bytes());

        let entry_offset = self.pool.index_entry_offset(self.striping.slot_of(extent));
        disc.write_at(entry.offset, stored)?;
        disc.write_at(entry_offset, &field::to_bytes(&entry))
    }

    /// Pads all the data discs to the length of the longest. Fails if that is over the capacity.
    fn equalise_lengths(&mut self, target: &Path) -> Result<()> {
        let longest = self.data_discs.iter().map(PendingFile::length).max().unwrap_or(0);
        let disc_bytes = round_up_to_sectors(longest);
        if let Some(capacity) = self.import.options.capacity
            && disc_bytes > capacity
        {
            let message = format!(
                "each disc would have {disc_bytes} bytes, and has room for {capacity}; give more \
                 --discs"
            );
            return Err(Error::new(ErrorKind::Limit, message).in_file(target));
        }

        self.pool.disc_bytes = disc_bytes;
        for disc in &mut self.data_discs {
            disc.extend_to(disc_bytes)?;
        }
        Ok(())
    }

    /// Reads the data discs back, and writes their XOR to the parity disc, if the pool has one.
    fn write_parity(&mut self) -> Result<()> {
        let Some(parity_disc) = &mut self.parity_disc else {
            return Ok(());
        };
        for chunk in SectorSize::DISC.split_into_chunks(PREAMBLE_OFFSET..self.pool.disc_bytes) {
            self.import.pass.check_cancelled()?;
            let length = (chunk.end - chunk.start) as usize;
            let mut sum = vec![0; length];
            let mut bytes = vec![0; length];
            for disc in &mut self.data_discs {
                disc.read_at(chunk.start, &mut bytes)?;
                xor_into(&mut sum, &bytes);
            }
            parity_disc.write_at(chunk.start, &sum)?;
        }
        Ok(())
    }

    /// Gives the pool its identifier, writes the labels, and returns the finished discs in order.
    fn write_labels(self) -> Result<Vec<FinishedFile>> {
        // The identifier depends only on the raster and on how it is stored. So a lost disc can be
        // made again, byte for byte, by storing the same raster with the same options.
        let mut pool = self.pool;
        let hash = self.id_hasher.chain_update(field::to_bytes(&pool)).finalize();
        pool.id = field::padded(hash, 0);

        let mut finished = Vec::new();
        for (index, mut disc) in self.data_discs.into_iter().chain(self.parity_disc).enumerate() {
            let label = Label { version: VERSION, disc_index: index as u16, pool: pool.clone() };
            let sector = seal::to_sealed_bytes(&label, SECTOR_BYTES as usize);
            for offset in LABEL_OFFSETS {
                disc.write_at(offset, &sector)?;
            }
            finished.push(disc.finish()?);
        }
        Ok(finished)
    }
}

/// Returns the path of the data disc with this index: `scene.img`, `scene-2.img`, and so on.
fn data_disc_path(target: &Path, disc: usize) -> PathBuf {
    if disc == 0 { target.to_owned() } else { with_suffix(target, &format!("-{}", disc + 1)) }
}

/// Returns the samples of one extent, out of a `slab` that holds those of a whole `block`.
///
/// The slab is ordered by line and then by band, and an extent the other way round.
fn cut_extent(slab: &[u8], block: &Bounds, extent: &Bounds, sample: Sample) -> Vec<u8> {
    let slab_pixel = extent.pixels.start - block.pixels.start;
    let length = extent.pixels.len() * sample.bytes();
    let mut samples = Vec::with_capacity(MAX_EXTENT_BYTES);
    for band in extent.bands.clone() {
        let slab_band = band - block.bands.start;
        for line in extent.lines.clone() {
            let slab_line = line - block.lines.start;
            let channel_line = slab_line * block.bands.len() + slab_band;
            let start = (channel_line * block.pixels.len() + slab_pixel) * sample.bytes();
            samples.extend_from_slice(&slab[start..start + length]);
        }
    }
    samples
}

/// Splits the indexes `0..count` into consecutive ranges of `step`. The last may be shorter.
fn split_indexes(count: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
    split_range(0..count as u64, step as u64).map(|part| part.start as usize..part.end as usize)
}

/// Rounds a number of bytes up to a whole number of sectors. The result is in bytes too.
fn round_up_to_sectors(bytes: u64) -> u64 {
    bytes.next_multiple_of(SECTOR_BYTES)
}
