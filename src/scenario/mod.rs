//! From text to a checked scenario, with errors that point into the file.

mod spec;

pub use spec::*;
