//! Corrections to the free step: loads, supports, dashpots and the stitches of cracks.

pub mod driven;
pub mod nitsche;
pub mod plain;
pub mod stitch;
mod surface_integrals;
pub mod weak;
