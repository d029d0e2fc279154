//! Telling what a file is when it is no medium that Unspool reads.
//!
//! The answer has three uses. It keeps a format that has weak evidence from claiming an ordinary
//! file, it lets an error say which format is not supported, and it decides whether a file in a
//! folder of media is a document that can be skipped.

mod documents;
mod office_zip;
mod plain_text;
mod signatures;

pub(super) use documents::document_category;
pub(super) use signatures::{Category, FileType};
