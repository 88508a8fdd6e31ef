//! The field around a tip that runs at a speed v (Freund, *Dynamic Fracture Mechanics*, 1990, chapters 4 to 6).
//!
//! With α = √(1 − v²/c²) for pressure and for shear waves, each mode's displacement is a sum of √(x + i α y) over the
//! two, divided by Rayleigh's function D = 4 α_p α_s − (1 + α_s²)².

use std::f64::consts::TAU;

use nalgebra::{Complex, Matrix2, Vector2};

use crate::material::Elasticity;

/// The least speed that the formulas are given, over that of shear waves. They are 0/0 at rest; here they differ from
/// Williams's by 1e-6, and have lost no more than that to rounding.
const SLOWEST: f64 = 1e-3;

/// Enough halvings to find Rayleigh's speed to rounding.
const BISECTIONS: usize = 60;

/// The speeds of a material's waves.
#[derive(Clone, Copy)]
pub struct Waves {
    mu: f64,
    pub pressure: f64,
    pub shear: f64,
    pub rayleigh: f64,
}

/// Modes I and II for a unit K, at one speed.
pub struct TipField {
    /// α of pressure waves and of shear waves.
    alphas: [f64; 2],
    /// By mode and by wave: u = Re(a √z).
    amplitudes: [[Vector2<Complex<f64>>; 2]; 2],
    /// G/K² of each mode.
    pub release_rates: [f64; 2],
}

/// A mode at a point, in the frame of the tip.
#[derive(Clone, Copy, Default)]
pub struct ModeValue {
    pub displacement: Vector2<f64>,
    pub gradient: Matrix2<f64>,
    /// ∂²u/∂x².
    pub bending: Vector2<f64>,
}

fn alphas(speed: f64, waves: [f64; 2]) -> [f64; 2] {
    waves.map(|wave| (1.0 - (speed / wave).powi(2)).sqrt())
}

fn rayleigh_function([pressure, shear]: [f64; 2]) -> f64 {
    4.0 * pressure * shear - (1.0 + shear * shear).powi(2)
}

/// √(x + i y). Behind the tip it goes on past the axis up to the crack itself, whose `left` side has y > 0.
fn root(x: f64, y: f64, left: bool) -> Complex<f64> {
    let larger = (((x * x + y * y).sqrt() + x.abs()) / 2.0).sqrt();
    let smaller = y / (2.0 * larger);
    match (x >= 0.0, left) {
        (true, _) => Complex::new(larger, smaller),
        (false, true) => Complex::new(smaller, larger),
        (false, false) => Complex::new(-smaller, -larger),
    }
}

impl Waves {
    pub fn new(elasticity: &Elasticity, density: f64) -> Self {
        let pressure = (elasticity.wave_modulus() / density).sqrt();
        let shear = (elasticity.mu / density).sqrt();
        let mut slow = SLOWEST * shear;
        let mut fast = shear;
        for _ in 0..BISECTIONS {
            let middle = slow.midpoint(fast);
            if rayleigh_function(alphas(middle, [pressure, shear])) > 0.0 {
                slow = middle;
            } else {
                fast = middle;
            }
        }
        Self {
            mu: elasticity.mu,
            pressure,
            shear,
            rayleigh: slow,
        }
    }

    /// For a speed under Rayleigh's.
    pub fn field(&self, speed: f64) -> TipField {
        let speed = speed.max(SLOWEST * self.shear);
        let alphas = alphas(speed, [self.pressure, self.shear]);
        let [p, s] = alphas;
        let rayleigh = rayleigh_function(alphas);
        let scale = 2.0 / (self.mu * rayleigh * TAU.sqrt());
        let sum = 1.0 + s * s;
        let of_real = |factor: f64| Complex::new(scale * factor, 0.0);
        let of_imaginary = |factor: f64| Complex::new(0.0, -scale * factor);
        let opening = [
            Vector2::new(of_real(sum), of_imaginary(-p * sum)),
            Vector2::new(of_real(-2.0 * p * s), of_imaginary(2.0 * p)),
        ];
        let sliding = [
            Vector2::new(of_imaginary(2.0 * s), of_real(2.0 * p * s)),
            Vector2::new(of_imaginary(-s * sum), of_real(-sum)),
        ];
        TipField {
            alphas,
            amplitudes: [opening, sliding],
            release_rates: alphas.map(|alpha| alpha * (1.0 - s * s) / (2.0 * self.mu * rayleigh)),
        }
    }

