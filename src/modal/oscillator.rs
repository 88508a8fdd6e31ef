//! One mode in time: q̈ + 2ζω (q̇ − ḃ) + ω² q = F, where b is the mode's share of the supports' own motion.
//!
//! A step is exact for F and b that are linear within it (Nigam and Jennings, 1969), at any ω Δt.

use nalgebra::{Matrix4, Vector4};

/// What drives a mode at one time.
#[derive(Clone, Copy, Default)]
pub struct Drive {
    /// F.
    pub force: f64,
    /// The part of it that comes from the supports: ω² b.
    pub of_supports: f64,
}

#[derive(Clone)]
pub struct Oscillator {
    /// ω² and 2ζω.
    square: f64,
    damping: f64,
    time_step: f64,
    /// One step of (y, Δt ẏ, Δt² f, Δt³ ḟ), for ÿ + 2ζω ẏ + ω² y = f.
    propagator: Matrix4<f64>,
    pub position: f64,
    pub velocity: f64,
    pub dissipated: f64,
}

impl Oscillator {
    pub fn new(square: f64, damping_ratio: f64, time_step: f64) -> Self {
        let damping = 2.0 * damping_ratio * square.sqrt();
        #[rustfmt::skip]
        let rates = Matrix4::new(
            0.0, 1.0, 0.0, 0.0,
            -square * time_step * time_step, -damping * time_step, 1.0, 0.0,
            0.0, 0.0, 0.0, 1.0,
            0.0, 0.0, 0.0, 0.0,
        );
        Self {
            square,
            damping,
            time_step,
            propagator: rates.exp(),
            position: 0.0,
            velocity: 0.0,
            dissipated: 0.0,
        }
    }

    /// b.
    fn base(&self, drive: Drive) -> f64 {
        if self.square > 0.0 {
            drive.of_supports / self.square
        } else {
            0.0
        }
    }

    /// Takes a step in y = q − b.
    pub fn step(&mut self, now: Drive, next: Drive) {
        let dt = self.time_step;
        let bases = [self.base(now), self.base(next)];
        let base_speed = (bases[1] - bases[0]) / dt;
        let loads = [now, next].map(|drive| drive.force - drive.of_supports);
        let before = [self.position - bases[0], self.velocity - base_speed];
        let state = Vector4::new(
            before[0],
            dt * before[1],
            dt * dt * loads[0],
            dt * dt * (loads[1] - loads[0]),
        );
        let state = self.propagator * state;
        let after = [state[0], state[1] / dt];
        if self.damping > 0.0 {
            self.dissipated += self.loss(before, after, loads);
        }
        self.position = after[0] + bases[1];
        self.velocity = after[1] + base_speed;
    }

    /// ∫ f ẏ less the gain in energy. The work is taken by parts, and the equation of motion gives ∫ y.
    fn loss(&self, [y0, v0]: [f64; 2], [y1, v1]: [f64; 2], [f0, f1]: [f64; 2]) -> f64 {
        let mean =
            (f0.midpoint(f1) - (v1 - v0 + self.damping * (y1 - y0)) / self.time_step) / self.square;
        let work = f1 * y1 - f0 * y0 - (f1 - f0) * mean;
        let gain = (v1 * v1 - v0 * v0 + self.square * (y1 * y1 - y0 * y0)) / 2.0;
        work - gain
    }

    /// The acceleration, with the damping force as a part of it.
    pub fn inertia(&self, drive: Drive) -> f64 {
        drive.force - self.square * self.position
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_step_load_gives_the_closed_form_at_any_step(ratio in 0.0..0.99_f64, angle in 1e-3..50.0_f64) {
            let omega = 3.0;
            let mut oscillator = Oscillator::new(omega * omega, ratio, angle / omega);
            let drive = Drive { force: omega * omega, of_supports: 0.0 };
            for _ in 0..20 {
                oscillator.step(drive, drive);
            }
            let root = (1.0 - ratio * ratio).sqrt();
            let (sine, cosine) = (20.0 * angle * root).sin_cos();
            let exact = 1.0 - (-20.0 * angle * ratio).exp() * (cosine + ratio / root * sine);
            prop_assert!((oscillator.position - exact).abs() < 1e-9);
        }
    }

    #[test]
    fn the_loss_under_a_ramp_is_the_integral_of_the_damping_power() {
        let drive = |time: f64| Drive {
            force: 1.0 + time,
            of_supports: 0.0,
        };
        let mut coarse = Oscillator::new(4.0, 0.3, 2.0);
        coarse.step(drive(0.0), drive(2.0));
        let mut fine = Oscillator::new(4.0, 0.3, 1e-3);
        let mut integral = 0.0;
        for step in 0..2000 {
            let before = fine.velocity;
            fine.step(drive(1e-3 * step as f64), drive(1e-3 * (step + 1) as f64));
            integral += 1e-3 * 1.2 * before.midpoint(fine.velocity).powi(2);
        }
        assert!((coarse.dissipated / integral - 1.0).abs() < 1e-5);
    }
}
