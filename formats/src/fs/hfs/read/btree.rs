//! Reading all the records of a B-tree, even a damaged one.
//!
//! The leaves are linked in a chain, so the index nodes are not needed. If the chain breaks, or has
//! fewer records than the tree's header counts, every other node of the file is looked at too.

use std::collections::{HashSet, VecDeque};
use std::ops::Range;

use unspool_core::{Code, Condition, Place, Report, field};

use super::node::{Leaf, Record, carve_catalog_records};
use crate::block::{Data, Runs, Slice};
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::btree::{
    HeaderNode, MAX_NODE_BYTES, MIN_NODE_BYTES, TreeKind, is_whole_leaf, record_range,
};

/// The node size that is assumed for an HFS Plus tree if neither its header nor a leaf shows it.
const USUAL_PLUS_NODE_BYTES: u64 = 4096;

/// How much of a tree whose header is lost is searched for a leaf that shows the node size.
const NODE_SIZE_SAMPLE_BYTES: u64 = 256 << 10;

/// One of a volume's B-trees.
pub(super) struct BTree {
    pub kind: TreeKind,
    pub format: Format,
    /// Where the file of nodes is.
    pub file: Runs,
}

impl BTree {
    /// Returns the records of all leaves. They are in the order of their keys unless the tree is
    /// damaged, which is reported when the iterator comes to it.
    pub fn records<'a>(&'a self, disc: &'a Slice, report: &'a Report) -> Records<'a> {
        let mut records = Records {
            tree: self,
            disc,
            report,
            node_bytes: MIN_NODE_BYTES,
            next_leaf: None,
            uncounted_records: 0,
            is_damaged: false,
            nodes_to_scan: 0..0,
            node_map: Vec::new(),
            seen_leaves: HashSet::new(),
            queue: VecDeque::new(),
        };

        let data = self.read(disc, 0, MIN_NODE_BYTES);
        if let Some(header) = HeaderNode::parse(&data.bytes) {
            records.node_bytes = header.node_size.into();
            records.next_leaf = linked_node(header.first_leaf_node);
            records.uncounted_records = header.leaf_record_count;
        } else if self.file.length() > 0 {
            records.node_bytes = self.guess_node_size(disc);
            records.report_bad_node(0, &data);
            records.start_scan();
        }
        records
    }

    /// Whether the file starts with the header node of this kind of tree.
    pub fn has_header(&self, disc: &Slice) -> bool {
        HeaderNode::parse(&self.read(disc, 0, MIN_NODE_BYTES).bytes)
            .is_some_and(|header| header.tree_kind(self.format) == Some(self.kind))
    }

    fn read(&self, disc: &Slice, offset: u64, length: u64) -> Data {
        disc.read_runs(&self.file.part(offset, length))
    }

    /// Returns the smallest size at which some node near the start is a whole leaf.
    fn guess_node_size(&self, disc: &Slice) -> u64 {
        if self.format == Format::Classic {
            return MIN_NODE_BYTES;
        }
        let sample = self.read(disc, 0, NODE_SIZE_SAMPLE_BYTES).bytes;
        let mut size = MIN_NODE_BYTES;
        while size <= MAX_NODE_BYTES {
            if sample.chunks_exact(size as usize).any(is_whole_leaf) {
                return size;
            }
            size *= 2;
        }
        USUAL_PLUS_NODE_BYTES
    }
}

/// An iterator over the records in the leaves of a [`BTree`].
pub(super) struct Records<'a> {
    tree: &'a BTree,
    disc: &'a Slice,
    report: &'a Report,
    node_bytes: u64,
    /// The next leaf in the chain. This is `None` once the chain has ended or broken.
    next_leaf: Option<u32>,
    /// How many more records the header counts than the chain has had so far.
    uncounted_records: u32,
    is_damaged: bool,
    /// The nodes that are still to be looked at, once the chain has broken.
    nodes_to_scan: Range<u32>,
    /// A bit for each of the first nodes that says whether it is in use. Only the scan needs this.
    node_map: Vec<u8>,
    seen_leaves: HashSet<u32>,
    /// The records that have been parsed, but not yet returned.
    queue: VecDeque<Record>,
}

