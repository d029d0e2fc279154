//! The form in which a waiting entry is kept in a temporary file.
//!
//! The JSON that users see leaves some fields out, so it cannot be read back. This form has them
//! all, and the compiler fails here if [`Entry`] gains another.

use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::{
    Attributes, Condition, DataLocation, Entry, EntryEvidence, EntryKind, ExactTime, Extent, Name,
    Owner, Place, RecordFormat, Sha256, Time,
};

pub(super) fn serialize<S: Serializer>(entry: &Entry, serializer: S) -> Result<S::Ok, S::Error> {
    StoredEntry::from(entry.clone()).serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Entry, D::Error> {
    StoredEntry::deserialize(deserializer).map(Entry::from)
}

#[derive(Serialize, Deserialize)]
struct StoredEntry {
    path: String,
    names: Vec<StoredName>,
    kind: EntryKind,
    size: u64,
    modified: Option<ExactTime>,
    created: Option<ExactTime>,
    accessed: Option<ExactTime>,
    changed: Option<ExactTime>,
    mode: Option<u32>,
    #[serde(with = "StoredOwner")]
    owner: Owner,
    link_target: Option<StoredName>,
    hard_link: Option<String>,
    record_format: Option<StoredRecordFormat>,
    place: Place,
    extents: Vec<Extent>,
    condition: Condition,
    damage: Vec<Range<u64>>,
    repaired: Vec<Range<u64>>,
    sha256: Option<Sha256>,
    attributes: Attributes,
    data_location: Option<DataLocation>,
    evidence: EntryEvidence,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Owner")]
struct StoredOwner {
    uid: Option<u64>,
    gid: Option<u64>,
    user: Option<String>,
    group: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredRecordFormat(#[serde(with = "RecordFormatFields")] RecordFormat);

#[derive(Serialize, Deserialize)]
#[serde(remote = "RecordFormat")]
struct RecordFormatFields {
    code: String,
    record_length: Option<u32>,
    block_size: Option<u32>,
}

#[derive(Serialize, Deserialize)]
struct StoredName {
    text: String,
    /// The recorded bytes, if they are not those of `text`.
    raw: Option<Vec<u8>>,
}

impl From<Name> for StoredName {
    fn from(name: Name) -> Self {
        let is_plain = name.raw() == name.text().as_bytes();
        let raw = if is_plain { None } else { Some(name.raw().to_vec()) };
        Self { text: name.text().to_owned(), raw }
    }
}

impl From<StoredName> for Name {
    fn from(stored: StoredName) -> Self {
        match stored.raw {
            Some(raw) => Self::new(&raw, &stored.text),
            None => Self::plain(&stored.text),
        }
    }
}

impl From<Entry> for StoredEntry {
    fn from(entry: Entry) -> Self {
        Self {
            path: entry.path,
            names: entry.names.into_iter().map(StoredName::from).collect(),
            kind: entry.kind,
            size: entry.size,
            modified: entry.modified.map(ExactTime::from),
            created: entry.created.map(ExactTime::from),
            accessed: entry.accessed.map(ExactTime::from),
            changed: entry.changed.map(ExactTime::from),
            mode: entry.mode,
            owner: entry.owner,
            link_target: entry.link_target.map(StoredName::from),
            hard_link: entry.hard_link,
            record_format: entry.record_format.map(StoredRecordFormat),
            place: entry.place,
            extents: entry.extents,
            condition: entry.condition,
            damage: entry.damage,
            repaired: entry.repaired,
            sha256: entry.sha256,
            attributes: entry.attributes,
            data_location: entry.data_location,
            evidence: entry.evidence,
        }
    }
}

impl From<StoredEntry> for Entry {
    fn from(stored: StoredEntry) -> Self {
        Self {
            path: stored.path,
            names: stored.names.into_iter().map(Name::from).collect(),
            kind: stored.kind,
            size: stored.size,
            modified: stored.modified.map(Time::from),
            created: stored.created.map(Time::from),
            accessed: stored.accessed.map(Time::from),
            changed: stored.changed.map(Time::from),
            mode: stored.mode,
            owner: stored.owner,
            link_target: stored.link_target.map(Name::from),
            hard_link: stored.hard_link,
            record_format: stored.record_format.map(|StoredRecordFormat(format)| format),
            place: stored.place,
            extents: stored.extents,
            condition: stored.condition,
            damage: stored.damage,
            repaired: stored.repaired,
            sha256: stored.sha256,
            attributes: stored.attributes,
            data_location: stored.data_location,
            evidence: stored.evidence,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Check;

    #[test]
    fn an_entry_is_read_back_as_it_was() {
        let names = vec![Name::plain("plain"), Name::new(b"caf\xe9", "café")];
        let mut entry = Entry::new(EntryKind::File, names, Place::byte(512));
        entry.modified = Some("1987-06-05T04:03:02.000000001-03:30".parse().unwrap());
        entry.created = Some("1970-01-02".parse().unwrap());
        entry.accessed = Some("0001-01-01T00:00:00".parse().unwrap());
        entry.owner.user = Some("ada".to_owned());
        entry.record_format = Some(RecordFormat::new("FB", 80, 0));
        entry.data_location = Some(DataLocation::from_identity(&"somewhere"));
        entry.mark_damage(Condition::Truncated, 5..u64::MAX);
        entry.record_check(Check::Padding, false);

        let json = serde_json::to_vec(&StoredEntry::from(entry.clone())).unwrap();
        let stored: StoredEntry = serde_json::from_slice(&json).unwrap();
        assert_eq!(Entry::from(stored), entry);
    }
}
