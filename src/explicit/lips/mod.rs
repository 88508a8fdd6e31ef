//! Steps with cracks whose lips touch or whose tips run.
//!
//! The fast kernels take each step on the model as they were assembled for it. The few nodes along the cracks are then
//! put right: `wake` steps those whose equations a running crack has changed, and `joints` adds the forces between lips.

mod joints;
mod stepper;
mod wake;

pub use stepper::LipStepper;
