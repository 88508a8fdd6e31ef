//! Williams's fields for a unit K in each mode, carried along a curved front.

use nalgebra::Matrix3;

use crate::Point;
use crate::geometry::Tip;
use crate::material::Elasticity;
use crate::model::{Local, branch_functions};

/// One mode's field at a point.
#[derive(Clone, Copy)]
pub struct Auxiliary {
    /// H, the displacement gradient of the plane field, and its stress.
    pub gradient: Matrix3<f64>,
    pub stress: Matrix3<f64>,
    /// ∂H/∂x₃ and div σ. They vanish for a straight front, where the field is compatible and in equilibrium.
    pub turning: Matrix3<f64>,
    pub imbalance: Point,
}

/// The three modes at `x`, beside a tip where the front has a curvature de₃/ds.
pub fn modes(
    elasticity: &Elasticity,
    tip: &Tip,
    curvature: &Point,
    x: &Point,
    plus: bool,
) -> [Auxiliary; 3] {
    let offset = x - tip.at;
    let [e1, e2, e3] = [tip.ahead, tip.normal, tip.along()];
    let [f1, f2, f3, f4] = branch_functions(&Local::new(offset.dot(&e1), offset.dot(&e2)), plus)
        .map(|(_, g)| (e1 * g.x + e2 * g.y).transpose());
    let kappa = elasticity.kolosov();
    let scale = 1.0 / (2.0 * elasticity.mu * std::f64::consts::TAU.sqrt());
    let gradients = [
        e1 * (f2 * (kappa - 1.0) + f3) + e2 * (f1 * (kappa + 1.0) - f4),
        e1 * (f1 * (kappa + 1.0) + f4) - e2 * (f2 * (kappa - 1.0) - f3),
        e3 * f1 * 4.0,
    ];
    // Along the front the frame spins at the rate W, and any tensor T that it carries changes by W T − T W.
    let spin = (curvature * e3.transpose() - e3 * curvature.transpose())
        / (1.0 - curvature.dot(&offset)).max(1e-3);
    gradients.map(|gradient| {
        let gradient = gradient * scale;
        let rate = |tensor: &Matrix3<f64>| spin * tensor - tensor * spin;
        let stress = elasticity.stress(&gradient);
        Auxiliary {
            gradient,
            stress,
            turning: rate(&gradient),
            imbalance: rate(&stress) * e3,
        }
    })
}

/// Irwin's formula: G = (K_I² + K_II²)/E′ + K_III²/2μ.
pub fn irwin(elasticity: &Elasticity, [k1, k2, k3]: [f64; 3]) -> f64 {
    (k1 * k1 + k2 * k2) / elasticity.plane_modulus() + k3 * k3 / (2.0 * elasticity.mu)
}
