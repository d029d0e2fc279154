//! The last step of reading a damaged disc, which is the same for every file system.
//!
//! When the walk of a view ends and the disc has lost structures, two more kinds of entry follow:
//!
//! 1. The files that this view has lost, but that another view still has. See [`other_views`].
//! 2. The data to which no view leads any more. See [`orphaned_data`].
//!
//! None of this is done for a sound disc, whose unused sectors may hold stale data.

mod orphaned_data;
mod other_views;

use std::ops::Range;
use std::sync::OnceLock;

use unspool_core::walk::{Output, SectorUsage};
use unspool_core::{Code, RangeSet, ReadOptions, Report, Result, View};

use super::listing::{ViewListing, is_file_system, shows_lost_structures};
use crate::block::{SectorSize, Slice, Unread, add_usage};

/// The folder for what is salvaged without its true path.
const LOST_AND_FOUND: &str = "lost+found";

/// Salvages what the views of one disc have lost.
pub(super) struct Salvage {
    disc: Slice,
    /// The smallest unit in which any of the disc's file systems stores a file.
    block_size: SectorSize,
    /// The addresses that hold no files although no view claims them.
    reserved: RangeSet,
    /// Whether opening the disc has shown that it has lost structures.
    has_lost_structures: bool,
    /// Whether opening the disc has shown that it has lost more than the end of its image.
    has_lost_directories: bool,
    /// The addresses of each piece of orphaned data, once they have been searched for.
    pieces: OnceLock<Vec<Range<u64>>>,
}

impl Salvage {
    /// Prepares to salvage `disc`. `opening_report` has the findings of opening it.
    pub fn new(
        disc: Slice,
        block_size: SectorSize,
        reserved: RangeSet,
        opening_report: &Report,
    ) -> Self {
        Self {
            disc,
            block_size,
            reserved,
            has_lost_structures: shows_lost_structures(opening_report),
            has_lost_directories: opening_report.has(Code::DirectoryDamaged)
                || opening_report.has(Code::DataOrphaned),
            pieces: OnceLock::new(),
        }
    }

    /// Adds all that can be salvaged to `out`, which has just had the entries of the chosen view.
    pub fn complete_chosen_view(
        &self,
        chosen: &dyn View,
        others: &[&dyn View],
        out: &mut Output<'_>,
    ) -> Result<()> {
        let has_loss = self.has_lost_structures
            || shows_lost_structures(out.report)
            || out.report.has(Code::FileDamaged)
            || out.report.has(Code::FileTruncated);
        if !has_loss || !can_be_completed(chosen) {
            return Ok(());
        }

        // The listing decides, so that the entries do not depend on whether files are read.
        let listing = ViewListing::of(chosen, out.options, &mut SectorUsage::default())?;
        let may_lack_files = self.may_lack_files(&listing);
        if may_lack_files {
            other_views::deliver_missing_files(chosen, &listing, others, out)?;
        }
        if may_lack_files || self.has_lost_structures {
            self.deliver_orphaned_data(chosen, others, out)?;
        }
        Ok(())
    }

    /// Adds the orphaned data to `out`, if the walk of a view other than the chosen one has just
    /// found that structures are lost.
    pub fn complete_other_view(
        &self,
        view: &dyn View,
        others: &[&dyn View],
        out: &mut Output<'_>,
    ) -> Result<()> {
        if !shows_lost_structures(out.report) || !can_be_completed(view) {
            return Ok(());
        }
        self.deliver_orphaned_data(view, others, out)
    }

    /// Returns whether the view that gave `listing` may have lost files that other views have.
    pub fn may_lack_files(&self, listing: &ViewListing) -> bool {
        // If no unread sector explains the damage to a file, then its directory record is in
        // doubt, and its true data may lie elsewhere.
        let has_doubtful_record =
            listing.has_damaged_file && self.disc.unread(0..u64::MAX, Unread::All).is_empty();
        let is_only_cut_short = self.has_lost_structures && !self.has_lost_directories;
        self.has_lost_directories
            || shows_lost_structures(&listing.report)
            || (has_doubtful_record && !is_only_cut_short)
    }

    fn deliver_orphaned_data(
        &self,
        view: &dyn View,
        others: &[&dyn View],
        out: &mut Output<'_>,
    ) -> Result<()> {
        let pieces = if let Some(pieces) = self.pieces.get() {
            pieces
        } else {
            let claimed = self.claimed_blocks(view, others, out.options)?;
            let observer = out.report.observer();
            let pieces = orphaned_data::find(&self.disc, &claimed, self.block_size, observer)?;
            self.pieces.get_or_init(|| pieces)
        };
        orphaned_data::deliver(&self.disc, pieces, out)
    }

    /// Returns the addresses of the blocks that any view uses.
    fn claimed_blocks(
        &self,
        view: &dyn View,
        others: &[&dyn View],
        options: &ReadOptions,
    ) -> Result<RangeSet> {
        // A lost file may share a sector with a known one, if blocks are smaller than sectors.
        let mut usage = SectorUsage { has_exact_ranges: true, ..SectorUsage::default() };
        for &view in others.iter().chain([&view]) {
            usage = add_usage(usage, view, options)?;
        }
        let mut claimed = self.reserved.clone();
        for range in usage.claimed.iter() {
            claimed.insert(self.block_size.round_out(&range));
        }
        Ok(claimed)
    }
}

/// Returns whether salvaged entries belong in `view`.
fn can_be_completed(view: &dyn View) -> bool {
    !view.is_derived() && is_file_system(view.info())
}
