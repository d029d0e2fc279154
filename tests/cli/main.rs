//! End-to-end tests, as one program so that they link once.

mod bags;
mod catalog;
mod commands;
mod corpus;
mod damage;
mod extract;
mod iso9660;
mod library;
mod ltfs;
mod manifest;
mod migrate;
mod save_sets;
mod sets;
mod support;
mod tapes;
mod tar;
mod unix_archives;
mod write_tapes;
