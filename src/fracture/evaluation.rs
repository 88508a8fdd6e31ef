//! G and K along one front: the points at which they are reported, and the rows that a state gives there.

use rayon::prelude::*;

use super::advance::{Advance, Weights};
use super::auxiliary::irwin;
use super::checks;
use super::clearance::Clearance;
use super::domain::{Domain, Motion};
use super::integrands::Integrals;
use super::opening::Opening;
use super::rings::{self, Ring};
use crate::geometry::{CrackShape, Tip};
use crate::material::Elasticity;
use crate::model::{Front, Model};
use crate::scenario::{Analysis, CrackSource, Spec};
use crate::{Error, Point, Result};

/// The least angle between two segments that counts as a kink, in radians.
const KINK: f64 = 0.1;

/// The shares of the default distance that are tried in turn, until one fits on the lips.
const DISTANCE_SHARES: [f64; 4] = [1.0, 0.5, 0.25, 0.1];

/// G and K at one point of a front, by one ring or one distance.
#[derive(Clone, Debug)]
pub struct FractureRow {
    /// An index into the scenario's cracks.
    pub crack: usize,
    pub front: usize,
    pub point: usize,
    /// The arc length along the front.
    pub s: f64,
    pub at: Point,
    pub method: Method,
    /// The ring's radii, or the least and the greatest distance of the opening.
    pub inner: f64,
    pub outer: f64,
    pub g: f64,
    pub g_irwin: f64,
    /// K_I, K_II and K_III.
    pub k: [f64; 3],
}

impl FractureRow {
    /// That of a tip in 2D with no G and no K.
    pub fn of_tip(crack: usize, front: usize, at: Point) -> Self {
        Self {
            crack,
            front,
            point: 0,
            s: 0.0,
            at,
            method: Method::Theta,
            inner: 0.0,
            outer: 0.0,
            g: 0.0,
            g_irwin: 0.0,
            k: [0.0; 3],
        }
    }

    pub fn unload(&mut self) {
        self.g = 0.0;
        self.g_irwin = 0.0;
        self.k = [0.0; 3];
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Theta,
    Opening,
}

/// The lengths that suit a discretisation, in elements.
struct Lengths {
    /// The default distance over which the opening is extrapolated.
    opening: f64,
    /// The least that this default may shrink to. In dynamics the front is blurred over a few elements.
    least_opening: f64,
    /// The least reach of a point's integral along a 3D front. In dynamics the crack ends in a staircase of elements,
    /// which the reach must span.
    reach: f64,
}

impl Lengths {
    const LINEAR: Self = Self {
        opening: 5.0,
        least_opening: 0.0,
        reach: 2.0,
    };
    const QUADRATIC: Self = Self {
        opening: 10.0,
        ..Self::LINEAR
    };
    const DYNAMIC: Self = Self {
        opening: 12.0,
        least_opening: 3.0,
        reach: 5.0,
    };

