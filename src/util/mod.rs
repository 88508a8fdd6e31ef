//! Errors, text, limits and small containers: what every other module may use.

pub mod batch;
pub mod disjoint_sets;
pub mod error;
pub mod hdf5_file;
pub mod limits;
pub mod lists;
pub mod runs;
pub mod subset;
#[cfg(test)]
pub mod testing;
pub mod text;
