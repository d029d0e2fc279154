//! Writes the labels and the index that both partitions of a new volume have.

use std::env::temp_dir;
use std::io::Read;

use unspool_core::{IoContext, Result, Time, xml};
use uuid::Uuid;

use super::tree::{TreeWriter, timestamp};
use crate::container::TapeWriter;
use crate::labels;
use crate::ltfs::index::BlockAddress;

/// The version of the LTFS format that is written.
const LTFS_VERSION: &str = "2.4.0";

/// The product and its version, the platform, and the name of the program.
const CREATOR: &str = concat!("Unspool ", env!("CARGO_PKG_VERSION"), " - any - unspool");

/// The letter of the index partition.
pub(super) const INDEX_PARTITION: char = 'a';

/// The letter of the data partition.
pub(super) const DATA_PARTITION: char = 'b';

/// What the labels and the index say about the volume that is being written.
pub(super) struct VolumeDescription {
    pub uuid: Uuid,
    /// The serial for the `VOL1` label.
    pub serial: String,
    /// The time at which the volume is formatted and its index is written.
    pub time: Time,
    pub block_size: usize,
}

impl VolumeDescription {
    /// Writes the `VOL1` label and the XML label of a partition, each followed by a tape mark.
    pub fn write_labels(&self, tape: &mut TapeWriter, partition: char) -> Result<()> {
        tape.record(&labels::ltfs_volume_label(&self.serial))?;
        tape.mark()?;
        tape.record(self.label_xml(partition).as_bytes())?;
        tape.mark()
    }

    /// Writes an index of `tree` between two tape marks, and returns the address of its first
    /// block. `previous` is the address of the index that this one points back to.
    pub fn write_index(
        &self,
        tape: &mut TapeWriter,
        partition: char,
        previous: Option<BlockAddress>,
        tree: &mut TreeWriter,
    ) -> Result<BlockAddress> {
        tape.mark()?;
        let location = BlockAddress { partition, block: tape.blocks };
        let header = self.index_header_xml(location, previous, tree.highest_file_uid());
        let end_tag = "</ltfsindex>\n";
        let mut index = header.as_bytes().chain(tree.read_back()?).chain(end_tag.as_bytes());

        loop {
            let mut block = Vec::with_capacity(self.block_size);
            let mut next_block = index.by_ref().take(self.block_size as u64);
            next_block.read_to_end(&mut block).reading(temp_dir())?;
            if block.is_empty() {
                break;
            }
            tape.record(&block)?;
        }
        tape.mark()?;
        Ok(location)
    }

    /// Returns the XML label for one partition.
    fn label_xml(&self, partition: char) -> String {
        let mut xml = xml::Writer::document();
        xml.open("ltfslabel", &[("version", &LTFS_VERSION)]);
        xml.leaf("creator", CREATOR);
        xml.leaf("formattime", timestamp(self.time));
        xml.leaf("volumeuuid", self.uuid);
        xml.open("location", &[]).leaf("partition", partition).close();
        xml.open("partitions", &[]);
        xml.leaf("index", INDEX_PARTITION).leaf("data", DATA_PARTITION).close();
        xml.leaf("blocksize", self.block_size);
        xml.leaf("compression", false);
        xml.close();
        xml.take()
    }

    /// Returns the XML of an index up to its tree. The `ltfsindex` element is left open.
    fn index_header_xml(
        &self,
        location: BlockAddress,
        previous: Option<BlockAddress>,
        highest_file_uid: u64,
    ) -> String {
        let mut xml = xml::Writer::document();
        xml.open("ltfsindex", &[("version", &LTFS_VERSION)]);
        xml.leaf("creator", CREATOR);
        xml.leaf("volumeuuid", self.uuid);
        xml.leaf("generationnumber", 1);
        xml.leaf("updatetime", timestamp(self.time));
        write_address(&mut xml, "location", location);
        if let Some(previous) = previous {
            write_address(&mut xml, "previousgenerationlocation", previous);
        }
        xml.leaf("allowpolicyupdate", true);
        xml.leaf("highestfileuid", highest_file_uid);
        xml.take()
    }
}

/// Writes an element that holds the address of a block.
fn write_address(xml: &mut xml::Writer, element: &'static str, address: BlockAddress) {
    xml.open(element, &[]);
    xml.leaf("partition", address.partition);
    xml.leaf("startblock", address.block);
    xml.close();
}