    fn of(model: &Model, spec: &Spec) -> Self {
        if matches!(spec.analysis, Analysis::Explicit(_)) {
            Self::DYNAMIC
        } else if model.body().mesh.kind(0).order() == 1 {
            Self::LINEAR
        } else {
            Self::QUADRATIC
        }
    }
}

/// A point of a front at which G and K are reported.
struct FrontPoint {
    s: f64,
    tip: Tip,
    /// For each ring, the weights of the nodes' forces.
    weights: Vec<Weights>,
    openings: Vec<Opening>,
}

/// All that G and K at one front need, and that does not depend on the state.
pub struct FrontEvaluator {
    front: usize,
    elasticity: Elasticity,
    rings: Vec<Ring>,
    domain: Domain,
    points: Vec<FrontPoint>,
}

/// The arc lengths of a front's points, and how far along the front each one's integral reaches.
fn arc_lengths(front: &Front, least_reach: f64) -> (Vec<f64>, f64) {
    if front.tips.len() == 1 {
        return (vec![0.0], 1.0);
    }
    // About four elements to a gap, and a multiple of four gaps, so that an ellipse has points on its axes.
    let gaps_per_quarter = (front.length() / (16.0 * front.size)).round() as usize;
    let gaps = 4 * gaps_per_quarter.clamp(6, 16);
    let gap = front.length() / gaps as f64;
    let count = if front.closed { gaps } else { gaps + 1 };
    let arcs = (0..count).map(|i| i as f64 * gap).collect();
    (arcs, gap.max(least_reach * front.size))
}

/// The length of the straight end of a kinked crack, which is all that the opening may be fitted over.
fn straight_length(model: &Model, spec: &Spec, front: &Front) -> f64 {
    let mut length = f64::INFINITY;
    if let CrackSource::Xfem(shape) | CrackSource::Meshed(shape) = &spec.cracks[front.crack].source
        && let CrackShape::Polyline { points } = shape
    {
        for &[before, corner, after] in points.array_windows() {
            let is_kink = (corner - before).angle(&(after - corner)) > KINK;
            if is_kink && model.body().is_material(&corner) {
                length = length.min((corner - front.tips[0].at).norm());
            }
        }
    }
    length
}

/// The distances to try for the opening where the scenario gives none, longest first.
fn default_distances(model: &Model, spec: &Spec, front: &Front, room: &Clearance) -> Vec<f64> {
    let lengths = Lengths::of(model, spec);
    let fits = (0.5 * room.distance).min(0.5 * straight_length(model, spec, front));
    let longest = fits.max(0.5 * front.size).min(lengths.opening * front.size);
    let mut distances = DISTANCE_SHARES.map(|share| share * longest).to_vec();
    distances.retain(|&distance| distance >= lengths.least_opening * front.size);
    distances
}

/// The openings at each point of a front: over the user's distances, or over the first default one that fits.
fn openings(
    model: &Model,
    spec: &Spec,
    front: &Front,
    arcs: &[f64],
    defaults: &[f64],
) -> Result<Vec<Vec<Opening>>> {
    let given = &spec.fracture.extrapolation;
    let symmetric = spec.cracks[front.crack].symmetric;
    let openings_at = |&s: &f64| {
        let tip = front.at(s);
        let opening =
            |&distance: &f64| Opening::new(&model.space, front, &tip, distance, symmetric);
        if given.is_empty() {
            vec![defaults.iter().find_map(opening)]
        } else {
            given.iter().map(opening).collect()
        }
    };
    let all: Vec<Vec<Option<Opening>>> = arcs.par_iter().map(openings_at).collect();

    // A distance of the user's must fit at the middle of the front. Towards its ends it may not.
    let middle = &all[all.len() / 2];
    if let Some(index) = middle[..given.len()].iter().position(Option::is_none) {
        let which = checks::name(model, spec, front);
        let cause = format!("the distance is longer than the lips behind {which}");
        return Err(Error::at(format!("fracture.extrapolation.{index}"), cause));
    }
    Ok(all
        .into_iter()
        .map(|at_point| at_point.into_iter().flatten().collect())
        .collect())
}

impl FrontEvaluator {
    /// `None`, with a warning, if the front is too close to another.
    pub fn new(
        model: &Model,
        spec: &Spec,
        index: usize,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let body = model.body();
        let front = &model.space.fronts[index];
        let which = checks::name(model, spec, front);
        checks::lips(model, spec, front)?;

        // Choose the rings, and find the nodes that the widest of them moves.
        let (rings, room) = rings::choose(model, spec, front)?;
        let advance = Advance::new(&model.space, index, rings::widest(&rings));
        let at_tip = body.site_within(&front.tips[0].at, 0.5);
        let (Some(advance), Some(at_tip)) = (advance, at_tip) else {
            if spec.analysis.fatigue().is_some() && spec.cracks[front.crack].growth.is_some() {
                let cause = format!(
                    "{which} is within an element or two of another tip, so it has no K to grow by"
                );
                return Err(Error::at(format!("cracks.{}", front.crack), cause)
                    .help("refine the mesh there"));
            }
            warnings.push(format!(
                "{which} is within an element or two of another tip, so it has no G and K: refine the mesh there"
            ));
            return Ok(None);
        };
        warnings.extend(checks::ligament(model, spec, front));
        warnings.extend(checks::room(&which, spec, front, &rings, &room));

        // Place the points along the front, and find the lips behind each.
        let (arcs, reach) = arc_lengths(front, Lengths::of(model, spec).reach);
        let reach = reach.max(advance.longest_gap());
        let defaults = default_distances(model, spec, front, &room);
        let openings = openings(model, spec, front, &arcs, &defaults)?;
        let is_running = spec.has_growth() && spec.analysis.is_explicit();
        if openings.iter().any(Vec::is_empty) && !is_running {
            warnings.push(format!(
                "{which} has too little room or too short a pair of lips behind it for K from the opening"
            ));
        }

        // Weigh the nodes for each ring around each point.
        let weights = |s, ring| advance.weights(front, room.mirrors, s, reach, ring);
        let point = |(s, openings)| FrontPoint {
            s,
            tip: front.at(s),
            weights: rings.iter().map(|&ring| weights(s, ring)).collect(),
            openings,
        };
        let points = arcs.into_par_iter().zip(openings).map(point).collect();
        Ok(Some(Self {
            front: index,
            elasticity: body.material(at_tip.piece).elasticity(),
            rings,
            domain: Domain::new(model, spec, index, advance.nodes),
            points,
        }))
    }

