//! The files of a disc that is being written: those of its earlier sessions, and the new ones.
//!
//! A tree is used in three steps. First all the entries are added, the earlier ones before the new.
//! Then [`Tree::prune`] drops those that were replaced. Last, [`Tree::allocate`] gives the new
//! files their sectors.

use std::collections::{BTreeMap, HashMap};
use std::mem;
use std::ops::Index;

use unspool_core::write::{report_extended_attributes, report_not_written, require_complete};
use unspool_core::{DISC_SECTOR_BYTES, Entry, EntryKind, Name, Place, Report, Result, Time};

/// The index of a node in its [`Tree`]. Pruning the tree changes these.
pub(crate) type NodeId = usize;

/// The index of a [`Content`] in its [`Tree`].
type ContentId = usize;

/// One name on the disc: a file, a directory, a symbolic link or a FIFO.
pub(crate) struct Node {
    pub entry: Entry,
    /// The entry's modification time, or the volume's time if the entry has none.
    pub modified: Time,
    /// The directory that holds the node. The root is its own parent.
    pub parent: NodeId,
    /// What a directory holds, by name.
    pub children: BTreeMap<String, NodeId>,
    /// The data of a file. All the names of a hard-linked file share it.
    content: Option<ContentId>,
}

impl Node {
    /// Returns the last component of the node's path. That of the root is empty.
    pub fn name(&self) -> &Name {
        self.entry.names.last().expect("every node is given a name")
    }

    pub fn is_directory(&self) -> bool {
        self.entry.kind == EntryKind::Directory
    }

    /// Returns the type and the permissions, as in `st_mode`. An entry that has no permissions gets
    /// the usual ones for its kind.
    pub fn unix_mode(&self) -> u32 {
        const S_IFIFO: u32 = 0o010_000;
        const S_IFDIR: u32 = 0o040_000;
        const S_IFREG: u32 = 0o100_000;
        const S_IFLNK: u32 = 0o120_000;

        let permissions = self.entry.mode;
        match self.entry.kind {
            EntryKind::Directory => S_IFDIR | permissions.unwrap_or(0o755),
            EntryKind::Symlink => S_IFLNK | permissions.unwrap_or(0o777),
            EntryKind::Fifo => S_IFIFO | permissions.unwrap_or(0o644),
            _ => S_IFREG | permissions.unwrap_or(0o644),
        }
    }
}

/// The data of a file.
struct Content {
    /// For new data, this is 0 until the sectors are allocated.
    first_sector: u64,
    /// Whether the data has yet to be written, as opposed to being in an earlier session.
    is_new: bool,
    /// The nodes that are names for this data. They are listed when the tree is pruned.
    nodes: Vec<NodeId>,
}

/// All that the disc will hold. Index it with a [`NodeId`] to get a [`Node`].
pub(crate) struct Tree {
    nodes: Vec<Node>,
    /// The data of the files, in the order in which they were added.
    contents: Vec<Content>,
    /// The data of each file by its path, which is how a hard link names its target.
    content_by_path: HashMap<String, ContentId>,
}

impl Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl Tree {
    /// The root directory.
    pub const ROOT: NodeId = 0;

    /// Makes a tree that has only a root. `time` is for the root, and for entries that have none.
    pub fn new(time: Time) -> Self {
        let root = Node {
            entry: Entry::new(EntryKind::Directory, vec![Name::plain("")], Place::default()),
            modified: time,
            parent: Self::ROOT,
            children: BTreeMap::new(),
            content: None,
        };
        Self { nodes: vec![root], contents: Vec::new(), content_by_path: HashMap::new() }
    }

    /// Returns the number of nodes, including the root.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Adds an entry of the folder that is being written. One of a kind that is not written to
    /// discs is left out with a finding. Fails if the entry could not be read in full.
    pub fn add_new(&mut self, entry: Entry, report: &Report) -> Result<()> {
        require_complete(&entry, entry.size)?;
        match entry.kind {
            EntryKind::File | EntryKind::Directory | EntryKind::Symlink | EntryKind::Fifo => {
                report_extended_attributes(&entry, report);
                self.add(entry, None);
            }
            _ => report_not_written(&entry, report),
        }
        Ok(())
    }