    /// k(v), the K_I of a running tip over that of one at rest in its place. It follows from Freund's
    /// G(v) ≈ (1 − v/c_R) G(0), and is within 3% of his exact function up to two thirds of Rayleigh's speed.
    pub fn k(&self, speed: f64) -> f64 {
        let rate = |speed| self.field(speed).release_rates[0];
        ((1.0 - speed / self.rayleigh) * rate(0.0) / rate(speed)).sqrt()
    }
}

impl TipField {
    /// Both modes at a point other than the tip.
    pub fn at(&self, x: &Vector2<f64>, left: bool) -> [ModeValue; 2] {
        let mut modes = [ModeValue::default(); 2];
        for (wave, alpha) in self.alphas.into_iter().enumerate() {
            let value = root(x.x, alpha * x.y, left);
            let slope = value.inv() * 0.5;
            let slope_across = slope * Complex::new(0.0, alpha);
            let bending = slope * slope * slope * -2.0;
            for (mode, amplitudes) in modes.iter_mut().zip(&self.amplitudes) {
                let real = |factor: Complex<f64>| amplitudes[wave].map(|a| (a * factor).re);
                mode.displacement += real(value);
                mode.gradient += Matrix2::from_columns(&[real(slope), real(slope_across)]);
                mode.bending += real(bending);
            }
        }
        modes
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Matrix3;
    use proptest::prelude::*;

    use super::*;
    use crate::material::ModelKind;
    use crate::util::testing::seeded;

    const DENSITY: f64 = 8000.0;

    fn steel() -> Elasticity {
        Elasticity::new(ModelKind::Axisymmetric, 210e9, 0.3)
    }

    fn stress(field: &TipField, mode: usize, x: Vector2<f64>) -> Matrix3<f64> {
        let gradient = field.at(&x, x.y >= 0.0)[mode].gradient;
        steel().stress(&gradient.fixed_resize(0.0))
    }

    #[test]
    fn k_is_near_freunds_exact_function() {
        let waves = Waves::new(&steel(), DENSITY);
        assert!((waves.rayleigh / waves.shear - 0.9274).abs() < 1e-4);
        for (speed, exact) in [(500.0, 0.8972), (1000.0, 0.7829), (1500.0, 0.6524)] {
            assert!((waves.k(speed) / exact - 1.0).abs() < 0.03, "{speed}");
        }
    }

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn each_mode_has_a_unit_k_free_lips_and_obeys_newton(
            speed in 100.0..2800.0, angle in -3.0..3.0_f64, mode in 0..2_usize,
        ) {
            let field = Waves::new(&steel(), DENSITY).field(speed);
            let ahead = stress(&field, mode, Vector2::x()) * TAU.sqrt();
            prop_assert!((ahead[(1 - mode, 1)] - 1.0).abs() < 1e-9 && ahead[(mode, 1)].abs() < 1e-9);
            prop_assert!(stress(&field, mode, -Vector2::x()).column(1).norm() < 1e-9);

            let x = Vector2::new(angle.cos(), angle.sin());
            let derivative = |axis: usize| {
                let step = Vector2::ith(axis, 1e-4);
                (stress(&field, mode, x + step) - stress(&field, mode, x - step)).column(axis).xy() / 2e-4
            };
            let inertia = field.at(&x, x.y >= 0.0)[mode].bending * (DENSITY * speed * speed);
            prop_assert!((derivative(0) + derivative(1) - inertia).norm() < 1e-4 * (1.0 + inertia.norm()));
        }
    }
}
