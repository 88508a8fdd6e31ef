//! The energy balance. Work and dissipation are summed by the trapezoidal rule.

use serde::{Deserialize, Serialize};

use super::central_difference::CentralDifference;

/// The energies of a model at one time. Kinetic + strain + dissipated − external work is constant.
#[derive(Clone, Copy, Debug, Default)]
pub struct Energies {
    pub kinetic: f64,
    pub strain: f64,
    pub external_work: f64,
    pub dissipated: f64,
}

impl Energies {
    /// In the order of the columns of `energy.csv`.
    pub fn columns(&self) -> [f64; 4] {
        [
            self.kinetic,
            self.strain,
            self.external_work,
            self.dissipated,
        ]
    }

    pub fn from_columns([kinetic, strain, external_work, dissipated]: [f64; 4]) -> Self {
        Self {
            kinetic,
            strain,
            external_work,
            dissipated,
        }
    }
}

/// One step's sums over some nodes.
#[derive(Clone, Copy, Default)]
pub struct EnergySums {
    /// Σ m |u⁺ − u⁻|².
    pub motion: f64,
    /// s uᵀ K u.
    pub strain: f64,
    /// Σ f · (u − u⁻) and Σ f · (u⁺ − u), over loads and reactions.
    pub work_behind: f64,
    pub work_ahead: f64,
    /// Σ v · C v, over the dashpots.
    pub absorbed: f64,
}

impl EnergySums {
    pub const COUNT: usize = 5;

    /// Adds a part of the strain energy that the supports alone decide, from its values at three steps in turn.
    pub fn add_imposed_energy(
        &mut self,
        scheme: CentralDifference,
        [before, now, after]: [f64; 3],
    ) {
        self.strain += 2.0 * scheme.scale() * now;
        self.work_behind += now - before;
        self.work_ahead += after - now;
    }

    /// As numbers that layers and ranks can add up.
    pub fn to_array(self) -> [f64; Self::COUNT] {
        [
            self.motion,
            self.strain,
            self.work_behind,
            self.work_ahead,
            self.absorbed,
        ]
    }

    pub fn from_array(
        [motion, strain, work_behind, work_ahead, absorbed]: [f64; Self::COUNT],
    ) -> Self {
        Self {
            motion,
            strain,
            work_behind,
            work_ahead,
            absorbed,
        }
    }
}

/// The external work and the dissipation up to half a step before the current one.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct EnergyTotals {
    pub external_work: f64,
    pub dissipated: f64,
}

impl EnergyTotals {
    /// The energies at a step. The totals move on to half a step after it.
    pub fn account(
        &mut self,
        scheme: CentralDifference,
        step: usize,
        sums: EnergySums,
    ) -> Energies {
        let CentralDifference { time_step, damping } = scheme;
        // The corrections can leave a sum that rounds to below zero; a NaN must still show.
        let motion = if sums.motion < 0.0 { 0.0 } else { sums.motion };
        let kinetic = motion / (8.0 * time_step.powi(2));
        let strain = sums.strain * (1.0 + damping) / (2.0 * time_step.powi(2));
        let lost_in_half_step = 2.0 * damping * kinetic + sums.absorbed * time_step / 2.0;

        let mut energies = Energies {
            kinetic,
            strain,
            ..Energies::default()
        };
        if step > 0 {
            energies.external_work = self.external_work + sums.work_behind / 2.0;
            energies.dissipated = self.dissipated + lost_in_half_step;
        }
        self.external_work = energies.external_work + sums.work_ahead / 2.0;
        self.dissipated = energies.dissipated + lost_in_half_step;
        energies
    }
}
