//! Random trees of files, with all that makes archive formats differ.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, FileType, Mode, Timespec, Timestamps, XattrFlags};
use unspool::EntryKind;

use crate::support::random::Random;
use crate::support::{noise, sha256};

/// How many entries a tree has.
const ENTRIES: usize = 40;

/// Times that lie on either side of what some format can hold: 1902, 1945, the start of 1970, 1985,
/// 2038, 2106, 2150, 2200 and 2300.
const TIMES: [i64; 11] = [
    -2_140_000_000,
    -777_000_000,
    1,
    486_979_750,
    486_979_751,
    (1 << 31) - 1,
    1 << 31,
    (1 << 32) + 5,
    5_680_000_000,
    7_270_000_000,
    10_420_000_000,
];

/// Sizes on either side of a block, a sector and a tape record.
const SIZES: [usize; 12] = [0, 0, 1, 3, 511, 512, 513, 1024, 2047, 2048, 10_240, 70_001];

/// Starts of names that any format with long names can hold.
const PLAIN_NAMES: [&str; 7] = ["a", "Report", "two words", "UPPER.TXT", "a.b.c", "-n", ".hidden"];

/// Starts of names that need Unicode, or that some program gives a meaning.
const ODD_NAMES: [&str; 10] =
    ["café", "手紙", "🙂", "a=b", "100%", "back\\slash", "semi;1", "q?*:", "tab\t", "TRAILER!!!"];

/// What a format can hold, and so what a tree for it may have.
#[derive(Clone)]
pub struct Features {
    pub max_path_bytes: usize,
    pub max_name_bytes: usize,
    /// The longest target of a symbolic link. With zero, there are no such links.
    pub max_target_bytes: usize,
    pub times: Range<i64>,
    pub has_odd_names: bool,
    pub has_names_that_are_not_utf8: bool,
    pub has_hard_links: bool,
    pub has_fifos: bool,
    pub has_devices: bool,
    pub has_extended_attributes: bool,
    pub has_modes: bool,
}

impl Features {
    pub const ALL: Self = Self {
        max_path_bytes: 900,
        max_name_bytes: 255,
        max_target_bytes: 700,
        times: i64::MIN..i64::MAX,
        has_odd_names: true,
        has_names_that_are_not_utf8: true,
        has_hard_links: true,
        has_fifos: true,
        has_devices: true,
        has_extended_attributes: true,
        has_modes: true,
    };
}

/// What a reader should say of one name in a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Facts {
    pub kind: EntryKind,
    pub modified: i64,
    pub mode: Option<u32>,
    /// The digest of a file, the target of a link, or the numbers of a device.
    pub content: String,
    /// The value of the extended attribute `user.note`.
    pub note: Option<String>,
}

/// The facts about each name in a tree, by its path.
pub type Tree = BTreeMap<Vec<u8>, Facts>;

/// Makes a random tree in the new folder `root`.
pub fn make(root: &Path, features: &Features, seed: u64) -> Tree {
    fs::create_dir(root).unwrap();
    let mut maker = Maker {
        root,
        features,
        random: Random::new(seed),
        folders: vec![Vec::new()],
        files: Vec::new(),
        tree: Tree::new(),
    };
    while maker.tree.len() < ENTRIES {
        maker.add_entry();
    }
    // Adding an entry changes the time of its folder, so the times are set last.
    for (path, facts) in &maker.tree {
        let time = Timespec { tv_sec: facts.modified, tv_nsec: 0 };
        let times = Timestamps { last_access: time, last_modification: time };
        rustix::fs::utimensat(CWD, maker.on_host(path), &times, AtFlags::SYMLINK_NOFOLLOW).unwrap();
    }
    maker.tree
}

struct Maker<'a> {
    root: &'a Path,
    features: &'a Features,
    random: Random,
    /// The paths of the folders, each but the root's with a slash at its end.
    folders: Vec<Vec<u8>>,
    files: Vec<Vec<u8>>,
    tree: Tree,
}

