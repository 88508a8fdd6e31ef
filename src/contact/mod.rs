//! Rigid bodies, and their contact with the true surface of the part.
//!
//! A stepper takes its step as if nothing touched. `impulses` then finds the impulses that keep the surface out of the
//! bodies at the end of that step: the forward increment method of Carpenter, Taylor and Katona (1991). It has no
//! spring, so it costs no time step.

mod impulses;
mod motion;
mod rigid;
mod surface;
mod system;

pub use impulses::SupportSweep;
pub use motion::{Interval, NodeMotion};
pub use rigid::Blow;
pub use system::{Contact, ContactState};
