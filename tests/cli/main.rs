//! End-to-end tests, as one program so that they link once.

mod bags;
mod catalog;
mod commands;
mod containers;
mod corpus;
mod damage;
mod extract;
mod iso9660;
mod library;
mod ltfs;
mod macintosh;
mod manifest;
mod migrate;
mod save_sets;
mod sets;
mod support;
mod tapes;
mod tar;
mod udf;
mod unix_archives;
mod write_discs;
mod write_tapes;
