//! Reads the files of a tape set from the positions that a manifest gives.
//!
//! Each tape is scanned first, so that the segments can then be read in any order. A position
//! is a count of tape marks and records, so it is wrong once one of those is lost or repeated. When
//! anything suggests that, files with digests are looked for nearby, and the others are damaged.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use unspool_core::checksum::{Algorithm, DigestCheck};
use unspool_core::walk::{self, FileWriter, Output, TapeCounts};
use unspool_core::{
    Check, Code, Condition, Entry, EntryKind, FileEnd, Name, Place, ReadOptions, Report, Result,
    View, ViewInfo,
};

use super::document::{Cartridge, Manifest, Node, Segment};
use super::matching::{Match, match_cartridges};
use super::shift::{Shift, ShiftSearch};
use super::validate::{PlacedSegment, SegmentsByFile, segments_by_file};
use crate::indexed::{self, Cursor, IndexedTape};
use crate::volume::Volume;

/// A cursor on each tape that was given, by the id of its cartridge.
type Cursors<'t> = BTreeMap<&'t str, Cursor<'t>>;

/// Returns the view of `volumes` that the manifest at `path` describes.
pub(crate) fn view(
    path: &Path,
    volumes: &[Volume],
    options: &ReadOptions,
    report: &Report,
) -> Result<Box<dyn View>> {
    let manifest = Manifest::read(path)?;
    let info = describe(&manifest);
    let Manifest { cartridges, segments, tree, .. } = manifest;
    let segments =
        segments_by_file(segments, &cartridges, &tree).map_err(|error| error.in_file(path))?;
    let ScannedTapes { tapes, suspect_cartridges } =
        scan_tapes(volumes, &cartridges, options, report)?;
    Ok(Box::new(ManifestView { tapes, suspect_cartridges, segments, tree, info }))
}

/// Returns the name and the attributes of a manifest's view.
fn describe(manifest: &Manifest) -> ViewInfo {
    let system = &manifest.system;
    let mut info = ViewInfo::new("manifest", manifest.first_cartridge_id());
    info.set_attribute("system", format!("{} {}", system.name, system.version).trim());
    info.set_attribute("tape_format", &system.format);
    info
}

/// The result of [`scan_tapes`].
struct ScannedTapes {
    /// The tapes that were given, by the ids of their cartridges.
    tapes: HashMap<String, IndexedTape>,
    /// The ids of the cartridges on which positions may have changed.
    suspect_cartridges: BTreeSet<String>,
}

/// Scans each volume. Adds a finding for each cartridge that has no volume, or has changed.
fn scan_tapes(
    volumes: &[Volume],
    cartridges: &[Cartridge],
    options: &ReadOptions,
    report: &Report,
) -> Result<ScannedTapes> {
    let matched = match_cartridges(volumes, cartridges)?;
    let mut tapes = HashMap::new();
    let mut suspect_cartridges = BTreeSet::new();
    for (position, volume) in volumes.iter().enumerate() {
        let volume_number = (volumes.len() > 1).then_some(position as u32 + 1);
        let tape = IndexedTape::scan(volume, volume_number, &options.observer, report, |_, _| {})?;
        let Match { cartridge, has_changed_start } = matched[position];
        if has_changed_start {
            let what = format!(
                "The first records of the cartridge {:?} are not those that the manifest describes",
                cartridge.id
            );
            report.add_finding(Code::ChecksumMismatch, Place::default(), what);
        }
        if has_changed_start || !tape.blocks_after_breaks.is_empty() {
            suspect_cartridges.insert(cartridge.id.clone());
        }
        tapes.insert(cartridge.id.clone(), tape);
    }

    for cartridge in cartridges {
        if !tapes.contains_key(&cartridge.id) {
            let what = format!("The cartridge {:?} of the manifest is missing", cartridge.id);
            report.add_finding(Code::VolumeMissing, Place::default(), what);
        }
    }
    Ok(ScannedTapes { tapes, suspect_cartridges })
}

