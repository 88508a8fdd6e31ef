//! Constitutive laws: from a strain to a stress, under each model's assumptions.

mod elasticity;
mod model_kind;
mod tensor;

pub use elasticity::Elasticity;
pub use model_kind::ModelKind;
pub use tensor::{voigt, von_mises};
