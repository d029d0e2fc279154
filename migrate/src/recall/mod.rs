//! Getting files back: from which copy, in which order, and how soon.

mod loss;
mod optimal;
mod search;
mod simulate;
mod tour;
mod transport;

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;

use serde::Serialize;
pub use simulate::{Simulation, Workload};
pub use tour::Algorithm;
use tour::Tour;
use transport::Transport;
use unspool_catalog::{Catalog, CatalogFile, CatalogMedium, CopyState, Field, Query};
use unspool_core::invalid_argument;
use unspool_core::{Condition, EntryKind, Result, Sha256, text};
use unspool_mediacheck::Verdict;

use crate::plan::site::Drive;
use crate::plan::technology::{MediumType, Technology, unknown};
use crate::plan::{Holding, PlanOptions};

/// What a disk is taken to do: seconds to the first byte, and bytes a second.
const DISK: (f64, f64) = (0.01, 150e6);

/// How to recall. Start from `RecallOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RecallOptions {
    /// The site and the technology. Without a site, there is one drive for each type of medium.
    pub plan: PlanOptions,
    /// How to order the reads on each medium.
    pub algorithm: Algorithm,
    /// Whether to leave packages and images aside, and read only from media.
    pub offline: bool,
    /// The type of the media that have none in the inventory.
    pub medium_type: Option<String>,
}

/// How to get some files back. Times are modelled, in seconds from the start.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Recall {
    /// When all is done.
    pub seconds: f64,
    /// The files that are on disk, and need no mount.
    pub online: Vec<Retrieval>,
    /// The media to mount, in order.
    pub mounts: Vec<Mount>,
    /// The files that cannot be had.
    pub unavailable: Vec<Unavailable>,
    /// The indexes of the queries that no file fits.
    #[serde(skip)]
    pub unmatched: Vec<usize>,
}

/// One medium's turn in a drive.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Mount {
    /// The id of the medium.
    pub medium: String,
    /// The id of the site's drive, or else a type of drive.
    pub drive: String,
    /// What ordered its reads.
    pub algorithm: Algorithm,
    /// When it goes into the drive.
    pub start: f64,
    /// When it is out again.
    pub end: f64,
    /// Its reads, in order.
    pub reads: Vec<Retrieval>,
}

/// One file, with its storage latency estimation descriptor (SLED).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Retrieval {
    /// The copy that was chosen.
    #[serde(flatten)]
    pub file: CatalogFile,
    /// Its file in a package, or the image that holds it.
    #[serde(serialize_with = "text::serialize_optional_path")]
    pub location: Option<PathBuf>,
    /// When its first byte comes.
    pub latency: f64,
    /// The bytes a second from then on.
    pub bandwidth: f64,
    /// Whether the drive seeks to it, rather than reading through what lies between.
    pub seeks: bool,
}

/// A file of which no copy can be read.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Unavailable {
    /// The file.
    #[serde(flatten)]
    pub file: CatalogFile,
    /// Why not.
    pub reason: String,
}

/// What can be said of each medium of the catalog.
struct Library<'a> {
    holdings: HashMap<&'a str, &'a Holding>,
    table: &'a Technology,
    /// The site's, or without a site one of each type.
    drives: Vec<Drive<'a>>,
    has_site: bool,
    assumed: Option<&'a MediumType>,
    offline: bool,
}

