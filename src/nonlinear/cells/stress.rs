//! The Cauchy stress at a point, from one step to the next.
//!
//! With G = ∂Δu/∂x in the middle of the step, the stress is turned by (I − W/2)⁻¹ (I + W/2), where W is G's skew part, and
//! gains C : sym G. A rigid rotation of any size then strains nothing (Hughes and Winget, 1980). If the result lies
//! beyond the yield surface, it returns there.

use pulp::Simd;

use super::lanes::Lanes;
use super::state::{Rows, Step};
use super::tensor::{Symmetric, Tensor, Vector};
use crate::material::{Elasticity, Flow, Hardening, ModelKind, Part, Return, radial_return};
use crate::scenario::Material;

/// The rows of a point, after the six of its stress: εₚ; then, if its law needs them, the flow stress at rest, and the
/// plastic work on a unit of mass.
pub const PLASTIC_STRAIN: usize = 6;
const STRENGTH: usize = 7;
const HEAT: usize = 8;

/// A material under a model's assumptions.
#[derive(Clone)]
pub struct Substance {
    pub model: ModelKind,
    pub elasticity: Elasticity,
    pub young: f64,
    pub poisson: f64,
    pub density: f64,
    pub hardening: Option<Hardening>,
}

pub struct Stressed<S: Simd> {
    pub stress: Symmetric<S>,
    /// What the return multiplied the deviator by.
    pub relaxation: Lanes<S>,
    pub plastic_strain: Lanes<S>,
    /// On a unit of volume, in this step.
    pub elastic_work: Lanes<S>,
    pub plastic_work: Lanes<S>,
}

/// What the return does to the two parts of a stress: see [`radial_return`].
struct Shrinking<S: Simd> {
    increment: Lanes<S>,
    factors: [Lanes<S>; 2],
}

/// The rotation of Hughes and Winget, from the spin ω: I + (W + W²/2) / (1 + |ω|²/4).
#[inline(always)]
fn rotation<S: Simd>(spin: Vector<S>) -> Tensor<S> {
    let angle_squared = spin.dot(spin);
    let scale = (angle_squared * 0.25 + 1.0).recip();
    let even = spin.square().plus_identity(-angle_squared) * (scale * 0.5);
    let Symmetric { normal, shear } = even.plus_identity(scale.splat(1.0));
    let odd = spin * scale;
    Tensor {
        x: Vector::new(normal.x, shear.z - odd.z, shear.y + odd.y),
        y: Vector::new(shear.z + odd.z, normal.y, shear.x - odd.x),
        z: Vector::new(shear.y - odd.y, shear.x + odd.x, normal.z),
    }
}

impl Substance {
    pub fn new(model: ModelKind, given: &Material) -> Self {
        Self {
            model,
            elasticity: Elasticity::new(model, given.young, given.poisson),
            young: given.young,
            poisson: given.poisson,
            density: given.density.unwrap_or(0.0),
            hardening: given.plasticity.clone(),
        }
    }

    /// The rows of one point, before anything has moved.
    pub fn point_at_rest(&self) -> Vec<f64> {
        let mut rows = vec![0.0; PLASTIC_STRAIN + 1];
        if let Some(law @ (Hardening::Table(_) | Hardening::JohnsonCook(_))) = &self.hardening {
            rows.push(law.initial());
            rows.extend(law.softening().map(|_| 0.0));
        }
        rows
    }

    /// Whether its section changes freely, so that its volume does not follow from its nodes.
    pub fn has_free_section(&self) -> bool {
        matches!(
            self.model,
            ModelKind::Bar { .. } | ModelKind::PlaneStress { .. }
        )
    }

    /// 1 / K.
    pub fn compressibility(&self) -> f64 {
        3.0 * (1.0 - 2.0 * self.poisson) / self.young
    }

    /// V / V₀ = exp(tr σ / 3K), since plastic flow keeps the volume. Four terms of the series are ample.
    #[inline(always)]
    pub fn volume_ratio<S: Simd>(&self, stress: Symmetric<S>) -> Lanes<S> {
        let x = stress.trace() * (self.compressibility() / 3.0);
        ((x * (1.0 / 6.0) + 0.5) * x + 1.0) * x + 1.0
    }

