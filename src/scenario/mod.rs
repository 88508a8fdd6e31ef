//! From text to a checked scenario, with errors that point into the file.

mod built_in;
mod document;
mod entry;
mod json;
mod parameters;
pub mod schema;
mod sections;
mod set;
mod shapes;
mod source;
mod spec;
mod table;
#[cfg(test)]
mod tests;

pub use built_in::Shelf;
pub use document::Document;
pub use entry::{Entry, Of, Reader, choices};
pub use source::{Checked, Scenario};
pub use spec::*;
pub use table::Table;
