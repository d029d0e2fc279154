//! Finding the files of a disk: by its directory, and by the headers and trailers that this does not lead to.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;

use unspool_core::source::Source;
use unspool_core::{Code, Condition, Observer, RangeSet, Report, Result, field};

use super::sectors::{
    Description, DiskHeader, ERROR_PREFIX, HEADER_AREA, Key, SECTOR, SECTORS, TRIES, VERSION,
};
use crate::platter::Platter;
use crate::seal;

/// Opens an image. A sector that its map calls blank, and that holds something, has been written since.
pub(super) fn platter(source: &Source, observer: &Observer, report: &Report) -> Result<Platter> {
    let mut platter = Platter::open(source, SECTOR, observer, report)?;
    let others = platter.sectors_of(platter.map().untried()).gaps(0..u64::MAX).collect();
    let written = platter.used(&others).iter().map(|sectors| platter.bytes_of(&sectors)).collect();
    platter.missing = platter.missing.without(&written);
    Ok(platter)
}

/// A file, and how far its description can be trusted.
pub(super) struct Found {
    pub description: Description,
    pub condition: Condition,
}

#[derive(Default)]
pub(super) struct Contents {
    /// The last `HDR1`, and its sector.
    pub opening: Option<(u64, DiskHeader)>,
    pub closing: Option<DiskHeader>,
    pub files: Vec<Found>,
    /// The slots of the last allocation in the chain, if its header or trailer confirms them.
    pub last_slots: Option<Range<u64>>,
    pub allocations: u32,
    pub superseded: usize,
    /// The sectors that hold a sound header, trailer or directory entry.
    pub structures: RangeSet,
    /// The sectors that belong to a file or an allocation, whether they are written or not.
    pub allocated: RangeSet,
}

impl Contents {
    pub fn read(platter: &Platter, report: &Report) -> Result<Self> {
        let mut search = Search {
            platter,
            report,
            contents: Self::default(),
            searched: RangeSet::default(),
            doubtful: Vec::new(),
        };
        if let Some(directory) = search.disk_headers()? {
            search.contents.last_slots = search.chain(directory).0;
        }
        search.strays();
        if search.contents.allocated.overlaps(platter.length() / platter.unit..SECTORS) {
            report.add_finding(
                Code::ImageTruncated,
                platter.place(platter.length() / platter.unit),
                "The image ends before the disk's files or directory do",
            );
        }
        Ok(search.contents)
    }
}

struct Search<'a> {
    platter: &'a Platter,
    report: &'a Report,
    contents: Contents,
    /// The slots that have been read.
    searched: RangeSet,
    /// Directory entries that neither their header nor their trailer confirms, with their sectors.
    doubtful: Vec<(u64, Description)>,
}

