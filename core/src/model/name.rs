//! File names, kept both as the medium stores them and as text.
//!
//! The code page of an old medium is often a guess. Keeping the original bytes beside the decoded
//! text means that a wrong guess loses nothing.

use std::sync::Arc;

use crate::characters::is_forbidden_in_xml;

/// One component of a path: its bytes on the medium, and the text that they were decoded to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    raw: Arc<[u8]>,
    text: Arc<str>,
}

impl Name {
    /// Makes a name from its bytes on the medium and their decoded form.
    #[doc(hidden)]
    pub fn new(raw: &[u8], text: &str) -> Self {
        let text: Arc<str> = Arc::from(text);
        // Most names decode to the same bytes, and then the two forms share one allocation.
        let raw: Arc<[u8]> =
            if raw == text.as_bytes() { Arc::clone(&text).into() } else { Arc::from(raw) };
        Self { raw, text }
    }

    /// Makes a name that Unspool has invented, or that is UTF-8 on the medium.
    #[doc(hidden)]
    pub fn plain(text: &str) -> Self {
        Self::new(text.as_bytes(), text)
    }

    /// Returns the bytes of the name as they are on the medium.
    pub fn raw(&self) -> &[u8] {
        &self.raw
    }

    /// Returns the decoded name.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Returns whether the original bytes can be recovered from the text, even after the text has
    /// been joined into a path and written to XML.
    fn survives_as_text(&self) -> bool {
        self.raw() == self.text.as_bytes()
            && !self.text.contains(is_forbidden_in_xml)
            && !self.text.contains('/')
    }
}

/// Returns the path with the original bytes of each component in hexadecimal, or `None` if the
/// decoded path already shows those bytes exactly.
pub(super) fn hex_path(names: &[Name]) -> Option<String> {
    if names.iter().all(Name::survives_as_text) {
        return None;
    }
    let components: Vec<String> = names.iter().map(|name| hex::encode(name.raw())).collect();
    Some(components.join("/"))
}
