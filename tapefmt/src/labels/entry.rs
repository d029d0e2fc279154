//! Making the entry for a file from its header labels.
//!
//! `HDR1` has room for only 17 characters of a name. Some ANSI systems put more in `HDR3` and
//! `HDR4`, each in its own way.

use unspool_core::{CodePage, Entry, EntryKind, Name, Place, ReadOptions, field};

use super::fields::{FileLabel1, NAME_BYTES, Standard, date, number, text};
use super::group::{FileHeader, LabelGroup};
use super::label::Label;
use crate::tape::numbered_file_name;

const EBCDIC_BLANK: u8 = 0x40;

impl LabelGroup {
    /// Returns the entry for the file that these header labels announce. They start at `place`.
    pub fn entry(&self, header: &FileHeader, place: Place, options: &ReadOptions) -> Entry {
        let mut entry = Entry::new(EntryKind::File, path_names(self, place, options), place);
        for attribute in self.attributes() {
            if !attribute.is_about_volume() {
                entry.attributes.insert(attribute.key, attribute.value);
            }
        }
        entry.set_attribute("sequence", header.sequence);
        entry.set_attribute("set", &header.set);
        if let Some(hdr1) = self.hdr1() {
            add_hdr1_fields(&hdr1, &mut entry);
        }
        entry.record_format = self.record_format();
        if self.standard() == Standard::Ibm
            && let Some(hdr2) = self.hdr2()
        {
            entry.set_attribute("job", text(&hdr2.job));
        }
        entry
    }
}

fn add_hdr1_fields(label: &FileLabel1, entry: &mut Entry) {
    entry.created = date(&label.created);
    entry.modified = entry.created;
    if let Some(expires) = date(&label.expires) {
        entry.set_attribute("expires", expires);
    }
    entry.set_attribute("system", text(&label.system));
    if let Some(generation @ 1..) = number(&label.generation) {
        let version = number(&label.generation_version).unwrap_or(0);
        entry.set_attribute("generation", format!("{generation}.{version}"));
    }
}

/// Returns the parts of the file's path. Only ANSI names are split at slashes.
fn path_names(labels: &LabelGroup, place: Place, options: &ReadOptions) -> Vec<Name> {
    let standard = labels.standard();
    let blank = if standard == Standard::Ibm { EBCDIC_BLANK } else { b' ' };
    let mut name = full_name(labels);
    while name.last().is_some_and(|&byte| byte == blank || byte == 0) {
        name.pop();
    }
    if name.is_empty() {
        // The data is in the tape file after that of the labels.
        let mut data_place = place;
        data_place.tape_file = place.tape_file.map(|file| file + 1);
        return vec![numbered_file_name(data_place)];
    }

    let page = options.names.or(standard.text_page());
    name.split(|&byte| standard == Standard::Ansi && byte == b'/')
        .map(|part| Name::new(part, &CodePage::decode_or_guess(page, part)))
        .collect()
}

/// Returns the longest form of the name that the labels have, in the bytes of the tape.
fn full_name(labels: &LabelGroup) -> Vec<u8> {
    let Some(hdr1) = labels.file_label(b'1') else { return Vec::new() };
    let short_name = &hdr1.raw_body()[..NAME_BYTES];
    if labels.standard() == Standard::Ibm {
        return short_name.to_vec();
    }
    let hdr3 = labels.file_label(b'3').map(Label::raw_body).unwrap_or_default();
    let hdr4 = labels.file_label(b'4').map(Label::raw_body).unwrap_or_default();
    unix_path(short_name, hdr3, hdr4)
        .or_else(|| vms_name(short_name, hdr4))
        .unwrap_or_else(|| short_name.to_vec())
}

/// Unix systems put the whole path in `HDR3`, and what does not fit there in `HDR4`. Those labels
/// are taken for a path if the short name is its start, its end, or the start of its last part.
fn unix_path(short_name: &[u8], hdr3: &[u8], hdr4: &[u8]) -> Option<Vec<u8>> {
    let short_name = short_name.trim_ascii();
    let joined = [hdr3, hdr4].concat();
    let path = field::until_nul(&joined).trim_ascii();
    if short_name.is_empty() || path.len() < short_name.len() {
        return None;
    }

    let last_part = path.rsplit(|&byte| byte == b'/').next().unwrap_or(path);
    let path_end = &path[path.len() - short_name.len()..];
    for candidate in [path, last_part, path_end] {
        if let Some(start) = candidate.get(..short_name.len())
            && start.eq_ignore_ascii_case(short_name)
        {
            return Some(path.to_vec());
        }
    }
    None
}

/// VMS puts the next 63 characters of the name in `HDR4`. From version 4 on, they follow a byte
/// that counts them.
fn vms_name(short_name: &[u8], hdr4: &[u8]) -> Option<Vec<u8>> {
    const CONTINUATION_BYTES: usize = 63;

    let continuation = match hdr4.get(..CONTINUATION_BYTES)?.trim_ascii_end() {
        [count, rest @ ..] if usize::from(*count) == rest.len() => rest,
        uncounted => uncounted,
    };
    let is_short_name_full = !short_name.ends_with(b" ");
    let is_text = !continuation.is_empty() && !continuation.iter().any(u8::is_ascii_control);
    (is_short_name_full && is_text).then(|| [short_name, continuation].concat())
}
