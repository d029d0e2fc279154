//! Keeps the elements of an index that have no field of their own, as attributes.

use unspool_core::Attributes;
use unspool_core::xml::Element;

/// Adds each child of `parent` whose name is not among `known` to `attributes`.
///
/// The key is `ltfs.` and the path of the element, such as `ltfs.location.startblock`. The values
/// of elements that have the same path are joined with commas.
pub(super) fn keep_other_elements(parent: &Element, known: &[&str], attributes: &mut Attributes) {
    for child in &parent.children {
        if !known.contains(&child.name.as_str()) {
            keep_element(child, "ltfs", attributes);
        }
    }
}

/// Adds `element` and all that is in it, below the key `parent_key`.
fn keep_element(element: &Element, parent_key: &str, attributes: &mut Attributes) {
    let key = format!("{parent_key}.{}", element.name);
    for child in &element.children {
        keep_element(child, &key, attributes);
    }

    let text = element.text.trim();
    if text.is_empty() && !element.children.is_empty() {
        return;
    }
    let value = attributes.entry(key).or_default();
    if !value.is_empty() {
        value.push(',');
    }
    value.push_str(text);
}
