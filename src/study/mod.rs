//! Many runs at once: sweeps with their errors and slopes, and the validation cases.

mod batch;
mod case;
mod charts;
mod curve;
mod measure;
mod norms;
mod plan;
mod sweep;
mod validation;

pub use plan::Plan;
pub use sweep::sweep;
pub use validation::{cases, in_percent, validate};

use std::sync::Arc;

/// Takes the work done and the work in all.
pub type Progress = Arc<dyn Fn(usize, usize) + Send + Sync>;
