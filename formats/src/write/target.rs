//! Choosing the container of an image that is to be written.

use std::path::Path;

use unspool_core::{Container, Result, invalid_argument, source};

/// Returns the container that was `requested`, or else the one that the name of `target` implies.
/// The result is either [`Container::Iso`] or [`Container::Cue`].
pub(super) fn choose_container(target: &Path, requested: Option<Container>) -> Result<Container> {
    match requested.or_else(|| container_by_name(target)) {
        Some(container @ (Container::Iso | Container::Cue)) => Ok(container),
        _ => {
            let message = "a disc image's name ends in .iso, .img, .udf or .cue, for its container";
            Err(invalid_argument(message).in_file(target))
        }
    }
}

/// Returns the container that the extension of `target` stands for.
fn container_by_name(target: &Path) -> Option<Container> {
    if is_named_as_compressed(target) {
        return None;
    }
    match source::extension(target).as_str() {
        "iso" | "img" | "udf" => Some(Container::Iso),
        "cue" | "bin" => Some(Container::Cue),
        _ => None,
    }
}

/// Returns whether `target` ends in `.gz` or the like. Disc images are never written compressed.
pub(super) fn is_named_as_compressed(target: &Path) -> bool {
    source::without_compression(target) != target
}
