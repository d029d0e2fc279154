//! Recording the bags and OCFL objects that other programs have made, so that they are watched too.
//!
//! Such a package has no description of a medium. It is entered as a medium of its own, whose files
//! are those of the package.

use std::collections::HashSet;
use std::path::Path;

use unspool_catalog::{Attachment, Catalog, CatalogFile, CatalogMedium, CatalogSource, CopyKind};
use unspool_core::{Condition, EntryKind, MediumKind, Observer, Result, Time};

use super::format::PackageFormat;
use super::naming::{folder_name, is_package};
use super::record::{checked_copy, package_digest};
use crate::fixity::{self, Depth, PackageContents};
use crate::{bag, ocfl};

/// The name under which the catalog lists the manifests, as the one source of the medium.
const SOURCE_NAME: &str = "manifests";

/// Returns whether `folder` is a bag or an OCFL object that Unspool has not made.
pub fn is_foreign_package(folder: &Path) -> bool {
    // A manifest by itself may be no more than a list of the images in a folder.
    let is_bag = folder.join(bag::DECLARATION).is_file()
        || (folder.join(bag::PAYLOAD).is_dir() && bag::is_bag(folder));
    (is_bag || ocfl::is_object(folder)) && !is_package(folder)
}

/// Checks another program's package, records it with its files, and returns the medium's id.
///
/// `location` must be an absolute path.
pub fn catalog_foreign_package(
    catalog: &mut Catalog,
    location: &Path,
    to: Attachment<'_>,
    observer: &Observer,
) -> Result<String> {
    let contents = fixity::check(location, Depth::Digests, observer)?;
    let digest = package_digest(location)?;
    let format = if ocfl::is_object(location) { PackageFormat::Ocfl } else { PackageFormat::Bagit };

    let name = location.file_name().unwrap_or_default().to_string_lossy();
    let mut medium = CatalogMedium::new(&folder_name(&name), Time::now());
    medium.kind = Some(MediumKind::Folder);
    medium.format = Some(format.to_string());
    medium.fingerprint = Some(digest);
    medium.files = contents.outcome.files;
    medium.bytes = contents.outcome.bytes;
    medium.sources.push(CatalogSource::new(SOURCE_NAME.to_owned(), medium.bytes, digest));

    let mut copy = checked_copy(CopyKind::Package, location, location, digest)?;
    if contents.outcome.is_valid() {
        medium.condition = Condition::Verified;
    } else {
        medium.condition = Condition::Damaged;
        // A scan reads a copy that was never checked at once, and then records what is wrong.
        copy.checked = None;
    }
    medium.copies.push(copy);
    catalog.record(&medium, to, payload_files(&contents, format).map(Ok))
}

/// Lists the payload of a package that has been checked, as the catalog records files.
fn payload_files(
    contents: &PackageContents,
    format: PackageFormat,
) -> impl Iterator<Item = CatalogFile> {
    let discrepancies = &contents.outcome.discrepancies;
    let bad_paths: HashSet<&String> = discrepancies.iter().map(|found| &found.path).collect();

    let payload = contents.files.iter().filter(|(_, file)| file.is_payload);
    payload.map(move |(path, file)| {
        let condition = if bad_paths.contains(path) {
            Condition::Damaged
        } else if file.has_usable_digest() {
            Condition::Verified
        } else {
            // Without its inventory or its manifest, nothing says what the file should hold.
            Condition::Unchecked
        };
        let mut listed =
            CatalogFile::new(format.as_str(), path.clone(), EntryKind::File, condition);
        listed.size = file.size.unwrap_or(0);
        listed.sha256 = file.sha256;
        listed.stored = Some(path.clone());
        listed
    })
}
