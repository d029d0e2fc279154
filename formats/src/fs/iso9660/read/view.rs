//! A hierarchy as a view: its own tree, and then the directories that are cut off from it.

use unspool_core::walk::Output;
use unspool_core::{Result, View, ViewInfo};

use super::hierarchy::Hierarchy;
use super::orphans;
use super::walk::Walk;

impl View for Hierarchy {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut walk = Walk::new(self);
        orphans::walk_with_orphans(&mut walk, out)?;
        // The digests of whole sessions also cover the structures, and files that were replaced.
        if walk.files.has_read_everything() {
            self.range_checksums.check_all(&self.disc, out)?;
        }
        Ok(())
    }
}
