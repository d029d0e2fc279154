//! Spreading packages over a set of new volumes, and getting them back.

mod contents;
mod label;
mod layout;
mod reading;
mod restore;
mod source;
mod space;
mod write;

use std::path::{Path, PathBuf};

use label::{Label, Listed, volume_name};
pub use reading::verify_volume;
pub use restore::{Restoration, Restored, restore};
use serde::Serialize;
use source::Source;
use space::Space;
use unspool_catalog::{Attachment, Catalog, Field};
use unspool_core::{Error, IoContext, Medium, Observer, Result, Sha256, Time, text};
use unspool_core::{WriteFormat, invalid_argument};
use write::Job;

use crate::package::{SOFTWARE, catalog_package, is_finished};

/// Opens the image of a volume, given its files.
pub type Open<'a> = &'a dyn Fn(&[PathBuf]) -> Result<Medium>;

/// How to refresh. Start from [`RefreshOptions::new`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RefreshOptions {
    /// The format of the volumes. Under IBM or ANSI labels, each holds one tar archive.
    pub format: WriteFormat,
    /// The most bytes that the image of a volume may have.
    pub capacity: u64,
    /// What the names of the volumes start with. By default, three letters that are free in the catalog.
    pub label: Option<String>,
    /// The type of medium that they are for, to be recorded in the inventory.
    pub medium_type: Option<String>,
    /// Who is told of progress.
    pub observer: Observer,
}

impl RefreshOptions {
    /// The formats that can hold packages.
    pub const FORMATS: &[WriteFormat] = {
        use WriteFormat::{Ansi, IbmSl, Iso9660, Ltfs, Tar, Udf, UdfVat};
        &[IbmSl, Ansi, Tar, Ltfs, Iso9660, Udf, UdfVat]
    };

    /// Volumes of this format and capacity.
    pub fn new(format: WriteFormat, capacity: u64) -> Self {
        Self { format, capacity, label: None, medium_type: None, observer: Observer::default() }
    }
}

/// A set of volumes that has been written, read back and recorded.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct VolumeSet {
    /// Its id.
    pub set: String,
    /// Its volumes, in order.
    pub volumes: Vec<NewVolume>,
    /// The files that no volume could hold whole.
    pub split: Vec<String>,
    /// Why each package that is not on it was left out.
    #[serde(serialize_with = "messages")]
    pub left_out: Vec<Error>,
}

/// One volume of a [`VolumeSet`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NewVolume {
    /// Its label, which is its id in the catalog.
    pub id: String,
    /// Its image. LTFS has a second, for the index partition.
    #[serde(serialize_with = "text::serialize_paths")]
    pub images: Vec<PathBuf>,
    /// The size of the first.
    pub bytes: u64,
    /// The packages that lie on it, wholly or in part.
    pub packages: Vec<String>,
}

fn messages<S: serde::Serializer>(errors: &[Error], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(errors.iter().map(Error::to_string))
}

