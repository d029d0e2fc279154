//! Walking one directory hierarchy.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::directory::{Directory, Record};
use super::layout::{DirectoryRecord, VolumeDescriptor};
use super::rock_ridge::RockRidge;
use super::sessions::Session;
use super::zisofs;
use crate::disc::{Disc, SECTOR};
use crate::walk::{FileWriter, Output};
use crate::{
    Code, CodePage, Condition, Entry, EntryKind, Name, RangeSet, ReadOptions, Result, View,
    ViewInfo, field, limits, text,
};

/// The ways a session can name its files, richest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NameSpace {
    RockRidge {
        /// How many bytes of each system use field belong to something else.
        skip: u8,
    },
    Joliet,
    /// Any other supplementary descriptor, such as the enhanced one of ISO 9660:1999.
    Supplementary,
    Primary,
}

impl NameSpace {
    fn format(self) -> &'static str {
        match self {
            Self::RockRidge { .. } => "rock-ridge",
            Self::Joliet => "joliet",
            Self::Supplementary => "iso9660-supplementary",
            Self::Primary => "iso9660",
        }
    }
}

pub(super) struct Tree {
    disc: Arc<Disc>,
    volume: VolumeDescriptor,
    descriptor_sectors: Vec<Range<u64>>,
    space: NameSpace,
    info: ViewInfo,
}

impl Tree {
    /// `number` is that of the session, on a disc that has several.
    pub fn new(
        disc: &Arc<Disc>,
        session: &Session,
        number: Option<usize>,
        space: NameSpace,
        volume: &VolumeDescriptor,
        options: &ReadOptions,
    ) -> Self {
        let text = |bytes: &[u8]| {
            let text = match space {
                NameSpace::Joliet => text::utf16_be(bytes),
                _ => CodePage::or_guess(options.names, bytes).into_owned(),
            };
            field::unpadded(&text).to_owned()
        };
        let mut info = ViewInfo::new(space.format(), &text(&volume.volume));
        if let Some(number) = number {
            info.id = format!("session{number}-{}", info.id);
            info.set("session", number);
        }
        if number.is_some() || session.start > 0 {
            info.set("start_sector", session.start);
        }
        info.set("system", text(&volume.system));
        info.set("volume_set", text(&volume.volume_set));
        info.set("publisher", text(&volume.publisher));
        info.set("preparer", text(&volume.preparer));
        info.set("application", text(&volume.application));
        info.set("volume_blocks", volume.volume_blocks.0);
        for (key, time) in [
            ("created", volume.created),
            ("modified", volume.modified),
            ("expires", volume.expires),
        ] {
            time.get().into_iter().for_each(|time| info.set(key, time));
        }
        let descriptor_sectors = session.descriptor_sectors.clone();
        Self { disc: disc.clone(), volume: volume.clone(), descriptor_sectors, space, info }
    }
}

impl View for Tree {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let (disc, volume) = (&*self.disc, &self.volume);
        for sectors in &self.descriptor_sectors {
            out.claim(sectors.start * SECTOR..sectors.end * SECTOR);
        }
        for &table in volume
            .little_path_tables
            .iter()
            .chain(&volume.big_path_tables)
            .filter(|&&block| block > 0)
        {
            disc.claim(u64::from(table) * volume.block(), volume.path_table_size.0.into(), out);
        }
        let mut walk = Walk { tree: self, visited: RangeSet::default(), linked: HashMap::new() };
        let root = volume.address(&volume.root);
        if let Some(own) = Record::own(disc, root) {
            // The root's own record has the continuation area that announces the extensions.
            walk.rock_ridge(&own, out);
        }
        walk.run(Directory::new("/".to_owned(), root, volume.root.size.0.into()), out)
    }
}

struct Walk<'t> {
    tree: &'t Tree,
    visited: RangeSet,
    /// The first name of each file that has several, by its address and size.
    linked: HashMap<(u64, u64), Vec<Name>>,
}

