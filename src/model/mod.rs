//! The discrete problem: degrees of freedom, enrichment, supports, loads and probes.

mod body;
mod branches;
mod copies;
mod cracks;
mod dashpots;
mod front;
mod loads;
mod locate;
mod materials;
mod meshing;
mod probes;
mod recovery;
mod regions;
mod resolution;
mod signal;
mod space;
mod stitches;
mod supports;
mod tracing;

pub use body::{Body, PieceId, PiecePatch};
pub use branches::{Local, branch_functions};
pub use front::Front;
pub use locate::MaterialPoint;
pub use meshing::build_mesh;
pub use recovery::{Field, Recovery};
pub use regions::describe as describe_regions;
pub use signal::{extended, level, not_finite};
pub use space::{Basis, Space};
pub use stitches::Stitch;
pub use supports::{DirichletPoint, inside_of};

use crate::mesh::Topology;
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Spec};
use crate::{Error, Result};

pub struct Model {
    pub space: Space,
    pub stitches: Vec<Stitch>,
    pub channels: signal::Channels,
    pub supports: supports::Supports,
    pub loads: loads::Loads,
    pub dashpots: dashpots::Dashpots,
    pub probes: probes::Probes,
    pub warnings: Vec<String>,
}

impl Model {
    pub fn new(spec: &Spec, mesh: Topology, ranks: Ranks) -> Result<Self> {
        let (is_static, times) = match &spec.analysis {
            Analysis::Static { times } => (true, times.clone()),
            Analysis::Explicit(explicit) => (
                false,
                [0.0, 0.0137, 0.113, 0.371, 0.619, 1.0]
                    .map(|share| share * explicit.end_time)
                    .into(),
            ),
        };
        if !is_static && mesh.kind(0).order() == 2 {
            let cause = format!(
                "an explicit run needs linear elements, and these are {}",
                mesh.kind(0).name()
            );
            return Err(Error::at("mesh", cause)
                .help("add \"order\": 1 to `mesh`, which drops the mid-side nodes"));
        }
        let mut body = Body::new(spec, mesh, ranks)?;
        let fronts = tracing::fronts(&body, spec)?;
        let branches = if is_static {
            branches::Branches::new(&body, &fronts)
        } else {
            Default::default()
        };
        let stitches = if is_static {
            Vec::new()
        } else {
            stitches::stitch(&mut body, &fronts, ranks)?
        };
        let space = Space {
            body,
            fronts,
            branches,
        };
        let mut channels = Default::default();
        Ok(Self {
            supports: supports::Supports::new(&space, spec, &times, &mut channels)?,
            loads: loads::Loads::new(&space, spec, &mut channels)?,
            dashpots: if is_static {
                Default::default()
            } else {
                dashpots::Dashpots::new(&space, spec)?
            },
            probes: probes::Probes::new(&space, spec)?,
            warnings: resolution::warnings(&space.body, spec),
            space,
            stitches,
            channels,
        })
    }

    pub fn body(&self) -> &Body {
        &self.space.body
    }
}