/// Plans how to get `files` back. `media` are all that `catalog` has.
pub fn recall(
    catalog: &Catalog,
    media: &[Holding],
    files: Vec<CatalogFile>,
    options: &RecallOptions,
) -> Result<Recall> {
    let (table, site) = (options.plan.table()?, &options.plan.site);
    let assumed = options
        .medium_type
        .as_deref()
        .map(|name| table.medium(name).ok_or_else(|| invalid_argument(unknown("medium", name))));
    let library = Library {
        holdings: media.iter().map(|holding| (holding.0.id.as_str(), holding)).collect(),
        table: &table,
        drives: if site.is_given() {
            site.drives(&table)?
        } else {
            table.drives().iter().map(Drive::of_type).collect()
        },
        has_site: site.is_given(),
        assumed: assumed.transpose()?,
        offline: options.offline,
    };
    let (mut recall, mut on_media) = (Recall::default(), Vec::new());
    for mut copies in copies(catalog, files)? {
        copies.sort_by_key(|copy| copy.condition.is_loss());
        let online = copies.iter().filter_map(|copy| library.online(copy));
        let online = online.min_by(|a, b| {
            a.file
                .condition
                .is_loss()
                .cmp(&b.file.condition.is_loss())
                .then(a.latency.total_cmp(&b.latency))
        });
        let grade = |copy: &CatalogFile| {
            Some((copy.condition.is_loss(), library.is_failing(copy)))
                .filter(|_| library.kind(copy).is_ok())
        };
        match (online, copies.iter().filter_map(grade).min()) {
            (Some(online), best)
                if best.is_none_or(|(is_loss, _)| online.file.condition.is_loss() <= is_loss) =>
            {
                recall.online.push(online)
            }
            (_, None) => {
                let reason = library.kind(&copies[0]).err().unwrap_or_default();
                recall.unavailable.push(Unavailable { file: copies.swap_remove(0), reason });
            }
            (_, best) => {
                on_media.push(copies.iter().filter(|copy| grade(copy) == best).cloned().collect())
            }
        }
    }
    recall.mounts = library.mount(fewest_media(on_media), options.algorithm)?;
    let on_disk = recall
        .online
        .iter()
        .map(|read| read.latency + read.file.size as f64 / read.bandwidth)
        .sum();
    recall.seconds = recall.mounts.iter().map(|mount| mount.end).fold(on_disk, f64::max);
    Ok(recall)
}

/// For each different content among `files`, all the files of the catalog that have it.
fn copies(catalog: &Catalog, files: Vec<CatalogFile>) -> Result<Vec<Vec<CatalogFile>>> {
    let (mut digests, mut names, mut all) = (HashSet::<Sha256>::new(), HashSet::new(), Vec::new());
    for file in files.into_iter().filter(|file| file.kind == EntryKind::File) {
        let mut copies = Vec::new();
        match file.sha256.filter(|_| file.size > 0) {
            Some(digest) if digests.insert(digest) => {
                let mut query = Query::default();
                query.digest = Some(digest);
                catalog.find(&query, |copy| {
                    copies.push(copy);
                    Result::<()>::Ok(())
                })?;
                // Of copies that are as good, the one that was asked for is taken.
                copies.sort_by_key(|copy| *copy != file);
            }
            None if names.insert((file.medium.clone(), file.view.clone(), file.path.clone())) => {
                copies.push(file)
            }
            _ => {}
        }
        all.extend((!copies.is_empty()).then_some(copies));
    }
    Ok(all)
}

/// Takes one copy of each file, always from the medium that has most of those that are left. That is also
/// the order in which to mount them.
fn fewest_media(mut files: Vec<Vec<CatalogFile>>) -> Vec<Vec<CatalogFile>> {
    let mut holders: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (index, copies) in files.iter().enumerate() {
        copies.iter().for_each(|copy| holders.entry(copy.medium.clone()).or_default().push(index));
    }
    let mut queue: std::collections::BinaryHeap<_> =
        holders.into_iter().map(|(id, held)| (held.len(), Reverse(id), held)).collect();
    let mut chosen = Vec::new();
    while let Some((count, id, mut held)) = queue.pop() {
        held.dedup();
        held.retain(|&index| !files[index].is_empty());
        if held.len() == count {
            let take = |&index: &usize| {
                std::mem::take(&mut files[index]).into_iter().find(|copy| copy.medium == id.0)
            };
            chosen.push(held.iter().filter_map(take).collect());
        } else if !held.is_empty() {
            queue.push((held.len(), id, held));
        }
    }
    chosen
}

