//! Central differences in time (Belytschko, Liu and Moran, *Nonlinear Finite Elements for Continua and Structures*).
//!
//! With u⁻, u and u⁺ at three steps in turn, m ü + α m u̇ + K u = f becomes
//!
//! ```text
//! m (u⁺ − 2u + u⁻) / Δt² + α m (u⁺ − u⁻) / 2Δt + K u = f
//!
//! u⁺ = u + b (u − u⁻) − s (K u − f) / m,    β = α Δt / 2,   b = (1 − β) / (1 + β),   s = Δt² / (1 + β)
//! ```
//!
//! It is stable while Δt ≤ 2/ω. The kernels take this step for a whole layer with f = 0, in the same pass as K u;
//! `constraints` then corrects the few nodes that are loaded or held.

use crate::Point;

/// The time step and the number of steps.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub end_time: f64,
    pub steps: usize,
}

impl Clock {
    pub fn time_step(self) -> f64 {
        self.end_time / self.steps as f64
    }

    pub fn time(self, step: usize) -> f64 {
        self.end_time * (step as f64 / self.steps as f64)
    }
}

/// A node's displacement at three steps in turn.
#[derive(Clone, Copy, Default)]
pub struct Track {
    pub before: Point,
    pub now: Point,
    pub after: Point,
}

/// A node's motion at one step.
#[derive(Clone, Copy)]
pub struct Kinematics {
    pub displacement: Point,
    pub velocity: Point,
    pub acceleration: Point,
}

#[derive(Clone, Copy)]
pub struct CentralDifference {
    /// Δt.
    pub time_step: f64,
    /// β.
    pub damping: f64,
}

/// u⁺ from b, u, u⁻ and the push s K u / m.
#[inline(always)]
pub fn next_displacement(inertia: f64, now: f64, before: f64, push: f64) -> f64 {
    now + (inertia * (now - before) - push)
}

impl CentralDifference {
    /// `mass_damping` is α.
    pub fn new(time_step: f64, mass_damping: f64) -> Self {
        Self {
            time_step,
            damping: mass_damping * time_step / 2.0,
        }
    }

    /// b.
    pub fn inertia(self) -> f64 {
        (1.0 - self.damping) / (1.0 + self.damping)
    }

    /// s.
    pub fn scale(self) -> f64 {
        self.time_step * self.time_step / (1.0 + self.damping)
    }

    /// The half step at the start, u⁻¹ = u⁰ − Δt v⁰ + Δt² a⁰ / 2, is found from a trial step with u⁻ = u⁰ − Δt v⁰.
    /// That gives u⁺ = u⁰ + Δt v⁰ + s a⁰, so Δt² a⁰ / 2 is this share of u⁺ − u⁰ − Δt v⁰.
    pub fn share_of_trial_step(self) -> f64 {
        (1.0 + self.damping) / 2.0
    }

    pub fn kinematics(self, Track { before, now, after }: Track) -> Kinematics {
        Kinematics {
            displacement: now,
            velocity: (after - before) / (2.0 * self.time_step),
            acceleration: ((after - now) - (now - before)) / (self.time_step * self.time_step),
        }
    }
}
