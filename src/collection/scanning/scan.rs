//! The periodic scan, which catalogs what is new and reads again the copies that are due.
//!
//! A scan has three steps:
//!
//! 1. It walks the folders and catalogs whatever is new. A new copy with the digest of one that has
//!    disappeared is recorded as a move.
//! 2. It reads the copies that are due, starting with the one that has waited longest.
//! 3. It records the copies that are gone, unless their whole folder seems not to be mounted.

use std::collections::{BTreeMap, HashSet};
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use serde::Serialize;
use unspool_catalog::{Attachment, Catalog, CatalogCopy, CatalogMedium, CopyState, MediumCopy};
use unspool_core::paths::absolute;
use unspool_core::source::ChecksumIndex;
use unspool_core::{ErrorKind, Glob, IoContext, Observer, ReadOptions, Result, Time};

use crate::collection::recheck::{
    message_without_path, recheck, record_missing, unusable_checksum_files,
};
use crate::collection::scanning::item::{Added, find_items};
use crate::collection::scanning::notice::{Notice, NoticeKind};
use crate::collection::scanning::throttle::throttled;
use crate::collection::scanning::unmounted::{can_have_moved, unreachable_folder};
use crate::collection::stamp::present_stamp;
use crate::open::SkipReason;

/// How often each copy is read again, unless the options say otherwise.
const DEFAULT_INTERVAL: Duration = Duration::from_hours(30 * 24);

/// How to scan. Start from `ScanOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScanOptions {
    /// The folders to scan. If there are none, the folders of earlier scans are walked, and every
    /// copy in the catalog is looked at.
    pub folders: Vec<PathBuf>,
    /// Patterns for the files and folders that are not to be catalogued. A copy that the catalog
    /// has already is watched all the same.
    pub exclude: Vec<Glob>,
    /// How often each copy is read again. The default is every 30 days.
    pub every: Duration,
    /// The time after which the scan starts on nothing more.
    pub budget: Option<Duration>,
    /// How many bytes a second the scan may read.
    pub rate: Option<u64>,
    /// The observer that is told of progress, and that can cancel the scan.
    pub observer: Observer,
}

impl Default for ScanOptions {
    fn default() -> Self {
        Self {
            folders: Vec::new(),
            exclude: Vec::new(),
            every: DEFAULT_INTERVAL,
            budget: None,
            rate: None,
            observer: Observer::default(),
        }
    }
}

/// What a scan has done.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Scan {
    /// Whether another scan of this catalog was running, so that this one did nothing.
    pub is_busy: bool,
    /// How many copies the scan has read again.
    pub checked: u64,
    /// How many new or due copies are left for the next scan, because the time was up.
    pub left: u64,
    /// How many documents and the like lay in the folders, and were skipped.
    pub skipped: u64,
    /// How many files the patterns in [`ScanOptions::exclude`] have left out.
    pub excluded: u64,
    /// What the scan has noticed.
    pub notices: Vec<Notice>,
}

/// Catalogs what is new in the folders, and reads again the copies that are due, starting with the
/// one that has gone unchecked for longest.
///
/// Each step is recorded as it is done, so the next scan goes on where this one stops. A scan that
/// is [cancelled](unspool_core::Cancellation) fails with [`ErrorKind::Cancelled`], and does not
/// record the copy that it was reading as bad.
pub fn scan(catalog: &mut Catalog, options: &ScanOptions) -> Result<Scan> {
    let Some(_lock) = try_lock_for_scanning(catalog)? else {
        return Ok(Scan { is_busy: true, ..Scan::default() });
    };

    let scans_everything = options.folders.is_empty();
    let mut roots = folders_to_walk(catalog, options)?;
    let mut copies = catalog.copies()?;
    if !scans_everything {
        copies.retain(|known| roots.iter().any(|root| known.copy.location.starts_with(root)));
    }

    let mut scanner = Scanner::new(catalog, options);
    let (present, mut absent): (Vec<_>, Vec<_>) =
        copies.into_iter().partition(|known| known.copy.location.exists());

    scanner.add_new_items(&roots)?;
    // A copy that looks gone may have moved, which shows only once all that is new has been read.
    let has_read_all_new_items = scanner.result.left == 0;
    if has_read_all_new_items {
        absent.retain(|known| !scanner.moved_from.contains(&known.copy.location));
    } else {
        absent.clear();
    }

    scanner.recheck_due_copies(present)?;
    options.observer.check_cancelled()?;
    let unreachable = scanner.record_absent_copies(absent, &roots)?;

    if scans_everything {
        // A scan of everything is recorded under the empty path, with which every path starts.
        roots.push(PathBuf::new());
    }
    scanner.catalog.record_folders(&roots, &unreachable)?;
    Ok(scanner.result)
}

