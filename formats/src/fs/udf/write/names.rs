//! Chooses the name under which each node is written.
//!
//! A name that is too long for UDF is cut short. If its directory already has the result, it is cut
//! shorter still and given a number.

use std::collections::HashSet;

use unspool_core::write::report_changed;
use unspool_core::{Code, Place, Report};

use crate::fs::udf::layout::{MAX_NAME_BYTES, decode_name, encode_name};
use crate::fs::udf::symlink::{decode_target, encode_target};
use crate::fs::write::{NodeId, Tree};

/// How many bytes are kept free for a suffix such as `~2`.
const SUFFIX_BYTES: usize = 24;

/// Returns the encoded name of each node, and adds a finding for each name that was changed.
pub(super) fn encode_names(tree: &Tree, report: &Report) -> Vec<Vec<u8>> {
    let mut taken = TakenNames::default();
    let mut names = Vec::new();
    for id in 0..tree.len() {
        let node = &tree[id];
        let wanted = node.name().text();
        let name = if id == Tree::ROOT {
            shorten(wanted, MAX_NAME_BYTES)
        } else {
            taken.choose(node.parent, wanted)
        };
        if name != wanted {
            let message = format!("{:?} is written as {name:?}", node.entry.path);
            report.add_finding(Code::Renamed, Place::default(), message);
        }
        names.push(encode_name(&name, MAX_NAME_BYTES));
    }
    names
}

/// Adds a finding for each symbolic link whose target UDF cannot hold as it is.
pub(super) fn report_changed_link_targets(tree: &Tree, report: &Report) {
    for id in 0..tree.len() {
        let entry = &tree[id].entry;
        let Some(target) = &entry.link_target else { continue };
        if let Some(written) = decode_target(&encode_target(target.text()))
            && written.text() != target.text()
        {
            let change = format!("points to {:?}, not to {:?}", written.text(), target.text());
            report_changed(entry, format!("is written as a link that {change}"), report);
        }
    }
}

/// The names that have been given out, each with its directory.
#[derive(Default)]
struct TakenNames(HashSet<(NodeId, String)>);

impl TakenNames {
    /// Gives out a name like `wanted` that fits, and that `directory` does not have yet.
    fn choose(&mut self, directory: NodeId, wanted: &str) -> String {
        let mut name = shorten(wanted, MAX_NAME_BYTES);
        let mut number = 1_u32;
        while !self.0.insert((directory, name.clone())) {
            number += 1;
            name = format!("{}~{number}", shorten(wanted, MAX_NAME_BYTES - SUFFIX_BYTES));
        }
        name
    }
}

/// Returns as much of `name` as takes up no more than `max_bytes` once it is encoded.
fn shorten(name: &str, max_bytes: usize) -> String {
    decode_name(&encode_name(name, max_bytes)).text().to_owned()
}
