//! The near-tip fields of Williams (1957) for a unit K in each mode, carried along a curved front as by Gosz and
//! Moran (2002).

use nalgebra::Matrix3;

use crate::Point;
use crate::geometry::Tip;
use crate::material::{Elasticity, ModelKind};
use crate::model::{Front, Local, branch_functions};

/// The least ratio of an arc beside the front to the front's own. It keeps the centre of curvature finite.
const LEAST_STRETCH: f64 = 1e-3;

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

/// de₃/ds; an axisymmetric tip is a circle about the axis.
pub fn curvature(kind: ModelKind, front: &Front, s: f64) -> Point {
    if kind == ModelKind::Axisymmetric {
        -Point::x() / front.tips[0].at.x
    } else {
        front.curvature(s)
    }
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
    let e1 = tip.ahead;
    let e2 = tip.normal;
    let e3 = tip.along();

    // Each mode's displacement is a sum of the four branch functions, whose gradients these are.
    let local = Local::new(offset.dot(&e1), offset.dot(&e2));
    let [f1, f2, f3, f4] =
        branch_functions(&local, plus).map(|(_, g)| (e1 * g.x + e2 * g.y).transpose());
    let kappa = elasticity.kolosov();
    let scale = 1.0 / (2.0 * elasticity.mu * std::f64::consts::TAU.sqrt());
    let gradients = [
        e1 * (f2 * (kappa - 1.0) + f3) + e2 * (f1 * (kappa + 1.0) - f4),
        e1 * (f1 * (kappa + 1.0) + f4) - e2 * (f2 * (kappa - 1.0) - f3),
        e3 * f1 * 4.0,
    ];

    // Along the front the frame spins at the rate W, and any tensor T that it carries changes by W T − T W.
    let stretch = (1.0 - curvature.dot(&offset)).max(LEAST_STRETCH);
    let spin = (curvature * e3.transpose() - e3 * curvature.transpose()) / stretch;
    let rate = |tensor: &Matrix3<f64>| spin * tensor - tensor * spin;
    gradients.map(|gradient| {
        let gradient = gradient * scale;
        let stress = elasticity.stress(&gradient);
        Auxiliary {
            gradient,
            stress,
            turning: rate(&gradient),
            imbalance: rate(&stress) * e3,
        }
    })
}

/// The relation of Irwin (1957): G = (K_I² + K_II²)/E′ + K_III²/2μ.
pub fn irwin(elasticity: &Elasticity, [k1, k2, k3]: [f64; 3]) -> f64 {
    (k1 * k1 + k2 * k2) / elasticity.plane_modulus() + k3 * k3 / (2.0 * elasticity.mu)
}
