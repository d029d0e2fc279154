//! Merges another workstation's catalog into this one.
//!
//! As in version control, "ours" is the catalog that is changed, and "theirs" is the one that is
//! read. A medium may have different ids in the two. So the media are matched up and merged first,
//! and the sets and the events, which refer to media, follow with their ids translated.

use std::collections::HashMap;
use std::path::Path;

use rusqlite::types::Value;
use rusqlite::{Connection, params};
use serde::Serialize;
use unspool_core::{Error, ErrorKind, Result, Time, invalid_argument};
use unspool_mediacheck::Reading;

use crate::database::Catalog;
use crate::model::CatalogMedium;
use crate::sql::{self, Columns, InCatalog, MediumKey};
use crate::{copies, files, media, memri, readings, sets};

/// The numbers of new things that a merge has added to a catalog.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Merged {
    /// The number of new media.
    pub media: u64,
    /// The number of new packages and image files.
    pub copies: u64,
    /// The number of new readings.
    pub readings: u64,
    /// The number of new events in the log.
    pub events: u64,
}

impl Catalog {
    /// Adds all that the catalog at `path` has and this one lacks. Doing it again changes nothing.
    ///
    /// Media with the same fingerprint are taken to be the same medium, and so are media with the
    /// same id unless their content differs. Where two inventories disagree, the one that was
    /// edited later wins. No recorded checksum is replaced.
    pub fn merge(&mut self, path: impl AsRef<Path>) -> Result<Merged> {
        let path = path.as_ref();
        if path.canonicalize().ok() == self.path.canonicalize().ok() {
            return Err(invalid_argument("a catalog cannot be merged into itself").in_file(path));
        }
        let other = Self::open_to_read(path)?;
        // In one transaction, all that is read from the other catalog is of the same moment.
        let theirs = other.connection.unchecked_transaction().in_catalog(path)?;
        let their_media = other.media()?;

        self.in_transaction(|ours| {
            let mut merge = Merge {
                ours,
                theirs: &theirs,
                their_media: &their_media,
                our_ids: HashMap::new(),
                added: Merged::default(),
            };
            for medium in &their_media {
                merge.merge_medium(medium)?;
            }
            merge.merge_sets()?;
            merge.merge_events()?;
            Ok(merge.added)
        })
    }
}

/// A merge that is in progress.
struct Merge<'a> {
    ours: &'a Connection,
    theirs: &'a Connection,
    /// All the media of the other catalog.
    their_media: &'a [CatalogMedium],
    /// For the id of each of their media that has been merged, its id in our catalog.
    our_ids: HashMap<&'a str, String>,
    added: Merged,
}

/// One medium as each of the two catalogs has it before the merge.
struct MatchedMedium<'a> {
    /// The key of the medium in our catalog.
    key: MediumKey,
    ours: CatalogMedium,
    theirs: &'a CatalogMedium,
}

impl<'a> Merge<'a> {
    /// Merges one of their media, with all that belongs to it except its sets and its events.
    fn merge_medium(&mut self, their_medium: &'a CatalogMedium) -> sql::Outcome<()> {
        let id = self.our_id_for(their_medium)?;
        // No event is logged for a new medium, since their log already has one.
        if media::insert_if_new(self.ours, &id, their_medium.added)? {
            self.added.media += 1;
        }
        let medium = MatchedMedium {
            key: media::key_or_insert(self.ours, &id)?,
            ours: media::by_name(self.ours, &id)?,
            theirs: their_medium,
        };

        self.merge_content(&medium)?;
        self.merge_inventory(&medium)?;
        self.merge_copies(&medium)?;
        self.merge_readings(&medium)?;
        memri::copy_missing_values(self.theirs, &their_medium.id, self.ours, &id)?;

        self.our_ids.insert(&their_medium.id, id);
        Ok(())
    }

    /// Returns the id that one of their media has, or is to get, in our catalog.
    fn our_id_for(&self, their_medium: &CatalogMedium) -> rusqlite::Result<String> {
        let same_content = media::with_fingerprint(self.ours, their_medium.fingerprint)?;
        if same_content.iter().any(|ours| ours.id == their_medium.id) {
            return Ok(their_medium.id.clone());
        }
        // Media that the other catalog tells apart stay apart, even if their content is the same.
        if let Some(ours) = same_content.iter().find(|ours| !self.is_also_in_theirs(ours)) {
            return Ok(ours.id.clone());
        }

        // Their id may be taken in our catalog. If either medium has never been captured, there is
        // no content to tell the two apart, so they count as one. Otherwise the ids clash, and
        // theirs gets a suffix: `T1` becomes `T1-2`, or `T1-3` if that clashes too.
        let is_same_medium =
            |ours: &CatalogMedium| ours.is_never_captured() || their_medium.is_never_captured();
        media::first_usable_id(self.ours, &their_medium.id, is_same_medium)
    }

    /// Returns whether the other catalog has one of our media under the same id.
    fn is_also_in_theirs(&self, ours: &CatalogMedium) -> bool {
        self.their_media
            .iter()
            .any(|theirs| theirs.id == ours.id && theirs.fingerprint == ours.fingerprint)
    }

