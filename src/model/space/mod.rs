//! The unknowns: real and phantom nodes, branch functions, and the stitches of dynamic cracks.

pub mod branches;
pub mod functions;
pub mod mass;
pub mod phantom;
pub mod piece;
pub mod stiffness;
pub mod stitches;
