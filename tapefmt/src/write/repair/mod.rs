//! Makes one image from several damaged images of the same tape.
//!
//! The copies are read side by side, one block at a time. A block is a record or a tape mark. Each
//! step has three parts:
//!
//! 1. The copy that is furthest behind becomes the reference, since the others may have lost the
//!    block that it has next.
//! 2. Every copy that stands at the same block as the reference gives up its version of the block.
//!    A copy that has lost blocks waits until the others reach the block that it has next.
//! 3. The versions vote, and the winner is written.

mod copy;
mod output;
mod vote;

use std::path::Path;

use copy::{Alignment, Block, TapeCopy};
use output::RepairedImage;
use unspool_core::write::{CopyComparison, Repair};
use unspool_core::{Error, Report, Result, Stage};
use vote::{Outcome, vote};

use crate::volume::Volume;

/// Writes the best of `volumes`, which are images of one tape, to `target`.
pub fn repair(volumes: &[Volume], target: &Path, report: &Report) -> Result<Repair> {
    let mut image = RepairedImage::create(target, report)?;
    let bytes = volumes.iter().flat_map(Volume::sources).map(|source| source.length()).sum();
    report.observer().begin_stage(Stage::Reading, Some(bytes));

    // Damage in one copy matters only if no other copy makes up for it, so it is not reported.
    let quiet = Report::new(&report.observer().progress_only());
    let mut copies = Vec::new();
    for volume in volumes {
        copies.push(TapeCopy::new(volume.mount(None, &quiet)?));
    }

    let name_last_copy = |error: Error| error.in_file(volumes[volumes.len() - 1].path());
    let mut agreement = CopyComparison::default();
    let mut has_seen_end_of_tape = false;
    loop {
        for copy in &mut copies {
            copy.fill_window();
        }
        report.observer().check_cancelled()?;
        has_seen_end_of_tape |= copies.iter().any(TapeCopy::is_at_end_of_tape);

        let Some(reference) = choose_reference(&copies) else { break };
        if !copies[reference].is_in_sync {
            // No copy leads up to this block without a break.
            image.write_gap(copies[reference].next_place())?;
        }
        merge_next_block(&mut copies, reference, &mut agreement, &mut image)
            .map_err(name_last_copy)?;
    }

    agreement.require_same_medium(copies.len(), report).map_err(name_last_copy)?;
    if !has_seen_end_of_tape {
        image.write_gap(copies[0].last_place())?;
    }
    image.publish()
}

/// Returns the index of the copy that is furthest behind, or `None` if all copies have ended.
/// Copies that are out of sync are considered only if no other copy is left.
fn choose_reference(copies: &[TapeCopy]) -> Option<usize> {
    let is_any_in_sync = copies.iter().any(|copy| !copy.has_ended() && copy.is_in_sync);
    let mut reference: Option<usize> = None;
    for (index, copy) in copies.iter().enumerate() {
        if copy.has_ended() || (is_any_in_sync && !copy.is_in_sync) {
            continue;
        }
        let is_better = reference.is_none_or(|best| {
            let best = &copies[best];
            copy.alignment_with(best) == Alignment::Different && copy.is_behind(best)
        });
        if is_better {
            reference = Some(index);
        }
    }
    reference
}

/// Takes the next block from every copy that stands where the reference does, and writes the best
/// version of that block.
fn merge_next_block(
    copies: &mut [TapeCopy],
    reference: usize,
    agreement: &mut CopyComparison,
    image: &mut RepairedImage<'_>,
) -> Result<()> {
    let place = copies[reference].next_place();
    let aligned = aligned_copies(copies, reference);

    // The first record is usually the volume label, so a difference there proves that the copies
    // are of different tapes.
    let is_decisive = image.is_empty();
    for &index in &aligned {
        if index != reference
            && let Some(own @ Block::Good(_)) = copies[reference].next_block()
            && let Some(other) = copies[index].next_block()
            && other.is_sound()
        {
            agreement.note(place, own == other, is_decisive)?;
        }
    }

    let versions = take_versions(copies, &aligned);
    match vote(&versions) {
        Outcome::Winner(block) => {
            let first_copy_has_it = aligned[0] == 0 && versions[0] == *block;
            if !first_copy_has_it {
                image.count_taken_block();
            }
            image.write_sound_block(block)
        }
        Outcome::NoMajority(data) => {
            let what = "The copies differ in this record, and nothing tells which is right";
            image.write_bad_record(data, place, what)
        }
        Outcome::AllBad(data) => {
            image.write_bad_record(data, place, "This record is bad in every copy")
        }
    }
}

/// Returns the indexes of the copies that stand at the same block as the reference, in ascending
/// order. The reference is among them.
fn aligned_copies(copies: &[TapeCopy], reference: usize) -> Vec<usize> {
    let mut aligned = Vec::new();
    for (index, copy) in copies.iter().enumerate() {
        if index == reference || copies[reference].is_at_same_block_as(copy) {
            aligned.push(index);
        }
    }
    aligned
}

/// Removes and returns the next block of each aligned copy. Those copies are now in sync, and any
/// other copy that still has blocks is out of sync.
fn take_versions(copies: &mut [TapeCopy], aligned: &[usize]) -> Vec<Block> {
    let mut versions = Vec::new();
    for (index, copy) in copies.iter_mut().enumerate() {
        if copy.has_ended() {
            continue;
        }
        copy.is_in_sync = aligned.contains(&index);
        if copy.is_in_sync
            && let Some(block) = copy.take_block()
        {
            versions.push(block);
        }
    }
    versions
}
