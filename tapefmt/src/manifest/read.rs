//! Reading tapes by a manifest.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use unspool_core::checksum::{Algorithm, Check};
use unspool_core::invalid_argument;
use unspool_core::walk::{self, FileWriter, Output, TapeCounts};
use unspool_core::{
    Code, Condition, Entry, EntryKind, Error, ErrorKind, Name, Place, ReadOptions, Report, Result,
    View, ViewInfo, yaml,
};

use super::{Cartridge, Manifest, Node, Segment, VERSION, start_sha256};
use crate::indexed::{Cursor, IndexedTape};
use crate::{Volume, labels};

pub(crate) fn view(
    path: &Path,
    volumes: &[Volume],
    options: &ReadOptions,
    report: &Report,
) -> Result<Box<dyn View>> {
    let Manifest { system, cartridges, segments, tree, .. } = yaml::read(path, VERSION)?;
    let segments = by_file(segments, &cartridges, &tree)
        .map_err(|message| Error::new(ErrorKind::Malformed, message).in_file(path))?;
    let mut tapes = HashMap::new();
    for (number, (volume, cartridge)) in (1..).zip(volumes.iter().zip(pair(volumes, &cartridges)?))
    {
        let tape = IndexedTape::scan(
            volume,
            (volumes.len() > 1).then_some(number),
            &options.observer,
            report,
            |_, _| {},
        )?;
        tapes.insert(cartridge.id.clone(), tape);
    }
    for missing in cartridges.iter().filter(|cartridge| !tapes.contains_key(&cartridge.id)) {
        report.add_finding(
            Code::VolumeMissing,
            Place::default(),
            format!("The cartridge {:?} of the manifest is missing", missing.id),
        );
    }
    let mut info = ViewInfo::new("manifest", cartridges.first().map_or("", |first| &first.id));
    info.set_attribute("system", format!("{} {}", system.name, system.version).trim());
    info.set_attribute("tape_format", system.format);
    Ok(Box::new(ByManifest { tapes, segments, tree, info }))
}

/// The segments of each file in order, each with its offset filled in.
fn by_file(
    segments: Vec<Segment>,
    cartridges: &[Cartridge],
    tree: &[Node],
) -> Result<HashMap<u64, Vec<Segment>>, String> {
    let mut files = HashMap::new();
    if let Some(id) = tree
        .iter()
        .filter_map(|node| node.id)
        .find(|&id| files.insert(id, Vec::<Segment>::new()).is_some())
    {
        return Err(format!("two files in the tree have the id {id}"));
    }
    let mut ids = HashSet::new();
    if let Some(twice) = cartridges.iter().find(|cartridge| !ids.insert(&cartridge.id)) {
        return Err(format!("two cartridges have the id {:?}", twice.id));
    }
    if let Some(node) = tree
        .iter()
        .find(|node| node.mode.as_ref().is_some_and(|mode| u32::from_str_radix(mode, 8).is_err()))
    {
        return Err(format!("the mode of {:?} is not an octal number", node.path));
    }
    for (number, mut segment) in (1..).zip(segments) {
        let earlier = files.get_mut(&segment.file).ok_or(format!(
            "segment {number} is of file {}, which the tree does not have",
            segment.file
        ))?;
        if !ids.contains(&segment.cartridge) {
            return Err(format!(
                "segment {number} is on {:?}, which is not among the cartridges",
                segment.cartridge
            ));
        }
        if segment.tape_file == 0 || segment.record == 0 {
            return Err(format!(
                "segment {number} has a zero, but tape files and records count from 1"
            ));
        }
        segment.file_offset.get_or_insert(earlier.last().map_or(0, end));
        earlier.push(segment);
    }
    for (file, segments) in &mut files {
        segments.sort_by_key(|segment| segment.file_offset);
        if segments.windows(2).any(|pair| Some(end(&pair[0])) > pair[1].file_offset) {
            return Err(format!("the segments of file {file} overlap"));
        }
    }
    Ok(files)
}

fn end(segment: &Segment) -> u64 {
    segment.file_offset.unwrap_or(0).saturating_add(segment.length)
}

