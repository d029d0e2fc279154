//! Random trees, written by other programs and by Unspool, and read back.
