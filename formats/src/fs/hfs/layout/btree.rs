//! The nodes of a B-tree.
//!
//! A B-tree is a file of nodes of one size, of which node 0 is the header. A node starts with a
//! descriptor, which its records follow. The 16-bit offsets of the records are at the end of the
//! node, backwards: the first record's offset comes last. One more offset marks where the last
//! record ends. Each record consists of the length of its key, the key, and the data.

use binrw::BinRead;
use unspool_core::field;

use super::Format;

/// The smallest size of a node, and the only one that HFS uses.
pub const MIN_NODE_BYTES: u64 = 512;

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

/// The start of node 0: its descriptor and its first record.
#[derive(BinRead)]
#[br(big)]
pub struct HeaderNode {
    descriptor: NodeDescriptor,
    #[br(pad_before = 10)]
    pub first_leaf_node: u32,
    #[br(pad_before = 4)]
    pub node_size: u16,
}

impl HeaderNode {
    /// Parses the node, if it is a header and states a possible node size.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let header: Self = field::parse(bytes)?;
        let is_plausible = header.descriptor.kind == NodeDescriptor::HEADER_KIND
            && header.node_size.is_power_of_two()
            && u64::from(header.node_size) >= MIN_NODE_BYTES;
        is_plausible.then_some(header)
    }
}

/// One record of a leaf node.
pub struct LeafRecord {
    /// The key, without its length.
    pub key: Vec<u8>,
    pub data: Vec<u8>,
}

impl LeafRecord {
    /// Parses the record `index` of `node`. Returns `None` if its offsets or lengths make no sense.
    pub fn parse(node: &[u8], index: usize, format: Format) -> Option<Self> {
        let record = node.get(record_offset(node, index)?..record_offset(node, index + 1)?)?;
        let key_range = match format {
            Format::Classic => 1..1 + usize::from(*record.first()?),
            Format::Plus => 2..2 + usize::from(u16::from_be_bytes(field::array(record, 0)?)),
        };
        let data = record.get(key_range.end.next_multiple_of(2)..)?;
        Some(Self { key: record.get(key_range)?.to_vec(), data: data.to_vec() })
    }
}

/// Returns where the record `index` starts in `node`, unless that would be inside the descriptor.
fn record_offset(node: &[u8], index: usize) -> Option<usize> {
    let position = node.len().checked_sub(2 * (index + 1))?;
    let offset = usize::from(u16::from_be_bytes(field::array(node, position)?));
    (offset >= NodeDescriptor::BYTES).then_some(offset)
}
