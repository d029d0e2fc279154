//! Spreading packages over volumes.
//!
//! A package stays on one volume if any can hold it, and so does a file. The largest are placed first,
//! each on the first volume that has room.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use unspool_core::Result;
use unspool_core::invalid_argument;

use super::label::{PACKAGES, PIECES};
use super::source::{Member, Source};
use super::space::Space;

const MAX_VOLUMES: usize = 9999;

/// A member of a package on a volume, or a part of one.
pub(super) struct Placed<'s> {
    pub source: &'s Source,
    pub member: &'s Member,
    pub bytes: Range<u64>,
    /// Its path on the volume.
    pub stored: String,
}

impl Placed<'_> {
    pub fn is_piece(&self) -> bool {
        self.stored.starts_with(PIECES)
    }

    /// Its path among the packages.
    pub fn path(&self) -> String {
        format!("{}/{}", self.source.name, self.member.path)
    }

    fn folders(&self) -> impl Iterator<Item = &str> {
        self.stored.match_indices('/').map(|(end, _)| &self.stored[..end])
    }
}

#[derive(Default)]
pub(super) struct Volume<'s> {
    pub members: Vec<Placed<'s>>,
    folders: BTreeSet<String>,
    used: u64,
}

struct Packer<'s> {
    space: Space,
    /// What a volume has for its members.
    room: u64,
    volumes: Vec<Volume<'s>>,
    pieces: u64,
}

pub(super) fn spread(sources: &[Source], space: Space, capacity: u64) -> Result<Vec<Volume<'_>>> {
    // Each volume lists every package of the set, with the volumes that it is on.
    let listing = |source: &Source| {
        200 + 2 * source.name.len() as u64
            + 10 * (2 + 4 * (source.bytes() + 8192 * source.members.len() as u64) / capacity.max(1))
    };
    let tags: u64 =
        super::contents::TAGS.iter().map(|name| space.file(name) + space.data(768)).sum();
    let fixed = space.fixed() + tags + space.data(sources.iter().map(listing).sum());
    let mut packer =
        Packer { space, room: capacity.saturating_sub(fixed), volumes: Vec::new(), pieces: 0 };
    let too_small = || {
        invalid_argument(format!(
            "a volume of this format needs {fixed} bytes for itself, and more for a file; raise the capacity"
        ))
    };

    let mut sources: Vec<_> = sources.iter().collect();
    sources.sort_by_cached_key(|source| Reverse(source.bytes()));
    for source in sources {
        let mut members: Vec<_> =
            source.members.iter().map(|member| packer.whole(source, member)).collect();
        if let Some(volume) = packer.find(0, &members) {
            members.into_iter().for_each(|placed| packer.put(volume, placed));
            continue;
        }
        members.sort_by_key(|placed| Reverse(placed.member.size));
        let first = packer.volumes.len();
        for placed in members {
            match packer.find(first, std::slice::from_ref(&placed)) {
                Some(volume) => packer.put(volume, placed),
                None => packer.split(&placed).ok_or_else(too_small)?,
            }
            if packer.volumes.len() > MAX_VOLUMES {
                return Err(invalid_argument(format!(
                    "a set has {MAX_VOLUMES} volumes at most; raise the capacity"
                )));
            }
        }
    }
    packer.volumes.iter_mut().for_each(|volume| {
        volume.members.sort_by(|a, b| a.stored.split('/').cmp(b.stored.split('/')))
    });
    Ok(packer.volumes)
}

impl<'s> Packer<'s> {
    fn whole(&mut self, source: &'s Source, member: &'s Member) -> Placed<'s> {
        let stored = format!("{PACKAGES}/{}/{}", source.name, member.path);
        let stored = if self.space.holds(&stored) { stored } else { self.piece_name() };
        Placed { source, member, bytes: 0..member.size, stored }
    }

    fn piece_name(&mut self) -> String {
        self.pieces += 1;
        format!("{PIECES}/{:06}", self.pieces)
    }

    /// What `members` would add to `volume`, with their lines in its manifest and its label.
    fn cost(&self, volume: &Volume<'_>, members: &[Placed<'_>]) -> u64 {
        let folders: BTreeSet<_> = members
            .iter()
            .flat_map(Placed::folders)
            .filter(|folder| !volume.folders.contains(*folder))
            .collect();
        let own = |placed: &Placed<'_>| {
            let lines = 70
                + placed.stored.len()
                + if placed.is_piece() { 100 + 6 * placed.path().len() } else { 0 };
            let entry = if placed.member.sha256.is_some() { Space::file } else { Space::folder };
            entry(self.space, &placed.stored)
                + self.space.data(placed.bytes.end - placed.bytes.start)
                + lines as u64
        };
        members
            .iter()
            .map(own)
            .chain(folders.into_iter().map(|folder| self.space.folder(folder)))
            .sum()
    }

    /// The first volume from `first` on that has room for `members`, which may be a new one.
    fn find(&mut self, first: usize, members: &[Placed<'_>]) -> Option<usize> {
        let bytes: u64 = members.iter().map(|placed| placed.bytes.end - placed.bytes.start).sum();
        let fits = |volume: &Volume<'_>| {
            volume.used + bytes < self.room && volume.used + self.cost(volume, members) <= self.room
        };
        let index =
            first + self.volumes[first..].iter().chain([&Volume::default()]).position(fits)?;
        self.volumes.resize_with(self.volumes.len().max(index + 1), Volume::default);
        Some(index)
    }

    fn put(&mut self, index: usize, placed: Placed<'s>) {
        let cost = self.cost(&self.volumes[index], std::slice::from_ref(&placed));
        let volume = &mut self.volumes[index];
        volume.used += cost;
        volume.folders.extend(placed.folders().map(str::to_owned));
        volume.members.push(placed);
    }

    /// Gives each part of a file a new volume. `None` if one would hold none of it.
    fn split(&mut self, &Placed { source, member, .. }: &Placed<'s>) -> Option<()> {
        let mut start = 0;
        loop {
            let empty = Placed { source, member, bytes: start..start, stored: self.piece_name() };
            let room = self
                .room
                .checked_sub(self.cost(&Volume::default(), std::slice::from_ref(&empty)))?;
            let end = member
                .size
                .min(start + Some(self.space.size_within(room)).filter(|&size| size > 0)?);
            self.volumes.push(Volume::default());
            self.put(self.volumes.len() - 1, Placed { bytes: start..end, ..empty });
            if end == member.size || self.volumes.len() > MAX_VOLUMES {
                return Some(());
            }
            start = end;
        }
    }
}
