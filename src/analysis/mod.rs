//! A scenario made ready to solve: the model, its solver, and what to record.

mod displacements;
mod dynamics;
mod extremes;
mod facts;
mod field;
mod growth;
mod impact;
mod modal;
mod needs;
mod problem;
mod records;
mod results;
mod schedule;
mod state;
mod statics;
mod superposition;

pub use problem::Problem;
pub use records::*;
pub use state::{Snapshot, State};

pub use crate::fracture::{FractureRow, Method};
pub use crate::growth::GrowthRow;
