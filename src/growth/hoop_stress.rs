//! The criterion of the greatest hoop stress (Erdogan and Sih, 1963).

use std::f64::consts::FRAC_PI_2;

use nalgebra::Rotation3;

use crate::Point;

/// Beside a negative K_I, a K_II under this share of it is the noise of the mesh.
const NOISE: f64 = 0.02;

/// What drives a tip.
#[derive(Clone, Copy, Default)]
pub struct Drive {
    /// From e₁ towards e₂.
    pub angle: f64,
    /// The hoop stress in that direction, times √(2πr). It is K_I in pure opening, and never negative.
    pub intensity: f64,
}

impl Drive {
    /// θ = 2 atan(−2 K_II / (K_I + √(K_I² + 8 K_II²))), and K = cos(θ/2) (K_I cos²(θ/2) − 1.5 K_II sin θ).
    ///
    /// K_I may be negative, as at a notch with a width. The crack still turns by no more than a right angle.
    pub fn at_notch(k1: f64, k2: f64) -> Self {
        let best = 2.0 * (-2.0 * k2).atan2(k1 + k1.hypot(8.0_f64.sqrt() * k2));
        let angle = best.clamp(-FRAC_PI_2, FRAC_PI_2);
        let half = (angle / 2.0).cos();
        let intensity = half * (k1 * half * half - 1.5 * k2 * angle.sin());
        if intensity > 0.0 {
            Self { angle, intensity }
        } else {
            Self::default()
        }
    }

    /// The same between lips that close, so that K_I stays at zero.
    pub fn at_crack(k1: f64, k2: f64) -> Self {
        if k2.abs() < -NOISE * k1 {
            return Self::default();
        }
        Self::at_notch(k1.max(0.0), k2)
    }

    /// The direction in which a tip in the plane goes on.
    pub fn direction(&self, ahead: &Point) -> Point {
        Rotation3::from_axis_angle(&Point::z_axis(), self.angle) * ahead
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::util::testing::seeded;

    #[test]
    fn the_classical_angles() {
        for (k1, k2, degrees) in [(1.0, 0.0, 0.0), (1.0, 1.0, -53.130), (0.0, -1.0, 70.529)] {
            assert!((Drive::at_crack(k1, k2).angle.to_degrees() - degrees).abs() < 1e-3);
        }
        assert_eq!(Drive::at_notch(-1.0, 0.0).intensity, 0.0);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn no_direction_has_a_greater_hoop_stress(
            k1 in -1.0..1.0, k2 in -1.0..1.0, angle in -FRAC_PI_2..FRAC_PI_2,
        ) {
            // Williams's σ_θθ.
            let (half, three_halves) = (angle / 2.0, 1.5 * angle);
            let hoop = k1 * (3.0 * half.cos() + three_halves.cos()) / 4.0
                - k2 * 0.75 * (half.sin() + three_halves.sin());
            prop_assert!(hoop <= Drive::at_notch(k1, k2).intensity + 1e-12);
        }
    }
}
