//! A member's header joined with the extension headers before it, and the entry that they describe.
//!
//! A pax keyword overrides a GNU long name, and both override the field in the header.

use unspool_core::walk::Output;
use unspool_core::{Entry, EntryKind, Name, Place, SplitPoint, Time, field, text};

use super::header::{self, Header, TypeFlag};
use super::pax::{Keyword, Keywords};
use super::volume;
use crate::archive::device::DeviceNumber;

/// The pax keywords that become fields of an entry. Others, except GNU's, become attributes.
const STANDARD_KEYWORDS: [&str; 12] = [
    "path",
    "linkpath",
    "size",
    "mtime",
    "atime",
    "ctime",
    "uid",
    "gid",
    "uname",
    "gname",
    "hdrcharset",
    "LIBARCHIVE.creationtime",
];

/// The pax keywords that can hold a member's path. The first that is present counts.
const PATH_KEYWORDS: [&str; 3] = ["GNU.volume.filename", "GNU.sparse.name", "path"];

/// The bits of a Unix mode that are not the file's type.
const PERMISSION_MASK: u64 = 0o7777;

/// What extension headers have said about the member that comes next.
#[derive(Default)]
pub(super) struct Extensions {
    pub long_name: Option<Vec<u8>>,
    pub long_link: Option<Vec<u8>>,
    /// The global keywords followed by the member's own, if it has a pax header.
    pub keywords: Option<Keywords>,
    /// Where the first extension header lies. That is where the member starts.
    pub place: Option<Place>,
}

/// Everything that the archive says about one member before its data.
pub(super) struct Member {
    pub header: Header,
    /// The pax keywords that apply to the member, global ones included.
    pub keywords: Keywords,
    long_name: Option<Vec<u8>>,
    long_link: Option<Vec<u8>>,
    place: Place,
}

impl Member {
    /// Joins the `header` at `place` with the extensions before it.
    pub fn new(header: Header, place: Place, extensions: Extensions, global: &Keywords) -> Self {
        Self {
            header,
            keywords: extensions.keywords.unwrap_or_else(|| global.clone()),
            long_name: extensions.long_name,
            long_link: extensions.long_link,
            place: extensions.place.unwrap_or(place),
        }
    }

    /// Returns how many bytes of data follow the header.
    pub fn stored_size(&self) -> u64 {
        let is_file = matches!(
            self.header.typeflag,
            TypeFlag::File | TypeFlag::Sparse | TypeFlag::Unknown(_)
        );
        if is_file && let Some(size) = self.keywords.number("size") {
            return size;
        }
        self.header.data_size()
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
            self.set_pax_attributes(&mut entry);
        }
        entry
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
                    major: header::unsigned(&self.header.devmajor).unwrap_or(0),
                    minor: header::unsigned(&self.header.devminor).unwrap_or(0),
                };
                entry.set_attribute("device", device);
            }
            TypeFlag::Unknown(flag) => entry.set_attribute("tar_type", flag.escape_ascii()),
            _ => {}
        }
    }

    /// Keeps the pax keywords that have no field in an entry as attributes.
    fn set_pax_attributes(&self, entry: &mut Entry) {
        for Keyword { key, value } in self.keywords.iter() {
            if !STANDARD_KEYWORDS.contains(&key.as_str()) && !key.starts_with("GNU.") {
                entry.set_attribute(&format!("pax.{key}"), text::text_or_hex(value));
            }
        }
    }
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
