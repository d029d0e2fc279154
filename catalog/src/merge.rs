//! Taking in another workstation's catalog.

use std::collections::HashMap;
use std::path::Path;

use rusqlite::types::Value;
use rusqlite::{Connection, params, params_from_iter};
use serde::Serialize;
use unspool_core::invalid_argument;
use unspool_core::{Error, ErrorKind, Result, Time};
use unspool_mediacheck::Reading;

use crate::media::{self, select};
use crate::record::{self, is_unread};
use crate::sql::{self, rows};
use crate::{Catalog, CatalogMedium, InCatalog, find, inventory, readings};

/// What a merge has brought that was new.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Merged {
    /// Media.
    pub media: u64,
    /// Packages, and files of images.
    pub copies: u64,
    /// Readings.
    pub readings: u64,
    /// Rows of the log.
    pub events: u64,
}

impl Catalog {
    /// Adds all that the catalog at `path` has and this one lacks. Doing it again changes nothing.
    ///
    /// Media with one fingerprint are one, and so are those with one id unless their content
    /// differs. Where two inventories disagree, the one that was edited later wins. No recorded
    /// checksum is replaced.
    pub fn merge(&mut self, path: impl AsRef<Path>) -> Result<Merged> {
        let path = path.as_ref();
        if path.canonicalize().ok() == self.path.canonicalize().ok() {
            return Err(invalid_argument("a catalog cannot be merged into itself").in_file(path));
        }
        let other = Self::open_to_read(path)?;
        // All that is read from it is of one moment.
        let theirs = other.connection.unchecked_transaction().in_catalog(path)?;
        let media = other.media()?;
        self.change(|ours| {
            let (mut merged, mut ids) = (Merged::default(), HashMap::new());
            for medium in &media {
                let id = own_id(ours, medium, &media)?;
                merge_medium((ours, &theirs), (&id, medium), &mut merged)?;
                ids.insert(medium.id.as_str(), id);
            }
            crate::sets::merge(ours, &media, &ids)?;
            let mut events = theirs.prepare("SELECT medium, uid, time, kind, detail FROM events ORDER BY number")?;
            for event in events.query_map([], |row| <(Option<String>, Value, Value, Value, Value)>::try_from(row))? {
                let (medium, uid, time, kind, detail) = event?;
                let sql = "INSERT INTO events (medium, uid, time, kind, detail) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING";
                merged.events += ours.prepare_cached(sql)?.execute(params![medium.and_then(|id| ids.get(id.as_str())), uid, time, kind, detail])? as u64;
            }
            Ok(merged)
        })
    }
}

/// The id that a medium of the other catalog has here. `theirs` are all its media.
fn own_id(
    ours: &Connection,
    medium: &CatalogMedium,
    theirs: &[CatalogMedium],
) -> rusqlite::Result<String> {
    let alike = select(
        ours,
        "fingerprint = ?",
        [medium.fingerprint.as_ref().map(|digest| digest.as_bytes())],
    )?;
    // Media that the other catalog tells apart stay apart.
    let is_another = |known: &&CatalogMedium| {
        theirs.iter().any(|other| other.id == known.id && other.fingerprint == known.fingerprint)
    };
    match alike
        .iter()
        .find(|known| known.id == medium.id)
        .or_else(|| alike.iter().find(|known| !is_another(known)))
    {
        Some(known) => Ok(known.id.clone()),
        None => record::id_for(ours, &medium.id, |known| is_unread(known) || is_unread(medium)),
    }
}

fn merge_medium(
    (ours, theirs): (&Connection, &Connection),
    (id, medium): (&str, &CatalogMedium),
    merged: &mut Merged,
) -> sql::Outcome<()> {
    let sql = "INSERT INTO media (id, added) VALUES (?, ?) ON CONFLICT DO NOTHING";
    merged.media += ours.execute(sql, [id, &medium.added.to_string()])? as u64;
    let (key, known) = (media::ensure(ours, id)?, media::one(ours, id)?);

    if is_unread(&known)
        && (!is_unread(medium) || known.format.is_none() && medium.format.is_some())
    {
        let mut files = theirs.prepare_cached("SELECT files.*, id, NULL AS good_copies FROM media JOIN files ON medium = key WHERE id = ? ORDER BY files.rowid")?;
        let files = files.query_map([&medium.id], find::file)?;
        record::set_content(
            ours,
            key,
            medium,
            files.map(|file| file.map_err(|error| Error::new(ErrorKind::Catalog, error))),
        )?;
    }

    let edited = |connection: &Connection, id| {
        connection.query_row("SELECT edited FROM media WHERE id = ?", [id], |row| {
            sql::optional::<Time>(row, "edited")
        })
    };
    let (our_edit, their_edit) = (edited(ours, id)?, edited(theirs, &medium.id)?);
    let moment = |time: Option<Time>| time.map(|time| time.to_system_time());
    let (older, newer, edit) = if moment(their_edit) > moment(our_edit) {
        (&known, medium, their_edit)
    } else {
        (medium, &known, our_edit)
    };
    inventory::write(
        ours,
        key,
        &older.inventory.with(&newer.inventory),
        edit.map(|time| time.to_string()),
    )?;

    for copy in medium.stored() {
        let is_taken = ours
            .prepare_cached("SELECT 1 FROM copies WHERE location = ?")?
            .exists([sql::bytes(&copy.location)])?;
        // What someone here has moved or forgotten does not come back.
        let sql = "SELECT 1 FROM events WHERE medium = ?1 AND (kind = 'forgotten' AND detail = ?2 OR kind = 'moved' AND instr(detail, ?2 || ' to ') = 1)";
        let was_dropped =
            ours.prepare_cached(sql)?.exists([id, &copy.location.to_string_lossy()])?;
        let is_fresher = known.stored().any(|own| {
            (&own.location, own.sha256) == (&copy.location, copy.sha256)
                && moment(own.checked) < moment(copy.checked)
        });
        if !is_taken && !was_dropped || is_fresher {
            copy.insert(ours, key)?;
            merged.copies += u64::from(!is_taken);
        }
    }

    let sql = "SELECT digest, summary, samples FROM readings WHERE medium = ? ORDER BY number";
    for (digest, summary, samples) in
        rows(theirs, sql, [&medium.id], |row| <(Value, String, Value)>::try_from(row))?
    {
        let mut reading = Reading::from_stored(&summary, None)?;
        reading.medium = Some(id.to_owned());
        merged.readings += ours
            .execute(readings::INSERT, params![id, digest, reading.to_stored()?[0], samples])?
            as u64;
    }
    for setting in
        rows(theirs, "SELECT path, value FROM memri WHERE medium = ?", [&medium.id], |row| {
            <(String, String)>::try_from(row)
        })?
    {
        ours.execute(
            "INSERT INTO memri VALUES (?, ?, ?) ON CONFLICT DO NOTHING",
            params_from_iter([id, &setting.0, &setting.1]),
        )?;
    }
    Ok(())
}
