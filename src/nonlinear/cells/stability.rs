//! A deformed cell's time step, and the bulk viscosity that spreads a shock over a few cells.
//!
//! With A = Σ V ∇N ⊗ ∇N / m over its nodes, the energy λ (tr ε)² + 2μ ε : ε of a uniform strain gives
//!
//! ```text
//! ω² ≤ (λ + |σ|) tr A + 2μ max A
//! ```
//!
//! It is exact for an unstressed cube. The greatest eigenvalue is bounded by the mean and the spread of them all
//! (Wolkowicz and Styan, 1980), so the step does not change as the cell turns.

use pulp::Simd;

use super::lanes::Lanes;
use super::state::{Rows, Step, VISCOUS_STRESS};
use super::stress::Substance;
use super::tensor::Symmetric;

/// The damping ratio of a cell's highest mode: the first number, once the cell has yielded, and the second times its
/// compression in a step (von Neumann and Richtmyer, 1950; Landshoff, 1955). These are the customary values. Material that
/// has not yielded gets no linear part, and so rings on as it does in a linear run.
const LINEAR_VISCOSITY: f64 = 0.06;
const QUADRATIC_VISCOSITY: f64 = 1.44;

/// What decides a cell's step.
pub struct Condition<S: Simd> {
    /// A.
    pub spread: Symmetric<S>,
    pub stress: Symmetric<S>,
    pub plastic_strain: Lanes<S>,
    /// The change of volume in the step, over the volume.
    pub dilatation: Lanes<S>,
    /// The least Jacobian, or anything of its sign.
    pub jacobian: Lanes<S>,
}

pub struct Stability<S: Simd> {
    pub critical: Lanes<S>,
    /// To be added to each normal stress.
    pub viscous_stress: Lanes<S>,
    /// On a unit of volume.
    pub viscous_work: Lanes<S>,
}

#[inline(always)]
pub fn stability<S: Simd>(
    substance: &Substance,
    rows: &mut Rows<S>,
    cell: Condition<S>,
    step: Step,
) -> Stability<S> {
    let dim = substance.model.dim() as f64;
    let trace = cell.spread.trace();
    let variance = cell.spread.contract(cell.spread) - trace * trace * dim.recip();
    let greatest = trace * dim.recip() + (variance.positive_part() * ((dim - 1.0) / dim)).sqrt();
    let bulk = cell.stress.contract(cell.stress).sqrt() + substance.elasticity.lambda.max(0.0);
    let frequency =
        ((bulk * trace + greatest * (2.0 * substance.elasticity.mu)) * step.calibration).sqrt();
    let undamped = frequency.splat(2.0) / frequency;

    let rate = cell.dilatation * step.duration.recip();
    let linear = cell
        .plastic_strain
        .if_positive(rate.splat(LINEAR_VISCOSITY), rows.zero);
    let quadratic = (-rate).positive_part() * undamped * QUADRATIC_VISCOSITY;
    let viscous_stress = (linear + quadratic) * rate * frequency * 2.0 / (trace * step.calibration);
    let viscous_work = (rows.get(VISCOUS_STRESS) + viscous_stress) * cell.dilatation * 0.5;
    rows.set(VISCOUS_STRESS, viscous_stress);

    // Damping that lags by half a step leaves Δt ≤ (2/ω) (√(1 + ζ²) − ζ), where ζ is that of the tangent.
    let ratio = linear + quadratic * 2.0;
    let critical = undamped / ((ratio * ratio + 1.0).sqrt() + ratio);
    Stability {
        critical: cell
            .jacobian
            .if_positive(critical.positive_part(), rows.zero),
        viscous_stress,
        viscous_work,
    }
}
