//! Records a package, an image or a listing, together with the files that are in it.
//!
//! The hard part is to decide which medium it belongs to. The catalog may know the medium already,
//! from an earlier image with the same content, or from its keeper's inventory. A different medium
//! may also have taken the id that this one would like.

use rusqlite::Connection;
use unspool_core::{Condition, Result, Sha256, invalid_argument};

use crate::database::Catalog;
use crate::events::{self, EventKind};
use crate::model::{CatalogCopy, CatalogFile, CatalogMedium, CopyKind};
use crate::sql::{self, InCatalog};
use crate::{copies, media};

/// Says which medium of the catalog a package or an image belongs to.
#[derive(Clone, Copy)]
pub enum Attachment<'a> {
    /// The catalog decides. It picks a medium that has the same content, or one that is listed
    /// under the same name or label. Otherwise it adds a new medium.
    Own,
    /// A person has named the medium. It is added if the catalog does not have it.
    To(&'a str),
    /// A person has named a medium that exists, and has accepted that this is its content now.
    Accepted(&'a str),
}

impl Catalog {
    /// Returns the id that a medium with this `fingerprint` can have.
    ///
    /// That is the first of `wanted`, `wanted-2` and so on that no medium with other content has.
    #[doc(hidden)]
    pub fn id_for(&self, wanted: &str, fingerprint: Sha256) -> Result<String> {
        let is_same_medium = |known: &CatalogMedium| {
            known.is_never_captured() || known.fingerprint == Some(fingerprint)
        };
        media::first_usable_id(&self.connection, wanted, is_same_medium).in_catalog(&self.path)
    }

    /// Records a medium with its sources, copies and files, and returns its id in the catalog.
    ///
    /// If the medium is already known, the copies are added to those that it has. Its list of files
    /// is replaced by that of its first image, and by that of any package.
    #[doc(hidden)]
    pub fn record(
        &mut self,
        medium: &CatalogMedium,
        attachment: Attachment<'_>,
        files: impl Iterator<Item = Result<CatalogFile>>,
    ) -> Result<String> {
        self.in_transaction(|connection| {
            let id = choose_id(connection, medium, attachment)?;
            let key = media::key_or_insert(connection, &id)?;
            let known = media::by_name(connection, &id)?;

            if should_replace_content(&known, medium, attachment)? {
                media::replace_content(connection, key, medium, files)?;
            }
            for copy in medium.stored() {
                copies::insert(connection, key, copy)?;
                log_recorded_copy(connection, &known, copy, medium.condition, attachment)?;
            }
            Ok(id)
        })
    }
}

/// Returns the id under which `medium` is to be recorded. It may be a new one.
fn choose_id(
    connection: &Connection,
    medium: &CatalogMedium,
    attachment: Attachment<'_>,
) -> sql::Outcome<String> {
    match attachment {
        Attachment::Own => Ok(recognise(connection, medium)?),
        Attachment::To(name) if media::with_name(connection, name)?.is_empty() => {
            Ok(name.to_owned())
        }
        Attachment::To(name) | Attachment::Accepted(name) => {
            Ok(media::by_name(connection, name)?.id)
        }
    }
}

/// Returns the id of the medium in the catalog that `medium` is, or else a free id for it.
fn recognise(connection: &Connection, medium: &CatalogMedium) -> rusqlite::Result<String> {
    let same_content = media::with_fingerprint(connection, medium.fingerprint)?;
    if let Some(known) = pick_among_same_content(&same_content, medium) {
        return Ok(known.id.clone());
    }

    for name in std::iter::once(&medium.id).chain(&medium.label) {
        if let [listed] = &unread_media_named(connection, name)?[..] {
            return Ok(listed.id.clone());
        }
    }

    media::first_usable_id(connection, &medium.id, CatalogMedium::is_never_captured)
}

/// Picks the one that `medium` is from the `candidates`, which all have its fingerprint.
fn pick_among_same_content<'a>(
    candidates: &'a [CatalogMedium],
    medium: &CatalogMedium,
) -> Option<&'a CatalogMedium> {
    if let Some(known) = candidates.iter().find(|known| known.id == medium.id) {
        return Some(known);
    }
    if let Some(name) = first_source_name(medium)
        && let Some(known) = candidates.iter().find(|known| first_source_name(known) == Some(name))
    {
        return Some(known);
    }
    // Two blank tapes have the same content, and are still two media. So for a package, the same
    // content is not enough: one of the names above must match as well.
    if has_package(medium) { None } else { candidates.first() }
}

/// Returns the name of the first file from which a medium was read.
fn first_source_name(medium: &CatalogMedium) -> Option<&str> {
    medium.sources.first().map(|source| source.name.as_str())
}

/// Returns the media that have never been read, and that are listed under `name`.
fn unread_media_named(connection: &Connection, name: &str) -> rusqlite::Result<Vec<CatalogMedium>> {
    // An LTO barcode is the volume's serial number, followed by two characters for its generation.
    let condition = format!(
        "fingerprint IS NULL AND (
             {has_name}
             OR (barcode COLLATE NOCASE BETWEEN ?1 || 'L0' AND ?1 || 'M9' AND length(barcode) = 8)
         )",
        has_name = media::HAS_NAME
    );
    media::select(connection, &condition, [name])
}

/// Decides whether the description and the files of `new` replace those that are `known`.
///
/// Fails if `new` has different content, and nobody has accepted that.
fn should_replace_content(
    known: &CatalogMedium,
    new: &CatalogMedium,
    attachment: Attachment<'_>,
) -> Result<bool> {
    if known.is_never_captured() {
        return Ok(true);
    }
    if is_only_listing(new) {
        return Ok(false);
    }
    if matches!(attachment, Attachment::Accepted(_)) {
        return Ok(true);
    }
    if known.fingerprint != new.fingerprint {
        return Err(invalid_argument(format!(
            "{:?} has an image with other content already; give this one an id of its own",
            known.id
        )));
    }
    Ok(has_package(new))
}

/// Returns whether a package is among the copies that are being recorded.
fn has_package(medium: &CatalogMedium) -> bool {
    !medium.copies.is_empty()
}

/// Returns whether copies are being recorded, and all of them are listings.
fn is_only_listing(medium: &CatalogMedium) -> bool {
    medium.stored().next().is_some() && medium.stored().all(|copy| copy.kind == CopyKind::Listing)
}

/// Logs that `copy` has been recorded, or that its new digest has been accepted.
///
/// `known` is the medium as the catalog had it before, and `condition` is that of the new content.
fn log_recorded_copy(
    connection: &Connection,
    known: &CatalogMedium,
    copy: &CatalogCopy,
    condition: Condition,
    attachment: Attachment<'_>,
) -> rusqlite::Result<()> {
    let location = copy.location.display();
    let replaced =
        known.stored().find(|old| old.location == copy.location && old.sha256 != copy.sha256);

    if let Some(old) = replaced
        && matches!(attachment, Attachment::Accepted(_))
    {
        let detail = format!("{location}: SHA-256 {} in place of {}", copy.sha256, old.sha256);
        return events::log(connection, Some(&known.id), EventKind::Accepted, detail);
    }
    let detail = format!("{} {location}, {condition}", copy.kind);
    events::log(connection, Some(&known.id), EventKind::Added, detail)
}
