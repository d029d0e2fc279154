//! Finding the medium that a user or a log means by a name.

use unspool_core::Result;

use crate::collection::Collection;

impl Collection {
    /// Returns the catalog's id for `name`, or `name` itself if that names no single medium.
    pub(crate) fn id_or_name(&self, name: &str) -> Result<String> {
        let ids = self.catalog.active_ids()?;
        match self.find_id(name, &ids) {
            Ok(Some(id)) => Ok(id),
            Ok(None) | Err(_) => Ok(name.to_owned()),
        }
    }

    /// Returns the id that `name` stands for, given all the `ids` of the catalog.
    ///
    /// The name is tried as an exact id, then as an id in another letter case, then as a label.
    pub(super) fn find_id(&self, name: &str, ids: &[String]) -> Result<Option<String>> {
        if let Some(id) = ids.iter().find(|id| *id == name) {
            return Ok(Some(id.clone()));
        }
        if let Some(id) = ids.iter().find(|id| id.eq_ignore_ascii_case(name)) {
            return Ok(Some(id.clone()));
        }
        if self.catalog.media_named(name)?.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.catalog.medium(name)?.id))
    }
}
