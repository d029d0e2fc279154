//! Adding named sources to the catalog without extracting anything, and accepting changed copies.

use std::path::Path;

use unspool_catalog::{Attachment, Catalog, CopyKind};
use unspool_core::{Error, ErrorKind, IoContext, ReadOptions, Result, invalid_argument};

use crate::collection::packages;
use crate::collection::scanning::item::{Added, Item, find_items};
use crate::open;

/// Catalogs the images, LTFS indexes, interchange manifests and packages among `sources`, one at
/// each step of the iterator.
///
/// A folder stands for the sources in it, so this also rebuilds a lost catalog from its packages.
/// An image is attached to `medium`, or else to a listed medium that has the image's name or label.
///
/// Once the work is [cancelled](unspool_core::Cancellation), the iterator yields one error of the
/// kind [`ErrorKind::Cancelled`], and then ends.
pub fn add(
    catalog: &mut Catalog,
    sources: &[impl AsRef<Path>],
    medium: Option<&str>,
    options: &ReadOptions,
) -> impl Iterator<Item = Result<Added>> {
    let mut items = find_items(&open::to_path_bufs(sources), &[catalog.path()], options).items;
    if medium.is_some() && items.len() > 1 {
        // The name is meant for the image in a bag, and not for the bag.
        items.retain(|item| !matches!(item, Ok(Item::ForeignPackage(_))));
    }
    if medium.is_some() && items.len() > 1 {
        items = vec![Err(invalid_argument("one medium is named, and these sources are several"))];
    }

    let mut is_cancelled = false;
    items.into_iter().map_while(move |item| {
        if is_cancelled {
            return None;
        }
        let attachment = medium.map_or(Attachment::Own, Attachment::To);
        let added = match options.observer.check_cancelled() {
            Ok(()) => item.and_then(|item| item.add(catalog, attachment, options)),
            Err(cancelled) => Err(cancelled),
        };
        is_cancelled = added.as_ref().is_err_and(|error| error.kind() == ErrorKind::Cancelled);
        Some(added)
    })
}

/// Records the present content of a copy that has changed, in place of its old checksum.
///
/// A package must pass its own manifests. An image is read again, and the list of its files is
/// replaced.
pub fn accept(
    catalog: &mut Catalog,
    location: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Added> {
    let location = location.as_ref().canonicalize().reading(&location)?;
    let not_found =
        || Error::new(ErrorKind::NotFound, "the catalog has no copy here").in_file(&location);
    let medium = catalog.medium_at(&location)?.ok_or_else(not_found)?;
    let copy = medium.stored().find(|copy| copy.location == location).ok_or_else(not_found)?;

    let attachment = Attachment::Accepted(&medium.id);
    if copy.kind == CopyKind::Package {
        let verification = packages::verify(&location, &options.observer)?;
        if !verification.is_valid() {
            let message = "it fails its own manifests; restore it from another copy, \
                           or migrate the medium again";
            return Err(Error::new(ErrorKind::Malformed, message).in_file(&location));
        }
        if unspool_migrate::is_foreign_package(&location) {
            return Item::ForeignPackage(location).add(catalog, attachment, options);
        }
    }

    // An image may consist of several files, which have to be read together.
    let parts: Vec<_> = medium
        .stored()
        .filter(|part| part.whole == copy.whole)
        .map(|part| part.location.clone())
        .collect();
    let Some(item) = find_items(&parts, &[], options).items.into_iter().next() else {
        return Err(not_found());
    };
    item?.add(catalog, attachment, options)
}
