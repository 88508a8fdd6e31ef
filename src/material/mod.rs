//! Constitutive laws: from a strain to a stress, under each model's assumptions.

mod elasticity;
mod hardening;
mod law;
mod model_kind;
mod tensor;

pub use elasticity::Elasticity;
pub use hardening::{Hardening, JohnsonCook, Softening};
pub use law::{Law, Material};
pub use model_kind::ModelKind;
pub use tensor::{voigt, von_mises};
