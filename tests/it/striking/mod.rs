//! Plasticity, large strain and rigid bodies.

mod contact;
mod flow;
mod laws;
mod refusals;
mod running;
