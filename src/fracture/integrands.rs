//! The integrands of G-theta (Destuynder, Djaoua and Lescure, 1983) and of the interaction integral of each mode (Yau,
//! Wang and Corten, 1980), with the terms of a curved front (Gosz and Moran, 2002).
//!
//! ```text
//! G  = ∫ (∇uᵀσ − W I) : ∇θ − f · ∇u θ                               − ∮ t · ∇u θ − W θ · n
//! I  = ∫ (Hᵀσ + ∇uᵀσₐ − σₐ:∇u I) : ∇θ − f · H θ + curvature terms   − ∮ t · H θ + σₐn · ∇u θ − σₐ:∇u θ · n
//! ```
//!
//! f is the body force less inertia and damping, and ∮ runs over the lips and any boundary that θ reaches.
//!
//! With a temperature, W and σₐ:∇u take the elastic strain, and G and I gain ∫ α tr σ ∇T · θ and ∫ α tr σₐ ∇T · θ (Wilson
//! and Yu, 1979).

use nalgebra::{Matrix3, Vector4};

use super::auxiliary::Auxiliary;
use crate::Point;
use crate::geometry::Tip;

/// G, then the interaction integral of each mode.
pub type Integrals = Vector4<f64>;

/// An integrand that is linear in the virtual advance: `tensor : ∇θ + vector · θ`.
pub struct Integrand {
    pub tensor: Matrix3<f64>,
    pub vector: Point,
}

/// The solution at a quadrature point.
pub struct Solution {
    pub displacement: Point,
    pub gradient: Matrix3<f64>,
    /// The gradient less any thermal strain, and the stress that it gives.
    pub elastic_strain: Matrix3<f64>,
    pub stress: Matrix3<f64>,
    /// α ∇T, within the crack's plane.
    pub thermal_slope: Point,
    /// The body force f in the volume, and the applied traction on a boundary.
    pub load: Point,
}

impl Solution {
    /// W, the strain energy per volume.
    fn energy(&self) -> f64 {
        self.stress.dot(&self.elastic_strain) / 2.0
    }

    /// G's integrand in the volume.
    pub fn release_rate(&self) -> Integrand {
        Integrand {
            tensor: self.gradient.tr_mul(&self.stress)
                - Matrix3::from_diagonal_element(self.energy()),
            vector: self.thermal_slope * self.stress.trace() - self.gradient.tr_mul(&self.load),
        }
    }

    /// The integrand of one mode's interaction integral in the volume, where `along` is e₃.
    pub fn interaction(&self, mode: &Auxiliary, along: &Point) -> Integrand {
        let mutual_energy = Matrix3::from_diagonal_element(mode.stress.dot(&self.elastic_strain));
        let incompatibility = mode.turning.tr_mul(&(self.stress * along));
        let imbalance = self.gradient.tr_mul(&mode.imbalance);
        Integrand {
            tensor: mode.gradient.tr_mul(&self.stress) + self.gradient.tr_mul(&mode.stress)
                - mutual_energy,
            vector: incompatibility + imbalance + self.thermal_slope * mode.stress.trace()
                - mode.gradient.tr_mul(&self.load),
        }
    }
}

/// A weight χ on a lip, which rises from 0 behind a front to 1 at it.
#[derive(Clone, Copy)]
pub struct Taper {
    value: f64,
    gradient: Point,
    /// The point's offset from the front.
    offset: Point,
}

impl Taper {
    /// `None` further than `reach` behind the front.
    pub fn new(tip: &Tip, x: &Point, reach: f64) -> Option<Self> {
        let offset = x - tip.at;
        let nearness = 1.0 + offset.dot(&tip.ahead) / reach;
        let gradient = if nearness < 1.0 {
            tip.ahead * (2.0 * nearness / reach)
        } else {
            Point::zeros()
        };
        let value = nearness.min(1.0).powi(2);
        (nearness > 0.0).then_some(Self {
            value,
            gradient,
            offset,
        })
    }
}

/// What the terms of ∮ need at a quadrature point on the boundary.
pub struct BoundaryTerms {
    pub normal: Point,
    /// The components of the traction that supports decide.
    pub held: [bool; 3],
    /// The weight of the terms that carry no load: 1, but 0 on the lips right beside the front. They vanish there,
    /// and what is computed for them is only the mismatch of the front's approximations, times 1/r.
    pub unloaded_weight: f64,
    /// On a lip under pressure beside a 3D front.
    pub taper: Option<Taper>,
}

impl BoundaryTerms {
    /// G's integrand.
    pub fn release_rate(&self, solution: &Solution) -> Integrand {
        let mut integrand =
            self.traction_term(solution, &solution.displacement, &solution.gradient);
        integrand.vector += self.normal * (solution.energy() * self.unloaded_weight);
        integrand
    }

    /// The integrand of one mode's interaction integral.
    pub fn interaction(&self, solution: &Solution, mode: &Auxiliary) -> Integrand {
        let mutual_energy = mode.stress.dot(&solution.elastic_strain);
        let unloaded =
            self.normal * mutual_energy - solution.gradient.tr_mul(&(mode.stress * self.normal));
        // A field that grows as √r is 2 r times its slope.
        let displacement = match self.taper {
            Some(taper) => mode.gradient * taper.offset * 2.0,
            None => Point::zeros(),
        };
        let mut integrand = self.traction_term(solution, &displacement, &mode.gradient);
        integrand.vector += unloaded * self.unloaded_weight;
        integrand
    }

    /// t: the reaction in the held components, and the applied traction in the others.
    fn traction(&self, solution: &Solution) -> Point {
        let reaction = solution.stress * self.normal;
        Point::from_fn(|axis, _| {
            if self.held[axis] {
                reaction[axis]
            } else {
                solution.load[axis]
            }
        })
    }

    /// −t · ∇u θ. Its 1/√r would magnify any doubt about where a curved front lies, so under a taper χ it is taken by
    /// parts, as t · u div(χ θ) within the lip. What that leaves at the front cancels between the lips.
    fn traction_term(
        &self,
        solution: &Solution,
        displacement: &Point,
        gradient: &Matrix3<f64>,
    ) -> Integrand {
        let traction = self.traction(solution);
        let direct = -gradient.tr_mul(&traction);
        let Some(taper) = self.taper else {
            return Integrand {
                tensor: Matrix3::zeros(),
                vector: direct,
            };
        };
        let work = traction.dot(displacement);
        let within_lip = Matrix3::identity() - self.normal * self.normal.transpose();
        Integrand {
            tensor: within_lip * (taper.value * work),
            vector: direct * (1.0 - taper.value) + taper.gradient * work,
        }
    }
}
