//! Changes the inventories of media, by hand or from the keeper's spreadsheet.
//!
//! Every value is first brought into its standard spelling, and every change is logged.

mod edit;
mod import;
mod spelling;
mod spreadsheet;

pub use import::Listed;
pub use spelling::type_key;
