//! Walking the directories of a file set.

use std::collections::{HashMap, HashSet};

use super::icb::Icb;
use super::layout::{self, Address, Entity, FileIdentifier, FileSet, LongAd, Tag, file_type, id};
use super::space::Space;
use crate::block::Slice;
use crate::block::{Run, Runs};
use crate::fs::apple_double::{self, FinderInfo};
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Place, Result, field, limits};

const RESOURCE_FORK: &str = "*UDF Macintosh Resource Fork";

/// The length of the descriptor that comes before extended attributes.
const ATTRIBUTES_HEADER: usize = 24;

/// A name in a directory.
struct Child {
    name: Name,
    icb: Address,
    characteristics: u8,
}

impl Child {
    /// UDF 1.50 keeps the blocks that must not be used in a file, which has no data to deliver.
    fn is_list_of_defects(&self) -> bool {
        self.characteristics & FileIdentifier::HIDDEN != 0
            && self.name.text() == "Non-Allocatable Space"
    }
}

pub(super) fn walk(space: &Space, set: &FileSet, out: &mut Output<'_>) -> Result<()> {
    let mut walk = Walk { space, visited: HashSet::new(), linked: HashMap::new() };
    // The system streams are the volume's own tables, and are claimed but not delivered.
    for (_, icb) in walk.streams(set.system_streams, "the system", out) {
        space.disc.claim_runs(&icb.data, out);
    }
    let Some(root) = walk.icb(set.root.address, "The root directory", out).ok() else {
        return Ok(());
    };
    let mut open = vec![(walk.children(set.root.address, &root, "/", out).into_iter(), Vec::new())];
    while let Some((children, parents)) = open.last_mut() {
        let Some(child) = children.next() else {
            open.pop();
            continue;
        };
        if parents.is_empty() && child.is_list_of_defects() {
            continue;
        }
        let names: Vec<_> = parents.iter().cloned().chain([child.name.clone()]).collect();
        let Some((icb, entry)) = walk.entry(&child, names.clone(), out)? else { continue };
        if open.len() >= limits::MAX_DEPTH {
            out.report.add_finding(
                Code::LimitExceeded,
                entry.place,
                format!("Directories nested more than {} deep are not read", limits::MAX_DEPTH),
            );
        } else {
            open.push((
                walk.children(child.icb, &icb, &entry.original_path(), out).into_iter(),
                names,
            ));
        }
    }
    Ok(())
}

/// Says that a structure cannot be read.
pub(super) fn report_lost(
    space: &Space,
    address: Address,
    loss: Condition,
    what: &str,
    out: &Output<'_>,
) {
    let (code, how) = match loss {
        Condition::Truncated => (Code::ImageTruncated, "lies past the end of the image"),
        Condition::Continued => (Code::VolumeMissing, "lies in an absent session"),
        _ => (Code::DirectoryDamaged, "is damaged"),
    };
    out.report.add_finding(code, place(space, address), format!("{what} {how}"));
}

fn place(space: &Space, address: Address) -> Place {
    space
        .resolve(address, 1)
        .first_address()
        .map(|address| space.disc.place(address))
        .unwrap_or_default()
}

struct Walk<'s> {
    space: &'s Space,
    /// The directories that have been read. None is read twice.
    visited: HashSet<Address>,
    /// The first name of each file that has several.
    linked: HashMap<Address, Vec<Name>>,
}

