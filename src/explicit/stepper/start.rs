//! The state at t = 0.

use rayon::prelude::*;

use super::{NodalField, Stepper};
use crate::Result;
use crate::model::level;

/// Fewer numbers than this are not worth a thread of their own.
const LEAST_SHARE: usize = 1 << 16;

/// A held unknown's slot, and its values at the first two steps.
struct HeldStart {
    slot: usize,
    now: f64,
    next: f64,
}

impl Stepper<'_> {
    /// Sets u⁰, and u⁻¹ = u⁰ − Δt v⁰ + Δt² a⁰/2. A field that is not given is zero.
    pub fn start(
        &mut self,
        displacement: Option<NodalField>,
        velocity: Option<NodalField>,
    ) -> Result<()> {
        let held = self.held_start()?;
        let [now, _] = &mut self.arrays;
        if let Some(displacement) = displacement {
            self.layout
                .update(now.values_mut(), |node, _| displacement(node));
        }
        for unknown in &held {
            now.values_mut()[unknown.slot] = unknown.now;
        }

        // A trial step gives the acceleration.
        self.step_back(velocity, &held, 0.0);
        self.sweep(&[false])?;
        self.step_back(velocity, &held, self.scheme.share_of_trial_step());
        Ok(())
    }

    fn held_start(&self) -> Result<Vec<HeldStart>> {
        let dim = self.layout.dim;
        let now = self.channels.at(0.0)?;
        let next = self.channels.at(self.clock.time(1))?;
        let mut starts = Vec::new();
        for held in &self.supports.held {
            if let Some(place) = self.layout.find(held.unknown / dim) {
                let slot = place.slot + held.unknown % dim * self.layout.stride;
                starts.push(HeldStart {
                    slot,
                    now: level(&held.value, &now),
                    next: level(&held.value, &next),
                });
            }
        }
        Ok(starts)
    }

    /// Replaces the trial step's u⁺ by u⁻¹ = u⁰ − Δt v⁰ + share · (u⁺ − u⁰ − Δt v⁰).
    fn step_back(&mut self, velocity: Option<NodalField>, held: &[HeldStart], share: f64) {
        let [now, other] = &mut self.arrays;
        let pairs = other
            .values_mut()
            .par_iter_mut()
            .zip(now.values())
            .with_min_len(LEAST_SHARE);
        pairs.for_each(|(trial, u)| *trial = u + (*trial - u) * share);
        if let Some(velocity) = velocity {
            let duration = self.scheme.time_step * (1.0 + share);
            self.layout.update(other.values_mut(), |node, value| {
                value - velocity(node) * duration
            });
        }
        for unknown in held {
            other.values_mut()[unknown.slot] = 2.0 * unknown.now - unknown.next;
        }
    }
}
