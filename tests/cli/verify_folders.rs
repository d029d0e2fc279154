//! What `verify` and `scan` find in a folder of packages.