/// The files of a tape set, as a manifest lists them.
struct ManifestView {
    /// The tapes that were given, by the ids of their cartridges.
    tapes: HashMap<String, IndexedTape>,
    /// The ids of the cartridges on which the scan suggests that positions have changed.
    suspect_cartridges: BTreeSet<String>,
    segments: SegmentsByFile,
    tree: Vec<Node>,
    info: ViewInfo,
}

impl View for ManifestView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut counts = TapeCounts::default();
        let mut cursors = Cursors::new();
        for (id, tape) in &self.tapes {
            counts += tape.counts;
            cursors.insert(id, tape.cursor().noting_copied_blocks());
        }
        out.set_tape_counts(counts);

        // A later file may be the first to show that records are lost or repeated. That concerns
        // only the files that have no digest to confirm them.
        let lacks_digest =
            |node: &Node| node.sha256.is_none() && !self.segments_of(node).is_empty();
        let position_check =
            self.tree.iter().any(lacks_digest).then(|| out.begin_late_check(Check::TapeRecords));
        let mut walk = Walk { cursors, suspect_cartridges: self.suspect_cartridges.clone() };
        for node in &self.tree {
            let entry = entry_for(node);
            if let Some(target) = &node.hard_link {
                out.add_hard_link(entry, &split_path(target), Condition::Damaged)?;
            } else if node.kind == EntryKind::File {
                self.deliver_file(node, entry, &mut walk, out)?;
            } else {
                out.add_entry(entry)?;
            }
        }
        if let Some(position_check) = position_check {
            out.end_late_check(position_check, walk.suspect_cartridges.is_empty())?;
        }
        walk.deliver_unused_blocks(out)
    }
}

/// The state of one walk over the files of a manifest.
struct Walk<'t> {
    cursors: Cursors<'t>,
    /// The ids of the cartridges on which positions may have changed.
    suspect_cartridges: BTreeSet<String>,
}

impl Walk<'_> {
    /// Whether any of `segments` is on a cartridge on which positions may have changed.
    fn is_on_suspect_cartridge(&self, segments: &[PlacedSegment]) -> bool {
        segments.iter().any(|placed| self.suspect_cartridges.contains(&placed.segment.cartridge))
    }

    /// Notes that a file is not at its `segments`.
    fn suspect_cartridges_of(&mut self, segments: &[PlacedSegment]) {
        for placed in segments {
            self.suspect_cartridges.insert(placed.segment.cartridge.clone());
        }
    }

    /// Delivers the blocks that no file has used in full, from each suspect cartridge.
    fn deliver_unused_blocks(self, out: &mut Output<'_>) -> Result<()> {
        for (id, mut cursor) in self.cursors {
            if !self.suspect_cartridges.contains(id) {
                continue;
            }
            for unused in cursor.take_copied_blocks().gaps(0..u64::MAX) {
                indexed::deliver_unused_blocks(&mut cursor, unused, id, out)?;
            }
        }
        Ok(())
    }
}

impl ManifestView {
    /// Adds a regular file to `out` with its data, and checks the data against the node's digest.
    fn deliver_file(
        &self,
        node: &Node,
        mut entry: Entry,
        walk: &mut Walk<'_>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let segments = self.segments_of(node);
        let end_of_segments = segments.last().map_or(0, PlacedSegment::end);
        entry.size = node.size.unwrap_or(end_of_segments);
        let shift = self.find_shift(node, entry.size, walk, out.report)?;

        let mut file = out.start_file(entry)?;
        let mut check = None;
        if let Some(digest) = node.sha256
            && file.is_wanted()
        {
            check = Some(DigestCheck::new(Algorithm::Sha256, digest.as_bytes().to_vec()));
        }

        let mut is_in_place = true;
        for placed in segments {
            fill_gap_until(placed.file_offset, node, &mut file, &mut check)?;
            let Some(cursor) = walk.cursors.get_mut(placed.segment.cartridge.as_str()) else {
                file.add_missing(Condition::Continued, placed.segment.length);
                continue;
            };
            is_in_place &= copy_segment(&placed.segment, shift, cursor, &mut file, &mut check)?;
        }
        fill_gap_until(file.entry.size, node, &mut file, &mut check)?;

        if let Some(check) = check
            && !file.entry.condition.is_loss()
        {
            let mismatch = check.mismatch();
            is_in_place &= mismatch.is_none();
            file.record_checksum(mismatch);
        }
        if !is_in_place {
            walk.suspect_cartridges_of(segments);
        }
        file.finish(FileEnd::StatedSize)
    }

