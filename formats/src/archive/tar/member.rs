//! A member's header, joined with the extension headers before it.

use super::header::{self, Header, TypeFlag};
use super::pax::Keywords;
use super::volume;
use unspool_core::walk::Output;
use unspool_core::{Entry, EntryKind, Name, Place, SplitPoint, Time, field, text};

/// What extension headers have said about the member that comes next.
#[derive(Default)]
pub(super) struct Extensions {
    pub long_name: Option<Vec<u8>>,
    pub long_link: Option<Vec<u8>>,
    pub keywords: Option<Keywords>,
    /// Where the first of them lies.
    pub place: Option<Place>,
}

pub(super) struct Member {
    pub header: Header,
    pub keywords: Keywords,
    long_name: Option<Vec<u8>>,
    long_link: Option<Vec<u8>>,
    place: Place,
}

/// The pax keywords that become fields of an entry. Others are kept as attributes.
const UNDERSTOOD: [&str; 12] = [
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

impl Member {
    pub fn new(header: Header, place: Place, extensions: Extensions, global: &Keywords) -> Self {
        Self {
            header,
            keywords: extensions.keywords.unwrap_or_else(|| global.clone()),
            long_name: extensions.long_name,
            long_link: extensions.long_link,
            place: extensions.place.unwrap_or(place),
        }
    }

    /// How many bytes of data follow the header.
    pub fn stored_size(&self) -> u64 {
        match self.header.type_flag() {
            TypeFlag::File | TypeFlag::Sparse | TypeFlag::Unknown(_) => {
                self.keywords.number("size")
            }
            _ => None,
        }
        .unwrap_or_else(|| self.header.data_size())
    }

    /// A pax keyword is UTF-8, whatever code page the older fields are in.
    fn decoder<'o>(from_pax: Option<&[u8]>, out: &'o Output<'_>) -> impl Fn(&[u8]) -> Name + 'o {
        let is_utf8 = from_pax.is_some_and(|bytes| std::str::from_utf8(bytes).is_ok());
        move |raw| {
            if is_utf8 { Name::plain(&String::from_utf8_lossy(raw)) } else { out.decode_name(raw) }
        }
    }

    fn text(&self, key: &str, plain: &[u8], out: &Output<'_>) -> Name {
        let from_pax = self.keywords.get(key);
        Self::decoder(from_pax, out)(from_pax.unwrap_or(field::until_nul(plain)))
    }

    fn components(from_pax: Option<&[u8]>, plain: &[u8], out: &Output<'_>) -> Vec<Name> {
        let path = from_pax.unwrap_or(field::until_nul(plain));
        path.split(|&byte| byte == b'/').map(Self::decoder(from_pax, out)).collect()
    }

    fn pax_path(&self) -> Option<&[u8]> {
        ["GNU.volume.filename", "GNU.sparse.name", "path"]
            .iter()
            .find_map(|key| self.keywords.get(key))
    }

    fn plain_path(&self) -> Vec<u8> {
        self.long_name.clone().unwrap_or_else(|| self.header.path())
    }

    /// The point `at` bytes into this member's data.
    pub fn split_point(&self, at: u64) -> SplitPoint {
        volume::split_point(self.pax_path().unwrap_or(&self.plain_path()), at)
    }

    fn plain_link(&self) -> &[u8] {
        self.long_link.as_deref().unwrap_or(&self.header.link_name)
    }

    /// The member that a hard link names.
    pub fn linked(&self, out: &Output<'_>) -> Vec<Name> {
        Self::components(self.keywords.get("linkpath"), self.plain_link(), out)
    }

    pub fn entry(&self, out: &Output<'_>) -> Entry {
        let header = &self.header;
        let mut names = Self::components(self.pax_path(), &self.plain_path(), out);
        // Before ustar, only a final slash marked a folder.
        let slash = names.len() > 1 && names.pop_if(|name| name.raw().is_empty()).is_some();
        let kind = match header.type_flag() {
            TypeFlag::Directory | TypeFlag::DumpDirectory => EntryKind::Directory,
            TypeFlag::File if slash && self.stored_size() == 0 => EntryKind::Directory,
            TypeFlag::Symlink => EntryKind::Symlink,
            TypeFlag::CharacterDevice => EntryKind::CharacterDevice,
            TypeFlag::BlockDevice => EntryKind::BlockDevice,
            TypeFlag::Fifo => EntryKind::Fifo,
            _ => EntryKind::File,
        };
        let mut entry = Entry::new(kind, names, self.place);
        if header.type_flag() != TypeFlag::Continuation {
            self.describe(&mut entry, out);
        }
        entry
    }

    fn describe(&self, entry: &mut Entry, out: &Output<'_>) {
        let (header, pax) = (&self.header, &self.keywords);
        let time = |bytes: &[u8]| Time::unix(header::signed(bytes)?, 0);
        let gnu = header.gnu_fields().filter(|gnu| gnu.atime[0] != 0);
        entry.modified = pax.time("mtime").or_else(|| time(&header.mtime));
        entry.accessed = pax.time("atime").or_else(|| time(&gnu.as_ref()?.atime));
        entry.changed = pax.time("ctime").or_else(|| time(&gnu.as_ref()?.ctime));
        entry.created = pax.time("LIBARCHIVE.creationtime");
        entry.mode = header::unsigned(&header.mode).map(|mode| (mode & 0o7777) as u32);
        entry.owner.uid = pax.number("uid").or_else(|| header::unsigned(&header.uid));
        entry.owner.gid = pax.number("gid").or_else(|| header::unsigned(&header.gid));
        if header.is_ustar() {
            let name = |key, plain| {
                Some(self.text(key, plain, out).text().to_owned()).filter(|name| !name.is_empty())
            };
            (entry.owner.user, entry.owner.group) =
                (name("uname", &header.user), name("gname", &header.group));
        }
        match (entry.kind, header.type_flag()) {
            (EntryKind::Symlink, _) => {
                entry.link_target = Some(self.text("linkpath", self.plain_link(), out))
            }
            (EntryKind::CharacterDevice | EntryKind::BlockDevice, _) => {
                let [major, minor] = [&header.device_major, &header.device_minor]
                    .map(|n| header::unsigned(n).unwrap_or(0));
                entry.set_attribute("device", format!("{major},{minor}"));
            }
            (_, TypeFlag::Unknown(flag)) => entry.set_attribute("tar_type", flag.escape_ascii()),
            _ => {}
        }
        for (key, value) in pax.iter() {
            if !UNDERSTOOD.contains(&key) && !key.starts_with("GNU.") {
                entry.set_attribute(&format!("pax.{key}"), text::text_or_hex(value));
            }
        }
    }
}
