//! The return to the von Mises surface, by the backward Euler rule (Simo and Hughes, *Computational Inelasticity*).
//!
//! The trial stress has up to two parts, with q² = q₁² + q₂². A plastic strain Δ shrinks each by σ / (σ + k Δ), where σ is
//! the flow stress, and Δ is what makes q = σ.
//!
//! | model | first part | k₁ | second part | k₂ |
//! | --- | --- | --- | --- | --- |
//! | bar | none | | the stress | E |
//! | plane stress | the mean in the plane | E / 2 (1 − ν) | the rest | 3μ |
//! | any other | none | | the deviator | 3μ |

use super::hardening::Flow;

/// Newton's method ends when q is within this share of σ, or Δ within this share of its range.
const ON_SURFACE: f64 = 1e-11;

/// Enough for bisection alone to get there.
const MOST_ITERATIONS: usize = 60;

#[derive(Clone, Copy)]
pub struct Part {
    /// Its q².
    pub square: f64,
    /// k.
    pub stiffness: f64,
}

pub struct Return {
    /// Δ.
    pub increment: f64,
    /// σ.
    pub stress: f64,
}

/// `flow` gives σ for each Δ. The trial stress must exceed `strength`, which is about σ for Δ = 0.
pub fn radial_return(parts: [Part; 2], strength: f64, flow: impl Fn(f64) -> Flow) -> Return {
    let trial = (parts[0].square + parts[1].square).sqrt();
    let range = trial / parts[0].stiffness.min(parts[1].stiffness);
    let mut too_little = 0.0;
    let mut too_much = range;
    let mut increment = (trial - strength) / parts[0].stiffness.max(parts[1].stiffness);
    let mut iterations = 0;
    loop {
        // σ/q − 1 is all but linear in Δ.
        let Flow { stress, slope } = flow(increment);
        let mut square = 0.0;
        let mut fall = 0.0;
        for Part {
            square: own,
            stiffness,
        } in parts
        {
            let inverse = (stress + stiffness * increment).recip();
            square += own * inverse.powi(2);
            fall += own * inverse.powi(3) * (slope + stiffness);
        }
        let ratio = square.sqrt().recip();
        if ratio < 1.0 {
            too_little = increment;
        } else {
            too_much = increment;
        }
        iterations += 1;
        let is_found =
            (ratio - 1.0).abs() < ON_SURFACE || too_much - too_little < ON_SURFACE * range;
        if is_found || iterations == MOST_ITERATIONS {
            return Return { increment, stress };
        }
        increment -= (ratio - 1.0) / (fall * ratio.powi(3));
        if !(increment > too_little && increment <= too_much) {
            increment = too_little.midpoint(too_much);
        }
    }
}
