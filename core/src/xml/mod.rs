//! Reads and writes XML as a stream, so that a document of any size needs little memory.
//!
//! Names and other text from a medium can hold any character. The [`Writer`] escapes them so that
//! they can never become markup, and the [`Parser`] limits what a hostile document can cost.

mod parser;
mod writer;

pub use parser::{Attribute, Element, Parser};
pub use writer::{Attrs, Writer};

pub use crate::characters::is_forbidden_in_xml as is_forbidden;

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_text_stays_text(text in "[<>&\"'\r\n\t \\x00-\\x1f\u{85}\u{2028}a\\]é]{0,20}") {
            let mut xml = Writer::document();
            xml.open("a", &[("key", &text)]).leaf("b", &text).close();
            let document = xml.take();
            let mut parser = Parser::new(document.as_bytes());
            let root = parser.enter().unwrap().unwrap();
            let root = parser.read_content(root).unwrap();
            let expected = text.replace(is_forbidden, "\u{fffd}");
            prop_assert_eq!(root.attr("key"), Some(expected.as_str()));
            prop_assert_eq!(&root.child("b").unwrap().text, &expected);
        }
    }
}
