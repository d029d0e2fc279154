//! Writing a session with two hierarchies: a primary one with Rock Ridge, and a Joliet one.
//!
//! The session is laid out in this order:
//!
//! 1. Sixteen blank sectors.
//! 2. The primary descriptor, the Joliet descriptor and a terminator.
//! 3. For each hierarchy, its two path tables and then its directories. The Rock Ridge continuation
//!    areas of a directory follow that directory.
//! 4. The data of the new files, which both hierarchies share.
//! 5. Blank sectors for padding.

mod continuation;
mod descriptor;
mod hierarchy;
mod names;
mod rock_ridge;

use unspool_core::write::report_changed;
use unspool_core::{Report, Result, field};

use super::layout::descriptor::{DescriptorHeader, FIRST_DESCRIPTOR_SECTOR, descriptor_type};
use crate::fs::iso9660::layout::time::ShortTime;
use crate::fs::write::{Sectors, Tree, Volume, Writer};
use hierarchy::Hierarchy;
use names::NameSpace;

/// The number of sectors for the two descriptors and the terminator.
const DESCRIPTOR_SECTORS: u64 = 3;

/// Linux reads ahead, and fails on a last file that has fewer sectors after it.
const PADDING_SECTORS: u64 = 150;

/// Where everything in a new session goes.
pub(crate) struct Plan {
    hierarchies: [Hierarchy; 2],
    /// The first sector of the files' data.
    data_start: u64,
    /// The sector after the session's last.
    end: u64,
}

impl Plan {
    /// Lays out the session, and gives each new file in `tree` its place.
    pub fn new(tree: &mut Tree, volume: &Volume, report: &Report) -> Result<Self> {
        let mut hierarchies = [
            Hierarchy::new(tree, NameSpace::Primary, report)?,
            Hierarchy::new(tree, NameSpace::Joliet, report)?,
        ];
        report_years_out_of_range(tree, report);
        let mut next_sector = volume.start + FIRST_DESCRIPTOR_SECTOR + DESCRIPTOR_SECTORS;
        for hierarchy in &mut hierarchies {
            next_sector = hierarchy.allocate(tree, next_sector);
        }
        let data_end = tree.allocate(next_sector);
        Ok(Self { hierarchies, data_start: next_sector, end: data_end + PADDING_SECTORS })
    }
}

/// Reports the entries whose year a directory record cannot hold.
fn report_years_out_of_range(tree: &Tree, report: &Report) {
    for id in 0..tree.len() {
        let year = tree[id].modified.utc_fields().year;
        if id != Tree::ROOT && !ShortTime::YEARS.contains(&year) {
            let nearest = year.clamp(*ShortTime::YEARS.start(), *ShortTime::YEARS.end());
            let change = format!(
                "is dated {year}, which only Rock Ridge can hold; the other views say {nearest}"
            );
            report_changed(&tree[id].entry, change, report);
        }
    }
}

impl Writer for Plan {
    fn end(&self) -> u64 {
        self.end
    }

    fn write_before_data(&self, tree: &Tree, volume: &Volume, out: &mut Sectors) -> Result<()> {
        out.skip_to(volume.start + FIRST_DESCRIPTOR_SECTOR)?;
        for hierarchy in &self.hierarchies {
            out.put(&field::to_bytes(&descriptor::describe(hierarchy, tree, volume, self.end)))?;
        }
        out.put(&field::to_bytes(&DescriptorHeader::new(descriptor_type::TERMINATOR)))?;

        for hierarchy in &self.hierarchies {
            hierarchy.write(tree, out)?;
        }
        out.skip_to(self.data_start)
    }

    fn write_after_data(&self, _tree: &Tree, _volume: &Volume, out: &mut Sectors) -> Result<()> {
        out.skip_to(self.end)
    }
}