impl Library<'_> {
    fn medium(&self, file: &CatalogFile) -> Option<&CatalogMedium> {
        self.holdings.get(file.medium.as_str()).map(|holding| &holding.0)
    }

    fn is_failing(&self, file: &CatalogFile) -> bool {
        self.holdings
            .get(file.medium.as_str())
            .is_some_and(|holding| matches!(holding.1.verdict, Verdict::Migrate | Verdict::Failed))
    }

    fn online(&self, file: &CatalogFile) -> Option<Retrieval> {
        let medium = self
            .medium(file)
            .filter(|_| !self.offline && file.condition != Condition::Unchecked)?;
        let packages = medium.copies.iter().filter(|copy| copy.state == CopyState::Good);
        let stored = packages
            .filter_map(|package| Some(package.location.join(file.stored.as_ref()?)))
            .find(|path| path.is_file());
        let (location, before) = stored.map(|path| (path, 0)).or_else(|| {
            // The image of a tape is read from its start.
            let is_tape = medium.kind != Some(unspool_core::MediumKind::Disc);
            let image = medium.good_image().filter(|image| image.exists())?;
            Some((image.to_owned(), file.position.filter(|_| is_tape).unwrap_or(0)))
        })?;
        Some(Retrieval {
            file: file.clone(),
            location: Some(location),
            latency: DISK.0 + before as f64 / DISK.1,
            bandwidth: DISK.1,
            seeks: false,
        })
    }

    /// The type of a file's medium, or why that cannot be mounted.
    fn kind(&self, file: &CatalogFile) -> Result<&MediumType, String> {
        let medium = self
            .medium(file)
            .filter(|medium| !medium.inventory.is_retired())
            .ok_or("its medium is retired")?;
        let kind = match medium.inventory.get(Field::Type) {
            Some(name) => self.table.medium(name).ok_or_else(|| unknown("medium", name))?,
            None => self.assumed.ok_or(
                "its medium has no type; give --type, or set one with `unspool catalog edit`",
            )?,
        };
        match self.drives.iter().any(|drive| drive.reads(kind)) {
            true => Ok(kind),
            false => Err(format!("no drive on site reads {}", kind.name)),
        }
    }

    /// Gives each medium's files to the drive that is free first.
    fn mount(&self, media: Vec<Vec<CatalogFile>>, algorithm: Algorithm) -> Result<Vec<Mount>> {
        let (mut free, mut mounts) = (vec![0.0_f64; self.drives.len()], Vec::new());
        for files in media {
            let Ok(kind) = self.kind(&files[0]) else { continue };
            let own = self.table.own_drive(kind.id).map(|own| &own.name);
            let is_able = |drive: &Drive<'_>| {
                drive.reads(kind) && (self.has_site || Some(&drive.kind.name) == own)
            };
            let able = (0..free.len()).filter(|&index| is_able(&self.drives[index]));
            let Some(index) = able.min_by(|&a, &b| free[a].total_cmp(&free[b])) else { continue };
            let (drive, start) = (&self.drives[index], free[index]);
            // A file whose place is not known is taken to follow the one before.
            let place = |end: &mut u64, file: &CatalogFile| {
                let start = file.position.unwrap_or(*end);
                *end = start.saturating_add(file.size);
                Some(start..*end)
            };
            let requests: Vec<_> = files.iter().scan(0, place).collect();
            let transport = Transport::new(drive, kind)
                .holding(requests.iter().map(|bytes| bytes.end).max().unwrap_or(0));
            let timetable = Tour::new(&transport, &requests).timetable(algorithm)?;
            let read = |arrival: &tour::Arrival| Retrieval {
                file: files[arrival.request].clone(),
                location: None,
                latency: start + arrival.seconds,
                bandwidth: drive.rate(kind),
                seeks: arrival.is_sought,
            };
            free[index] = start + timetable.seconds;
            let (medium, drive, reads) = (
                files[0].medium.clone(),
                drive.id.to_owned(),
                timetable.arrivals.iter().map(read).collect(),
            );
            mounts.push(Mount {
                medium,
                drive,
                algorithm: timetable.algorithm,
                start,
                end: free[index],
                reads,
            });
        }
        Ok(mounts)
    }
}