/// The cartridge that each volume is: by its first records, its label or its name.
fn pair<'c>(volumes: &[Volume], cartridges: &'c [Cartridge]) -> Result<Vec<&'c Cartridge>> {
    let mut paired: Vec<&Cartridge> = Vec::new();
    for volume in volumes {
        let mut tape = volume.mount(None, &Report::default())?;
        let label = labels::volume_label(&mut tape).map(|(serial, _)| serial);
        let start = start_sha256(tape);
        let [name, stem] = [volume.path().file_name(), volume.path().file_stem()]
            .map(|name| name.unwrap_or_default().to_string_lossy());
        let evidence = |cartridge: &Cartridge| {
            let is_labelled = label
                .as_ref()
                .is_some_and(|label| cartridge.label.as_ref().unwrap_or(&cartridge.id) == label);
            let is_named =
                cartridge.image.as_ref().is_some_and(|image| image.eq_ignore_ascii_case(&name))
                    || cartridge.id.eq_ignore_ascii_case(&stem);
            [
                cartridge.start_sha256 == Some(start),
                is_labelled,
                is_named,
                cartridges.len() == 1 && cartridge.start_sha256.is_none(),
            ]
        };
        let free = cartridges
            .iter()
            .filter(|cartridge| !paired.iter().any(|taken| taken.id == cartridge.id));
        let best = free
            .rev()
            .max_by_key(|cartridge| evidence(cartridge))
            .filter(|best| evidence(best).contains(&true));
        paired.push(best.ok_or_else(|| invalid_argument("it is none of the manifest's cartridges by content, label or name; name the image after its cartridge's id").in_file(volume.path()))?);
    }
    Ok(paired)
}

struct ByManifest {
    tapes: HashMap<String, IndexedTape>,
    segments: HashMap<u64, Vec<Segment>>,
    tree: Vec<Node>,
    info: ViewInfo,
}

impl View for ByManifest {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut counts = TapeCounts::default();
        self.tapes.values().for_each(|tape| counts += tape.counts);
        out.set_tape_counts(counts);
        let mut cursors =
            self.tapes.iter().map(|(id, tape)| (id.as_str(), tape.cursor())).collect();
        self.tree.iter().try_for_each(|node| self.deliver(node, &mut cursors, out))
    }
}

impl ByManifest {
    fn deliver(
        &self,
        node: &Node,
        cursors: &mut HashMap<&str, Cursor<'_>>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let names = |path: &str| path.split('/').map(Name::plain).collect::<Vec<_>>();
        let mut entry = Entry::new(node.kind, names(&node.path), Place::default());
        entry.modified = node.modified;
        entry.mode = node.mode.as_ref().and_then(|mode| u32::from_str_radix(mode, 8).ok());
        entry.link_target = node.target.as_deref().map(Name::plain);
        entry.worsen(
            node.condition.filter(|condition| condition.is_loss()).unwrap_or(Condition::Intact),
        );
        if let Some(target) = &node.hard_link {
            return out.add_hard_link(entry, &names(target), Condition::Damaged);
        }
        if node.kind != EntryKind::File {
            return out.add_entry(entry);
        }
        let segments = node.id.and_then(|id| self.segments.get(&id)).map_or(&[][..], Vec::as_slice);
        entry.size = node.size.unwrap_or_else(|| segments.last().map_or(0, end));
        let mut file = out.start_file(entry)?;
        let mut check = node
            .sha256
            .filter(|_| file.is_wanted())
            .map(|digest| Check::new(Algorithm::Sha256, digest.as_bytes().to_vec()));
        for segment in segments {
            pass(segment.file_offset.unwrap_or(0), node, &mut file, &mut check)?;
            let Some(cursor) = cursors.get_mut(segment.cartridge.as_str()) else {
                file.add_missing(Condition::Continued, segment.length);
                continue;
            };
            if !file.is_wanted() {
                file.skip_unread(segment.length);
            } else if cursor.seek_record(segment.tape_file, segment.record) {
                cursor.copy(segment.skip, segment.length, &mut file, |bytes| {
                    check.iter_mut().for_each(|check| check.update(bytes))
                })?;
            } else {
                file.add_missing(
                    if cursor.tape.peek(0).is_none() {
                        Condition::Truncated
                    } else {
                        Condition::Damaged
                    },
                    segment.length,
                );
            }
        }
        pass(file.entry.size, node, &mut file, &mut check)?;
        if let Some(check) = check.filter(|_| !file.entry.condition.is_loss()) {
            file.record_checksum(check.mismatch());
        }
        file.finish()
    }
}

/// Goes on to `offset`, over bytes that no segment covers.
fn pass(
    offset: u64,
    node: &Node,
    file: &mut FileWriter<'_, '_>,
    check: &mut Option<Check>,
) -> Result<()> {
    let length = offset.saturating_sub(file.position());
    if node.sparse {
        file.write_hole(length)?;
        check
            .iter_mut()
            .filter(|_| !file.entry.condition.is_loss())
            .for_each(|check| walk::zeros(length).for_each(|zeros| check.update(zeros)));
    } else if length > 0 {
        file.add_missing(
            node.condition.filter(|condition| condition.is_loss()).unwrap_or(Condition::Damaged),
            length,
        );
    }
    Ok(())
}