/// Locks a file beside the catalog, or returns `None` if another scan holds that lock.
fn try_lock_for_scanning(catalog: &Catalog) -> Result<Option<File>> {
    let catalog_path = catalog.path().canonicalize().reading(catalog.path())?;
    let path = catalog_path.with_added_extension("scan-lock");
    let file = File::options().create(true).append(true).open(&path).writing(&path)?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error).writing(&path),
    }
}

/// Returns the folders of the options as absolute paths, or else the folders of earlier scans.
fn folders_to_walk(catalog: &Catalog, options: &ScanOptions) -> Result<Vec<PathBuf>> {
    if options.folders.is_empty() {
        Ok(catalog.folders()?.into_iter().map(|folder| folder.location).collect())
    } else {
        options.folders.iter().map(|folder| absolute(folder)).collect()
    }
}

/// A scan in progress.
struct Scanner<'a> {
    catalog: &'a mut Catalog,
    options: &'a ScanOptions,
    /// The options for all reading. Their observer enforces the rate.
    read_options: ReadOptions,
    started: Instant,
    /// Whether anything has been added or read again yet.
    has_made_progress: bool,
    /// The old locations of the copies that have moved.
    moved_from: HashSet<PathBuf>,
    result: Scan,
}

impl<'a> Scanner<'a> {
    fn new(catalog: &'a mut Catalog, options: &'a ScanOptions) -> Self {
        let mut read_options = ReadOptions::default();
        read_options.observer = throttled(&options.observer, options.rate);
        read_options.exclude = options.exclude.clone();
        Self {
            catalog,
            options,
            read_options,
            started: Instant::now(),
            has_made_progress: false,
            moved_from: HashSet::new(),
            result: Scan::default(),
        }
    }

    /// Returns whether the budget is spent.
    ///
    /// There is always time for the first piece of work, so that every scan makes some progress.
    fn is_out_of_time(&self) -> bool {
        self.has_made_progress
            && self.options.budget.is_some_and(|budget| self.started.elapsed() >= budget)
    }

    fn add_notice(
        &mut self,
        kind: NoticeKind,
        path: &Path,
        medium: Option<&str>,
        detail: impl Into<String>,
    ) {
        self.result.notices.push(Notice {
            kind,
            path: path.to_owned(),
            medium: medium.map(str::to_owned),
            detail: detail.into(),
        });
    }

    /// Catalogs the images, listings and packages below `roots` that the catalog does not have.
    fn add_new_items(&mut self, roots: &[PathBuf]) -> Result<()> {
        let copies = self.catalog.copies()?;
        let mut known_paths: Vec<_> =
            copies.iter().map(|known| known.copy.location.as_path()).collect();
        known_paths.push(self.catalog.path());
        let roots: Vec<_> = roots.iter().filter(|root| root.is_dir()).cloned().collect();
        let found = find_items(&roots, &known_paths, &self.read_options);
        for reason in found.skipped {
            match reason {
                SkipReason::Excluded => self.result.excluded += 1,
                _ => self.result.skipped += 1,
            }
        }

        for item in found.items {
            self.options.observer.check_cancelled()?;
            if item.is_ok() && self.is_out_of_time() {
                self.result.left += 1;
                continue;
            }
            let added =
                item.and_then(|item| item.add(self.catalog, Attachment::Own, &self.read_options));
            match added {
                Ok(added) if added.is_new => self.announce_new_item(&added, &roots)?,
                Ok(_) => {}
                // These two errors say nothing about the item, so they end the scan.
                Err(error) if matches!(error.kind(), ErrorKind::Catalog | ErrorKind::Cancelled) => {
                    return Err(error);
                }
                Err(error) => {
                    let path = error.path().unwrap_or(Path::new(""));
                    let detail = message_without_path(&error);
                    self.add_notice(NoticeKind::Unreadable, path, None, detail);
                }
            }
        }
        Ok(())
    }

    /// Gives notice of an item that has just been catalogued, either as moved or as new.
    fn announce_new_item(&mut self, added: &Added, roots: &[PathBuf]) -> Result<()> {
        self.has_made_progress = true;
        let medium = self.catalog.medium(&added.medium)?;

        let mut has_moved = false;
        for new in medium.stored().filter(|copy| copy.whole == added.source) {
            let Some(old) = self.find_origin(&medium, new, roots) else { continue };
            self.catalog.record_move(&medium.id, &old.location, &new.location)?;
            let detail = format!("it was {}", old.location.display());
            self.add_notice(NoticeKind::Moved, &new.location, Some(&medium.id), detail);
            self.moved_from.insert(old.location.clone());
            has_moved = true;
        }

        if !has_moved {
            let kind =
                if added.condition.is_loss() { NoticeKind::Damaged } else { NoticeKind::Added };
            let detail = format!("{} files, {}", medium.files, added.condition);
            self.add_notice(kind, &added.source, Some(&medium.id), detail);
        }
        Ok(())
    }

