//! K of a tip that moves, in a plane or axisymmetric model of linear cells.

mod integral;
mod waves;

pub use integral::{Motions, MovingDomain, MovingTip};
pub use waves::Waves;
