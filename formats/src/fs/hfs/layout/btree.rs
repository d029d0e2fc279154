//! The nodes of a B-tree.
//!
//! A B-tree is a file of nodes of one size, of which node 0 is the header. A node starts with a
//! descriptor, which its records follow. The 16-bit offsets of the records are at the end of the
//! node, backwards: the first record's offset comes last. One more offset marks where the last
//! record ends. Each record consists of the length of its key, the key, and the data.

use std::ops::Range;

use binrw::BinRead;
use unspool_core::field;

use super::Format;

/// The smallest size of a node, and the only one that HFS uses.
pub const MIN_NODE_BYTES: u64 = 512;

/// The largest size of a node.
pub const MAX_NODE_BYTES: u64 = 32 << 10;

/// The start of every node.
#[derive(BinRead)]
#[br(big)]
pub struct NodeDescriptor {
    /// The number of the next node of the same kind, or zero after the last.
    pub forward_link: u32,
    #[br(pad_before = 4)]
    kind: i8,
    #[br(pad_before = 1, pad_after = 2)]
    pub record_count: u16,
}

impl NodeDescriptor {
    /// The stored length in bytes.
    const BYTES: usize = 14;
    const LEAF_KIND: i8 = -1;
    const HEADER_KIND: i8 = 1;

    /// Returns whether the node is a leaf. Only leaves have records with data.
    pub fn is_leaf(&self) -> bool {
        self.kind == Self::LEAF_KIND
    }
}

/// Which of a volume's B-trees is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TreeKind {
    Catalog,
    Extents,
    Attributes,
}

impl TreeKind {
    /// Returns what findings call the tree.
    pub fn name(self) -> &'static str {
        match self {
            Self::Catalog => "catalog",
            Self::Extents => "extents overflow file",
            Self::Attributes => "attributes file",
        }
    }
}

/// The start of node 0: its descriptor and its first record.
#[derive(BinRead)]
#[br(big)]
pub struct HeaderNode {
    descriptor: NodeDescriptor,
    /// The number of records in all leaves together.
    #[br(pad_before = 6)]
    pub leaf_record_count: u32,
    pub first_leaf_node: u32,
    #[br(pad_before = 4)]
    pub node_size: u16,
    max_key_length: u16,
    pub total_nodes: u32,
}

impl HeaderNode {
    /// The index of the record that has a bit for each node, which says whether it is in use.
    pub const MAP_RECORD: usize = 2;
    /// The number of records that every header node has.
    const RECORD_COUNT: u16 = 3;

    /// Parses the node, if it is a header and states a possible node size.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let header: Self = field::parse(bytes)?;
        let is_plausible = header.descriptor.kind == NodeDescriptor::HEADER_KIND
            && header.node_size.is_power_of_two()
            && u64::from(header.node_size) >= MIN_NODE_BYTES;
        is_plausible.then_some(header)
    }

    /// Tells from the length of its keys which tree of `format` the node heads, if any.
    pub fn tree_kind(&self, format: Format) -> Option<TreeKind> {
        if self.descriptor.record_count != Self::RECORD_COUNT {
            return None;
        }
        match (format, self.max_key_length) {
            (Format::Classic, 37) | (Format::Plus, 516) => Some(TreeKind::Catalog),
            (Format::Classic, 7) | (Format::Plus, 10) => Some(TreeKind::Extents),
            (Format::Plus, 266) => Some(TreeKind::Attributes),
            _ => None,
        }
    }
}

/// One record of a leaf node.
pub struct LeafRecord<'a> {
    /// The key, without its length.
    pub key: &'a [u8],
    pub data: &'a [u8],
}

impl<'a> LeafRecord<'a> {
    /// Splits a record into its key and its data. Returns `None` if it is too short for its key.
    pub fn parse(record: &'a [u8], format: Format) -> Option<Self> {
        let key_range = match format {
            Format::Classic => 1..1 + usize::from(*record.first()?),
            Format::Plus => 2..2 + usize::from(u16::from_be_bytes(field::array(record, 0)?)),
        };
        let data = record.get(key_range.end.next_multiple_of(2)..)?;
        Some(Self { key: record.get(key_range)?, data })
    }
}

/// Returns where the record `index` lies in `node`. Returns `None` if its offsets make no sense.
pub fn record_range(node: &[u8], index: usize) -> Option<Range<usize>> {
    let range = record_offset(node, index)?..record_offset(node, index + 1)?;
    (range.start < range.end && range.end <= node.len()).then_some(range)
}

/// Whether `node` is a leaf, and ends with the offset that its first record must have.
pub fn is_whole_leaf(node: &[u8]) -> bool {
    field::parse::<NodeDescriptor>(node).is_some_and(|descriptor| descriptor.is_leaf())
        && record_offset(node, 0) == Some(NodeDescriptor::BYTES)
}

/// Returns where the record `index` starts in `node`, unless that would be inside the descriptor.
fn record_offset(node: &[u8], index: usize) -> Option<usize> {
    let position = node.len().checked_sub(2 * (index + 1))?;
    let offset = usize::from(u16::from_be_bytes(field::array(node, position)?));
    (offset >= NodeDescriptor::BYTES).then_some(offset)
}
