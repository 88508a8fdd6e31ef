//! The unknowns: real and phantom nodes, branch functions, and the stitches of dynamic cracks.

pub mod branches;
pub mod functions;
pub mod heating;
pub mod interface;
pub mod lips;
pub mod mass;
pub mod phantom;
pub mod piece;
pub mod recut;
pub mod stiffness;
pub mod stitches;
#[cfg(test)]
pub mod tests;
