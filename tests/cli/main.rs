//! End-to-end tests, as one program so that they link once.

mod bags;
mod catalog;
mod commands;
mod corpus;
mod damage;
mod extract;
mod iso9660;
mod library;
mod migrate;
mod support;
mod tapes;
mod tar;
