//! Recording what is on a medium.

use rusqlite::{Connection, params};
use unspool_core::invalid_argument;
use unspool_core::{Result, Sha256};

use crate::media::{self, select};
use crate::rows::name_key;
use crate::sql::{self, signed};
use crate::{Catalog, CatalogFile, CatalogMedium, CopyKind, EventKind, InCatalog, events};

/// Which medium of the catalog a package or an image belongs to.
#[derive(Clone, Copy)]
pub enum Attachment<'a> {
    /// One that is known by its content, or listed under its name or label. Otherwise a new one.
    Own,
    /// The one that a person has named.
    To(&'a str),
    /// The same, and the person has accepted that its content is now this.
    Accepted(&'a str),
}

impl Catalog {
    /// The first of `wanted`, `wanted-2`, ... that is free, or is already the medium's own.
    #[doc(hidden)]
    pub fn id_for(&self, wanted: &str, fingerprint: Sha256) -> Result<String> {
        id_for(&self.connection, wanted, |known| {
            is_unread(known) || known.fingerprint == Some(fingerprint)
        })
        .in_catalog(&self.path)
    }

    /// Records a medium with its sources, copies and files, and returns the id that it has here.
    ///
    /// For a medium that is known, the copies are added. A package replaces the list of its files,
    /// and so does the first image.
    #[doc(hidden)]
    pub fn record(
        &mut self,
        medium: &CatalogMedium,
        to: Attachment<'_>,
        files: impl Iterator<Item = Result<CatalogFile>>,
    ) -> Result<String> {
        self.change(|connection| {
            let id = match to {
                Attachment::Own => own_id(connection, medium)?,
                Attachment::To(name) if select(connection, media::NAMED, [name])?.is_empty() => {
                    name.to_owned()
                }
                Attachment::To(name) | Attachment::Accepted(name) => {
                    media::one(connection, name)?.id
                }
            };
            let (key, known) = (media::ensure(connection, &id)?, media::one(connection, &id)?);
            let is_accepted = matches!(to, Attachment::Accepted(_));
            if !is_unread(&known)
                && known.fingerprint != medium.fingerprint
                && !is_accepted
                && !is_listing(medium)
            {
                return Err(invalid_argument(format!(
                    "{id:?} has an image with other content already; give this one an id of its own"
                ))
                .into());
            }
            if is_unread(&known)
                || !is_listing(medium) && (is_accepted || !medium.copies.is_empty())
            {
                set_content(connection, key, medium, files)?;
            }
            for copy in medium.stored() {
                let old = known
                    .stored()
                    .find(|old| old.location == copy.location && old.sha256 != copy.sha256);
                let (kind, detail) = match old {
                    Some(old) if is_accepted => (
                        EventKind::Accepted,
                        format!(
                            "{}: SHA-256 {} in place of {}",
                            copy.location.display(),
                            copy.sha256,
                            old.sha256
                        ),
                    ),
                    _ => (
                        EventKind::Added,
                        format!("{} {}, {}", copy.kind, copy.location.display(), medium.condition),
                    ),
                };
                copy.insert(connection, key)?;
                events::log(connection, Some(&id), kind, detail)?;
            }
            Ok(id)
        })
    }
}

fn is_listing(medium: &CatalogMedium) -> bool {
    medium.stored().next().is_some() && medium.stored().all(|copy| copy.kind == CopyKind::Listing)
}

/// Whether the catalog knows of a medium only from its keeper, or from a listing.
pub(crate) fn is_unread(medium: &CatalogMedium) -> bool {
    medium.fingerprint.is_none()
}

pub(crate) fn id_for(
    connection: &Connection,
    wanted: &str,
    is_own: impl Fn(&CatalogMedium) -> bool,
) -> rusqlite::Result<String> {
    let (mut id, mut number) = (wanted.to_owned(), 1);
    while select(connection, "id = ?", [&id])?.first().is_some_and(|known| !is_own(known)) {
        number += 1;
        id = format!("{wanted}-{number}");
    }
    Ok(id)
}

fn own_id(connection: &Connection, medium: &CatalogMedium) -> rusqlite::Result<String> {
    let alike =
        select(connection, "fingerprint = ?", [medium.fingerprint.as_ref().map(Sha256::as_bytes)])?;
    // Two blank tapes are alike, and are two media. So a package goes by its name as well.
    let has_its_name = |known: &&CatalogMedium| {
        known.sources.first().map(|source| &source.name)
            == medium.sources.first().map(|source| &source.name)
    };
    let same = alike
        .iter()
        .find(|known| known.id == medium.id)
        .or(alike.iter().find(|known| has_its_name(known) && !known.sources.is_empty()));
    if let Some(known) = same.or(alike.first().filter(|_| medium.copies.is_empty())) {
        return Ok(known.id.clone());
    }
    // An LTO barcode is the volume's serial, and two characters for its generation.
    let listed = format!(
        "fingerprint IS NULL AND ({} OR barcode COLLATE NOCASE BETWEEN ?1 || 'L0' AND ?1 || 'M9' AND length(barcode) = 8)",
        media::NAMED
    );
    for name in std::iter::once(&medium.id).chain(&medium.label) {
        if let [known] = &select(connection, &listed, [name])?[..] {
            return Ok(known.id.clone());
        }
    }
    id_for(connection, &medium.id, is_unread)
}

/// Replaces what the catalog has of a medium's content.
pub(crate) fn set_content(
    connection: &Connection,
    key: i64,
    medium: &CatalogMedium,
    files: impl Iterator<Item = Result<CatalogFile>>,
) -> sql::Outcome<()> {
    let sql = "UPDATE media SET (label, kind, container, format, fingerprint, files, bytes, condition) = (?, ?, ?, ?, ?, ?, ?, ?) WHERE key = ?";
    connection.prepare_cached(sql)?.execute(params![
        medium.label,
        medium.kind.map(|kind| kind.as_str()),
        medium.container.map(|container| container.as_str()),
        medium.format,
        medium.fingerprint.as_ref().map(Sha256::as_bytes),
        signed(medium.files),
        signed(medium.bytes),
        medium.condition.as_str(),
        key,
    ])?;
    connection.execute("DELETE FROM files WHERE medium = ?", [key])?;
    connection.execute("DELETE FROM sources WHERE medium = ?", [key])?;
    for source in &medium.sources {
        connection.execute(
            "INSERT OR REPLACE INTO sources VALUES (?, ?, ?, ?)",
            params![key, source.name, signed(source.bytes), source.sha256.as_bytes()],
        )?;
    }
    let mut insert = connection
        .prepare_cached("INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    for file in files {
        let file = file?;
        insert.execute(params![
            key,
            file.view,
            file.path,
            name_key(&file.path),
            signed(file.edition),
            file.owner,
            file.kind.as_str(),
            signed(file.size),
            file.sha256.as_ref().map(Sha256::as_bytes),
            file.modified.map(|time| time.to_string()),
            file.condition.as_str(),
            file.stored,
            file.position.map(signed),
        ])?;
    }
    Ok(())
}
