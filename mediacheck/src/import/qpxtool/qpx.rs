//! Imports the `.qpx` files that QPxTool saves, which are XML:
//!
//! ```text
//! <qpxdata>
//!   <device><identify ven="..." dev="..." sn="..."/></device>
//!   <media><identify type="DVD+R"/><capacity read="2295104"/></media>
//!   <tests><errc data="142"><d>16,4,0,1,300,0,0,0,0,0</d>...</errc></tests>
//! </qpxdata>
//! ```
//!
//! Each `d` element is a sample, with its sector, its speed and the counts in all eight slots.

use unspool_core::xml::{Element, Parser};
use unspool_core::{Error, ErrorKind, Result};

use super::{Scan, Slots, slots_for};
use crate::measure::Measure;
use crate::reading::{LogFormat, MEDIUM_SECTION, Reading};

/// Reads a `.qpx` file. Returns `None` if `log` is something else.
pub(in crate::import) fn import(log: &str) -> Result<Option<Vec<Reading>>> {
    let mut parser = Parser::new(log.as_bytes());
    let root = match parser.enter() {
        Ok(Some(root)) if root.name == "qpxdata" => parser.read_content(root)?,
        _ => return Ok(None),
    };

    let mut reading = Reading::new(LogFormat::Qpx);
    if let Some(drive) = grandchild(&root, "device", "identify") {
        reading.set_drive(["ven", "dev", "sn"].into_iter().filter_map(|name| drive.attr(name)));
    }
    if let Some(error_test) = grandchild(&root, "tests", "errc") {
        add_error_test(&mut reading, &root, error_test)?;
    }
    Ok(Some(vec![reading]))
}

/// Adds the samples of the `errc` element to `reading`.
fn add_error_test(reading: &mut Reading, root: &Element, error_test: &Element) -> Result<()> {
    let disc_type = media_attribute(root, "identify", "type").unwrap_or_default();
    reading.add_detail(MEDIUM_SECTION, "type", disc_type);
    let Some(slots) = slots_for(disc_type) else {
        let message = format!("the medium's type, {disc_type:?}, is no CD, DVD or BD");
        return Err(Error::new(ErrorKind::Malformed, message));
    };

    let mut scan = Scan::new(measured_columns(slots, error_test));
    let capacity = media_attribute(root, "capacity", "read");
    scan.planned_end = capacity.and_then(|sectors| sectors.parse().ok());

    for (index, sample) in error_test.children_named("d").enumerate() {
        let mut fields = sample.text.split(',');
        let sector = fields.next().unwrap_or_default();
        let _speed = fields.next();
        if scan.add_sample(sector, fields).is_err() {
            let number = index + 1;
            let message =
                format!("sample {number} does not have a sector, a speed and eight whole numbers");
            return Err(Error::new(ErrorKind::Malformed, message));
        }
    }
    scan.finish(reading);
    Ok(())
}

/// Returns `slots`, with `None` in place of each measure that the drive did not take.
fn measured_columns(slots: Slots, error_test: &Element) -> Vec<Option<Measure>> {
    // The attribute `data` has a bit for each slot that is measured. The plug-in for Plextor
    // drives sets no bits, but measures everything.
    let mask: u32 = error_test.attr("data").and_then(|mask| mask.trim().parse().ok()).unwrap_or(0);

    let mut columns = Vec::new();
    for (bit, slot) in slots.into_iter().enumerate() {
        let is_measured = mask == 0 || mask & (1 << bit) != 0;
        columns.push(if is_measured { slot } else { None });
    }
    columns
}

/// Returns an attribute of one of the elements in the `media` section.
fn media_attribute<'e>(root: &'e Element, element: &str, attribute: &str) -> Option<&'e str> {
    grandchild(root, "media", element)?.attr(attribute)
}

/// Returns the element `name` in the given top-level `section` of the file.
fn grandchild<'e>(root: &'e Element, section: &str, name: &str) -> Option<&'e Element> {
    root.child(section)?.child(name)
}
