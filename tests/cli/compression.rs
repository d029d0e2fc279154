//! The checksums of gzip, bzip2 and xz streams.
