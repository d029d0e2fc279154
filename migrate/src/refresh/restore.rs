//! Putting the packages of a set together again.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};

use serde::Serialize;
use unspool_catalog::{Attachment, Catalog};
use unspool_core::invalid_argument;
use unspool_core::walk::Sink;
use unspool_core::{Entry, EntryKind, Error, ErrorKind, IoContext, Medium, Observer, Result, text};

use super::label::{Label, Listed, PACKAGES, Piece, volume_name};
use super::reading::Mounted;
use super::source::Source;
use crate::package::{catalog_package, folder_name, is_finished};
use crate::tree;
use unspool_core::publish::staging::{self, Staging};

/// What has come of restoring a set.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Restoration {
    /// The id of the set.
    pub set: String,
    /// The names of its volumes that were not given.
    pub missing_volumes: Vec<String>,
    /// Each of its packages.
    pub packages: Vec<Restored>,
    /// What is wrong with the volumes that were given.
    #[serde(serialize_with = "super::messages")]
    pub problems: Vec<Error>,
}

/// One package of a [`Restoration`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Restored {
    /// Its name in the set.
    pub name: String,
    /// Its folder, if there is anything of it. Unless it is whole, that ends in `.incomplete`.
    #[serde(serialize_with = "text::serialize_optional_path")]
    pub path: Option<PathBuf>,
    /// Why it is not as it was written. `None` if it is.
    pub problem: Option<String>,
}

impl Restoration {
    /// Whether every package of the set is back, and every volume was sound.
    pub fn is_whole(&self) -> bool {
        self.problems.is_empty() && self.packages.iter().all(|package| package.problem.is_none())
    }
}

/// Restores into the folder `to` all that `volumes` have of the packages of their set.
pub fn restore(
    catalog: &mut Catalog,
    volumes: impl Iterator<Item = Result<Medium>>,
    to: &Path,
    observer: &Observer,
) -> Result<Restoration> {
    let (mut mounted, mut problems) = (BTreeMap::<u32, Mounted>::new(), Vec::new());
    for volume in volumes.map(|medium| Mounted::new(medium?)) {
        match (volume, mounted.values().next()) {
            (Ok(volume), Some(first)) if volume.label.set != first.label.set => {
                let message = format!(
                    "it is of another set than {}; restore one set at a time",
                    first.medium.path().display()
                );
                return Err(invalid_argument(message).in_file(volume.medium.path()));
            }
            (Ok(volume), _) => drop(mounted.entry(volume.label.volume).or_insert(volume)),
            (Err(error), _) if error.kind() == ErrorKind::NewerVersion => return Err(error),
            (Err(error), _) => problems.push(error),
        }
    }
    let Some(Label { set, stem, packages, .. }) =
        mounted.values().next().map(|first| first.label.clone())
    else {
        return Err(problems
            .into_iter()
            .next()
            .unwrap_or_else(|| invalid_argument("no volume is given")));
    };
    staging::sweep(to);
    let staging = Staging::acquire(to, &folder_name(&set))?;
    for volume in mounted.values() {
        let pieces =
            volume.label.pieces.iter().map(|piece| (piece.stored.as_str(), piece)).collect();
        let mut sink =
            Unpacking { folder: staging.work(), prefix: &volume.prefix, pieces, file: None };
        let (outcome, _) = volume.check(&mut sink)?;
        let fault = |wrong: crate::Discrepancy| {
            format!("{} is {} ({})", wrong.path, wrong.kind, wrong.detail)
        };
        problems.extend(outcome.discrepancies.into_iter().map(|wrong| {
            Error::new(ErrorKind::Malformed, fault(wrong)).in_file(volume.medium.path())
        }));
    }
    tree::sync(staging.folder()).writing(to)?;

    let lacking = |package: &Listed| {
        let numbers = package.volumes.iter().filter(|number| !mounted.contains_key(number));
        numbers.map(|&number| volume_name(&stem, number)).collect::<Vec<_>>()
    };
    let mut missing_volumes: Vec<_> = packages.iter().flat_map(lacking).collect();
    missing_volumes.sort();
    missing_volumes.dedup();
    let mut restored = Vec::new();
    for package in &packages {
        let built = staging.work().join(folder_name(&package.name));
        let problem = match &lacking(package)[..] {
            [] => fault(&built, package, observer),
            lacking => Some(format!("it needs {}", lacking.join(", "))),
        };
        let name = folder_name(&package.name) + if problem.is_some() { ".incomplete" } else { "" };
        let path = match problem {
            None if to.join(&name).exists()
                && fault(&to.join(&name), package, observer).is_none() =>
            {
                Some(to.join(name))
            }
            _ => built.exists().then(|| staging.publish(&built, &name)).transpose()?,
        };
        if let Some(path) = path.as_ref().filter(|path| problem.is_none() && is_finished(path)) {
            let location = path.canonicalize().reading(path)?;
            if catalog.medium_at(&location)?.is_none_or(|known| {
                known.copies.iter().any(|copy| copy.location == location && copy.problem.is_some())
            }) {
                catalog_package(catalog, &location, Attachment::Own)?;
            }
        }
        restored.push(Restored { name: package.name.clone(), path, problem });
    }
    Ok(Restoration { set, missing_volumes, packages: restored, problems })
}

/// How the package in `folder` differs from the one that was written, if it does.
fn fault(folder: &Path, package: &Listed, observer: &Observer) -> Option<String> {
    match Source::read(folder, observer) {
        Ok(found) => (found.sha256 != package.sha256)
            .then(|| "its files are not those that were written".to_owned()),
        Err(error) => Some(error.message().to_owned()),
    }
}

/// Writes what a volume has of each package. It makes only folders and files, so no path leads through a link.
struct Unpacking<'a> {
    folder: PathBuf,
    prefix: &'a str,
    pieces: HashMap<&'a str, &'a Piece>,
    file: Option<(PathBuf, BufWriter<File>)>,
}

impl Sink for Unpacking<'_> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let stored = entry.path.strip_prefix(self.prefix).unwrap_or_default();
        let whole = stored
            .strip_prefix(PACKAGES)
            .and_then(|path| path.strip_prefix('/'))
            .map(|path| (path, 0));
        let place =
            self.pieces.get(stored).map(|piece| (piece.path.as_str(), piece.offset)).or(whole);
        let stays_inside = |(path, _): &(&str, u64)| {
            Path::new(path).components().all(|part| matches!(part, Component::Normal(_)))
        };
        let Some((path, offset)) = place.filter(stays_inside) else { return Ok(false) };
        let location = self.folder.join(path);
        if entry.kind == EntryKind::Directory {
            fs::create_dir_all(&location).writing(&location)?;
        } else if entry.has_data() {
            let open = || {
                fs::create_dir_all(location.parent().unwrap_or(&self.folder))?;
                let mut file =
                    File::options().write(true).create(true).truncate(false).open(&location)?;
                file.seek(SeekFrom::Start(offset))?;
                io::Result::Ok(BufWriter::new(file))
            };
            self.file = Some((location.clone(), open().writing(&location)?));
        }
        Ok(self.file.is_some())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file
            .iter_mut()
            .try_for_each(|(location, file)| file.write_all(bytes).writing(location))
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        let Some((location, file)) = self.file.take() else { return Ok(()) };
        let file = file.into_inner().map_err(io::Error::from).writing(location)?;
        tree::set_modified(&file, entry.modified.map(|time| time.to_system_time()));
        Ok(())
    }
}