    /// Takes their description and list of files, if we have never read the medium and they know
    /// more about it.
    fn merge_content(&self, medium: &MatchedMedium<'_>) -> sql::Outcome<()> {
        let MatchedMedium { key, ours, theirs } = medium;
        // A medium that was never captured and yet has a format is known from a listing.
        let only_they_have_listing = ours.format.is_none() && theirs.format.is_some();
        let they_know_more =
            ours.is_never_captured() && (!theirs.is_never_captured() || only_they_have_listing);
        if !they_know_more {
            return Ok(());
        }

        let sql = format!(
            "SELECT {columns}
             FROM media
             JOIN files ON files.medium = media.key
             WHERE media.id = ?
             ORDER BY files.rowid",
            columns = files::COLUMNS
        );
        let mut statement = self.theirs.prepare_cached(&sql)?;
        let their_files = statement
            .query_map([&theirs.id], files::from_row)?
            .map(|file| file.map_err(|error| Error::new(ErrorKind::Catalog, error)));
        media::replace_content(self.ours, *key, theirs, their_files)
    }

    /// Combines the two inventories. Where both have a field, the one that was edited later wins.
    fn merge_inventory(&self, medium: &MatchedMedium<'_>) -> rusqlite::Result<()> {
        let MatchedMedium { key, ours, theirs } = medium;
        let our_edit = last_edited(self.ours, &ours.id)?;
        let their_edit = last_edited(self.theirs, &theirs.id)?;

        if is_later(their_edit, our_edit) {
            let inventory = ours.inventory.updated_with(&theirs.inventory);
            media::write_inventory(self.ours, *key, &inventory, their_edit)
        } else {
            let inventory = theirs.inventory.updated_with(&ours.inventory);
            media::write_inventory(self.ours, *key, &inventory, our_edit)
        }
    }

    /// Adds the copies that we lack, and updates those of ours that they have checked since we did.
    fn merge_copies(&mut self, medium: &MatchedMedium<'_>) -> rusqlite::Result<()> {
        for copy in medium.theirs.stored() {
            let is_location_taken = copies::exists_at(self.ours, &copy.location)?;
            // A copy that someone here has moved or forgotten does not come back.
            let was_removed =
                copies::was_moved_or_forgotten(self.ours, &medium.ours.id, &copy.location)?;
            let is_new = !is_location_taken && !was_removed;
            let has_later_check = medium.ours.stored().any(|ours| {
                ours.location == copy.location
                    && ours.sha256 == copy.sha256
                    && is_later(copy.checked, ours.checked)
            });

            if is_new || has_later_check {
                copies::insert(self.ours, medium.key, copy)?;
                if !is_location_taken {
                    self.added.copies += 1;
                }
            }
        }
        Ok(())
    }

    /// Adds the readings of a medium that we lack.
    fn merge_readings(&mut self, medium: &MatchedMedium<'_>) -> sql::Outcome<()> {
        let our_id = &medium.ours.id;
        for mut stored in readings::of_medium(self.theirs, &medium.theirs.id)? {
            // The summary names its medium, so it needs our id.
            let mut reading = Reading::from_stored(&stored.summary, None)?;
            reading.medium = Some(our_id.clone());
            stored.summary = reading.to_stored()?.summary;

            if readings::insert(self.ours, our_id, &stored)? {
                self.added.readings += 1;
            }
        }
        Ok(())
    }

    /// Adds their records of which volumes hold which packages. All media must have been merged.
    fn merge_sets(&self) -> rusqlite::Result<()> {
        for medium in self.their_media {
            let medium_id = &self.our_ids[medium.id.as_str()];
            for set_copy in &medium.sets {
                for their_volume_id in &set_copy.volumes {
                    let volume_id = &self.our_ids[their_volume_id.as_str()];
                    sets::insert_placement(self.ours, medium_id, volume_id, &set_copy.set)?;
                }
            }
        }
        Ok(())
    }

    /// Adds the events that we lack. An event keeps its `uid`, so it is never added twice.
    fn merge_events(&mut self) -> rusqlite::Result<()> {
        let mut select = self.theirs.prepare(
            "SELECT medium, uid, time, kind, detail
             FROM events
             ORDER BY number",
        )?;
        let mut insert = self.ours.prepare_cached(
            "INSERT INTO events (medium, uid, time, kind, detail)
             VALUES (?, ?, ?, ?, ?)
             ON CONFLICT DO NOTHING",
        )?;

        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            let their_id: Option<String> = row.get("medium")?;
            let our_id = their_id.and_then(|id| self.our_ids.get(id.as_str()));
            let unchanged = |column: &str| row.get::<_, Value>(column);
            let inserted = insert.execute(params![
                our_id,
                unchanged("uid")?,
                unchanged("time")?,
                unchanged("kind")?,
                unchanged("detail")?,
            ])?;
            self.added.events += inserted as u64;
        }
        Ok(())
    }
}

/// Returns when the inventory of a medium was last edited, if it ever was.
fn last_edited(connection: &Connection, medium_id: &str) -> rusqlite::Result<Option<Time>> {
    let sql = "SELECT edited FROM media WHERE id = ?";
    connection.query_row(sql, [medium_id], |row| row.optional_parsed("edited"))
}

/// Returns whether `time` is later than `other`. Any time is later than none.
fn is_later(time: Option<Time>, other: Option<Time>) -> bool {
    time.map(|time| time.to_system_time()) > other.map(|other| other.to_system_time())
}