impl Search<'_> {
    fn find(&self, code: Code, sector: u64, what: impl std::fmt::Display) {
        self.report.add_finding(code, self.platter.place(sector), what);
    }

    /// Returns the first directory allocation.
    fn disk_headers(&mut self) -> Result<Option<Range<u64>>> {
        for (number, header) in self.platter.parsed(HEADER_AREA, DiskHeader::parse) {
            seal::check_version(header.stamp.version().unwrap_or(0), VERSION)?;
            self.contents.structures.insert(number..number + 1);
            if self
                .contents
                .opening
                .as_ref()
                .is_some_and(|(_, first)| !first.is_of_one_disk_with(&header))
            {
                self.find(
                    Code::Inconsistent,
                    number,
                    "The disk's headers disagree on its name, format or owner",
                );
            }
            match header.is_closing() {
                true => self.contents.closing = Some(header),
                false => self.contents.opening = Some((number, header)),
            }
        }
        if self.contents.opening.is_none() {
            self.find(
                Code::RedundancyLost,
                HEADER_AREA.start,
                "The disk has no HDR1, so its directory is looked for by its own header",
            );
        }
        Ok(self.contents.opening.as_ref().map(|(_, header)| header.directory()))
    }

    /// The header or trailer in a sector, if that is where it belongs.
    fn witness(&self, key: Key, sector: u64) -> Option<Description> {
        let (found, description) = Description::parse(&self.platter.sector(sector)?)?;
        (found == key && description.home(key) == sector).then_some(description)
    }

    /// Reads an allocation and those that it points to. Returns the slots of the last, and how many entries there were.
    ///
    /// The paper's reader stops at five unreadable slots, where its writer may have skipped ten. This reads them all.
    fn chain(&mut self, first: Range<u64>) -> (Option<Range<u64>>, usize) {
        let (mut queue, mut last, mut entries) =
            (VecDeque::from([first]), None, Vec::<(u64, Description)>::new());
        while let Some(allocation) = queue.pop_front() {
            let slots = allocation.start + 1..allocation.end.saturating_sub(1);
            if slots.is_empty() {
                continue;
            }
            let ends = [(Key::Header, allocation.start), (Key::Trailer, slots.end)];
            let is_own = |&(key, at): &(Key, u64)| {
                self.witness(key, at)
                    .is_some_and(|own| own.is_allocation() && own.extents[0] == allocation)
            };
            let own: Vec<_> = ends.into_iter().filter(is_own).map(|(_, at)| at..at + 1).collect();
            last = (!own.is_empty()).then(|| slots.clone());
            self.contents.allocated.extend(last.is_some().then_some(allocation));
            self.contents.structures.extend(own);
            self.contents.allocations += 1;
            let found: Vec<_> = self
                .searched
                .gaps(slots.clone())
                .flat_map(|slots| self.platter.parsed(slots, Description::parse))
                .collect();
            for (slot, (_, entry)) in
                found.into_iter().filter(|(_, (key, _))| *key == Key::Directory)
            {
                self.contents.structures.insert(slot..slot + 1);
                if entry.is_allocation() {
                    queue.push_back(entry.extents[0].clone())
                } else {
                    entries.push((slot, entry))
                }
            }
            self.searched.insert(slots);
        }
        for (index, (slot, entry)) in entries.iter().enumerate() {
            let mut later = entries[index + 1..].iter().take(TRIES as usize);
            if later.any(|(_, later)| later.stamp.name == entry.stamp.name) {
                self.contents.superseded += 1;
            } else {
                self.vote(*slot, entry);
            }
        }
        (last, entries.len())
    }

    /// Takes a directory entry if its header or its trailer says the same.
    fn vote(&mut self, slot: u64, entry: &Description) {
        let votes = [(Key::Header, "header"), (Key::Trailer, "trailer")]
            .map(|(key, noun)| (entry.home(key), noun, self.witness(key, entry.home(key))));
        if votes.iter().all(|(.., witness)| witness.as_ref() != Some(entry)) {
            return self.doubtful.push((slot, entry.clone()));
        }
        for (at, noun, witness) in votes {
            match &witness {
                None => {
                    self.find(Code::RedundancyLost, at, format!("{:?} has no {noun}", entry.name()))
                }
                Some(other) if other != entry => self.find(
                    Code::Inconsistent,
                    at,
                    format!("The {noun} of {:?} is outvoted", entry.name()),
                ),
                Some(_) => {}
            }
            self.contents.structures.extend(witness.map(|_| at..at + 1));
        }
        self.take(entry.clone(), Condition::Intact);
    }

    fn take(&mut self, description: Description, condition: Condition) {
        self.contents.allocated.extend(description.extents.iter().cloned());
        self.contents.files.push(Found { description, condition });
    }

    /// The headers and trailers outside all that is known, with the sectors that give each description.
    fn loose_witnesses(&self) -> Vec<(Description, Vec<u64>)> {
        let mut known = self.platter.sectors_of(&self.platter.missing);
        known.extend(self.contents.allocated.iter());
        let mut found: HashMap<_, Vec<_>> = HashMap::new();
        self.platter.each_used(&known, |number, sector| {
            let witness = Description::parse(sector)
                .filter(|(key, own)| *key != Key::Directory && own.home(*key) == number);
            witness
                .into_iter()
                .for_each(|(_, description)| found.entry(description).or_default().push(number));
        });
        let mut found: Vec<_> = found.into_iter().collect();
        found.sort_by_key(|(_, sectors)| sectors[0]);
        found
    }

    /// Rebuilds what the directory has lost, and settles its doubtful entries.
    fn strays(&mut self) {
        let (allocations, mut strays): (Vec<_>, Vec<_>) =
            self.loose_witnesses().into_iter().partition(|(stray, _)| stray.is_allocation());
        for (stray, sectors) in allocations {
            if !self.contents.allocated.overlaps(sectors[0]..sectors[0] + 1)
                && self.chain(stray.extents[0].clone()).1 > 0
            {
                self.find(
                    Code::Repaired,
                    sectors[0],
                    format!(
                        "Nothing points to {}, which was found by its header or trailer",
                        stray.name()
                    ),
                );
            }
        }
        strays.retain(|(_, sectors)| !self.contents.allocated.overlaps(sectors[0]..sectors[0] + 1));
        self.contents
            .structures
            .extend(strays.iter().flat_map(|(_, sectors)| sectors).map(|&at| at..at + 1));
        let (pairs, singles): (Vec<_>, Vec<_>) =
            strays.into_iter().partition(|(_, sectors)| sectors.len() > 1);

        // Descriptions that share an end are of one file, and the best of them stands for it.
        let ends = |description: &Description| {
            [Key::Header, Key::Trailer].map(|key| description.home(key))
        };
        let (mut settled, mut names) = (HashSet::new(), HashSet::new());
        for (description, sectors) in pairs {
            let what = format!(
                "The directory's entry for {:?} is lost or wrong, and is rebuilt from the file's header and trailer",
                description.name()
            );
            self.find(Code::Repaired, sectors[0], what);
            settled.extend(ends(&description));
            names.insert(description.stamp.name);
            self.take(description, Condition::Repaired);
        }
        let doubtful = std::mem::take(&mut self.doubtful)
            .into_iter()
            .filter(|(_, entry)| !names.contains(&entry.stamp.name));
        for (at, description) in
            doubtful.chain(singles.into_iter().map(|(single, sectors)| (sectors[0], single)))
        {
            if ends(&description).iter().any(|end| settled.contains(end)) {
                continue;
            }
            let why = match field::until_nul(&description.stamp.name)
                .starts_with(ERROR_PREFIX.as_bytes())
            {
                true => {
                    "was given up by its writer, which could write neither its header nor its trailer"
                }
                false => {
                    "is described in one place only, or differently in each, so its extents and length may be wrong"
                }
            };
            self.find(Code::HeaderDamaged, at, format!("{:?} {why}", description.name()));
            settled.extend(ends(&description));
            self.take(description, Condition::Damaged);
        }
    }
}
