//! Walking one directory hierarchy.

use std::collections::HashMap;

use super::directory::{Directory, Record};
use super::extensions::{self, Xa};
use super::layout::DirectoryRecord;
use super::rock_ridge::RockRidge;
use super::tree::{NameSpace, Tree};
use super::zisofs;
use crate::block::{Run, Runs};
use crate::fs::apple_double;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::TrackMode;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, RangeSet, Result, limits, text};

pub(super) fn walk(tree: &Tree, out: &mut Output<'_>) -> Result<()> {
    let mut walk = Walk { tree, visited: RangeSet::default(), linked: HashMap::new() };
    let root = tree.volume.address(&tree.volume.root);
    if let Some(own) = Record::own(&tree.disc, root) {
        // The root's own record has the continuation area that announces the extensions.
        walk.rock_ridge(&own, out);
    }
    walk.run(walk.directory("/".to_owned(), (root, tree.volume.root.size.0.into())), out)
}

struct Walk<'t> {
    tree: &'t Tree,
    visited: RangeSet,
    /// The first name of each file that has several, by its address and size.
    linked: HashMap<(u64, u64), Vec<Name>>,
}

impl Walk<'_> {
    fn run(&mut self, root: Directory, out: &mut Output<'_>) -> Result<()> {
        let disc = &self.tree.disc;
        let mut open = vec![(root, Vec::new())];
        while let Some((directory, parents)) = open.last_mut() {
            let Some(record) = directory.next(disc, &mut self.visited, out) else {
                open.pop();
                continue;
            };
            let rock = self.rock_ridge(&record, out);
            if rock.is_moved {
                continue;
            }
            let entry = self.entry(&record, &rock, parents, out);
            if entry.kind == EntryKind::File {
                self.file(record, &rock, entry, directory, out)?;
            } else if entry.kind != EntryKind::Directory {
                out.add_entry(entry)?;
            } else if open.len() >= limits::MAX_DEPTH {
                let what =
                    format!("Directories nested more than {} deep are not read", limits::MAX_DEPTH);
                out.report.add_finding(Code::LimitExceeded, entry.place, what);
            } else {
                let directory =
                    || self.directory(entry.original_path(), self.directory_extent(&record, &rock));
                if open.len() == 1 && self.holds_only_moved(directory(), out) {
                    continue;
                }
                open.push((directory(), entry.names.clone()));
                out.add_entry(entry)?;
            }
        }
        Ok(())
    }

    fn directory(&self, path: String, extent: (u64, u64)) -> Directory {
        Directory::new(path, extent, self.tree.space == NameSpace::HighSierra)
    }

    fn rock_ridge(&self, record: &Record, out: &mut Output<'_>) -> RockRidge {
        let NameSpace::RockRidge { skip } = self.tree.space else { return RockRidge::default() };
        let skip = if record.system_use.starts_with(b"SP") { 0 } else { skip.into() };
        let system_use = record.system_use.get(skip..).unwrap_or_default();
        RockRidge::read(&self.tree.disc, self.tree.volume.block(), system_use, out)
    }

    fn directory_extent(&self, record: &Record, rock: &RockRidge) -> (u64, u64) {
        let volume = &self.tree.volume;
        match rock.moved_to.map(|block| u64::from(block) * volume.block()) {
            Some(address) => (
                address,
                Record::own(&self.tree.disc, address).map_or(SECTOR, |own| own.fixed.size.0.into()),
            ),
            None => (volume.address(&record.fixed), record.fixed.size.0.into()),
        }
    }

    /// Whether this is the directory in which a writer parked those that were too deep.
    fn holds_only_moved(&self, mut directory: Directory, out: &mut Output<'_>) -> bool {
        if !matches!(self.tree.space, NameSpace::RockRidge { .. }) {
            return false;
        }
        let (mut visited, mut any) = (RangeSet::default(), false);
        while let Some(record) = directory.next(&self.tree.disc, &mut visited, out) {
            any = true;
            if !self.rock_ridge(&record, out).is_moved {
                return false;
            }
        }
        any
    }

    fn name(&self, record: &Record, rock: &RockRidge, out: &Output<'_>) -> Name {
        if let Some(name) = rock.name.as_ref().filter(|name| !name.is_empty()) {
            return out.decode_name(name);
        }
        let raw = &record.identifier;
        let name = match self.tree.space {
            NameSpace::Joliet => Name::new(raw, &text::utf16_be(raw)),
            _ => out.decode_name(raw),
        };
        let mut text = name.text().trim_end_matches('\0');
        if !record.fixed.has(DirectoryRecord::DIRECTORY) {
            // Every file has a version and a dot (7.5.1), which say nothing if they are `;1` and last.
            text = text.strip_suffix(";1").unwrap_or(text);
            text = text.strip_suffix('.').filter(|stem| !stem.is_empty()).unwrap_or(text);
        }
        Name::new(raw, text)
    }

    fn entry(
        &self,
        record: &Record,
        rock: &RockRidge,
        parents: &[Name],
        out: &Output<'_>,
    ) -> Entry {
        let fixed = &record.fixed;
        let names = parents.iter().cloned().chain([self.name(record, rock, out)]).collect();
        let place = self.tree.disc.place(self.tree.volume.address(fixed));
        let mut entry = Entry::new(EntryKind::File, names, place);
        if let Some(posix) = &rock.posix {
            entry.set_unix_mode(posix.mode);
            (entry.owner.uid, entry.owner.gid) = (Some(posix.uid.into()), Some(posix.gid.into()));
        }
        // The mode must not hide the content of a directory, or the data of a file.
        if fixed.has(DirectoryRecord::DIRECTORY) || rock.moved_to.is_some() {
            entry.kind = EntryKind::Directory;
        } else if let Some(link) = &rock.link {
            (entry.kind, entry.link_target) = (EntryKind::Symlink, Some(out.decode_name(link)));
        } else if fixed.size.0 > 0
            || matches!(entry.kind, EntryKind::Directory | EntryKind::Symlink)
        {
            entry.kind = EntryKind::File;
        }
        [entry.created, entry.modified, entry.accessed, entry.changed] = rock.times;
        entry.modified = entry.modified.or(fixed.recorded.get());
        if let Some((major, minor)) = rock.device {
            entry.set_attribute("device", format!("{major},{minor}"));
        }
        if fixed.has(DirectoryRecord::HIDDEN) {
            entry.set_attribute("hidden", true);
        }
        if rock.loss.is_some() {
            let what = format!(
                "The Rock Ridge entries of {:?} cannot all be read, so its name or link may be incomplete",
                entry.original_path()
            );
            out.report.add_finding(Code::DirectoryDamaged, place, what);
        }
        entry
    }

    /// Where a file's data is, from all its directory records (6.5.1).
    fn runs(
        &mut self,
        mut record: Record,
        directory: &mut Directory,
        entry: &mut Entry,
        out: &mut Output<'_>,
    ) -> Runs {
        let (disc, volume) = (&self.tree.disc, &self.tree.volume);
        let mut runs = Runs::default();
        loop {
            self.add_runs(&record.fixed, &mut runs);
            let [start, attributes] = [record.fixed.extent.0, record.fixed.attribute_blocks.into()]
                .map(|blocks| u64::from(blocks) * volume.block());
            disc.claim(start, attributes, out);
            if !record.fixed.has(DirectoryRecord::MULTI_EXTENT) {
                return runs;
            }
            match directory.next(disc, &mut self.visited, out) {
                Some(next) if next.identifier == record.identifier => {
                    self.rock_ridge(&next, out);
                    record = next;
                }
                other => {
                    other.into_iter().for_each(|next| directory.put_back(next));
                    let what = format!(
                        "The directory lacks the last extent of {:?}",
                        entry.original_path()
                    );
                    out.report.add_finding(Code::DirectoryDamaged, entry.place, what);
                    entry.worsen(Condition::Damaged);
                    return runs;
                }
            }
        }
    }

    fn add_runs(&self, record: &DirectoryRecord, runs: &mut Runs) {
        let volume = &self.tree.volume;
        let (mut address, mut left) = (volume.address(record), u64::from(record.size.0));
        // Many writers give every record the number 1, whichever disc of a set it is on.
        if (2..=volume.set_size.0).contains(&record.volume.0)
            && record.volume.0 != volume.sequence_number.0
        {
            return runs.push(Run::Lost { condition: Condition::Continued, length: left });
        }
        // An interleaved file has a gap after each unit (6.4.3).
        let [unit, gap] = [record.unit_blocks, record.gap_blocks]
            .map(|blocks| u64::from(blocks) * volume.block());
        while unit > 0 && gap > 0 && left > unit && address < self.tree.disc.held().end {
            runs.push(Run::Stored { address, length: unit });
            (address, left) = (address + unit + gap, left - unit);
        }
        runs.push(Run::Stored { address, length: left });
    }

    /// Delivers a file. An associated file comes before the one that it belongs to, and on a
    /// Macintosh disc is its resource fork.
    fn file(
        &mut self,
        record: Record,
        rock: &RockRidge,
        mut entry: Entry,
        directory: &mut Directory,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let (disc, xa, finder) = (
            &self.tree.disc,
            Xa::parse(&record.system_use),
            extensions::finder_info(&record.system_use),
        );
        let is_associated = record.fixed.has(DirectoryRecord::ASSOCIATED);
        let runs = self.runs(record, directory, &mut entry, out);
        finder.inspect(|finder| finder.describe(&mut entry));
        if is_associated {
            return apple_double::deliver(disc, &entry, finder.unwrap_or_default(), &runs, out);
        }
        let stored = (runs.first_address().unwrap_or(0), runs.length());
        if stored.1 > 0 && rock.posix.as_ref().is_some_and(|posix| posix.links > 1) {
            if let Some(first) = self.linked.get(&stored) {
                return out.add_hard_link(entry, first, Condition::Damaged);
            }
            self.linked.insert(stored, entry.names.clone());
        }
        if let Some((parameters, size)) =
            rock.zisofs.and_then(|parameters| Some((parameters, parameters.size()?)))
        {
            disc.set_location(&mut entry, &[], &runs);
            entry.size = size;
            entry.set_attribute("compression", "zisofs");
            let mut file = out.start_file(entry)?;
            zisofs::inflate(disc, stored, parameters, &mut file)?;
            return file.finish();
        }
        let track = disc
            .tracks()
            .iter()
            .rfind(|track| track.start.saturating_sub(track.pregap) <= stored.0 / SECTOR);
        let say = |code, how: &str| {
            out.report.add_finding(code, entry.place, format!("{:?} {how}", entry.original_path()))
        };
        if xa.is_some_and(Xa::is_audio)
            || track.is_some_and(|track| {
                track.mode == TrackMode::Audio
                    && track.range().contains(&(stored.0 / SECTOR))
                    && track.start > disc.held().start / SECTOR
            })
        {
            say(Code::NoData, "is only a name for an audio track");
            (entry.size, entry.condition) = (stored.1, Condition::Unchecked);
            return out.add_entry(entry);
        }
        if rock.zisofs.is_some() || rock.is_sparse {
            say(
                Code::NotUnpacked,
                "is in a form of zisofs or a sparse encoding that is not decoded, and is delivered as stored",
            );
        }
        if xa.is_some_and(Xa::has_form2)
            && track.is_some_and(|track| u64::from(track.sector_bytes) == SECTOR)
        {
            say(
                Code::BadSectors,
                "has Form 2 sectors, of whose 2324 bytes the image holds only 2048",
            );
            entry.worsen(Condition::Damaged);
        }
        disc.deliver_file(entry, &[], &runs, out)
    }
}
