//! Decayed tar and cpio archives, and their dialects.
