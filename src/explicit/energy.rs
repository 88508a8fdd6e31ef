//! The energy balance.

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
