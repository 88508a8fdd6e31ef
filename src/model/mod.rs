//! The discrete problem: what is material, its unknowns, and what acts on them. `stages` builds it.

mod conditions;
mod crack;
mod domain;
mod recovery;
mod space;
mod stages;

pub use conditions::dirichlet::{NUDGE, inside_of};

pub use conditions::footprint::Footprint;
pub use conditions::heat::TEMPERATURE;
pub use conditions::ligament::HalfStitch;
pub use conditions::loads::{Follower, Term};
pub use conditions::signal::pulses::unresolved_input;
pub use conditions::signal::{Channel, Channels, Signal, extended, level, not_finite};
pub use conditions::supports::{DirichletPoint, Supports};
pub use conditions::traces::{TracePoint, Traces, greatest_ratio, stiffness_factor};
pub use crack::front::{Front, grid_pitch};
pub use domain::body::{Body, PieceId, PiecePatch};
pub use domain::coarseness::LOCKING_POISSON;
pub use domain::locate::MaterialPoint;
pub use domain::meshing::build_mesh;
pub use domain::regions::describe as describe_regions;
pub use recovery::sampling::{Field, Recovery};
pub use space::branches::{Local, branch_functions};
pub use space::functions::Space;
pub use space::interface::InterfacePoint;
pub use space::lips::LipPoint;
pub use space::piece::{Basis, PieceSpace};
pub use space::recut::{Family, Recut};
pub use space::stitches::{LEAD, Stitch, weight_of_passed};
pub use stages::{Model, build_body, build_space};
