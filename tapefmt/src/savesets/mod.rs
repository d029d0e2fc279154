//! The save sets and dumps of systems other than Unix.

mod iebcopy;
mod pds_directory;
mod recognised;
mod vms;

use unspool_formats::archive::Format;

/// The formats of tape files that this crate knows.
pub static FORMATS: &[&Format] = &[
    &iebcopy::FORMAT,
    &iebcopy::EXTENDED,
    &vms::FORMAT,
    &recognised::CMS_TAPE_DUMP,
    &recognised::CMS_VMFPLC2,
    &recognised::TOPS10_BACKUP,
    &recognised::TOPS20_DUMPER,
    &recognised::MTF,
    &recognised::FITS,
];
