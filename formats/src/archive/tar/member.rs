//! A member's header joined with the extension headers before it, and the entry that they describe.
//!
//! A pax keyword overrides a GNU long name, and both override the field in the header.

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Place, SplitPoint, Time, field, text};

use super::extension::Extensions;
use super::header::{self, Header, TypeFlag};
use super::pax::{Keyword, Keywords};
use super::volume;
use crate::archive::device::DeviceNumber;

/// The pax keywords whose text becomes a field of an entry, or says how to read such text.
const TEXT_KEYWORDS: [&str; 5] = ["path", "linkpath", "uname", "gname", "hdrcharset"];

/// The pax keywords whose numbers become fields of an entry.
const NUMBER_KEYWORDS: [&str; 3] = ["size", "uid", "gid"];

/// The pax keywords whose times become fields of an entry.
const TIME_KEYWORDS: [&str; 4] = ["mtime", "atime", "ctime", "LIBARCHIVE.creationtime"];

/// The starts of the pax keywords that say how a member is stored, and not what it is.
const STORAGE_KEYWORD_PREFIXES: [&str; 2] = ["GNU.sparse.", volume::KEYWORD_PREFIX];

/// The pax keyword that lists what a folder held, in an incremental archive.
const DUMP_DIRECTORY_KEYWORD: &str = "GNU.dumpdir";

/// GNU tar puts a sparse member of a pax archive into a folder whose name starts like this, and
/// gives the true path in a keyword.
const SPARSE_FOLDER_PREFIX: &str = "GNUSparseFile.";

/// The pax keywords that can hold a member's path. The first that is present counts.
const PATH_KEYWORDS: [&str; 3] = ["GNU.volume.filename", "GNU.sparse.name", "path"];

/// The bits of a Unix mode that are not the file's type.
const PERMISSION_MASK: u64 = 0o7777;

/// Everything that the archive says about one member before its data.
pub(super) struct Member {
    pub header: Header,
    /// The pax keywords that apply to the member, global ones included.
    pub keywords: Keywords,
    long_name: Option<Vec<u8>>,
    long_link: Option<Vec<u8>>,
    acl: Option<Vec<u8>>,
    place: Place,
    /// Whether any of the member's headers is bad, so that what they say may be wrong.
    is_damaged: bool,
}

impl Member {
    /// Joins the `header` at `place` with the extensions before it.
    pub fn new(header: Header, place: Place, extensions: Extensions, global: &Keywords) -> Self {
        Self {
            header,
            keywords: extensions.keywords.unwrap_or_else(|| global.clone()),
            long_name: extensions.long_name,
            long_link: extensions.long_link,
            acl: extensions.acl,
            place: extensions.place.unwrap_or(place),
            is_damaged: extensions.is_damaged,
        }
    }

    /// Returns the size that the member's headers state.
    pub fn stated_size(&self) -> u64 {
        self.keywords.number("size").or(self.header.stated_size()).unwrap_or(0)
    }

    /// Returns how many bytes of data follow the header.
    pub fn stored_size(&self) -> u64 {
        if self.header.is_without_data() || self.is_continuation() {
            return self.header.data_size();
        }
        self.stated_size()
    }

    /// Returns the size that star states for a file whose data it has not stored in full.
    pub fn real_size(&self) -> Option<u64> {
        self.keywords.number("SCHILY.realsize")
    }

    /// Returns how many bytes of the member's data are on earlier volumes of a `tar -M` set.
    pub fn bytes_on_earlier_volumes(&self) -> u64 {
        if self.is_continuation() {
            return self.header.continuation_offset();
        }
        self.keywords.number("GNU.volume.offset").unwrap_or(0)
    }

    /// Whether the header is a GNU continuation header, which holds only a name, size and offset.
    pub fn is_continuation(&self) -> bool {
        self.header.typeflag == TypeFlag::Continuation
    }

    /// Returns the point `position` bytes into the member's data, as a next volume would name it.
    pub fn split_point(&self, position: u64) -> SplitPoint {
        volume::split_point(self.pax_path().unwrap_or(&self.header_path()), position)
    }

    /// Returns the path of the member that a hard link refers to.
    pub fn hard_link_target(&self, out: &Output<'_>) -> Vec<Name> {
        self.link_target().decode_path(out)
    }

