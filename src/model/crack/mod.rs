//! Cracks on a body: where they lie, and their fronts.

pub mod front;
pub mod meshed;
pub mod placement;
pub mod tracing;
