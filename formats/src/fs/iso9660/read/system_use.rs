//! Keeping, as attributes, what a record says that an entry has no field for.

use unspool_core::{Attributes, SetAttribute, field, text};

use super::rock_ridge::RockRidge;
use crate::fs::iso9660::layout::aaip::{self, AccessControlLists};
use crate::fs::iso9660::layout::directory::DirectoryRecord;
use crate::fs::iso9660::layout::extended_attributes::ExtendedAttributes;
use crate::fs::iso9660::layout::xa::{XA_RECORD_BYTES, XaAttributes};
use crate::fs::iso9660::layout::{apple, rock_ridge};

/// Adds the extended attributes, the access control lists and the entries that are not understood.
pub(super) fn add_rock_ridge_attributes(rock_ridge: &RockRidge, attributes: &mut Attributes) {
    for attribute in &rock_ridge.attributes {
        let name = attribute.name.as_slice();
        if name.is_empty() {
            add_access_control_lists(&attribute.value, attributes);
        } else if name != aaip::CHECKSUM_ARRAY && name != aaip::CHECKSUM_INDEX {
            // An attribute may have an empty value, so this does not go through `set`.
            let key = format!("xattr.{}", text::text_or_hex(name));
            attributes.insert(key, text::text_or_hex(&attribute.value));
        }
    }
    for (key, time) in [
        ("backed_up", rock_ridge.backed_up),
        ("expires", rock_ridge.expires),
        ("effective", rock_ridge.effective),
    ] {
        if let Some(time) = time {
            attributes.set(key, time);
        }
    }
    attributes.set("system_use", hex::encode(&rock_ridge.unknown_entries));
}

fn add_access_control_lists(value: &[u8], attributes: &mut Attributes) {
    let Some(lists) = AccessControlLists::parse(value) else {
        attributes.set("aaip_acl", hex::encode(value));
        return;
    };
    attributes.set("acl", lists.access.join(","));
    attributes.set("default_acl", lists.default.join(","));
}

/// Adds the XA record of `record`, and its system use field if that belongs to no known extension.
pub(super) fn add_other_extensions(record: &DirectoryRecord, attributes: &mut Attributes) {
    let mut rest = record.system_use.as_slice();
    if let Some(xa) = XaAttributes::parse(rest) {
        if xa.file_number != 0 {
            attributes.set("xa.file_number", xa.file_number);
        }
        rest = rest.get(XA_RECORD_BYTES..).unwrap_or_default();
    }
    let is_known = rock_ridge::find_entries(rest).is_some() || apple::finder_info(rest).is_some();
    if !is_known && !field::is_zero(rest) {
        attributes.set("system_use", hex::encode(rest));
    }
}

/// Adds the extended attribute record in `bytes`: all of it, and by name what a user looks for.
pub(super) fn add_extended_attributes(bytes: &[u8], attributes: &mut Attributes) {
    let used_bytes = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    attributes.set("extended_attributes", hex::encode(&bytes[..used_bytes]));
    let Some(record) = ExtendedAttributes::parse(bytes) else { return };

    if record.owner.get() != 0 {
        attributes.set("iso.owner", record.owner.get());
        attributes.set("iso.group", record.group.get());
        attributes.set("iso.permissions", format!("{:04x}", record.permissions));
    }
    if record.record_format != 0 {
        attributes.set("iso.record_format", record.record_format);
        attributes.set("iso.record_attributes", record.record_attributes);
        attributes.set("iso.record_length", record.record_length.get());
    }
    for (key, time) in [
        ("iso.created", record.creation_time),
        ("iso.modified", record.modification_time),
        ("expires", record.expiration_time),
        ("effective", record.effective_time),
    ] {
        if let Some(time) = time.get() {
            attributes.set(key, time);
        }
    }
}