    /// Adds an entry, whose data starts at `sector` if it is on the disc already.
    ///
    /// The entry replaces any other of the same name, but a directory that replaces a directory
    /// keeps its children. An entry whose parent has not been added is ignored.
    pub fn add(&mut self, entry: Entry, sector: Option<u64>) {
        let Some((name, parent_path)) = entry.names.split_last() else { return };
        let Some(parent) = self.find(parent_path) else { return };
        let content = match &entry.hard_link {
            Some(target) => self.content_by_path.get(target).copied(),
            None if entry.has_data() => Some(self.add_content(&entry.path, sector)),
            None => None,
        };

        let id = self.nodes.len();
        let replaced = self.nodes[parent].children.insert(name.text().to_owned(), id);
        let mut children = BTreeMap::new();
        if let Some(replaced) = replaced
            && entry.kind == EntryKind::Directory
        {
            children = mem::take(&mut self.nodes[replaced].children);
        }
        let modified = entry.modified.unwrap_or(self[Self::ROOT].modified);
        self.nodes.push(Node { entry, modified, parent, children, content });
    }

    /// Returns the node at `path`.
    fn find(&self, path: &[Name]) -> Option<NodeId> {
        let mut id = Self::ROOT;
        for name in path {
            id = *self[id].children.get(name.text())?;
        }
        Some(id)
    }

    fn add_content(&mut self, path: &str, sector: Option<u64>) -> ContentId {
        let id = self.contents.len();
        self.contents.push(Content {
            first_sector: sector.unwrap_or(0),
            is_new: sector.is_none(),
            nodes: Vec::new(),
        });
        self.content_by_path.insert(path.to_owned(), id);
        id
    }

    /// Drops the nodes that have been replaced, and renumbers the rest breadth first from the root.
    /// Call this once, after the last entry has been added.
    pub fn prune(&mut self) {
        let mut old_nodes: Vec<_> = mem::take(&mut self.nodes).into_iter().map(Some).collect();
        let mut take_old = |id: NodeId| old_nodes[id].take().expect("a node has only one parent");
        self.nodes.push(take_old(Self::ROOT));

        // The new list is also the queue of the nodes whose children have yet to be moved.
        let mut id = Self::ROOT;
        while id < self.nodes.len() {
            let mut children = mem::take(&mut self.nodes[id].children);
            for child_id in children.values_mut() {
                let child = take_old(*child_id);
                *child_id = self.nodes.len();
                self.nodes.push(Node { parent: id, ..child });
            }
            self.nodes[id].children = children;

            if let Some(content) = self.nodes[id].content {
                self.contents[content].nodes.push(id);
            }
            id += 1;
        }
    }

    /// Returns the new files whose data must be copied, in the order in which they were added.
    /// Empty files and hard links are left out.
    pub fn new_files(&self) -> impl Iterator<Item = &Entry> {
        let new_contents = self.contents.iter().filter(|content| content.is_new);
        let nodes = new_contents.flat_map(|content| &content.nodes);
        nodes.map(|&id| &self[id].entry).filter(|entry| entry.has_data() && entry.size > 0)
    }

    /// Places the new files in a row from `first_sector` on. Returns the sector after them.
    pub fn allocate(&mut self, first_sector: u64) -> u64 {
        let mut next_sector = first_sector;
        for content in &mut self.contents {
            if !content.is_new {
                continue;
            }
            content.first_sector = next_sector;
            // Data whose names have all been replaced takes no room.
            if let Some(&id) = content.nodes.first() {
                next_sector += self.nodes[id].entry.size.div_ceil(DISC_SECTOR_BYTES);
            }
        }
        next_sector
    }

    /// Returns the first sector of a file's data, or 0 if it has none.
    ///
    /// Readers take files that start at the same sector for hard links, so an empty file must not
    /// be given the sector of the file after it.
    pub fn first_sector(&self, id: NodeId) -> u64 {
        match self[id].content {
            Some(content) if self[id].entry.size > 0 => self.contents[content].first_sector,
            _ => 0,
        }
    }

    /// Returns the first of the nodes that are names for the same file as `id`.
    pub fn first_link(&self, id: NodeId) -> NodeId {
        match self[id].content {
            Some(content) => self.contents[content].nodes[0],
            None => id,
        }
    }

    /// Returns the number of links to a node, as Unix counts them.
    pub fn link_count(&self, id: NodeId) -> u64 {
        let node = &self[id];
        if let Some(content) = node.content {
            return self.contents[content].nodes.len() as u64;
        }
        if !node.is_directory() {
            return 1;
        }
        // A directory has its name, its own ".", and the ".." of each subdirectory.
        let subdirectories = node.children.values().filter(|&&child| self[child].is_directory());
        2 + subdirectories.count() as u64
    }
}
