//! Reads the files of a tape set from the positions that a manifest gives.
//!
//! Each tape is scanned first, so that the segments can then be read in any order.

use std::collections::HashMap;
use std::path::Path;

use unspool_core::checksum::{Algorithm, DigestCheck};
use unspool_core::walk::{self, FileWriter, Output, TapeCounts};
use unspool_core::{
    Code, Condition, Entry, EntryKind, FileEnd, Name, Place, ReadOptions, Report, Result, View,
    ViewInfo,
};

use super::document::{Cartridge, Manifest, Node, Segment};
use super::matching::match_cartridges;
use super::validate::{PlacedSegment, SegmentsByFile, segments_by_file};
use crate::indexed::{Cursor, IndexedTape};
use crate::volume::Volume;

/// A cursor on each tape that was given, by the id of its cartridge.
type Cursors<'t> = HashMap<&'t str, Cursor<'t>>;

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
    let tapes = scan_tapes(volumes, &cartridges, options, report)?;
    Ok(Box::new(ManifestView { tapes, segments, tree, info }))
}

/// Returns the name and the attributes of a manifest's view.
fn describe(manifest: &Manifest) -> ViewInfo {
    let system = &manifest.system;
    let mut info = ViewInfo::new("manifest", manifest.first_cartridge_id());
    info.set_attribute("system", format!("{} {}", system.name, system.version).trim());
    info.set_attribute("tape_format", &system.format);
    info
}

/// Scans each volume, and returns the tapes by the ids of their cartridges. Adds a finding for each
/// cartridge that has no volume.
fn scan_tapes(
    volumes: &[Volume],
    cartridges: &[Cartridge],
    options: &ReadOptions,
    report: &Report,
) -> Result<HashMap<String, IndexedTape>> {
    let matched = match_cartridges(volumes, cartridges)?;
    let mut tapes = HashMap::new();
    for (position, volume) in volumes.iter().enumerate() {
        let volume_number = (volumes.len() > 1).then_some(position as u32 + 1);
        let tape = IndexedTape::scan(volume, volume_number, &options.observer, report, |_, _| {})?;
        tapes.insert(matched[position].id.clone(), tape);
    }

    for cartridge in cartridges {
        if !tapes.contains_key(&cartridge.id) {
            let what = format!("The cartridge {:?} of the manifest is missing", cartridge.id);
            report.add_finding(Code::VolumeMissing, Place::default(), what);
        }
    }
    Ok(tapes)
}

/// The files of a tape set, as a manifest lists them.
struct ManifestView {
    /// The tapes that were given, by the ids of their cartridges.
    tapes: HashMap<String, IndexedTape>,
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
            cursors.insert(id, tape.cursor());
        }
        out.set_tape_counts(counts);

        for node in &self.tree {
            let entry = entry_for(node);
            if let Some(target) = &node.hard_link {
                out.add_hard_link(entry, &split_path(target), Condition::Damaged)?;
            } else if node.kind == EntryKind::File {
                self.deliver_file(node, entry, &mut cursors, out)?;
            } else {
                out.add_entry(entry)?;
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
        cursors: &mut Cursors<'_>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let segments = self.segments_of(node);
        let end_of_segments = segments.last().map_or(0, PlacedSegment::end);
        entry.size = node.size.unwrap_or(end_of_segments);

        let mut file = out.start_file(entry)?;
        let mut check = None;
        if let Some(digest) = node.sha256
            && file.is_wanted()
        {
            check = Some(DigestCheck::new(Algorithm::Sha256, digest.as_bytes().to_vec()));
        }

        for placed in segments {
            fill_gap_until(placed.file_offset, node, &mut file, &mut check)?;
            copy_segment(&placed.segment, cursors, &mut file, &mut check)?;
        }
        fill_gap_until(file.entry.size, node, &mut file, &mut check)?;

        if let Some(check) = check
            && !file.entry.condition.is_loss()
        {
            file.record_checksum(check.mismatch());
        }
        file.finish(FileEnd::StatedSize)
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

/// Copies one segment into `file`, or marks its bytes as missing if they cannot be found.
fn copy_segment(
    segment: &Segment,
    cursors: &mut Cursors<'_>,
    file: &mut FileWriter<'_, '_>,
    check: &mut Option<DigestCheck>,
) -> Result<()> {
    let Some(cursor) = cursors.get_mut(segment.cartridge.as_str()) else {
        file.add_missing(Condition::Continued, segment.length);
        return Ok(());
    };
    if !file.is_wanted() {
        file.skip_unwanted(segment.length);
        return Ok(());
    }
    if !cursor.seek_record(segment.tape_file, segment.record) {
        file.add_missing(cursor.missing_condition(), segment.length);
        return Ok(());
    }

    cursor.copy(segment.skip, segment.length, file, |bytes| {
        if let Some(check) = check {
            check.update(bytes);
        }
    })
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
