//! Text to a tree of values that know their keys and lines. Nothing here knows what a key means.

mod conform;
mod document;
mod entry;
pub mod json;
mod keys;
mod parameters;
mod sheet;
mod table;
#[cfg(test)]
mod tests;

pub use document::Document;
pub use entry::{Entry, Of, Reader};
pub use keys::{choices, join};
pub use table::{Column, Table, first_disorder, load_series};
