//! Reading a copy again.

use unspool_catalog::{Catalog, CatalogCopy, CopyKind, CopyState};
use unspool_core::{Error, Observer, Result};

/// Reads a copy again and records how it is. Returns what is wrong with it, if anything.
pub(crate) fn recheck(
    catalog: &mut Catalog,
    medium: &str,
    copy: &CatalogCopy,
    stamp: Option<&str>,
    observer: &Observer,
) -> Result<Option<String>> {
    let problem = examine(copy, observer).unwrap_or_else(|error| Some(without_path(&error)));
    let state = if problem.is_some() { CopyState::Changed } else { CopyState::Good };
    catalog.note_check(medium, copy, (state, problem.as_deref()), stamp).map(|()| problem)
}

/// What is wrong with a copy, if anything.
fn examine(copy: &CatalogCopy, observer: &Observer) -> Result<Option<String>> {
    const SHOWN: usize = 20;
    let (what, digest) = if copy.kind == CopyKind::Package {
        let wrong = crate::verify(&copy.location, observer)?.discrepancies;
        if !wrong.is_empty() {
            let named =
                wrong.iter().take(SHOWN).map(|wrong| format!("{} is {}", wrong.path, wrong.kind));
            let more = (wrong.len() > SHOWN).then(|| format!("and {} more", wrong.len() - SHOWN));
            return Ok(Some(named.chain(more).collect::<Vec<_>>().join(", ")));
        }
        ("its manifests were rewritten: their", unspool_migrate::seal(&copy.location)?)
    } else {
        ("its", unspool_migrate::digest(&copy.location, observer)?)
    };
    Ok((digest != copy.sha256)
        .then(|| format!("{what} SHA-256 is {digest}, and was recorded as {}", copy.sha256)))
}

pub(super) fn without_path(error: &Error) -> String {
    let (text, path) = (
        error.to_string(),
        error.path().map(|path| format!("{}: ", path.display())).unwrap_or_default(),
    );
    text.strip_prefix(&path).unwrap_or(&text).to_owned()
}