impl Iterator for Records<'_> {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        while self.queue.is_empty() {
            if let Some(number) = self.next_leaf {
                self.follow_chain(number);
            } else if self.uncounted_records > 0 && !self.is_damaged {
                self.report_missing_records();
                self.start_scan();
            } else if self.report.observer().is_cancelled() {
                return None;
            } else {
                let number = self.nodes_to_scan.next()?;
                self.scan_node(number);
            }
        }
        self.queue.pop_front()
    }
}

impl Records<'_> {
    /// Whether damage has been found so far.
    pub fn is_damaged(&self) -> bool {
        self.is_damaged
    }

    fn read_node(&self, number: u32) -> Data {
        self.tree.read(self.disc, u64::from(number) * self.node_bytes, self.node_bytes)
    }

    /// Queues the records of the next leaf in the chain, or turns to the scan if it is not sound.
    fn follow_chain(&mut self, number: u32) {
        let node = self.read_node(number);
        let leaf = Leaf::parse(&node, self.tree.format);
        if let Some(leaf) = leaf
            && leaf.is_sound
            && self.seen_leaves.insert(number)
        {
            self.next_leaf = linked_node(leaf.forward_link);
            self.uncounted_records =
                self.uncounted_records.saturating_sub(leaf.record_count.into());
            self.queue.extend(leaf.records);
        } else {
            self.report_bad_node(number, &node);
            self.start_scan();
        }
    }

    /// Turns to looking at every node.
    fn start_scan(&mut self) {
        // The file's stated length is not believed if it is more than the whole image has.
        let held = self.disc.held();
        let node_count = self.tree.file.length().min(held.end - held.start) / self.node_bytes;
        self.is_damaged = true;
        self.next_leaf = None;
        self.nodes_to_scan = 1..u32::try_from(node_count).unwrap_or(u32::MAX);

        let header = self.read_node(0).bytes;
        if HeaderNode::parse(&header).is_some()
            && let Some(map) = record_range(&header, HeaderNode::MAP_RECORD)
        {
            self.node_map = header[map].to_vec();
        }
    }

    /// Queues what can be saved of a node to which the chain has not led.
    fn scan_node(&mut self, number: u32) {
        if self.seen_leaves.contains(&number) {
            return;
        }
        let node = self.read_node(number);
        if field::is_zero(&node.bytes) {
            return;
        }
        let leaf = Leaf::parse(&node, self.tree.format);
        let is_sound_leaf = leaf.as_ref().is_some_and(|leaf| leaf.is_sound);
        // A node that is no longer in use may have the records of files that were deleted.
        let is_free = self.is_free(number);
        for mut record in leaf.map(|leaf| leaf.records).unwrap_or_default() {
            record.is_in_doubt |= is_free;
            self.queue.push_back(record);
        }
        if !is_sound_leaf && self.tree.kind == TreeKind::Catalog {
            self.queue.extend(carve_catalog_records(&node.bytes, self.tree.format));
        }
    }

    /// Whether the header's bitmap covers the node, and says that it is not in use.
    fn is_free(&self, number: u32) -> bool {
        let byte = self.node_map.get(number as usize / 8);
        byte.is_some_and(|byte| byte & (0x80 >> (number % 8)) == 0)
    }

    fn report_bad_node(&self, number: u32, bad_node: &Data) {
        let place = self.place_of_node(number);
        let subject = format!("Node {number} of the HFS {}", self.tree.kind.name());
        if bad_node.loss() == Some(Condition::Truncated) {
            let what = format!("{subject} lies past the end of the image");
            self.report.add_finding(Code::ImageTruncated, place, what);
        } else {
            self.report.add_finding(Code::DirectoryDamaged, place, format!("{subject} is damaged"));
        }
    }

    fn report_missing_records(&self) {
        let what = format!(
            "The leaves of the HFS {} lack {} of the records that its header counts",
            self.tree.kind.name(),
            self.uncounted_records
        );
        self.report.add_finding(Code::DirectoryDamaged, self.place_of_node(0), what);
    }

    fn place_of_node(&self, number: u32) -> Place {
        let first_byte = self.tree.file.part(u64::from(number) * self.node_bytes, 1);
        first_byte.first_address().map(|address| self.disc.place(address)).unwrap_or_default()
    }
}

/// Returns the node that a link leads to. Zero means none, since node 0 is the header.
fn linked_node(link: u32) -> Option<u32> {
    (link != 0).then_some(link)
}
