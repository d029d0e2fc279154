//! Chooses the media to mount, and gives each of them a drive.
//!
//! A file may be on several media, and mounts are slow, so the aim is to mount few. This is the
//! *set cover* problem, solved by the usual greedy rule: always take the medium that holds the most
//! files that are still wanted. The result is small, though not always the smallest.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;

use unspool_catalog::CatalogFile;
use unspool_core::Result;

use super::copies::Copies;
use super::library::Library;
use super::order::Algorithm;
use super::outcome::{Mount, Retrieval};
use super::timetable::Timetable;
use super::tour::Tour;
use super::transport::Transport;
use crate::plan::site::Drive;
use crate::plan::technology::MediumType;

/// A medium that could be mounted. The order of the fields makes the greatest candidate the one
/// with the most files, and among equals the one whose id sorts first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// How many wanted files the medium held when they were last counted.
    file_count: usize,
    medium_id: Reverse<String>,
    /// The indexes of those files, in ascending order.
    files: Vec<usize>,
}

/// Plans the mounts that read one copy of each of the `wanted` files.
///
/// Each medium goes to the drive that is free first.
pub(super) fn schedule(
    library: &Library<'_>,
    wanted: Vec<Copies>,
    algorithm: Algorithm,
) -> Result<Vec<Mount>> {
    let mut free_at = vec![0.0_f64; library.drives.len()];
    let mut mounts = Vec::new();
    for files in group_by_fewest_media(wanted) {
        let Ok(medium_type) = library.mountable_type(&files[0]) else {
            continue;
        };
        let usable = library.usable_drives(medium_type).into_iter();
        let Some(index) = usable.min_by(|&a, &b| free_at[a].total_cmp(&free_at[b])) else {
            continue;
        };

        let drive = &library.drives[index];
        let mount = plan_mount(drive, medium_type, &files, free_at[index], algorithm)?;
        free_at[index] = mount.end;
        mounts.push(mount);
    }
    Ok(mounts)
}

/// Picks one copy of each wanted file, and groups the picked copies by medium.
///
/// The medium with the most files comes first, which is also the order in which to mount them.
fn group_by_fewest_media(mut wanted: Vec<Copies>) -> Vec<Vec<CatalogFile>> {
    let mut files_by_medium: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (index, copies) in wanted.iter().enumerate() {
        for copy in copies {
            files_by_medium.entry(copy.medium.clone()).or_default().push(index);
        }
    }
    let mut queue = BinaryHeap::new();
    for (id, files) in files_by_medium {
        queue.push(Candidate { file_count: files.len(), medium_id: Reverse(id), files });
    }

    // The counts in the queue go stale as files are picked, but they can only be too high. So the
    // top candidate is counted again, and is the true best if its count still holds.
    let mut groups = Vec::new();
    while let Some(mut candidate) = queue.pop() {
        // A medium may hold one content twice. A file that has been picked has no copies left.
        candidate.files.dedup();
        candidate.files.retain(|&index| !wanted[index].is_empty());

        if candidate.files.len() == candidate.file_count {
            let Reverse(medium_id) = candidate.medium_id;
            let mut group = Vec::new();
            for index in candidate.files {
                let copies = std::mem::take(&mut wanted[index]);
                group.extend(copies.into_iter().find(|copy| copy.medium == medium_id));
            }
            groups.push(group);
        } else if !candidate.files.is_empty() {
            candidate.file_count = candidate.files.len();
            queue.push(candidate);
        }
    }
    groups
}

/// Orders and times the reads of `files`, whose medium goes into `drive` at the time `start`.
fn plan_mount(
    drive: &Drive<'_>,
    medium_type: &MediumType,
    files: &[CatalogFile],
    start: f64,
    algorithm: Algorithm,
) -> Result<Mount> {
    let requests = byte_ranges(files);
    let last_byte = requests.iter().map(|request| request.end).max().unwrap_or(0);
    let transport = Transport::new(drive, medium_type).with_room_for(last_byte);
    let timetable = Timetable::new(&Tour::new(&transport, &requests), algorithm)?;

    let reads = timetable.arrivals.iter().map(|arrival| Retrieval {
        file: files[arrival.request].clone(),
        location: None,
        latency: start + arrival.seconds,
        bandwidth: drive.rate(medium_type),
        seeks: arrival.needs_seek,
    });
    Ok(Mount {
        medium: files[0].medium.clone(),
        drive: drive.id.to_owned(),
        algorithm: timetable.algorithm,
        start,
        end: start + timetable.total_seconds,
        reads: reads.collect(),
    })
}

/// Returns where each file lies on its medium. A file whose position is not known is assumed to
/// follow the file before it.
fn byte_ranges(files: &[CatalogFile]) -> Vec<Range<u64>> {
    let mut ranges = Vec::with_capacity(files.len());
    let mut end = 0;
    for file in files {
        let start = file.position.unwrap_or(end);
        end = start.saturating_add(file.size);
        ranges.push(start..end);
    }
    ranges
}