    /// Takes the point whose rows start at `first` through a step.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &self,
        rows: &mut Rows<S>,
        first: usize,
        gradient: Tensor<S>,
        step: Step,
    ) -> Stressed<S> {
        let Elasticity { lambda, mu, .. } = self.elasticity;
        let mut before = rows.get_symmetric(first);
        if step.is_large {
            before = before.mapped(rotation(gradient.spin()));
        }
        let strain = gradient.symmetric_part();
        let mut trial = before + (strain * (2.0 * mu)).plus_identity(strain.trace() * lambda);
        if self.has_free_section() {
            trial.normal.z = rows.zero;
        }

        let mut stress = trial;
        let mut relaxation = rows.zero.splat(1.0);
        if let Some(hardening) = &self.hardening {
            (stress, relaxation) = self.limit(hardening, rows, first, trial, step);
        }
        rows.set_symmetric(first, stress);

        // The plastic strain is C⁻¹ : (σ_trial − σ).
        let mean = (before + stress) * 0.5;
        let lost = trial - stress;
        let plastic_work = mean.contract(lost) * ((1.0 + self.poisson) / self.young)
            - mean.trace() * lost.trace() * (self.poisson / self.young);
        Stressed {
            stress,
            relaxation,
            plastic_strain: rows.get(first + PLASTIC_STRAIN),
            elastic_work: mean.contract(strain) - plastic_work,
            plastic_work,
        }
    }

    /// The stress on or within the yield surface, and the factor of its deviator.
    #[inline(always)]
    fn limit<S: Simd>(
        &self,
        hardening: &Hardening,
        rows: &mut Rows<S>,
        first: usize,
        trial: Symmetric<S>,
        step: Step,
    ) -> (Symmetric<S>, Lanes<S>) {
        let zero = rows.zero;
        let mean = trial.trace() * (1.0 / 3.0);
        let deviator = trial.plus_identity(-mean);
        let square = deviator.contract(deviator) * 1.5;

        // Split the stress into the part that shrinks as the deviator does, and the rest.
        let shear = 3.0 * self.elasticity.mu;
        let mut rest = Symmetric::repeat(zero);
        let mut squares = [zero, square];
        let mut stiffnesses = [shear; 2];
        match self.model {
            ModelKind::Bar { .. } => stiffnesses = [self.young; 2],
            ModelKind::PlaneStress { .. } => {
                let center = mean * 1.5;
                rest.normal = Vector::new(center, center, zero);
                squares = [center * center, (square - center * center).positive_part()];
                stiffnesses[0] = self.young / (2.0 * (1.0 - self.poisson));
            }
            _ => rest = rest.plus_identity(mean),
        }

        let strain = rows.get(first + PLASTIC_STRAIN);
        let is_radial = !matches!(self.model, ModelKind::PlaneStress { .. });
        let Shrinking { increment, factors } = match *hardening {
            Hardening::Linear { initial, modulus } if is_radial => shrink_linearly(
                square.sqrt(),
                strain * modulus + initial,
                modulus,
                stiffnesses[1],
            ),
            _ => self.shrink_lane_by_lane(hardening, rows, first, squares, stiffnesses, step),
        };
        rows.set(first + PLASTIC_STRAIN, strain + increment);

        // Written as a change, so that an elastic step loses nothing to rounding.
        let mut stress = trial + (trial - rest) * (factors[1] - 1.0);
        if !is_radial {
            stress += rest * (factors[0] - 1.0);
        }
        (stress, factors[1])
    }

    #[inline(always)]
    fn shrink_lane_by_lane<S: Simd>(
        &self,
        hardening: &Hardening,
        rows: &mut Rows<S>,
        first: usize,
        squares: [Lanes<S>; 2],
        stiffnesses: [f64; 2],
        step: Step,
    ) -> Shrinking<S> {
        let strains = rows.get(first + PLASTIC_STRAIN);
        let mut strengths = match *hardening {
            Hardening::Linear { initial, modulus } => strains * modulus + initial,
            _ => rows.get(first + STRENGTH),
        };
        let has_heat = hardening.softening().is_some();
        let mut heats = if has_heat {
            rows.get(first + HEAT)
        } else {
            rows.zero
        };
        let mut shrinking = Shrinking {
            increment: rows.zero,
            factors: [rows.zero.splat(1.0); 2],
        };
        let excess = squares[0] + squares[1] - strengths * strengths;
        for lane in 0..Lanes::<S>::COUNT {
            if excess.lanes()[lane] > 0.0 {
                let parts = [0, 1].map(|part| Part {
                    square: squares[part].lanes()[lane],
                    stiffness: stiffnesses[part],
                });
                let point = Yielding {
                    strain: strains.lanes()[lane],
                    strength: &mut strengths.lanes_mut()[lane],
                    heat: &mut heats.lanes_mut()[lane],
                };
                let Return { increment, stress } =
                    point.flow(hardening, parts, self.density, step.duration);
                shrinking.increment.lanes_mut()[lane] = increment;
                for (factor, stiffness) in shrinking.factors.iter_mut().zip(stiffnesses) {
                    factor.lanes_mut()[lane] = stress / (stress + stiffness * increment);
                }
            }
        }
        if !matches!(hardening, Hardening::Linear { .. }) {
            rows.set(first + STRENGTH, strengths);
        }
        if has_heat {
            rows.set(first + HEAT, heats);
        }
        shrinking
    }
}

/// The radial return in closed form: Δ = (q − σ) / (k + H).
#[inline(always)]
fn shrink_linearly<S: Simd>(
    trial: Lanes<S>,
    strength: Lanes<S>,
    modulus: f64,
    stiffness: f64,
) -> Shrinking<S> {
    let increment = (trial - strength).positive_part() * (stiffness + modulus).recip();
    let factor = increment.if_positive((strength + increment * modulus) / trial, trial.splat(1.0));
    Shrinking {
        increment,
        factors: [factor; 2],
    }
}

/// One point whose trial stress is beyond its strength.
struct Yielding<'a> {
    strain: f64,
    strength: &'a mut f64,
    heat: &'a mut f64,
}

impl Yielding<'_> {
    /// The temperature is that at the start of the step.
    fn flow(self, hardening: &Hardening, parts: [Part; 2], density: f64, duration: f64) -> Return {
        let softening = hardening
            .softening()
            .map_or(1.0, |law| law.factor(*self.heat));
        let flow = |increment: f64| {
            let Flow { stress, slope } = hardening.flow(self.strain, increment, duration);
            Flow {
                stress: softening * stress,
                slope: softening * slope,
            }
        };
        let found = radial_return(parts, *self.strength, flow);
        *self.strength = softening
            * hardening
                .flow(self.strain + found.increment, 0.0, duration)
                .stress;
        *self.heat += found.stress * found.increment / density;
        found
    }
}
