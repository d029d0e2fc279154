//! The views of a disk that has a partition map.
//!
//! A partition that holds a known file system is a *volume*. The default view delivers every
//! partition:
//!
//! | The disk has | The default view has |
//! |---|---|
//! | One volume | That volume's files at the top |
//! | Several volumes | A folder for each: `partition1`, `partition2` and so on |
//! | A partition with no known file system | That partition as one file, such as `partition3.img` |
//!
//! The map of a hybrid disc only describes the disc's own file system to other computers, and
//! changes nothing. See [`hybrid`].

mod checks;
mod hybrid;
mod older_file_system;
mod view;

use std::cmp::Reverse;

use unspool_core::{ReadOptions, Report, Result};
use view::{DiskView, NumberedPartition, VolumeView};

use super::default_view::prefer_richer_view;
use crate::block::Slice;
use crate::fs::{self, Candidate, Rank};
use crate::partition::{self, PartitionMap, SchemeName};

/// Finds the views of the partitions of one disk.
pub(super) struct PartitionSearch<'a> {
    pub disk: &'a Slice,
    pub options: &'a ReadOptions,
    pub report: &'a Report,
    /// Whether the image holds nothing but user data. If it does not, and no file system is found,
    /// its tracks are delivered and not its partitions.
    pub is_plain_image: bool,
}

/// A partition, with the views of its file systems, best first.
struct Volume {
    partition: NumberedPartition,
    candidates: Vec<Candidate>,
}

impl PartitionSearch<'_> {
    /// Returns all the views of the disk, with the default one first. `whole_disk` holds the sorted
    /// views that the file systems have found by looking at the disk as a whole.
    pub fn complete(&self, whole_disk: Vec<Candidate>) -> Result<Vec<Candidate>> {
        let Some(map) = self.choose_map(&whole_disk) else { return Ok(whole_disk) };
        let numbered = (1..).zip(map.partitions.clone());
        let partitions: Vec<_> =
            numbered.map(|(number, partition)| NumberedPartition { number, partition }).collect();

        if hybrid::is_hybrid_map(&map, &whole_disk, self.options)? {
            let added = hybrid::added_partitions(self.disk, partitions, &whole_disk, self.options)?;
            return self.complete_hybrid_disc(map, added, whole_disk);
        }
        // Some programs give an unpartitioned disk a table whose one partition is the disk itself.
        let is_unpartitioned = partitions.iter().all(|numbered| numbered.partition.offset == 0);
        if is_unpartitioned && map.findings.is_empty() {
            return Ok(whole_disk);
        }
        self.complete_partitioned_disk(map, partitions, whole_disk)
    }

    /// Returns the map that counts, if any bears on the views. The map of a disc with several
    /// sessions describes only one of them, and is left to HFS.
    fn choose_map(&self, whole_disk: &[Candidate]) -> Option<PartitionMap> {
        let has_later_session = self.disk.tracks().iter().any(|track| track.session > 1);
        if has_later_session || (whole_disk.is_empty() && !self.is_plain_image) {
            return None;
        }
        // Beside ISO 9660 or UDF, an Apple map leads to the Macintosh side of the same disc.
        let has_disc_file_system = whole_disk.iter().any(hybrid::is_disc_file_system);
        let mut maps = partition::read_maps(self.disk).into_iter();
        maps.find(|map| map.scheme != SchemeName::Apple || !has_disc_file_system)
    }

    /// Puts the partitions that were `added` after the file system of a hybrid disc into its
    /// default view.
    fn complete_hybrid_disc(
        &self,
        map: PartitionMap,
        added: Vec<NumberedPartition>,
        mut whole_disk: Vec<Candidate>,
    ) -> Result<Vec<Candidate>> {
        if added.is_empty() {
            return Ok(whole_disk);
        }
        let mut disk_view = DiskView::new(self.disk, map);
        let mut volume_views = Vec::new();
        for volume in self.find_volumes(added)? {
            volume_views.extend(add_as_folder_or_file(volume, &mut disk_view));
        }
        let default = disk_view.around(whole_disk.remove(0));
        Ok([default].into_iter().chain(whole_disk).chain(volume_views).collect())
    }

    fn complete_partitioned_disk(
        &self,
        map: PartitionMap,
        partitions: Vec<NumberedPartition>,
        whole_disk: Vec<Candidate>,
    ) -> Result<Vec<Candidate>> {
        // HFS follows partition maps by itself. Any other view lies outside the partitions.
        let mut hfs = whole_disk;
        let older = hfs.extract_if(.., |view| hybrid::is_disc_file_system(view)).collect();
        let mut outside = older_file_system::check_for_overwriting(
            older,
            &partitions,
            self.options,
            self.report,
        )?;

        let volumes = if partitions.len() == 1 && hfs.len() == 1 {
            vec![Volume { partition: partitions[0].clone(), candidates: hfs }]
        } else {
            let volumes = self.find_volumes(partitions)?;
            let candidates = volumes.iter().flat_map(|volume| &volume.candidates);
            if candidates.filter(|candidate| candidate.rank == Rank::Hfs).count() < hfs.len() {
                outside.extend(hfs);
            }
            volumes
        };
        checks::report_faults(self.disk, &map, &volumes, self.report);

        if volumes.is_empty() && !outside.is_empty() {
            return Ok(outside);
        }
        let mut views = arrange_views(volumes, DiskView::new(self.disk, map));
        views.extend(outside);
        Ok(views)
    }

    /// Looks for file systems in each of the `partitions`.
    fn find_volumes(&self, partitions: Vec<NumberedPartition>) -> Result<Vec<Volume>> {
        let mut volumes = Vec::new();
        for partition in partitions {
            self.options.observer.check_cancelled()?;
            let slice = self.disk.part(partition.partition.range());
            let mut candidates = fs::find_views(&slice, self.options, self.report);
            candidates.sort_by_key(|candidate| (Reverse(candidate.session), candidate.rank));
            prefer_richer_view(&mut candidates, self.options)?;
            volumes.push(Volume { partition, candidates });
        }
        Ok(volumes)
    }
}

/// Returns the views of `volumes`, with a default view that delivers all of them.
fn arrange_views(volumes: Vec<Volume>, mut disk_view: DiskView) -> Vec<Candidate> {
    let volume_count = volumes.iter().filter(|volume| !volume.candidates.is_empty()).count();
    let mut views = Vec::new();
    for volume in volumes {
        if volume_count == 1 && !volume.candidates.is_empty() {
            for candidate in volume.candidates {
                views.push(VolumeView::new(candidate, &volume.partition).into_candidate());
            }
        } else {
            views.extend(add_as_folder_or_file(volume, &mut disk_view));
        }
    }

    let default =
        if volume_count == 1 { disk_view.around(views.remove(0)) } else { disk_view.on_its_own() };
    views.insert(0, default);
    views
}

/// Adds `volume` to `disk_view`, and returns the volume's own views.
fn add_as_folder_or_file(volume: Volume, disk_view: &mut DiskView) -> Vec<Candidate> {
    let Volume { partition, candidates } = volume;
    let mut views: Vec<_> =
        candidates.into_iter().map(|candidate| VolumeView::new(candidate, &partition)).collect();
    match views.first_mut() {
        Some(best) => disk_view.add_folder(partition, best),
        None => disk_view.add_file(partition),
    }
    views.into_iter().map(VolumeView::into_candidate).collect()
}
