//! Constitutive laws: from a strain to a stress, under each model's assumptions.

mod elasticity;
mod hardening;
mod law;
mod model_kind;
mod radial_return;
mod tensor;

pub use elasticity::Elasticity;
pub use hardening::{Flow, Hardening, JohnsonCook, Softening};
pub use law::{Law, Material};
pub use model_kind::ModelKind;
pub use radial_return::{Part, Return, radial_return};
pub use tensor::{voigt, von_mises};
