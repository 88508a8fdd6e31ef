//! The discrete problem: what is material, its unknowns, and what acts on them. `stages` builds it.

mod conditions;
mod crack;
mod domain;
mod recovery;
mod space;
mod stages;

pub use conditions::dirichlet::{NUDGE, inside_of};

pub use conditions::footprint::Footprint;
pub use conditions::ligament::HalfStitch;
pub use conditions::loads::{Follower, Term};
pub use conditions::signal::pulses::unresolved_input;
pub use conditions::signal::{Channel, Signal, extended, level, not_finite};
pub use conditions::supports::DirichletPoint;
pub use conditions::traces::{Traces, stiffness_factor};
pub use crack::front::Front;
pub use domain::body::{Body, PieceId, PiecePatch};
pub use domain::locate::MaterialPoint;
pub use domain::meshing::build_mesh;
pub use domain::regions::describe as describe_regions;
pub use recovery::sampling::{Field, Recovery};
pub use space::branches::{Local, branch_functions};
pub use space::functions::Space;
pub use space::piece::Basis;
pub use space::stitches::Stitch;
pub use stages::{Model, build_body, build_space};
