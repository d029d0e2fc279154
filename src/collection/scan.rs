//! Walking folders for what is new, and reading again the copies that are due.

use std::collections::{BTreeMap, HashSet};

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use serde::Serialize;
use unspool_catalog::{Attachment, Catalog, CatalogCopy, CopyState};
use unspool_core::paths::absolute;
use unspool_core::{ErrorKind, Event, IoContext, Observer, ReadOptions, Result, Time};
use unspool_migrate::stamp;

use super::recheck::{recheck, without_path};
use super::{Notice, NoticeKind, add};

/// How to scan. Start from `ScanOptions::default()` and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScanOptions {
    /// The folders. With none, those of earlier scans are walked, and every copy is looked at.
    pub folders: Vec<PathBuf>,
    /// How often each copy is read again. By default every 30 days.
    pub every: Duration,
    /// After this long, nothing more is begun.
    pub budget: Option<Duration>,
    /// How many bytes a second may be read.
    pub rate: Option<u64>,
    /// Who is told of progress.
    pub observer: Observer,
}

impl Default for ScanOptions {
    fn default() -> Self {
        Self {
            folders: Vec::new(),
            every: Duration::from_secs(30 * 86_400),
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
    /// How many copies it has read again.
    pub checked: u64,
    /// How many new or due ones it has left for the next.
    pub left: u64,
    /// What it has noticed.
    pub notices: Vec<Notice>,
}

/// Catalogs what is new in the folders, and reads again the copies that are due, longest unchecked first.
///
/// Each step is recorded as it is done, so the next scan goes on where this one stops.
pub fn scan(catalog: &mut Catalog, options: &ScanOptions) -> Result<Scan> {
    let lock_path =
        catalog.path().canonicalize().reading(catalog.path())?.with_added_extension("scan-lock");
    let lock = File::options().create(true).append(true).open(&lock_path).writing(&lock_path)?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => return Ok(Scan { is_busy: true, ..Scan::default() }),
        locked => locked.map_err(std::io::Error::from).writing(&lock_path)?,
    }
    let mut roots =
        options.folders.iter().map(|folder| absolute(folder)).collect::<Result<Vec<_>>>()?;
    let mut copies = catalog.copies()?;
    if roots.is_empty() {
        roots = catalog.folders()?.into_iter().map(|folder| folder.location).collect();
    } else {
        copies.retain(|(_, copy)| roots.iter().any(|root| copy.location.starts_with(root)));
    }
    let mut reading = ReadOptions::default();
    reading.observer = throttled(options);
    let mut run = Run {
        catalog,
        options,
        reading,
        started: Instant::now(),
        has_worked: false,
        scan: Scan::default(),
        moved: HashSet::new(),
    };

    let (present, absent): (Vec<_>, Vec<_>) =
        copies.into_iter().partition(|(_, copy)| copy.location.exists());
    // What looks gone may have moved, which shows only when all that is new has been read.
    let is_surveyed = run.add_new(&roots)?;
    run.recheck(present)?;
    let absent = absent
        .into_iter()
        .filter(|(_, copy)| is_surveyed && !run.moved.contains(&copy.location))
        .collect();
    let missed = run.miss(absent, &roots)?;
    if options.folders.is_empty() {
        // A scan of everything is recorded under the empty path, with which every path starts.
        roots.push(PathBuf::new());
    }
    run.catalog.note_folders(&roots, &missed)?;
    Ok(run.scan)
}

/// An observer that holds up the reading whenever that is ahead of the rate.
fn throttled(options: &ScanOptions) -> Observer {
    let (inner, rate, started, total) = (
        options.observer.clone(),
        options.rate.filter(|&rate| rate > 0),
        Instant::now(),
        AtomicU64::new(0),
    );
    Observer::new(move |event| match event {
        Event::Stage { stage, bytes, .. } => inner.stage(stage, bytes),
        Event::Progress(bytes) => {
            inner.advance(bytes);
            let total = total.fetch_add(bytes, Ordering::Relaxed) + bytes;
            let due =
                rate.and_then(|rate| Duration::try_from_secs_f64(total as f64 / rate as f64).ok());
            due.inspect(|due| std::thread::sleep(due.saturating_sub(started.elapsed())));
        }
        _ => {}
    })
}

struct Run<'a> {
    catalog: &'a mut Catalog,
    options: &'a ScanOptions,
    reading: ReadOptions,
    started: Instant,
    has_worked: bool,
    scan: Scan,
    /// The old places of the copies that have moved.
    moved: HashSet<PathBuf>,
}

