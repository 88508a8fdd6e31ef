//! The results folder, and the formats of the data in it.

pub mod checkpoint;
pub mod csv;
pub mod folder;
pub mod growth;
pub mod modes;
mod parts;
pub mod refinement;
pub mod summary;
pub mod tables;
pub mod vtkhdf;
