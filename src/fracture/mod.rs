//! G and K from a solved state, by domain integrals and by the opening.

mod advance;
mod auxiliary;
mod checks;
mod clearance;
mod domain;
mod opening;

use rayon::prelude::*;

pub use domain::Motion;

use self::advance::{Advance, Weights};
use self::auxiliary::irwin;
use self::domain::{Domain, Integrals};
use self::opening::Opening;
use crate::geometry::{CrackShape, Tip};
use crate::material::Elasticity;
use crate::model::{Front, Model};
use crate::scenario::{Analysis, CrackSource, Spec};
use crate::{Error, Point, Result};

/// The default distance of the extrapolation in elements: for linear ones, quadratic ones, and in dynamics.
const DISTANCES: [f64; 3] = [5.0, 10.0, 12.0];

/// For the same three, the least reach of a point's integral along a 3D front. In dynamics the crack ends in a
/// staircase of elements, which the reach must span.
const REACH: [f64; 3] = [2.0, 2.0, 5.0];

/// In dynamics, the shortest default distance of the extrapolation, in elements.
const BLURRED: f64 = 3.0;

/// The least angle between two segments that counts as a kink.
const KINK: f64 = 0.1;

/// G and K at one point of a front, by one ring or one distance.
#[derive(Clone, Debug)]
pub struct FractureRow {
    /// An index into the scenario's cracks.
    pub crack: usize,
    pub front: usize,
    pub point: usize,
    pub s: f64,
    pub at: Point,
    pub method: Method,
    pub inner: f64,
    pub outer: f64,
    pub g: f64,
    pub g_irwin: f64,
    pub k: [f64; 3],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Theta,
    Opening,
}

/// A point of a front at which G and K are reported.
struct Spot {
    s: f64,
    tip: Tip,
    /// For each ring, the weights of the nodes' forces.
    weights: Vec<Weights>,
    openings: Vec<Opening>,
}

/// All that one front needs.
struct Survey {
    front: usize,
    elasticity: Elasticity,
    rings: Vec<[f64; 2]>,
    domain: Domain,
    spots: Vec<Spot>,
}

pub struct Fracture(Vec<Survey>);

/// The arc lengths of a front's points, and how far along the front each one's integral reaches.
fn arcs(front: &Front, least: f64) -> (Vec<f64>, f64) {
    if front.tips.len() == 1 {
        return (vec![0.0], 1.0);
    }
    let gaps = 4 * ((front.length() / (16.0 * front.size)).round() as usize).clamp(6, 16);
    let gap = front.length() / gaps as f64;
    (
        (0..gaps + usize::from(!front.closed))
            .map(|i| i as f64 * gap)
            .collect(),
        gap.max(least * front.size),
    )
}

/// The length of the straight end of a kinked crack, which is all that the opening may be fitted over.
fn straight_length(model: &Model, spec: &Spec, front: &Front) -> f64 {
    let (CrackSource::Xfem(shape) | CrackSource::Meshed(shape)) = &spec.cracks[front.crack].source
    else {
        return f64::INFINITY;
    };
    let CrackShape::Polyline { points } = shape else {
        return f64::INFINITY;
    };
    let tip = front.tips[0];
    let inner = points.windows(3);
    let kinks = inner
        .filter(|p| (p[1] - p[0]).angle(&(p[2] - p[1])) > KINK && model.body().is_material(&p[1]));
    kinks
        .map(|points| (points[1] - tip.at).norm())
        .fold(f64::INFINITY, f64::min)
}

/// The openings at each point of a front: over the user's distances, or over a default one that fits.
fn openings(
    model: &Model,
    spec: &Spec,
    front: &Front,
    arcs: &[f64],
    default: f64,
) -> Result<Vec<Vec<Opening>>> {
    let shortest = if matches!(spec.analysis, Analysis::Explicit(_)) {
        BLURRED * front.size
    } else {
        0.0
    };
    let defaults = [1.0, 0.5, 0.25, 0.1]
        .into_iter()
        .map(|share| share * default)
        .filter(|&distance| distance >= shortest);
    let at = |&s: &f64| {
        let tip = front.at(s);
        let symmetric = spec.cracks[front.crack].symmetric;
        let opening = |distance: f64| Opening::new(&model.space, front, &tip, distance, symmetric);
        match &spec.fracture.extrapolation[..] {
            [] => vec![defaults.clone().find_map(opening)],
            given => given.iter().copied().map(opening).collect(),
        }
    };
    let all: Vec<_> = arcs.par_iter().map(at).collect();
    if let Some(long) =
        (0..spec.fracture.extrapolation.len()).find(|&i| all[all.len() / 2][i].is_none())
    {
        let cause = format!(
            "the distance is longer than the lips behind {}",
            checks::name(model, spec, front)
        );
        return Err(Error::at(format!("fracture.extrapolation.{long}"), cause));
    }
    Ok(all
        .into_iter()
        .map(|openings| openings.into_iter().flatten().collect())
        .collect())
}