    /// Returns the member's entry, without its size.
    pub fn entry(&self, out: &Output<'_>) -> Entry {
        let mut names = RawText::choose(self.pax_path(), &self.header_path()).decode_path(out);
        let ends_with_slash =
            names.len() > 1 && names.last().is_some_and(|name| name.raw().is_empty());
        if ends_with_slash {
            names.pop();
        }

        let kind = match self.header.typeflag {
            TypeFlag::Directory | TypeFlag::DumpDirectory => EntryKind::Directory,
            // Before ustar, only a final slash marked a folder.
            TypeFlag::File if ends_with_slash && self.stored_size() == 0 => EntryKind::Directory,
            TypeFlag::Symlink => EntryKind::Symlink,
            TypeFlag::CharacterDevice => EntryKind::CharacterDevice,
            TypeFlag::BlockDevice => EntryKind::BlockDevice,
            TypeFlag::Fifo => EntryKind::Fifo,
            _ => EntryKind::File,
        };

        let mut entry = Entry::new(kind, names, self.place);
        if !self.is_continuation() {
            self.set_times(&mut entry);
            self.set_mode_and_owner(&mut entry, out);
            self.set_type_details(&mut entry, out);
            self.set_pax_attributes(&mut entry, out);
        }
        if let Some(acl) = &self.acl {
            entry.set_attribute("acl", text::text_or_hex(acl));
        }
        if self.is_damaged || self.has_lost_sparse_keywords(&entry.names) {
            entry.worsen(Condition::Damaged);
        }
        entry
    }

    /// Whether the member, whose path is `names`, is sparse but has lost the keywords that say so.
    /// Its data would then be delivered with the map in it, and without the holes.
    fn has_lost_sparse_keywords(&self, names: &[Name]) -> bool {
        let [.., folder, _] = names else { return false };
        let is_posix = self.header.is_ustar() && !self.header.is_gnu();
        is_posix
            && folder.text().starts_with(SPARSE_FOLDER_PREFIX)
            && self.keywords.iter().next().is_none()
    }

    /// Returns the path from the pax keywords, if they hold one.
    fn pax_path(&self) -> Option<&[u8]> {
        PATH_KEYWORDS.iter().find_map(|key| self.keywords.get(key))
    }

    /// Returns the GNU long name, or else the path in the header.
    fn header_path(&self) -> Vec<u8> {
        self.long_name.clone().unwrap_or_else(|| self.header.path())
    }

    /// Returns the target of a hard or symbolic link.
    fn link_target(&self) -> RawText<'_> {
        let from_header = self.long_link.as_deref().unwrap_or(&self.header.linkname);
        RawText::choose(self.keywords.get("linkpath"), from_header)
    }

    /// Sets the times of `entry`. Only the modification time has a field in every header.
    fn set_times(&self, entry: &mut Entry) {
        let pax = &self.keywords;
        entry.modified = pax.time("mtime").or_else(|| decode_time(&self.header.mtime));
        entry.accessed = pax.time("atime");
        entry.changed = pax.time("ctime");
        entry.created = pax.time("LIBARCHIVE.creationtime");

        // An empty field must not be read as the year 1970.
        if let Some(gnu) = self.header.gnu_fields()
            && gnu.atime[0] != 0
        {
            entry.accessed = entry.accessed.or_else(|| decode_time(&gnu.atime));
            entry.changed = entry.changed.or_else(|| decode_time(&gnu.ctime));
        } else if let Some(star) = self.header.star_fields()
            && star.atime[0] != 0
        {
            entry.accessed = entry.accessed.or_else(|| decode_time(&star.atime));
            entry.changed = entry.changed.or_else(|| decode_time(&star.ctime));
        }
    }

    /// Sets the permissions and the owner of `entry`. Only ustar records the owner's names.
    fn set_mode_and_owner(&self, entry: &mut Entry, out: &Output<'_>) {
        let header = &self.header;
        entry.mode = header::unsigned(&header.mode).map(|mode| (mode & PERMISSION_MASK) as u32);
        entry.owner.uid = self.keywords.number("uid").or_else(|| header::unsigned(&header.uid));
        entry.owner.gid = self.keywords.number("gid").or_else(|| header::unsigned(&header.gid));
        if header.is_ustar() {
            entry.owner.user = self.owner_name("uname", &header.uname, out);
            entry.owner.group = self.owner_name("gname", &header.gname, out);
        }
    }

    /// Returns the name of a user or group, from the pax keyword `key` or else from the header.
    fn owner_name(&self, key: &str, from_header: &[u8], out: &Output<'_>) -> Option<String> {
        let name = RawText::choose(self.keywords.get(key), from_header).decode(out);
        if name.text().is_empty() { None } else { Some(name.text().to_owned()) }
    }

    /// Sets what only some types of member have.
    fn set_type_details(&self, entry: &mut Entry, out: &Output<'_>) {
        match self.header.typeflag {
            TypeFlag::Symlink => entry.link_target = Some(self.link_target().decode(out)),
            TypeFlag::CharacterDevice | TypeFlag::BlockDevice => {
                let device = DeviceNumber {
                    major: self.device_part("devmajor", &self.header.devmajor),
                    minor: self.device_part("devminor", &self.header.devminor),
                };
                entry.set_attribute("device", device);
            }
            _ => {}
        }
        if let Some(letter) = self.header.typeflag.unknown_letter() {
            entry.set_attribute("tar_type", letter.escape_ascii());
        }
        if let Some(extent) = self.header.file_extent() {
            entry.set_attribute("extent", format!("{} of {}", extent.number, extent.count));
            entry.worsen(Condition::Continued);
        }
    }

    /// Returns one half of a device's number. star and Solaris have a keyword called `name` for a
    /// number that does not fit in the header.
    fn device_part(&self, name: &str, from_header: &[u8]) -> u64 {
        let from_star = self.keywords.number(&format!("SCHILY.{name}"));
        let from_solaris = self.keywords.number(&format!("SUN.{name}"));
        from_star.or(from_solaris).or(header::unsigned(from_header)).unwrap_or(0)
    }

    /// Keeps the pax keywords that no field of an entry has taken as attributes.
    fn set_pax_attributes(&self, entry: &mut Entry, out: &Output<'_>) {
        for Keyword { key, value } in self.keywords.iter() {
            if key == DUMP_DIRECTORY_KEYWORD {
                set_dump_directory(entry, value, out);
            } else if !self.is_keyword_used(key) {
                // An extended attribute may have an empty value, and still mean something.
                entry.attributes.insert(format!("pax.{key}"), text::text_or_hex(value).to_string());
            }
        }
    }

    /// Whether the pax keyword `key` is known, and its value has the form that it should.
    fn is_keyword_used(&self, key: &str) -> bool {
        let is_cancelled = self.keywords.get(key).is_none();
        if NUMBER_KEYWORDS.contains(&key) {
            return is_cancelled || self.keywords.number(key).is_some();
        }
        if TIME_KEYWORDS.contains(&key) {
            return is_cancelled || self.keywords.time(key).is_some();
        }
        TEXT_KEYWORDS.contains(&key)
            || STORAGE_KEYWORD_PREFIXES.iter().any(|prefix| key.starts_with(prefix))
    }
}