impl Run<'_> {
    /// Whether there is time to begin one more. There always is for the first, so that scans get on.
    fn may_begin(&mut self) -> bool {
        let has_time = !self.has_worked
            || self.options.budget.is_none_or(|budget| self.started.elapsed() < budget);
        self.scan.left += u64::from(!has_time);
        has_time
    }

    fn notice(
        &mut self,
        kind: NoticeKind,
        path: &Path,
        medium: Option<&str>,
        detail: impl ToString,
    ) {
        self.scan.notices.push(Notice {
            kind,
            path: path.to_owned(),
            medium: medium.map(str::to_owned),
            detail: detail.to_string(),
        });
    }

    /// Says whether it has come to the end.
    fn add_new(&mut self, roots: &[PathBuf]) -> Result<bool> {
        let (copies, own) = (self.catalog.copies()?, self.catalog.path().to_owned());
        let known: Vec<_> =
            copies.iter().map(|(_, copy)| copy.location.as_path()).chain([own.as_path()]).collect();
        let roots: Vec<_> = roots.iter().filter(|root| root.is_dir()).cloned().collect();
        for item in add::survey(&roots, &known, &self.reading) {
            if item.is_ok() && !self.may_begin() {
                continue;
            }
            match item.and_then(|item| item.add(self.catalog, Attachment::Own, &self.reading)) {
                Err(error) if error.kind() == ErrorKind::Catalog => return Err(error),
                Err(error) => self.notice(
                    NoticeKind::Unreadable,
                    error.path().unwrap_or(Path::new("")),
                    None,
                    without_path(&error),
                ),
                Ok(added) if added.is_new => self.welcome(&added, &roots)?,
                Ok(_) => {}
            }
        }
        Ok(self.scan.left == 0)
    }

    fn welcome(&mut self, added: &add::Added, roots: &[PathBuf]) -> Result<()> {
        self.has_worked = true;
        let (medium, before) = (self.catalog.medium(&added.medium)?, self.moved.len());
        for new in medium.stored().filter(|copy| copy.whole == added.source) {
            let is_source = |old: &&CatalogCopy| {
                old.sha256 == new.sha256
                    && !old.location.exists()
                    && !self.moved.contains(&old.location)
            };
            // A copy in a folder that is not mounted has not moved. One in a folder that has been
            // renamed or emptied, inside the one that holds the new copy, has.
            let is_inside = |folder: &Path| {
                roots.iter().any(|root| {
                    folder != root && folder.starts_with(root) && new.location.starts_with(root)
                })
            };
            let is_ours =
                |old: &&CatalogCopy| unreachable_folder(&old.location).is_none_or(is_inside);
            if let Some(old) = medium.stored().filter(is_source).find(is_ours) {
                self.catalog.note_move(&medium.id, &old.location, &new.location)?;
                self.notice(
                    NoticeKind::Moved,
                    &new.location,
                    Some(&medium.id),
                    format!("it was {}", old.location.display()),
                );
                self.moved.insert(old.location.clone());
            }
        }
        if self.moved.len() == before {
            let kind =
                if added.condition.is_loss() { NoticeKind::Damaged } else { NoticeKind::Added };
            self.notice(
                kind,
                &added.source,
                Some(&medium.id),
                format!("{} files, {}", medium.files, added.condition),
            );
        }
        Ok(())
    }

    fn recheck(&mut self, mut copies: Vec<(String, CatalogCopy)>) -> Result<()> {
        // A new package has not been read yet.
        let added = self
            .scan
            .notices
            .iter()
            .filter(|notice| notice.medium.is_some())
            .map(|notice| &notice.path)
            .collect::<HashSet<_>>();
        copies.extend(
            self.catalog
                .copies()?
                .into_iter()
                .filter(|(_, copy)| copy.checked.is_none() && added.contains(&copy.location)),
        );
        copies.sort_by_key(|(_, copy)| {
            (copy.checked.map(|time| time.to_system_time()), copy.verified.unix_seconds())
        });
        let now = Time::now().to_system_time();
        for (medium, copy) in copies {
            let is_old = |checked: Time| {
                now.duration_since(checked.to_system_time()).unwrap_or_default()
                    >= self.options.every
            };
            let stamp = stamp(&copy.location);
            let is_due = copy.checked.is_none_or(is_old)
                || copy.state != CopyState::Good
                || stamp != copy.stamp;
            if !is_due || !self.may_begin() {
                continue;
            }
            let problem =
                recheck(self.catalog, &medium, &copy, stamp.as_deref(), &self.reading.observer)?;
            (self.has_worked, self.scan.checked) = (true, self.scan.checked + 1);
            match problem {
                Some(problem) => {
                    self.notice(NoticeKind::Changed, &copy.location, Some(&medium), problem)
                }
                None if copy.state != CopyState::Good => self.notice(
                    NoticeKind::Restored,
                    &copy.location,
                    Some(&medium),
                    "it is whole again",
                ),
                None => {}
            }
        }
        Ok(())
    }

    /// Deals with the copies that are not there. Returns the folders that cannot be reached.
    fn miss(
        &mut self,
        absent: Vec<(String, CatalogCopy)>,
        roots: &[PathBuf],
    ) -> Result<Vec<PathBuf>> {
        let mut folders: BTreeMap<_, u64> = roots
            .iter()
            .filter(|root| !root.as_os_str().is_empty() && root.read_dir().is_err())
            .map(|root| (root.clone(), 0))
            .collect();
        for (medium, copy) in absent {
            let root = folders.keys().find(|folder| copy.location.starts_with(folder)).cloned();
            match root.or_else(|| unreachable_folder(&copy.location).map(Path::to_owned)) {
                Some(folder) => *folders.entry(folder).or_default() += 1,
                None => {
                    self.catalog.note_check(
                        &medium,
                        &copy,
                        (CopyState::Missing, Some("it is gone")),
                        None,
                    )?;
                    self.notice(
                        NoticeKind::Missing,
                        &copy.location,
                        Some(&medium),
                        "it is gone; restore it, or run `unspool catalog forget` on it",
                    );
                }
            }
        }
        for (folder, count) in &folders {
            self.notice(
                NoticeKind::Unavailable,
                folder,
                None,
                format!("it is gone or empty, so {count} copies were not checked; is it mounted?"),
            );
        }
        Ok(folders.into_keys().collect())
    }
}

/// The highest folder above `path` that is gone, cannot be listed, or is empty like a mount point.
fn unreachable_folder(path: &Path) -> Option<&Path> {
    let is_unreachable =
        |folder: &&Path| !folder.read_dir().is_ok_and(|mut items| items.next().is_some());
    path.ancestors().skip(1).take_while(is_unreachable).last()
}
