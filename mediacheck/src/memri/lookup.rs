//! Finds the object that the path of a query names.
//!
//! The tree is never built as a whole, since that would load every medium's readings. A path leads
//! either into one volume or to the server's own objects, and only that part is built.

use unspool_core::{Error, ErrorKind, Result};

use super::attention::{self, ATTENTION, ATTENTION_LEVEL, ATTENTION_VOLUMES};
use super::object::{Member, Object};
use super::store::{NO_VOLUME, Store};
use super::{syntax, volume};

/// The name of the only object at the root of the tree.
const MEMRI: &str = "MEMRI";

/// The name of the container that has a member for each medium.
const VOLUMES: &str = "VOLUMES";

/// The object that a query names, and where it is in the tree.
pub(super) struct Found {
    /// The id of the volume that the object belongs to, or [`NO_VOLUME`].
    pub volume: String,
    /// The path below that volume, or else below `/MEMRI`, spelt as in the tree.
    pub path: String,
    pub object: Object,
}

impl Found {
    /// Returns whether a client may set the object, provided that it is not a container.
    pub fn is_settable(&self) -> bool {
        let is_attention_setting = self.volume == NO_VOLUME && self.path.starts_with(ATTENTION);
        is_attention_setting || volume::SETTABLE_PATHS.contains(&self.path.as_str())
    }
}

/// Returns the object at `path`, whose names may be in any letter case.
pub(super) fn find(store: &dyn Store, path: &[String]) -> Result<Found> {
    let Some((first_name, below_memri)) = path.split_first() else {
        return descend(NO_VOLUME, Object::list_of_names(vec![MEMRI.to_owned()]), &[]);
    };
    if !first_name.eq_ignore_ascii_case(MEMRI) {
        return Err(not_found(first_name));
    }

    let is_in_volumes = below_memri.first().is_some_and(|name| name.eq_ignore_ascii_case(VOLUMES));
    if is_in_volumes && let [_, wanted_id, below_volume @ ..] = below_memri {
        let id = take_by_name(store.volumes()?, wanted_id, String::as_str)?;
        return descend(&id, volume::load(store, &id)?, below_volume);
    }

    // A query for the list of volumes cannot see the attention flag, so it need not grade readings.
    let level = attention::configured_level(store)?;
    let needing_attention = if is_in_volumes {
        Vec::new()
    } else {
        attention::volumes_needing_attention(store, level)?
    };
    let is_raised = !needing_attention.is_empty();
    let server = Object::Container(vec![
        Member::new(VOLUMES, Object::list_of_names(store.volumes()?)),
        Member::new(ATTENTION, Object::Integer(is_raised.into())),
        Member::new(ATTENTION_LEVEL, Object::Integer(level)),
        Member::new(ATTENTION_VOLUMES, Object::list_of_names(needing_attention)),
    ]);
    descend(NO_VOLUME, server, below_memri)
}

/// Follows `path` down from `object`, which belongs to `volume`.
fn descend(volume: &str, mut object: Object, path: &[String]) -> Result<Found> {
    let mut exact_names = Vec::new();
    for wanted in path {
        let Object::Container(members) = object else {
            return Err(not_found(wanted));
        };
        let member = take_by_name(members, wanted, |member| &member.name)?;
        exact_names.push(member.name);
        object = member.object;
    }
    Ok(Found { volume: volume.to_owned(), path: exact_names.join("/"), object })
}

/// Returns the item whose name is exactly `wanted`, or else one that differs only in letter case.
fn take_by_name<T>(mut items: Vec<T>, wanted: &str, name_of: impl Fn(&T) -> &str) -> Result<T> {
    let index = items
        .iter()
        .position(|item| name_of(item) == wanted)
        .or_else(|| items.iter().position(|item| name_of(item).eq_ignore_ascii_case(wanted)));
    match index {
        Some(index) => Ok(items.swap_remove(index)),
        None => Err(not_found(wanted)),
    }
}

/// Makes the error for a name in a path that the tree does not have.
fn not_found(name: &str) -> Error {
    Error::new(ErrorKind::NotFound, format!("there is no {} there", syntax::quote_name(name)))
}