impl Walk<'_> {
    /// Reads and claims an ICB, and reports what is wrong with it.
    fn icb(&self, address: Address, what: &str, out: &mut Output<'_>) -> Result<Icb, Condition> {
        let icb = Icb::read(self.space, address)
            .inspect_err(|&loss| report_lost(self.space, address, loss, what, out))?;
        self.space.disc.claim_runs(&icb.structures, out);
        if icb.loss.is_some() {
            out.report.add_finding(
                Code::ChecksumMismatch,
                place(self.space, address),
                format!("{what} fails its CRC"),
            );
        } else if icb.is_mirrored {
            out.report.add_finding(
                Code::Repaired,
                place(self.space, address),
                format!("{what} is damaged, so its copy in the metadata mirror is used"),
            );
        }
        Ok(icb)
    }

    fn children(
        &mut self,
        address: Address,
        icb: &Icb,
        path: &str,
        out: &mut Output<'_>,
    ) -> Vec<Child> {
        let (space, what) = (self.space, format!("The directory {path:?}"));
        if !self.visited.insert(address) {
            out.report.add_finding(
                Code::DirectoryDamaged,
                place(space, address),
                format!("{what} leads to a directory that was already read"),
            );
            return Vec::new();
        }
        space.disc.claim_runs(&icb.data, out);
        let (mut children, mut loss) = read_directory(space, icb);
        let mirror = loss.and_then(|_| space.mirrored());
        if let Some((copy, None)) = mirror
            .and_then(|mirror| Some(read_directory(&mirror, &Icb::read(&mirror, address).ok()?)))
        {
            out.report.add_finding(
                Code::Repaired,
                place(space, address),
                format!("{what} is damaged, so its copy in the metadata mirror is used"),
            );
            (children, loss) = (copy, None);
        }
        loss.inspect(|&loss| report_lost(space, address, loss, &what, out));
        children
    }

    /// The named streams in a stream directory.
    fn streams(
        &mut self,
        directory: LongAd,
        owner: &str,
        out: &mut Output<'_>,
    ) -> Vec<(Name, Icb)> {
        let what = format!("The list of the streams of {owner}");
        let Some(icb) =
            (directory.length > 0).then(|| self.icb(directory.address, &what, out).ok()).flatten()
        else {
            return Vec::new();
        };
        let children = self.children(directory.address, &icb, &format!("streams of {owner}"), out);
        let read = |child: Child| {
            Some((child.name, self.icb(child.icb, &format!("A stream of {owner}"), out).ok()?))
        };
        children.into_iter().filter_map(read).collect()
    }

    /// Delivers an entry. A directory is also given back, for its children to be read.
    fn entry(
        &mut self,
        child: &Child,
        names: Vec<Name>,
        out: &mut Output<'_>,
    ) -> Result<Option<(Icb, Entry)>> {
        let is_directory = child.characteristics & FileIdentifier::DIRECTORY != 0;
        let mut entry = Entry::new(
            if is_directory { EntryKind::Directory } else { EntryKind::File },
            names,
            place(self.space, child.icb),
        );
        let icb =
            match self.icb(child.icb, &format!("The entry of {:?}", entry.original_path()), out) {
                Ok(icb) => icb,
                Err(loss) => {
                    return out
                        .add_entry({
                            let mut changed = entry;
                            changed.condition = loss;
                            changed
                        })
                        .map(|()| None);
                }
            };
        let finder = describe(&icb, &mut entry);
        if child.characteristics & FileIdentifier::HIDDEN != 0 {
            entry.set_attribute("hidden", true);
        }
        if entry.kind == EntryKind::File && icb.entry.links > 1 {
            if let Some(first) = self.linked.get(&child.icb) {
                return out.add_hard_link(entry, first, Condition::Damaged).map(|()| None);
            }
            self.linked.insert(child.icb, entry.names.clone());
        }
        match entry.kind {
            EntryKind::File => self.space.disc.deliver_file(entry.clone(), &[], &icb.data, out)?,
            EntryKind::Symlink => {
                self.space.disc.claim_runs(&icb.data, out);
                let body =
                    self.space.disc.read_runs(&icb.data.part(0, icb.entry.size.min(1 << 16)));
                entry.worsen(body.loss().unwrap_or(Condition::Intact));
                entry.link_target =
                    Some(link_target(&body.bytes).unwrap_or_else(|| out.decode_name(&body.bytes)));
                out.add_entry(entry.clone())?;
            }
            _ => out.add_entry(entry.clone())?,
        }
        self.companions(&icb, &entry, finder, out)?;
        Ok((entry.kind == EntryKind::Directory).then_some((icb, entry)))
    }

    /// Delivers an entry's named streams as `NAME:STREAM`, and its resource fork as AppleDouble.
    fn companions(
        &mut self,
        icb: &Icb,
        owner: &Entry,
        finder: FinderInfo,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let (disc, path) = (&self.space.disc, format!("{:?}", owner.original_path()));
        let mut streams = icb
            .entry
            .streams
            .map(|directory| self.streams(directory, &path, out))
            .unwrap_or_default();
        // Attributes that did not fit in the entry have a file of their own.
        if icb.entry.attributes.length > 0 {
            let attributes = self.icb(
                icb.entry.attributes.address,
                &format!("The attribute file of {path}"),
                out,
            );
            if let Ok(attributes) = attributes {
                let (fork, has_others) = resource_fork(disc, &attributes.data);
                disc.claim_runs(&attributes.data, out);
                fork.map_or(Ok(()), |fork| apple_double::deliver(disc, owner, finder, &fork, out))?;
                streams
                    .extend(has_others.then(|| (Name::plain("extended-attributes"), attributes)));
            }
        }
        for (name, stream) in streams {
            if name.text() == RESOURCE_FORK {
                apple_double::deliver(disc, owner, finder, &stream.data, out)?;
                continue;
            }
            let mut entry = Entry::new(EntryKind::File, owner.names.clone(), owner.place);
            entry
                .names
                .last_mut()
                .into_iter()
                .for_each(|own| *own = Name::plain(&format!("{}:{}", own.text(), name.text())));
            entry.modified = stream.entry.modified.get();
            entry.worsen(stream.loss.unwrap_or(Condition::Intact));
            entry.set_attribute("stream", name.text());
            disc.deliver_file(entry, &[], &stream.data, out)?;
        }
        Ok(())
    }
}