/// Writes the valid ones among `packages` to new volumes in the folder `to`.
pub fn refresh(
    catalog: &mut Catalog,
    packages: &[PathBuf],
    to: &Path,
    options: &RefreshOptions,
    open: Open<'_>,
) -> Result<VolumeSet> {
    if !RefreshOptions::FORMATS.contains(&options.format) {
        return Err(invalid_argument(format!("{} cannot hold packages", options.format)));
    }
    let (mut sources, mut left_out) = (Vec::new(), Vec::new());
    for package in packages {
        unspool_core::paths::refuse_inside(package, to)
            .or_else(|error| if package.exists() { Err(error) } else { Ok(()) })?;
        match Source::read(package, &options.observer) {
            Ok(source) => sources.push(source),
            Err(error) => left_out.push(error),
        }
    }
    if sources.is_empty() {
        return Err(left_out
            .into_iter()
            .next()
            .unwrap_or_else(|| invalid_argument("no package is given")));
    }
    source::arrange(&mut sources);
    let volumes = layout::spread(&sources, Space(options.format), options.capacity)?;

    std::fs::create_dir_all(to).writing(to)?;
    let to = to.canonicalize().reading(to)?;
    let set = set_id(&sources, &to, options);
    let stem = stem(catalog, &set, volumes.len() as u32, &to, options)?;
    let mut lists: Vec<_> = sources.iter().map(|source| (source, Vec::new())).collect();
    for (number, volume) in (1..).zip(&volumes) {
        for placed in &volume.members {
            let own = &mut lists[sources.element_offset(placed.source).unwrap_or_default()].1;
            own.extend((own.last() != Some(&number)).then_some(number));
        }
    }
    let listed = |(source, volumes): &(&Source, Vec<u32>)| Listed {
        name: source.name.clone(),
        files: source.files(),
        bytes: source.bytes(),
        sha256: source.sha256,
        volumes: volumes.clone(),
    };
    let label = Label {
        version: label::VERSION,
        set: set.clone(),
        stem: stem.clone(),
        volume: 0,
        volumes: volumes.len() as u32,
        written: Time::now(),
        software: format!("{} {}", SOFTWARE.0, SOFTWARE.1),
        packages: lists.iter().map(listed).collect(),
        pieces: Vec::new(),
    };
    let new = Job { folder: &to, label, options, open }.write(&volumes, catalog)?;

    for volume in &new {
        let note = format!(
            "One of {} in the set {set}",
            text::counted(new.len() as u64, "volume", "volumes")
        );
        let fields = [
            (Field::Written, Some(Time::now().day())),
            (Field::Notes, Some(note)),
            (Field::Type, options.medium_type.clone()),
        ];
        let known = catalog.medium(&volume.id)?.inventory;
        let fields = fields
            .into_iter()
            .filter(|&(field, _)| known.get(field).is_none())
            .filter_map(|(field, text)| Some((field, text?)));
        catalog.edit(&volume.id, &fields.collect::<Vec<_>>())?;
    }
    let mut placements = Vec::new();
    for (source, numbers) in lists.iter().filter(|(source, _)| is_finished(&source.location)) {
        let known = catalog.medium_at(&source.location)?.map(|medium| medium.id);
        let medium = known
            .map_or_else(|| catalog_package(catalog, &source.location, Attachment::Own), Ok)?;
        placements.push((
            medium,
            numbers.iter().map(|&number| new[number as usize - 1].id.clone()).collect(),
        ));
    }
    catalog.note_set(&set, &placements)?;
    let is_first_part = |placed: &&layout::Placed<'_>| {
        placed.bytes.start == 0 && placed.bytes.end < placed.member.size
    };
    let split = volumes
        .iter()
        .flat_map(|volume| &volume.members)
        .filter(is_first_part)
        .map(layout::Placed::path)
        .collect();
    Ok(VolumeSet { set, volumes: new, split, left_out })
}

/// The same work gives the same id, by which a second run knows the volumes of the first.
fn set_id(sources: &[Source], to: &Path, options: &RefreshOptions) -> String {
    let packages: Vec<_> =
        sources.iter().map(|source| format!("{} {}", source.name, source.sha256)).collect();
    let work = format!(
        "{} {} {:?} {} {packages:?}",
        options.format,
        options.capacity,
        options.label,
        to.display()
    );
    uuid::Uuid::new_v5(&uuid::Uuid::NAMESPACE_URL, work.as_bytes()).to_string()
}

/// The start of the volumes' names, of which none may belong to a medium that has other content.
fn stem(
    catalog: &Catalog,
    set: &str,
    count: u32,
    to: &Path,
    options: &RefreshOptions,
) -> Result<String> {
    const LONGEST: usize = 12;
    let taken = |stem: &str| -> Result<Option<String>> {
        for name in (1..=count).map(|number| volume_name(stem, number)) {
            let is_other = |known: &unspool_catalog::CatalogMedium| {
                let is_blank = options.label.is_some() && known.format.is_none();
                known.id == name
                    && !is_blank
                    && !known.images.iter().any(|image| image.location.parent() == Some(to))
            };
            if catalog.media_named(&name)?.iter().any(is_other) {
                return Ok(Some(name));
            }
        }
        Ok(None)
    };
    if let Some(label) = &options.label {
        if label.len() > LONGEST
            || !label.starts_with(|c: char| c.is_ascii_alphanumeric())
            || !label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        {
            return Err(invalid_argument(format!(
                "a label has from 1 to {LONGEST} letters, digits and hyphens"
            )));
        }
        let clash = |name| {
            Err(invalid_argument(format!(
                "the catalog has a medium {name:?} already; choose another label"
            )))
        };
        return taken(label)?.map_or_else(|| Ok(label.clone()), clash);
    }
    for attempt in 0..10_000 {
        let digest = Sha256::of(format!("{set} {attempt}").as_bytes());
        let stem: String =
            digest.as_bytes()[..3].iter().map(|byte| char::from(b'A' + byte % 26)).collect();
        if taken(&stem)?.is_none() {
            return Ok(stem);
        }
    }
    Err(invalid_argument("no label of three letters is free; give one"))
}