impl Walk<'_> {
    fn run(&mut self, root: Directory, out: &mut Output<'_>) -> Result<()> {
        let disc = &*self.tree.disc;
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
            let mut entry = self.entry(&record, &rock, parents, out);
            if entry.kind == EntryKind::File {
                let runs = self.runs(record, directory, &mut entry, out);
                self.file(entry, &runs, &rock, out)?;
            } else if entry.kind != EntryKind::Directory {
                out.add(entry)?;
            } else if open.len() >= limits::DEPTH {
                let what =
                    format!("Directories nested more than {} deep are not read", limits::DEPTH);
                out.report.find(Code::LimitExceeded, entry.place, what);
            } else {
                let (address, size) = self.directory_extent(&record, &rock);
                let directory = || Directory::new(entry.original_path(), address, size);
                if open.len() == 1 && self.holds_only_moved(directory(), out) {
                    continue;
                }
                open.push((directory(), entry.names.clone()));
                out.add(entry)?;
            }
        }
        Ok(())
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
            return out.name(name);
        }
        let raw = &record.identifier;
        let name = match self.tree.space {
            NameSpace::Joliet => Name::new(raw, &text::utf16_be(raw)),
            _ => out.name(raw),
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
        let mut name = self.name(record, rock, out);
        if fixed.has(DirectoryRecord::ASSOCIATED) {
            name = Name::new(name.raw(), &format!("{}.associated", name.text()));
        }
        let names = parents.iter().cloned().chain([name]).collect();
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
            (entry.kind, entry.link_target) = (EntryKind::Symlink, Some(out.name(link)));
        } else if fixed.size.0 > 0
            || matches!(entry.kind, EntryKind::Directory | EntryKind::Symlink)
        {
            entry.kind = EntryKind::File;
        }
        [entry.created, entry.modified, entry.accessed, entry.changed] = rock.times;
        entry.modified = entry.modified.or(fixed.recorded.get());
        if let Some((major, minor)) = rock.device {
            entry.set("device", format!("{major},{minor}"));
        }
        if fixed.has(DirectoryRecord::HIDDEN) {
            entry.set("hidden", true);
        }
        if rock.loss.is_some() {
            let what = format!(
                "The Rock Ridge entries of {:?} cannot all be read, so its name or link may be incomplete",
                entry.original_path()
            );
            out.report.find(Code::DirectoryDamaged, place, what);
        }
        entry
    }

    /// The address and length of each stretch of a file, from all its directory records (6.5.1).
    fn runs(
        &mut self,
        mut record: Record,
        directory: &mut Directory,
        entry: &mut Entry,
        out: &mut Output<'_>,
    ) -> Vec<Run> {
        let (disc, volume) = (&*self.tree.disc, &self.tree.volume);
        let mut runs = Vec::new();
        loop {
            runs.push(Run::new(volume, &record.fixed));
            disc.claim(
                u64::from(record.fixed.extent.0) * volume.block(),
                u64::from(record.fixed.attribute_blocks) * volume.block(),
                out,
            );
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
                    out.report.find(Code::DirectoryDamaged, entry.place, what);
                    entry.worsen(Condition::Damaged);
                    return runs;
                }
            }
        }
    }

    fn file(
        &mut self,
        mut entry: Entry,
        runs: &[Run],
        rock: &RockRidge,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let disc = &*self.tree.disc;
        let stored = (runs[0].address, runs.iter().map(|run| run.length).sum());
        let zisofs = rock.zisofs.and_then(|parameters| Some((parameters, parameters.size()?)));
        entry.size = zisofs.map_or(stored.1, |(_, size)| size);
        entry.extents = runs
            .iter()
            .filter(|run| run.interleave.is_none())
            .filter_map(|run| disc.extent(run.address, run.length))
            .collect();
        if stored.1 > 0 && rock.posix.as_ref().is_some_and(|posix| posix.links > 1) {
            if let Some(first) = self.linked.get(&stored) {
                return out.hard_link(entry, first, Condition::Damaged);
            }
            self.linked.insert(stored, entry.names.clone());
        }
        let mut file = out.file(entry)?;
        if let Some((parameters, _)) = zisofs {
            file.entry.set("compression", "zisofs");
            zisofs::inflate(disc, stored, parameters, &mut file)?;
            return file.finish();
        }
        if rock.zisofs.is_some() || rock.is_sparse {
            let what = format!(
                "{:?} is in a form of zisofs or a sparse encoding that is not decoded, and is delivered as stored",
                file.entry.path
            );
            file.out.report.find(Code::NotUnpacked, file.entry.place, what);
        }
        runs.iter().try_for_each(|run| run.copy(disc, &mut file))?;
        file.finish()
    }
}

/// What one directory record holds of a file.
struct Run {
    address: u64,
    length: u64,
    /// The bytes in each file unit and in the gap after it (6.4.3).
    interleave: Option<(u64, u64)>,
    is_on_other_volume: bool,
}

impl Run {
    fn new(volume: &VolumeDescriptor, record: &DirectoryRecord) -> Self {
        let [unit, gap] = [record.unit_blocks, record.gap_blocks]
            .map(|blocks| u64::from(blocks) * volume.block());
        let (set, number) = (1..=volume.set_size.0, record.volume.0);
        Self {
            address: volume.address(record),
            length: record.size.0.into(),
            interleave: (unit > 0 && gap > 0).then_some((unit, gap)),
            // Many writers give every record the number 1, whichever disc of a set it is on.
            is_on_other_volume: number > 1
                && set.contains(&number)
                && number != volume.sequence_number.0,
        }
    }

    fn copy(&self, disc: &Disc, file: &mut FileWriter<'_, '_>) -> Result<()> {
        if self.is_on_other_volume {
            file.lose(Condition::Continued, self.length);
            return Ok(());
        }
        let (unit, gap) = self.interleave.unwrap_or((self.length.max(1), 0));
        (0..self.length.div_ceil(unit)).try_for_each(|index| {
            disc.copy(
                self.address + index * (unit + gap),
                unit.min(self.length - index * unit),
                file,
            )
        })
    }
}
