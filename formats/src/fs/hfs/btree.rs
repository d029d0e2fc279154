//! The records in the leaves of a B-tree, in order.

use std::collections::HashSet;

use crate::block::Runs;
use crate::block::Slice;
use unspool_core::{Code, Condition, Report, field};

const LEAF: u8 = 0xFF;
const HEADER: u8 = 1;
const DESCRIPTOR: usize = 14;

/// Gives the key and the data of each record. It follows the chain of leaves; if that breaks, it
/// goes through all the nodes for the leaves that it has not seen.
pub(super) struct BTree<'d> {
    disc: &'d Slice,
    file: &'d Runs,
    name: &'static str,
    /// Whether the length of a key has 16 bits.
    has_big_keys: bool,
    report: Report,
    node_size: u64,
    /// The next leaf in the chain, or zero at its end.
    next: u32,
    /// The nodes that are still to be looked at, once the chain has broken.
    unvisited: std::ops::Range<u32>,
    seen: HashSet<u32>,
    records: std::vec::IntoIter<(Vec<u8>, Vec<u8>)>,
}

impl<'d> BTree<'d> {
    pub fn new(
        disc: &'d Slice,
        file: &'d Runs,
        name: &'static str,
        has_big_keys: bool,
        report: &Report,
    ) -> Self {
        let (report, seen, records) = (report.clone(), HashSet::new(), Vec::new().into_iter());
        let mut tree = Self {
            disc,
            file,
            name,
            has_big_keys,
            report,
            node_size: 512,
            next: 0,
            unvisited: 0..0,
            seen,
            records,
        };
        let header = disc.read_runs(&file.part(0, 512));
        let node_size = field::array(&header.bytes, 32).map_or(0, u16::from_be_bytes);
        if header.bytes[8] == HEADER && node_size.is_power_of_two() && node_size >= 512 {
            (tree.node_size, tree.next) =
                (node_size.into(), field::array(&header.bytes, 24).map_or(0, u32::from_be_bytes));
        } else if file.length() > 0 {
            tree.node_size = if has_big_keys { 4096 } else { 512 };
            tree.give_up_chain(0, header.loss());
        }
        tree
    }

    fn give_up_chain(&mut self, node: u32, loss: Option<Condition>) {
        let place = self
            .file
            .part(u64::from(node) * self.node_size, 1)
            .first_address()
            .map(|address| self.disc.place(address));
        let (code, how) = if loss == Some(Condition::Truncated) {
            (Code::ImageTruncated, "lies past the end of the image")
        } else {
            (Code::DirectoryDamaged, "is damaged")
        };
        self.report.add_finding(
            code,
            place.unwrap_or_default(),
            format!("Node {node} of the HFS {} {how}", self.name),
        );
        let held = self.file.length().min(self.disc.held().end - self.disc.held().start);
        (self.next, self.unvisited) =
            (0, 1..u32::try_from(held / self.node_size).unwrap_or(u32::MAX));
    }

    /// Queues the records of a leaf. Returns the next leaf, or else what is wrong with this one.
    fn read(&mut self, node: u32) -> Result<u32, Option<Condition>> {
        let data =
            self.disc.read_runs(&self.file.part(u64::from(node) * self.node_size, self.node_size));
        let bytes = &data.bytes;
        let word =
            |at: usize| field::array(bytes, at).map(|word| usize::from(u16::from_be_bytes(word)));
        // The offsets of the records stand at the end of the node, the first one last.
        let offset = |index: usize| {
            word(bytes.len().checked_sub(2 * (index + 1))?).filter(|&offset| offset >= DESCRIPTOR)
        };
        let record = |index: usize| {
            let record = bytes.get(offset(index)?..offset(index + 1)?)?;
            let (prefix, length) = if self.has_big_keys {
                (2, word(offset(index)?)?)
            } else {
                (1, usize::from(*record.first()?))
            };
            Some((
                record.get(prefix..prefix + length)?.to_vec(),
                record.get((prefix + length).next_multiple_of(2)..)?.to_vec(),
            ))
        };
        let is_new_leaf = bytes[8] == LEAF && self.seen.insert(node);
        let records: Vec<_> =
            (0..word(10).filter(|_| is_new_leaf).ok_or(data.loss())?).map(record).collect();
        let is_sound = records.iter().all(Option::is_some) && data.loss().is_none();
        self.records = records.into_iter().flatten().collect::<Vec<_>>().into_iter();
        field::array(bytes, 0).map(u32::from_be_bytes).filter(|_| is_sound).ok_or(data.loss())
    }
}

impl Iterator for BTree<'_> {
    type Item = (Vec<u8>, Vec<u8>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(record) = self.records.next() {
                return Some(record);
            }
            match self.next {
                0 => {
                    let node = self.unvisited.next()?;
                    // Most nodes are not leaves, and the break has been reported.
                    let _ = self.read(node);
                }
                node => match self.read(node) {
                    Ok(next) => self.next = next,
                    Err(loss) => self.give_up_chain(node, loss),
                },
            }
        }
    }
}
