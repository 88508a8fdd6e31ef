//! Isotropic hardening: the flow stress as a function of the equivalent plastic strain, its rate and the temperature.

#[derive(Clone, Debug)]
pub enum Hardening {
    /// σ = σ_y + H εₚ.
    Linear {
        initial: f64,
        modulus: f64,
    },
    /// Rows of εₚ and σ, from εₚ = 0 on. It is linear between them, and keeps its last stress.
    Table(Vec<[f64; 2]>),
    JohnsonCook(JohnsonCook),
}

/// σ = (a + b εₚⁿ) (1 + c ln ε̇ₚ/ε̇₀) (1 − θᵐ), after Johnson and Cook (1983). Below ε̇₀ the rate has no effect.
#[derive(Clone, Copy, Debug)]
pub struct JohnsonCook {
    pub a: f64,
    pub b: f64,
    pub n: f64,
    pub c: f64,
    /// ε̇₀.
    pub rate: f64,
    pub softening: Option<Softening>,
}

/// Adiabatic heating, in terms of θ = (T − T_room) / (T_melt − T_room).
#[derive(Clone, Copy, Debug)]
pub struct Softening {
    pub m: f64,
    /// The plastic work on a unit of mass that takes θ from 0 to 1: cₚ (T_melt − T_room) / β.
    pub work_to_melt: f64,
}

/// A flow stress, and its derivative by the increment of plastic strain.
#[derive(Clone, Copy)]
pub struct Flow {
    pub stress: f64,
    pub slope: f64,
}

impl Hardening {
    /// The flow stress at room temperature, once εₚ has grown from `strain` by `increment` within `duration`.
    pub fn flow(&self, strain: f64, increment: f64, duration: f64) -> Flow {
        let reached = strain + increment;
        match self {
            Self::Linear { initial, modulus } => Flow {
                stress: initial + modulus * reached,
                slope: *modulus,
            },
            Self::Table(rows) => interpolate(rows, reached),
            Self::JohnsonCook(law) => law.flow(reached, increment, duration),
        }
    }

    /// The stress at which it first yields.
    pub fn initial(&self) -> f64 {
        self.flow(0.0, 0.0, f64::INFINITY).stress
    }

    pub fn softening(&self) -> Option<Softening> {
        match self {
            Self::JohnsonCook(law) => law.softening,
            _ => None,
        }
    }
}

fn interpolate(rows: &[[f64; 2]], strain: f64) -> Flow {
    let next = rows.partition_point(|row| row[0] <= strain).max(1);
    let [start, stress] = rows[next - 1];
    let slope = match rows.get(next) {
        Some([end, later]) => (later - stress) / (end - start),
        None => 0.0,
    };
    Flow {
        stress: stress + slope * (strain - start),
        slope,
    }
}

impl JohnsonCook {
    fn flow(&self, strain: f64, increment: f64, duration: f64) -> Flow {
        let gained = self.b * strain.powf(self.n);
        let stress = self.a + gained;
        // For n < 1 the curve starts upright; no solver can use that slope.
        let slope = if strain > 0.0 {
            self.n * gained / strain
        } else {
            0.0
        };
        let rate = increment / (duration * self.rate);
        if self.c == 0.0 || rate <= 1.0 {
            return Flow { stress, slope };
        }
        let factor = 1.0 + self.c * rate.ln();
        Flow {
            stress: stress * factor,
            slope: slope * factor + stress * self.c / increment,
        }
    }
}

impl Softening {
    /// 1 − θᵐ, after so much plastic work on a unit of mass. Molten material has no strength.
    pub fn factor(&self, work: f64) -> f64 {
        1.0 - (work / self.work_to_melt).clamp(0.0, 1.0).powf(self.m)
    }
}
