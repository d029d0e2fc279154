//! Reading all the records of a B-tree, even a damaged one.
//!
//! The leaves are linked in a chain, so the index nodes are not needed. If the chain breaks, every
//! node of the file is looked at for the leaves that have not been seen.

use std::collections::{HashSet, VecDeque};
use std::ops::Range;

use unspool_core::{Code, Condition, Report, field};

use crate::block::{Data, Runs, Slice};
use crate::fs::hfs::layout::Format;
use crate::fs::hfs::layout::btree::{HeaderNode, LeafRecord, MIN_NODE_BYTES, NodeDescriptor};

/// The node size that is assumed for an HFS Plus tree whose header is lost.
const USUAL_PLUS_NODE_BYTES: u64 = 4096;

/// One of a volume's B-trees.
pub(super) struct BTree {
    /// What findings call the tree.
    pub name: &'static str,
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
            node_bytes: match self.format {
                Format::Classic => MIN_NODE_BYTES,
                Format::Plus => USUAL_PLUS_NODE_BYTES,
            },
            next_leaf: None,
            nodes_to_scan: 0..0,
            seen_leaves: HashSet::new(),
            queue: VecDeque::new(),
        };

        let data = disc.read_runs(&self.file.part(0, MIN_NODE_BYTES));
        if let Some(header) = HeaderNode::parse(&data.bytes) {
            records.node_bytes = header.node_size.into();
            records.next_leaf = linked_node(header.first_leaf_node);
        } else if self.file.length() > 0 {
            records.start_scan(0, &data);
        }
        records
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
    /// The nodes that are still to be looked at, once the chain has broken.
    nodes_to_scan: Range<u32>,
    seen_leaves: HashSet<u32>,
    /// The records that have been parsed, but not yet returned.
    queue: VecDeque<LeafRecord>,
}

impl Iterator for Records<'_> {
    type Item = LeafRecord;

    fn next(&mut self) -> Option<LeafRecord> {
        while self.queue.is_empty() {
            if let Some(number) = self.next_leaf {
                let node = self.read_node(number);
                match self.queue_records(number, &node) {
                    Some(descriptor) => self.next_leaf = linked_node(descriptor.forward_link),
                    None => self.start_scan(number, &node),
                }
            } else {
                // Most nodes are not new leaves, and the break has been reported already.
                let number = self.nodes_to_scan.next()?;
                self.queue_records(number, &self.read_node(number));
            }
        }
        self.queue.pop_front()
    }
}

impl Records<'_> {
    fn read_node(&self, number: u32) -> Data {
        self.disc.read_runs(&self.node_runs(number))
    }

    fn node_runs(&self, number: u32) -> Runs {
        self.tree.file.part(u64::from(number) * self.node_bytes, self.node_bytes)
    }

    /// If `node` is a leaf that has not been seen, queues those of its records that can be parsed.
    /// Returns its descriptor only if it is such a leaf and has no damage.
    fn queue_records(&mut self, number: u32, node: &Data) -> Option<NodeDescriptor> {
        let descriptor: NodeDescriptor = field::parse(&node.bytes)?;
        if !descriptor.is_leaf() || !self.seen_leaves.insert(number) {
            return None;
        }

        let mut is_sound = node.loss().is_none();
        for index in 0..usize::from(descriptor.record_count) {
            match LeafRecord::parse(&node.bytes, index, self.tree.format) {
                Some(record) => self.queue.push_back(record),
                None => is_sound = false,
            }
        }
        is_sound.then_some(descriptor)
    }

    /// Reports the node at which the chain breaks, and turns to looking at every node.
    fn start_scan(&mut self, number: u32, bad_node: &Data) {
        let first_byte = self.node_runs(number).part(0, 1);
        let place = first_byte.first_address().map(|address| self.disc.place(address));
        let place = place.unwrap_or_default();
        let subject = format!("Node {number} of the HFS {}", self.tree.name);
        if bad_node.loss() == Some(Condition::Truncated) {
            let what = format!("{subject} lies past the end of the image");
            self.report.add_finding(Code::ImageTruncated, place, what);
        } else {
            self.report.add_finding(Code::DirectoryDamaged, place, format!("{subject} is damaged"));
        }

        // The file's stated length is not believed if it is more than the whole image has.
        let held = self.disc.held();
        let node_count = self.tree.file.length().min(held.end - held.start) / self.node_bytes;
        self.next_leaf = None;
        self.nodes_to_scan = 1..u32::try_from(node_count).unwrap_or(u32::MAX);
    }
}

/// Returns the node that a link leads to. Zero means none, since node 0 is the header.
fn linked_node(link: u32) -> Option<u32> {
    (link != 0).then_some(link)
}
