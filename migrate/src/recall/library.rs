//! The media and drives that a recall can use.

use std::collections::HashMap;

use unspool_catalog::{CatalogFile, CatalogMedium, Field};
use unspool_core::{Result, invalid_argument};

use crate::plan::site::{Drive, Site};
use crate::plan::technology::{MediumType, Technology, unknown_type_message};
use crate::plan::{Holding, is_failing};

/// Answers questions about the medium that a file is on, and about the drives that could read it.
pub(super) struct Library<'a> {
    /// All the media of the catalog, by id.
    holdings: HashMap<&'a str, &'a Holding>,
    table: &'a Technology,
    /// The site's drives. Without a site, there is one drive of every type.
    pub drives: Vec<Drive<'a>>,
    has_site: bool,
    /// The type of the media that have none in the inventory.
    assumed_type: Option<&'a MediumType>,
}

impl<'a> Library<'a> {
    /// Fails if `table` lacks the type of one of the site's drives, or the assumed type.
    pub fn new(
        holdings: &'a [Holding],
        table: &'a Technology,
        site: &'a Site,
        assumed_type_name: Option<&str>,
    ) -> Result<Self> {
        let has_site = site.is_from_file();
        let drives = if has_site {
            site.drives(table)?
        } else {
            table.drives().iter().map(Drive::of_type).collect()
        };

        let mut assumed_type = None;
        if let Some(name) = assumed_type_name {
            let unknown = || invalid_argument(unknown_type_message("medium", name));
            assumed_type = Some(table.medium(name).ok_or_else(unknown)?);
        }

        let mut by_id = HashMap::with_capacity(holdings.len());
        for holding in holdings {
            by_id.insert(holding.medium.id.as_str(), holding);
        }
        Ok(Self { holdings: by_id, table, drives, has_site, assumed_type })
    }

    /// Returns the medium that `file` is on.
    pub fn medium_of(&self, file: &CatalogFile) -> Option<&CatalogMedium> {
        self.holdings.get(file.medium.as_str()).map(|holding| &holding.medium)
    }

    /// Returns whether `file` is on a medium that is failing or has failed.
    pub fn is_on_failing_medium(&self, file: &CatalogFile) -> bool {
        let holding = self.holdings.get(file.medium.as_str());
        holding.is_some_and(|holding| is_failing(&holding.history))
    }

    /// Returns the type of the medium that `file` is on, or why that medium cannot be mounted.
    pub fn mountable_type(&self, file: &CatalogFile) -> Result<&MediumType, String> {
        let medium = match self.medium_of(file) {
            Some(medium) if !medium.inventory.is_retired() => medium,
            _ => return Err("its medium is retired".to_owned()),
        };
        let medium_type = match medium.inventory.get(Field::Type) {
            Some(name) => {
                self.table.medium(name).ok_or_else(|| unknown_type_message("medium", name))?
            }
            None => self.assumed_type.ok_or(
                "its medium has no type; give --type, or set one with `unspool catalog edit`",
            )?,
        };
        if !self.drives.iter().any(|drive| drive.reads(medium_type)) {
            return Err(format!("no drive on site reads {}", medium_type.name));
        }
        Ok(medium_type)
    }

    /// Returns the indexes of the drives that may be given a medium of this type.
    ///
    /// Without a site, that is only the drive that was made for the type.
    pub fn usable_drives(&self, medium_type: &MediumType) -> Vec<usize> {
        let native_name = self.table.native_drive(medium_type.id).map(|native| &native.name);
        let mut usable = Vec::new();
        for (index, drive) in self.drives.iter().enumerate() {
            let is_native = Some(&drive.drive_type.name) == native_name;
            if drive.reads(medium_type) && (self.has_site || is_native) {
                usable.push(index);
            }
        }
        usable
    }
}
