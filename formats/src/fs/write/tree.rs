//! The files of a disc that is being written: those of its earlier sessions, and the new ones.

use std::collections::{BTreeMap, HashMap};
use std::ops::Index;

use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::write::{check_whole, report_not_written};
use unspool_core::{Entry, EntryKind, Name, Report, Result, Time};

pub(crate) type NodeId = usize;

pub(crate) struct Node {
    pub entry: Entry,
    pub modified: Time,
    pub parent: NodeId,
    pub children: BTreeMap<String, NodeId>,
    /// The index of its data, which the names of a hard-linked file share.
    content: Option<usize>,
}

impl Node {
    pub fn name(&self) -> &Name {
        self.entry.names.last().unwrap_or_else(|| unreachable!("every node is given a name"))
    }

    pub fn is_directory(&self) -> bool {
        self.entry.kind == EntryKind::Directory
    }

    /// The type and the permissions, as in `st_mode`.
    pub fn unix_mode(&self) -> u32 {
        let (kind, usual) = match self.entry.kind {
            EntryKind::Directory => (0o040_000, 0o755),
            EntryKind::Symlink => (0o120_000, 0o777),
            EntryKind::Fifo => (0o010_000, 0o644),
            _ => (0o100_000, 0o644),
        };
        kind | self.entry.mode.unwrap_or(usual)
    }
}

/// The data of a file.
struct Content {
    sector: u64,
    is_new: bool,
    /// The nodes that have it.
    names: Vec<NodeId>,
}

pub(crate) struct Tree {
    nodes: Vec<Node>,
    contents: Vec<Content>,
    /// The content of each file that has been added, by its path, for hard links.
    by_path: HashMap<String, usize>,
}

impl Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl Tree {
    pub const ROOT: NodeId = 0;

    pub fn new(time: Time) -> Self {
        let entry = Entry::new(EntryKind::Directory, vec![Name::plain("")], Default::default());
        let root = Node {
            entry,
            modified: time,
            parent: Self::ROOT,
            children: BTreeMap::new(),
            content: None,
        };
        Self { nodes: vec![root], contents: Vec::new(), by_path: HashMap::new() }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Adds an entry of the folder that is being written.
    pub(crate) fn add_new(&mut self, entry: Entry, report: &Report) -> Result<()> {
        check_whole(&entry, entry.size)?;
        match entry.kind {
            EntryKind::File | EntryKind::Directory | EntryKind::Symlink | EntryKind::Fifo => {
                self.add(entry, None)
            }
            _ => report_not_written(&entry, report),
        }
        Ok(())
    }

    /// Adds an entry, whose data starts at `sector` if it is on the disc already. It takes the place
    /// of any entry of the same name, but a folder keeps what the folder before it held.
    pub(crate) fn add(&mut self, entry: Entry, sector: Option<u64>) {
        let Some((name, parents)) = entry.names.split_last() else { return };
        let Some(parent) = parents
            .iter()
            .try_fold(Self::ROOT, |id, name| self[id].children.get(name.text()).copied())
        else {
            return;
        };
        let content = match &entry.hard_link {
            Some(target) => self.by_path.get(target).copied(),
            None if entry.has_data() => {
                self.contents.push(Content {
                    sector: sector.unwrap_or(0),
                    is_new: sector.is_none(),
                    names: Vec::new(),
                });
                self.by_path.insert(entry.path.clone(), self.contents.len() - 1);
                Some(self.contents.len() - 1)
            }
            None => None,
        };
        let id = self.nodes.len();
        let replaced = self.nodes[parent]
            .children
            .insert(name.text().to_owned(), id)
            .filter(|_| entry.kind == EntryKind::Directory);
        let children =
            replaced.map(|old| std::mem::take(&mut self.nodes[old].children)).unwrap_or_default();
        let modified = entry.modified.unwrap_or(self[Self::ROOT].modified);
        self.nodes.push(Node { entry, modified, parent, children, content });
    }

    /// Drops the nodes that have been replaced, and numbers the rest from the root down.
    pub(crate) fn prune(&mut self) {
        let mut old: Vec<_> = std::mem::take(&mut self.nodes).into_iter().map(Some).collect();
        self.nodes.extend(old[Self::ROOT].take());
        let mut id = 0;
        while id < self.nodes.len() {
            let mut children = std::mem::take(&mut self.nodes[id].children);
            for child in children.values_mut() {
                let node = old[std::mem::replace(child, self.nodes.len())].take();
                self.nodes.extend(node.map(|node| Node { parent: id, ..node }));
            }
            self.nodes[id].children = children;
            self.nodes[id].content.inspect(|&content| self.contents[content].names.push(id));
            id += 1;
        }
    }

    /// The new files that have bytes, in the order that they were added, by their first names.
    pub(crate) fn new_files(&self) -> impl Iterator<Item = &Entry> {
        let names = self
            .contents
            .iter()
            .filter(|content| content.is_new)
            .flat_map(|content| &content.names);
        names.map(|&id| &self[id].entry).filter(|entry| entry.has_data() && entry.size > 0)
    }

    /// Gives the new files their places, from sector `next` on. Returns the sector after them.
    pub fn allocate(&mut self, mut next: u64) -> u64 {
        for content in self.contents.iter_mut().filter(|content| content.is_new) {
            content.sector = next;
            next +=
                content.names.first().map_or(0, |&id| self.nodes[id].entry.size.div_ceil(SECTOR));
        }
        next
    }

    /// The first sector of a file's data. Readers take files at one sector for links, so one with
    /// no data has none.
    pub fn sector(&self, id: NodeId) -> u64 {
        self[id]
            .content
            .filter(|_| self[id].entry.size > 0)
            .map_or(0, |content| self.contents[content].sector)
    }

    /// The first of the nodes that are names for one file.
    pub fn first_name(&self, id: NodeId) -> NodeId {
        self[id].content.map_or(id, |content| self.contents[content].names[0])
    }

    /// The number of links, as Unix counts them.
    pub fn links(&self, id: NodeId) -> u64 {
        let count = match self[id].content {
            Some(content) => self.contents[content].names.len(),
            None if self[id].is_directory() => {
                2 + self[id].children.values().filter(|&&child| self[child].is_directory()).count()
            }
            None => 1,
        };
        count as u64
    }
}