/// The names in a directory, and how it is hurt. After a bad descriptor, the next sound one is found.
fn read_directory(space: &Space, icb: &Icb) -> (Vec<Child>, Option<Condition>) {
    // Sparse directories do not exist, so no more can be there than the disc has.
    let length = icb
        .entry
        .size
        .min(limits::MAX_DIRECTORY_BYTES)
        .min(space.disc.held().end - space.disc.held().start);
    let stored = icb
        .data
        .iter()
        .take_while(|run| matches!(run, Run::Stored { .. }))
        .map(|run| run.length())
        .sum::<u64>();
    let data = space.disc.read_runs(&icb.data.part(0, length.min(stored)));
    let (mut children, mut at) = (Vec::new(), 0);
    let mut loss =
        data.loss().max(((data.bytes.len() as u64) < icb.entry.size).then_some(Condition::Damaged));
    while let Some(rest) = data.bytes.get(at..).filter(|rest| !rest.is_empty()) {
        let parsed = Tag::parse(rest).filter(|tag| tag.id == id::FILE_IDENTIFIER).and_then(|tag| {
            let fixed: FileIdentifier = layout::body(rest)?;
            let start = FileIdentifier::SIZE + usize::from(fixed.implementation_bytes);
            Some((tag, rest.get(start..start + usize::from(fixed.name_length))?, start, fixed))
        });
        let Some((tag, name, start, fixed)) = parsed else {
            loss = loss
                .or((!field::is_zero(&rest[..rest.len().min(4)])).then_some(Condition::Damaged));
            at += 4;
            continue;
        };
        // The CRC of the last descriptor may cover padding that the directory's size leaves out.
        if !tag.has_right_crc(rest) && rest.len() >= Tag::SIZE + usize::from(tag.crc_length) {
            loss = loss.or(Some(Condition::Damaged));
        }
        if fixed.characteristics & (FileIdentifier::DELETED | FileIdentifier::PARENT) == 0 {
            children.push(Child {
                name: layout::decode_name(name),
                icb: fixed.icb.address,
                characteristics: fixed.characteristics,
            });
        }
        at += (start + name.len()).next_multiple_of(4);
    }
    // Even an empty directory names its parent.
    (children, loss.or((at > 0 && field::is_zero(&data.bytes)).then_some(Condition::Damaged)))
}