/// Keeps the `list` of what the folder `entry` held as an attribute, with one item to a line. Each
/// item is a name behind a letter, which says whether the file is in this incremental archive.
pub(super) fn set_dump_directory(entry: &mut Entry, list: &[u8], out: &Output<'_>) {
    let mut lines = Vec::new();
    for item in list.split(|&byte| byte == 0) {
        if !item.is_empty() {
            lines.push(out.decode_name(item).text().to_owned());
        }
    }

    // The top folder of an archive gets no entry, so an attribute of it would be lost.
    let is_top_folder = entry.names.iter().all(|name| matches!(name.text(), "" | "."));
    if is_top_folder && !lines.is_empty() {
        let message = format!("The incremental archive lists its top folder as {lines:?}");
        out.report.add_finding(Code::UnreferencedData, entry.place, message);
    }
    entry.set_attribute("dumpdir", lines.join("\n"));
}

/// Decodes a header field that counts seconds since 1970.
fn decode_time(bytes: &[u8]) -> Option<Time> {
    Time::unix(header::signed(bytes)?, 0)
}

/// A name or a path that has not been decoded yet.
struct RawText<'a> {
    bytes: &'a [u8],
    /// Whether the bytes are valid UTF-8 from a pax keyword. Keywords are UTF-8, whatever code page
    /// the older fields are in.
    is_utf8: bool,
}

impl<'a> RawText<'a> {
    /// Takes the value of a pax keyword if there is one, and the header's field otherwise.
    fn choose(from_pax: Option<&'a [u8]>, from_header: &'a [u8]) -> Self {
        match from_pax {
            Some(bytes) => Self { bytes, is_utf8: std::str::from_utf8(bytes).is_ok() },
            None => Self { bytes: field::until_nul(from_header), is_utf8: false },
        }
    }

    /// Decodes the whole text as one name.
    fn decode(&self, out: &Output<'_>) -> Name {
        self.decode_part(self.bytes, out)
    }

    /// Splits the text at its slashes, and decodes each component.
    fn decode_path(&self, out: &Output<'_>) -> Vec<Name> {
        self.bytes.split(|&byte| byte == b'/').map(|part| self.decode_part(part, out)).collect()
    }

    /// Decodes some bytes of the text, in the encoding that the whole text has.
    fn decode_part(&self, part: &[u8], out: &Output<'_>) -> Name {
        if self.is_utf8 {
            Name::plain(&String::from_utf8_lossy(part))
        } else {
            out.decode_name(part)
        }
    }
}
