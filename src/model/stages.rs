//! A model is built in four stages, each from the one before and the scenario alone:
//!
//! ```text
//! build_mesh  →  build_body  →  build_space  →  Model::new
//! cells          pieces         unknowns        supports, loads and probes
//! ```
//!
//! None keeps any state, so a model for another mesh size or a longer crack is the same calls on a changed `Spec`.

use super::conditions::dashpots::Dashpots;
use super::conditions::footprint::moved_supports;
use super::conditions::heat::Heat;
use super::conditions::load_points::LumpedMasses;
use super::conditions::loads::Loads;
use super::conditions::signal::Channels;
use super::conditions::supports::Supports;
use super::crack::{placement, tracing};
use super::domain::body::Body;
use super::domain::{coarseness, materials, resolution, touching};
use super::recovery::probes::Probes;
use super::space::branches::Branches;
use super::space::functions::Space;
use super::space::phantom::PhantomNodes;
use super::space::stitches;
use crate::mesh::Topology;
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Spec, Stiffness};
use crate::{Error, Point, Result};

/// Cuts the mesh by the body, the voids and the cracks, and gives each piece its material.
pub fn build_body(spec: &Spec, mesh: Topology, ranks: Ranks) -> Result<Body> {
    let mut body = Body::uncut(spec, mesh);
    placement::place(&mut body, spec)?;
    body.cut_mesh(ranks)?;
    if body.cut.fills.filled().next().is_none() {
        let key = if spec.body.is_some() { "body" } else { "voids" };
        let cause =
            "no material is left: no part of the mesh is inside the body and outside the voids";
        return Err(Error::at(key, cause)
            .help("check the positions and the units of the shapes and the mesh"));
    }
    materials::assign(&mut body, spec)?;
    Ok(body)
}

/// The scenario's stiffness, or the default for its elements.
fn choose_stiffness(spec: &Spec, body: &Body) -> Result<Stiffness> {
    let mesh = &body.mesh;
    let is_explicit = matches!(spec.analysis, Analysis::Explicit(_));
    let unlike_cells = mesh.grid().map_or(mesh.cell_count(), |_| 1);
    let can_be_enhanced = || (0..unlike_cells).any(|cell| mesh.kind(cell).can_be_enhanced());
    match spec.analysis.stiffness() {
        Some(Stiffness::Enhanced) if !can_be_enhanced() => {
            let cause = format!(
                "only quad4 and hex8 can be enhanced, and the elements are {}",
                mesh.kind(0).name()
            );
            Err(
                Error::at(format!("{}.stiffness", spec.analysis.key()), cause)
                    .help("leave it out, or choose quad4 or hex8"),
            )
        }
        Some(given) => Ok(given),
        None if spec.is_nonlinear() => Ok(Stiffness::Proportional),
        None if is_explicit && mesh.kind(0).order() == 1 => Ok(Stiffness::Proportional),
        None => Ok(Stiffness::Exact),
    }
}

/// Numbers the unknowns. A crack's front gets branch functions in statics, and stitches in dynamics.
pub fn build_space(spec: &Spec, mut body: Body, ranks: Ranks) -> Result<Space> {
    let stiffness = choose_stiffness(spec, &body)?;
    let mut phantoms = PhantomNodes::new(&body, ranks);
    let fronts = tracing::fronts(&body, spec)?;
    let mut branches = Branches::default();
    let mut stitches = Vec::new();
    match spec.analysis {
        Analysis::Static { .. } | Analysis::Modal(_) => {
            branches = Branches::new(&body, &phantoms, &fronts)
        }
        Analysis::Explicit(_) => {
            stitches = stitches::stitch(&mut body, &mut phantoms, &fronts, stiffness, ranks)?
        }
    }
    Ok(Space {
        body,
        phantoms,
        fronts,
        branches,
        stitches,
        stiffness,
    })
}

/// The unknowns with all that acts on them, and the probes that read them.
pub struct Model {
    pub space: Space,
    pub channels: Channels,
    pub supports: Supports,
    pub loads: Loads,
    pub heat: Option<Heat>,
    pub dashpots: Dashpots,
    pub probes: Probes,
    pub warnings: Vec<String>,
}

impl Model {
    /// Body forces act on `masses` if there are any, and else on the material itself.
    pub fn new(spec: &Spec, space: Space, masses: Option<LumpedMasses>) -> Result<Self> {
        let mut channels = Channels::default();
        let mut supports = Supports::new(&space, spec, &mut channels)?;
        let mut loads = Loads::new(&space, spec, masses, &mut channels)?;
        let heat = Heat::new(&space, &mut supports, &mut loads, &mut channels)?;
        let dashpots = match spec.analysis {
            Analysis::Static { .. } | Analysis::Modal(_) => Dashpots::default(),
            Analysis::Explicit(_) => Dashpots::new(&space, spec)?,
        };
        let probes = Probes::new(&space, spec)?;
        let mut warnings = resolution::warnings(&space.body, spec, space.stiffness);
        warnings.extend(coarseness::warnings(&space.body, spec, space.stiffness));
        warnings.extend(touching::warning(&space.body, spec));
        warnings.extend(moved_supports(&space.body, spec, &supports.footprints));
        Ok(Self {
            space,
            channels,
            supports,
            loads,
            heat,
            dashpots,
            probes,
            warnings,
        })
    }

    /// The functions that the probes and [`Self::thermal_energy`] read, with repeats.
    pub fn sampled_functions(&self) -> impl Iterator<Item = usize> {
        let of_heat = self
            .heat
            .iter()
            .flat_map(|heat| heat.functions(self.body().dim()));
        self.probes.functions().chain(of_heat)
    }

    /// What a temperature adds to the strain energy and to the work at one time.
    pub fn thermal_energy(&self, time: f64, displacement: impl Fn(usize) -> Point) -> Result<f64> {
        match &self.heat {
            Some(heat) => {
                Ok(heat.energy(self.body().dim(), &self.channels.at(time)?, displacement))
            }
            None => Ok(0.0),
        }
    }

    pub fn body(&self) -> &Body {
        &self.space.body
    }
}
