//! From text to a checked scenario, with errors that point into the file.
//!
//! [`syntax`] turns text into a tree of values that know their lines. [`schema`] lists the keys. [`sections`] reads
//! the tree, one top-level key at a time, into the plain data of [`spec`].

mod built_in;
pub mod schema;
mod sections;
mod set;
mod source;
mod spec;
mod syntax;
#[cfg(test)]
mod tests;

pub use built_in::Shelf;
pub use source::{Checked, Scenario};
pub use spec::*;
pub use syntax::json::parse as parse_json;
#[cfg(any(fuzzing, test))]
pub use syntax::{Column, load_series};
pub use syntax::{Document, Entry, Of, Reader, Table, choices};