    /// Returns the vanished copy of `medium` that has turned up again as `new`, if there is one.
    fn find_origin<'m>(
        &self,
        medium: &'m CatalogMedium,
        new: &CatalogCopy,
        roots: &[PathBuf],
    ) -> Option<&'m CatalogCopy> {
        medium.stored().find(|old| {
            old.sha256 == new.sha256
                && !old.location.exists()
                && !self.moved_from.contains(&old.location)
                && can_have_moved(&old.location, &new.location, roots)
        })
    }

    /// Reads those of `copies` that are due, and the packages that this scan has added.
    fn recheck_due_copies(&mut self, mut copies: Vec<MediumCopy>) -> Result<()> {
        copies.extend(self.unread_new_copies()?);
        copies.sort_by_key(|MediumCopy { copy, .. }| {
            (copy.checked.map(|time| time.to_system_time()), copy.verified.unix_seconds())
        });

        let checksums = ChecksumIndex::default();
        let now = Time::now().to_system_time();
        for MediumCopy { medium_id, copy } in copies {
            self.options.observer.check_cancelled()?;
            for problem in unusable_checksum_files(&copy, &checksums)? {
                self.add_notice(NoticeKind::Unreadable, &copy.location, Some(&medium_id), problem);
            }
            let stamp = present_stamp(&copy, &checksums);
            if !self.is_due(&copy, stamp.as_deref(), now) {
                continue;
            }
            if self.is_out_of_time() {
                self.result.left += 1;
                continue;
            }

            let observer = &self.read_options.observer;
            let problem =
                recheck(self.catalog, &medium_id, &copy, stamp.as_deref(), &checksums, observer)?;
            self.has_made_progress = true;
            self.result.checked += 1;

            if let Some(problem) = problem {
                self.add_notice(NoticeKind::Changed, &copy.location, Some(&medium_id), problem);
            } else if copy.state != CopyState::Good {
                let detail = "it is whole again";
                self.add_notice(NoticeKind::Restored, &copy.location, Some(&medium_id), detail);
            }
        }
        Ok(())
    }

    /// Returns the copies that this scan has added without recording their state.
    ///
    /// Those are packages, which are catalogued from their metadata alone, and whatever has failed
    /// a checksum that came with it.
    fn unread_new_copies(&self) -> Result<Vec<MediumCopy>> {
        let notices = self.result.notices.iter().filter(|notice| notice.medium.is_some());
        let new_paths: HashSet<_> = notices.map(|notice| &notice.path).collect();

        let mut copies = self.catalog.copies()?;
        copies.retain(|MediumCopy { copy, .. }| {
            copy.checked.is_none() && new_paths.contains(&copy.whole)
        });
        Ok(copies)
    }

    /// Returns whether a copy, whose present stamp is `stamp`, must be read.
    fn is_due(&self, copy: &CatalogCopy, stamp: Option<&str>, now: SystemTime) -> bool {
        let Some(checked) = copy.checked else {
            return true;
        };
        let age = now.duration_since(checked.to_system_time()).unwrap_or_default();
        age >= self.options.every || copy.state != CopyState::Good || stamp != copy.stamp.as_deref()
    }

    /// Records the `absent` copies as missing, apart from those in folders that cannot be reached.
    ///
    /// Returns the folders that cannot be reached.
    fn record_absent_copies(
        &mut self,
        absent: Vec<MediumCopy>,
        roots: &[PathBuf],
    ) -> Result<Vec<PathBuf>> {
        // For each unreachable folder, this counts the copies in it.
        let mut unreachable: BTreeMap<PathBuf, u64> = BTreeMap::new();
        for root in roots {
            if !root.as_os_str().is_empty() && root.read_dir().is_err() {
                unreachable.insert(root.clone(), 0);
            }
        }

        for MediumCopy { medium_id, copy } in absent {
            let folder = match unreachable.keys().find(|folder| copy.location.starts_with(folder)) {
                Some(folder) => Some(folder.clone()),
                None => unreachable_folder(&copy.location).map(Path::to_owned),
            };
            if let Some(folder) = folder {
                *unreachable.entry(folder).or_default() += 1;
            } else {
                record_missing(self.catalog, &medium_id, &copy)?;
                let detail = "it is gone; restore it, or run `unspool catalog forget` on it";
                self.add_notice(NoticeKind::Missing, &copy.location, Some(&medium_id), detail);
            }
        }

        for (folder, count) in &unreachable {
            let detail =
                format!("it is gone or empty, so {count} copies were not checked; is it mounted?");
            self.add_notice(NoticeKind::Unavailable, folder, None, detail);
        }
        Ok(unreachable.into_keys().collect())
    }
}