impl Survey {
    fn new(
        model: &Model,
        spec: &Spec,
        index: usize,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let body = model.body();
        let front = &model.space.fronts[index];
        checks::lips(model, spec, front)?;
        let (rings, room) = clearance::rings(model, spec, front)?;
        let which = checks::name(model, spec, front);
        let advance = Advance::new(
            &model.space,
            index,
            rings.iter().map(|ring| ring[1]).fold(0.0, f64::max),
        );
        let (Some(advance), Some(site)) = (advance, body.site_within(&front.tips[0].at, 0.5))
        else {
            warnings.push(format!(
                "{which} is within an element or two of another tip, so it has no G and K: refine the mesh there"
            ));
            return Ok(None);
        };
        warnings.extend(
            checks::ligament(model, spec, front)
                .into_iter()
                .chain(checks::room(&which, front, &rings, &room)),
        );

        let kind = if matches!(spec.analysis, Analysis::Explicit(_)) {
            2
        } else {
            body.mesh.kind(0).order() - 1
        };
        let longest = (0.5 * room.distance)
            .min(0.5 * straight_length(model, spec, front))
            .max(0.5 * front.size);
        let (arcs, width) = arcs(front, REACH[kind]);
        let openings = openings(
            model,
            spec,
            front,
            &arcs,
            longest.min(DISTANCES[kind] * front.size),
        )?;
        if openings.iter().any(Vec::is_empty) {
            warnings.push(format!(
                "{which} has too little room or too short a pair of lips behind it for K from the opening"
            ));
        }
        let spot = |(s, openings)| {
            let weights = rings
                .iter()
                .map(|&ring| advance.weights(front, room.mirrors, s, width, ring))
                .collect();
            Spot {
                s,
                tip: front.at(s),
                weights,
                openings,
            }
        };
        let spots = arcs.into_par_iter().zip(openings).map(spot).collect();
        let domain = Domain::new(model, spec, index, &advance.nodes);
        Ok(Some(Self {
            front: index,
            elasticity: body.material(site.piece.cell).elasticity,
            rings,
            domain,
            spots,
        }))
    }

    fn rows(&self, model: &Model, spec: &Spec, motion: Motion, rows: &mut Vec<FractureRow>) {
        let front = &model.space.fronts[self.front];
        let elasticity = &self.elasticity;
        let forces = self.domain.forces(model, spec, motion);
        let symmetric = spec.cracks[front.crack].symmetric;
        for (
            index,
            Spot {
                s,
                tip,
                weights,
                openings,
            },
        ) in self.spots.iter().enumerate()
        {
            // In 2D e₂ is e₁ turned anticlockwise, whichever side is `+`.
            let turn = if model.body().dim() == 2 {
                tip.along().z.signum()
            } else {
                1.0
            };
            let mut push =
                |method, [inner, outer]: [f64; 2], g: Option<f64>, [k1, k2, k3]: [f64; 3]| {
                    let k = [k1, turn * k2 + 0.0, k3 + 0.0];
                    let g = g.unwrap_or_else(|| irwin(elasticity, k));
                    let g_irwin = irwin(elasticity, k);
                    rows.push(FractureRow {
                        crack: front.crack,
                        front: front.index,
                        point: index,
                        s: *s,
                        at: tip.at,
                        method,
                        inner,
                        outer,
                        g,
                        g_irwin,
                        k,
                    });
                };
            for (ring, weights) in self.rings.iter().zip(weights) {
                let sum: Integrals = weights
                    .iter()
                    .map(|(node, weight)| forces[*node].component_mul(weight))
                    .sum();
                let sum = if symmetric {
                    Integrals::new(2.0 * sum[0], 2.0 * sum[1], 0.0, 0.0)
                } else {
                    sum
                };
                let plane = elasticity.plane_modulus() / 2.0;
                push(
                    Method::Theta,
                    *ring,
                    Some(sum[0]),
                    [plane * sum[1], plane * sum[2], elasticity.mu * sum[3]],
                );
            }
            for opening in openings {
                push(
                    Method::Opening,
                    opening.range,
                    None,
                    opening.intensities(elasticity, tip, symmetric, motion.displacement),
                );
            }
        }
    }
}

impl Fracture {
    pub fn new(model: &Model, spec: &Spec, warnings: &mut Vec<String>) -> Result<Self> {
        let surveys = (0..model.space.fronts.len())
            .filter(|_| model.body().dim() > 1)
            .map(|front| Survey::new(model, spec, front, warnings));
        Ok(Self(
            surveys
                .filter_map(Result::transpose)
                .collect::<Result<_>>()?,
        ))
    }

    /// The functions that a dynamic state is read at, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        let openings = self
            .0
            .iter()
            .flat_map(|survey| &survey.spots)
            .flat_map(|spot| &spot.openings);
        self.0
            .iter()
            .flat_map(|survey| survey.domain.functions())
            .chain(openings.flat_map(Opening::functions))
    }

    /// For each point of each front, its rings and then its distances.
    pub fn rows(&self, model: &Model, spec: &Spec, motion: Motion) -> Vec<FractureRow> {
        let mut rows = Vec::new();
        for survey in self.0.iter() {
            survey.rows(model, spec, motion, &mut rows);
        }
        rows
    }
}