    /// Returns how far a file has moved. It is looked for only if it is on a suspect cartridge, and
    /// has a digest by which it can be recognised.
    fn find_shift(
        &self,
        node: &Node,
        size: u64,
        walk: &Walk<'_>,
        report: &Report,
    ) -> Result<Shift> {
        let segments = self.segments_of(node);
        let Some(sha256) = node.sha256 else { return Ok(Shift::NONE) };
        if !walk.is_on_suspect_cartridge(segments) {
            return Ok(Shift::NONE);
        }

        let observer = report.observer();
        let search = ShiftSearch { tapes: &self.tapes, segments, size, sha256, observer };
        let shift = search.run()?.unwrap_or(Shift::NONE);
        if shift != Shift::NONE {
            let what = "Files have been found by their digests near the places that the manifest \
                        gives, so records or tape marks are lost or repeated";
            report.add_finding(Code::BlockCount, Place::default(), what);
        }
        Ok(shift)
    }

    /// Returns the segments of a node, in the order of the file.
    fn segments_of(&self, node: &Node) -> &[PlacedSegment] {
        match node.id.and_then(|id| self.segments.get(&id)) {
            Some(segments) => segments,
            None => &[],
        }
    }
}

/// Makes the entry for a node, without its size.
fn entry_for(node: &Node) -> Entry {
    let mut entry = Entry::new(node.kind, split_path(&node.path), Place::default());
    entry.modified = node.modified;
    entry.mode = node.permissions();
    entry.link_target = node.target.as_deref().map(Name::plain);
    entry.worsen(node.known_loss().unwrap_or(Condition::Intact));
    entry
}

/// Splits a path of the manifest into its names.
fn split_path(path: &str) -> Vec<Name> {
    path.split('/').map(Name::plain).collect()
}

/// Copies one segment into `file`, or marks its bytes as missing if they cannot be found. Returns
/// false if they are not there, unless the image is merely cut short before their end.
fn copy_segment(
    segment: &Segment,
    shift: Shift,
    cursor: &mut Cursor<'_>,
    file: &mut FileWriter<'_, '_>,
    check: &mut Option<DigestCheck>,
) -> Result<bool> {
    if !file.is_wanted() {
        file.skip_unwanted(segment.length);
        return Ok(true);
    }

    let mut copied = 0;
    if shift.seek(segment, cursor) {
        cursor.copy(segment.skip, segment.length, file, |piece| {
            copied += piece.bytes.len() as u64;
            if let Some(check) = check {
                check.update(piece.bytes);
            }
        })?;
    } else {
        file.add_missing(cursor.missing_condition(), segment.length);
    }
    Ok(copied == segment.length || cursor.is_at_cut())
}

/// Advances `file` to `offset`, over bytes that no segment covers. In a sparse file those bytes are
/// a hole, and in any other file they are missing.
fn fill_gap_until(
    offset: u64,
    node: &Node,
    file: &mut FileWriter<'_, '_>,
    check: &mut Option<DigestCheck>,
) -> Result<()> {
    let length = offset.saturating_sub(file.position());
    if length == 0 {
        return Ok(());
    }
    if !node.sparse {
        file.add_missing(node.known_loss().unwrap_or(Condition::Damaged), length);
        return Ok(());
    }

    file.write_hole(length)?;
    if let Some(check) = check
        && !file.entry.condition.is_loss()
    {
        for zeros in walk::zeros(length) {
            file.out.report.observer().check_cancelled()?;
            check.update(zeros);
        }
    }
    Ok(())
}
