//! Natural modes, K φ = ω² M φ with the consistent mass, and the response that their superposition gives.
//!
//! `modes` sets the eigenproblem and `lobpcg` solves it. `response` steps an `oscillator` for each mode, and adds the
//! static correction for each of the loads' `patterns`.

mod columns;
mod lobpcg;
mod modes;
mod oscillator;
mod patterns;
mod response;

pub use modes::Modes;
pub use response::{Coordinates, Response, Superposition};