/// Fills in `entry`, and gives what its attributes have for the Finder.
fn describe(icb: &Icb, entry: &mut Entry) -> FinderInfo {
    let fields = &icb.entry;
    entry.kind = match fields.file_type {
        file_type::DIRECTORY => EntryKind::Directory,
        file_type::SYMLINK => EntryKind::Symlink,
        file_type::BLOCK_DEVICE => EntryKind::BlockDevice,
        file_type::CHARACTER_DEVICE => EntryKind::CharacterDevice,
        file_type::FIFO => EntryKind::Fifo,
        file_type::SOCKET => EntryKind::Socket,
        _ => EntryKind::File,
    };
    (entry.modified, entry.accessed, entry.changed) =
        (fields.modified.get(), fields.accessed.get(), fields.changed.get());
    entry.created = fields.created.and_then(layout::Timestamp::get);
    // Some mastering programs leave the permissions empty, which means nothing.
    entry.mode = Some(fields.mode()).filter(|&mode| mode != 0);
    [entry.owner.uid, entry.owner.gid] =
        [fields.uid, fields.gid].map(|id| (id != u32::MAX).then_some(id.into()));
    entry.worsen(icb.loss.unwrap_or(Condition::Intact));
    extended_attributes(&icb.attributes, entry)
}

/// After a header, each attribute has a type, a subtype and its length (4/14.10).
fn extended_attributes(bytes: &[u8], entry: &mut Entry) -> FinderInfo {
    const DEVICE: u32 = 12;
    let (mut rest, mut finder) =
        (bytes.get(ATTRIBUTES_HEADER..).unwrap_or_default(), FinderInfo::default());
    entry.set_attribute("extended_attributes", hex::encode(rest));
    while let Some(attribute) = word(rest, 8)
        .filter(|&length| length >= 12)
        .and_then(|length| rest.split_off(..length as usize))
    {
        match (word(attribute, 0), word(attribute, 16), word(attribute, 20)) {
            (Some(DEVICE), Some(major), Some(minor)) => {
                entry.set_attribute("device", format!("{major},{minor}"))
            }
            _ if kind_name(attribute).as_deref() == Some("*UDF Mac FinderInfo") => {
                // The type and the creator are numbers here, and so have their bytes reversed.
                for (code, at) in finder.0.chunks_mut(4).zip([56, 60]) {
                    code.copy_from_slice(&word(attribute, at).unwrap_or(0).to_be_bytes());
                }
            }
            _ => {}
        }
    }
    if entry.kind == EntryKind::File {
        finder.describe(entry);
    }
    finder
}

/// The resource fork in a file of attributes, where UDF 1.50 keeps it, and whether there is more.
fn resource_fork(disc: &Slice, attributes: &Runs) -> (Option<Runs>, bool) {
    /// An attribute's header, the name of its kind, and a checksum.
    const BEFORE_FORK: u64 = 50;
    let at = ATTRIBUTES_HEADER as u64;
    let head = disc.read_runs(&attributes.part(at, BEFORE_FORK)).bytes;
    let [length, used] = [8, 12].map(|at| word(&head, at).map_or(0, u64::from));
    if kind_name(&head).as_deref() != Some("*UDF Mac ResourceFork") || length < BEFORE_FORK {
        return (None, true);
    }
    // Apple's count of the bytes in use leaves out the checksum.
    let fork = attributes.part(at + BEFORE_FORK, used.min(length - BEFORE_FORK));
    (Some(fork), at + length < attributes.length())
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    field::array(bytes, at).map(u32::from_le_bytes)
}

/// The name of an attribute that is for an implementation's own use.
fn kind_name(attribute: &[u8]) -> Option<String> {
    const IMPLEMENTATION_USE: u32 = 2048;
    let entity: Entity = field::parse(attribute.get(16..)?)?;
    (word(attribute, 0) == Some(IMPLEMENTATION_USE)).then(|| entity.name().to_string())
}

/// A path of components, each with a type and a name (4/14.16). `None` if it is not one.
fn link_target(mut body: &[u8]) -> Option<Name> {
    let mut parts = Vec::new();
    while !body.is_empty() {
        let &[kind, length, _, _, ..] = body else { return None };
        let name = layout::decode_name(&body.split_off(..4 + usize::from(length))?[4..]);
        match kind {
            1 | 2 => parts = vec![String::new()],
            3 => parts.push("..".to_owned()),
            4 => parts.push(".".to_owned()),
            5 => parts.push(name.text().to_owned()),
            _ => return None,
        }
    }
    Some(Name::plain(&if parts == [""] { "/".to_owned() } else { parts.join("/") }))
}