impl Maker<'_> {
    fn on_host(&self, path: &[u8]) -> PathBuf {
        self.root.join(OsStr::from_bytes(path))
    }

    /// Tries to add an entry. Nothing is added if the features do not allow what was chosen.
    fn add_entry(&mut self) {
        // Choosing the newest folder often makes the tree deep.
        let is_deep = self.random.one_in(2);
        let newest = self.folders.last().unwrap();
        let folder = if is_deep { newest } else { self.random.choose(&self.folders) }.clone();
        let path = [folder, self.new_name()].concat();
        if path.len() > self.features.max_path_bytes {
            return;
        }

        let features = self.features;
        let facts = match self.random.within(0..20) {
            0..5 => self.add_folder(&path),
            5..8 if features.has_hard_links && !self.files.is_empty() => self.add_hard_link(&path),
            8..10 if features.max_target_bytes > 0 => self.add_symlink(&path),
            10 if features.has_fifos => self.add_special(&path, FileType::Fifo),
            11 if features.has_devices && self.is_administrator() => {
                let types = [FileType::BlockDevice, FileType::CharacterDevice];
                let file_type = *self.random.choose(&types);
                self.add_special(&path, file_type)
            }
            12..14 => self.add_sparse_file(&path),
            _ => self.add_file(&path),
        };
        self.tree.insert(path, facts);
    }

    /// Returns whether devices can be made.
    fn is_administrator(&self) -> bool {
        self.root.metadata().unwrap().uid() == 0
    }

    /// Returns a name that no other entry has.
    fn new_name(&mut self) -> Vec<u8> {
        let mut name = match self.random.within(0..8) {
            0..3 if self.features.has_odd_names => self.random.choose(&ODD_NAMES).as_bytes(),
            3 if self.features.has_names_that_are_not_utf8 => b"caf\xe9",
            _ => self.random.choose(&PLAIN_NAMES).as_bytes(),
        }
        .to_vec();
        name.extend(self.tree.len().to_string().bytes());

        let length = *self.random.choose(&[0, 0, 0, 0, 0, 31, 64, 99, 100, 101, 156, 255]);
        name.resize(name.len().max(length.min(self.features.max_name_bytes)), b'x');
        name
    }

    fn new_facts(&mut self, kind: EntryKind, content: String) -> Facts {
        let mut times = TIMES.to_vec();
        times.retain(|time| self.features.times.contains(time));
        Facts { kind, modified: *self.random.choose(&times), mode: None, content, note: None }
    }

    /// Gives a file or a folder its permissions, and perhaps an extended attribute.
    fn decorate(&mut self, path: &[u8], facts: &mut Facts) {
        let host_path = self.on_host(path);
        if self.features.has_extended_attributes && self.random.one_in(4) {
            let note = format!("note {} = é", self.tree.len());
            rustix::fs::setxattr(&host_path, "user.note", note.as_bytes(), XattrFlags::empty())
                .unwrap();
            facts.note = Some(note);
        }
        if self.features.has_modes {
            let mode = *self.random.choose(&[0o700, 0o755, 0o750, 0o1777]);
            fs::set_permissions(&host_path, Permissions::from_mode(mode)).unwrap();
            facts.mode = Some(mode);
        }
    }

    fn add_folder(&mut self, path: &[u8]) -> Facts {
        fs::create_dir(self.on_host(path)).unwrap();
        self.folders.push([path, b"/"].concat());
        let mut facts = self.new_facts(EntryKind::Directory, String::new());
        self.decorate(path, &mut facts);
        facts
    }

    fn add_file(&mut self, path: &[u8]) -> Facts {
        let size = *self.random.choose(&SIZES);
        let is_zeros = self.random.one_in(6);
        let content = if is_zeros { vec![0; size] } else { noise(self.random.next(), size) };
        fs::write(self.on_host(path), &content).unwrap();
        self.describe_file(path)
    }

    /// Adds a file with few or many holes, which may lie at either end.
    fn add_sparse_file(&mut self, path: &[u8]) -> Facts {
        let file = File::create(self.on_host(path)).unwrap();
        let mut offset = *self.random.choose(&[0, 8192]);
        for _ in 0..*self.random.choose(&[0, 1, 2, 4, 5, 30]) {
            let data = noise(self.random.next(), *self.random.choose(&[1, 700, 4096]));
            file.write_all_at(&data, offset).unwrap();
            offset += 12_288;
        }
        if self.random.one_in(2) {
            file.set_len(offset + 5).unwrap();
        }
        self.describe_file(path)
    }

    fn describe_file(&mut self, path: &[u8]) -> Facts {
        self.files.push(path.to_vec());
        let digest = sha256(fs::read(self.on_host(path)).unwrap());
        let mut facts = self.new_facts(EntryKind::File, digest);
        self.decorate(path, &mut facts);
        facts
    }

    fn add_hard_link(&mut self, path: &[u8]) -> Facts {
        let target = self.random.choose(&self.files).clone();
        fs::hard_link(self.on_host(&target), self.on_host(path)).unwrap();
        self.tree[&target].clone()
    }

    fn add_symlink(&mut self, path: &[u8]) -> Facts {
        let mut target =
            self.random.choose(&["", "/", "../", "../../", "a/./"]).as_bytes().to_vec();
        target.extend(self.new_name());
        while self.random.one_in(2) {
            target.push(b'/');
            target.extend(self.new_name());
        }
        if target.len() > self.features.max_target_bytes {
            target = b"short".to_vec();
        }
        symlink(OsStr::from_bytes(&target), self.on_host(path)).unwrap();
        self.new_facts(EntryKind::Symlink, target.escape_ascii().to_string())
    }

    fn add_special(&mut self, path: &[u8], file_type: FileType) -> Facts {
        let major = self.random.within(1..128) as u32;
        let minor = self.random.within(0..256) as u32;
        let device = rustix::fs::makedev(major, minor);
        rustix::fs::mknodat(CWD, self.on_host(path), file_type, Mode::RUSR, device).unwrap();
        match file_type {
            FileType::Fifo => self.new_facts(EntryKind::Fifo, String::new()),
            FileType::BlockDevice => {
                self.new_facts(EntryKind::BlockDevice, format!("{major},{minor}"))
            }
            _ => self.new_facts(EntryKind::CharacterDevice, format!("{major},{minor}")),
        }
    }
}
