//! Writing an ENVI header.

use super::notes::Notes;
use super::values::{byte_order_code, data_type, format_list};
use crate::raster::sample::ByteOrder;
use crate::raster::shape::{Interleave, Shape};

/// Returns the header for a file that has nothing but the samples of a raster.
pub(in crate::raster) fn header_text(
    shape: &Shape,
    interleave: Interleave,
    byte_order: ByteOrder,
    notes: &Notes,
) -> String {
    format!(
        "ENVI\n\
         samples = {samples}\n\
         lines = {lines}\n\
         bands = {bands}\n\
         header offset = 0\n\
         file type = ENVI Standard\n\
         data type = {data_type}\n\
         interleave = {interleave}\n\
         byte order = {byte_order}\n\
         {other_fields}",
        samples = shape.pixels.count,
        lines = shape.lines.count,
        bands = shape.bands.len(),
        data_type = data_type(shape.sample),
        byte_order = byte_order_code(byte_order),
        other_fields = with_numbering(notes.clone(), shape).to_text(),
    )
}

/// Adds the fields that keep the original numbers of the bands, lines and pixels.
///
/// `band numbers`, `x step` and `y step` are Unspool's own additions to the format.
fn with_numbering(mut notes: Notes, shape: &Shape) -> Notes {
    let fields = &mut notes.fields;
    if !fields.contains_key("band names") {
        let names = shape.bands.iter().map(|band| format!("Band {band}"));
        fields.insert("band names".to_owned(), format_list(names));
    }
    fields.insert("band numbers".to_owned(), format_list(&shape.bands));
    fields.insert("x start".to_owned(), shape.pixels.first.to_string());
    fields.insert("x step".to_owned(), shape.pixels.step.to_string());
    fields.insert("y start".to_owned(), shape.lines.first.to_string());
    fields.insert("y step".to_owned(), shape.lines.step.to_string());
    notes
}