    pub fn domain_functions(&self) -> impl Iterator<Item = usize> {
        self.domain.functions()
    }

    pub fn opening_functions(&self) -> impl Iterator<Item = usize> {
        let openings = self.points.iter().flat_map(|point| &point.openings);
        openings.flat_map(Opening::functions)
    }

    pub fn add_rows(
        &self,
        model: &Model,
        spec: &Spec,
        motion: Motion,
        rows: &mut Vec<FractureRow>,
    ) {
        let front = &model.space.fronts[self.front];
        let symmetric = spec.cracks[front.crack].symmetric;
        let forces = self.domain.forces(model, spec, motion);
        // The integrals lack the pressure of contact. It does no work in G or in sliding, and holds K_I at zero.
        let has_contact = spec.cracks[front.crack].contact;
        let closed = |[k1, k2, k3]: [f64; 3]| [if has_contact { k1.max(0.0) } else { k1 }, k2, k3];
        for (index, point) in self.points.iter().enumerate() {
            for (&ring, weights) in self.rings.iter().zip(&point.weights) {
                let integrals = sum_over_ring(&forces, weights, symmetric);
                let k = closed(self.intensities(&integrals));
                rows.push(FractureRow {
                    g: integrals[0],
                    ..self.row(model, index, Method::Theta, ring, k)
                });
            }
            for opening in &point.openings {
                let k = opening.intensities(
                    &self.elasticity,
                    &point.tip,
                    symmetric,
                    motion.displacement,
                );
                rows.push(self.row(model, index, Method::Opening, opening.range, closed(k)));
            }
        }
    }

    /// K from the interaction integrals: K = E′ I / 2 in the plane, and K_III = μ I (Yau, Wang and Corten, 1980).
    fn intensities(&self, integrals: &Integrals) -> [f64; 3] {
        let in_plane = self.elasticity.plane_modulus() / 2.0;
        [
            in_plane * integrals[1],
            in_plane * integrals[2],
            self.elasticity.mu * integrals[3],
        ]
    }

    /// A row with Irwin's G, from K in the frame of the crack's `+` side.
    fn row(
        &self,
        model: &Model,
        index: usize,
        method: Method,
        range: Ring,
        [k1, k2, k3]: [f64; 3],
    ) -> FractureRow {
        let front = &model.space.fronts[self.front];
        let point = &self.points[index];
        // In 2D e₂ is e₁ turned anticlockwise, whichever side is `+`.
        let handedness = if model.body().dim() == 2 {
            point.tip.along().z.signum()
        } else {
            1.0
        };
        // Adding zero turns −0 into 0.
        let k = [k1, handedness * k2 + 0.0, k3 + 0.0];
        let g_irwin = irwin(&self.elasticity, k);
        FractureRow {
            crack: front.crack,
            front: front.index,
            point: index,
            s: point.s,
            at: point.tip.at,
            method,
            inner: range.inner,
            outer: range.outer,
            g: g_irwin,
            g_irwin,
            k,
        }
    }
}

/// Σ qᵢ fᵢ. The missing half of a symmetric crack doubles G and mode I, and cancels the other modes.
fn sum_over_ring(forces: &[Integrals], weights: &Weights, symmetric: bool) -> Integrals {
    let terms = weights
        .iter()
        .map(|(node, weight)| forces[*node].component_mul(weight));
    let sum: Integrals = terms.sum();
    if symmetric {
        Integrals::new(2.0 * sum[0], 2.0 * sum[1], 0.0, 0.0)
    } else {
        sum
    }
}
