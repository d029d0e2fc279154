//! Checksum files, logs and maps beside an image.
