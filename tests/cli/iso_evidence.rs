//! Decayed ISO 9660 volumes, and the salvage of their directories.
