//! Converts the target of a symbolic link between a Unix path and UDF's form (4/14.16).
//!
//! UDF stores a series of components. Each has a type, and only the ordinary ones have a name.

use unspool_core::{Name, field};

use super::layout::{MAX_NAME_BYTES, PathComponent, decode_name, encode_name};

/// Returns the path that the data of a link stands for, or `None` if it is not in UDF's form.
pub(super) fn decode_target(mut data: &[u8]) -> Option<Name> {
    let mut parts = Vec::new();
    while !data.is_empty() {
        let component: PathComponent = field::parse(data.split_off(..PathComponent::SIZE)?)?;
        let name = data.split_off(..usize::from(component.name_length))?;
        match component.component_type {
            // An empty first part makes the joined path start with a slash.
            PathComponent::AGREED_ROOT | PathComponent::ROOT => parts = vec![String::new()],
            PathComponent::PARENT_DIRECTORY => parts.push("..".to_owned()),
            PathComponent::CURRENT_DIRECTORY => parts.push(".".to_owned()),
            PathComponent::NAME => parts.push(decode_name(name).text().to_owned()),
            _ => return None,
        }
    }
    if parts == [""] {
        return Some(Name::plain("/"));
    }
    Some(Name::plain(&parts.join("/")))
}

/// Returns the data of a link to `target`.
pub(super) fn encode_target(target: &str) -> Vec<u8> {
    let mut data = Vec::new();
    if target.starts_with('/') {
        push_component(&mut data, PathComponent::ROOT, &[]);
    }
    for part in target.split('/') {
        match part {
            "" => {}
            ".." => push_component(&mut data, PathComponent::PARENT_DIRECTORY, &[]),
            "." => push_component(&mut data, PathComponent::CURRENT_DIRECTORY, &[]),
            _ => push_component(&mut data, PathComponent::NAME, &encode_name(part, MAX_NAME_BYTES)),
        }
    }
    data
}

fn push_component(data: &mut Vec<u8>, component_type: u8, name: &[u8]) {
    let component =
        PathComponent { component_type, name_length: name.len() as u8, file_version: 0 };
    data.extend(field::to_bytes(&component));
    data.extend_from_slice(name);
}
