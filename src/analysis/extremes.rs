//! The extremes of a run so far: each point's peak stress, and each crack's least and greatest K.

use super::records::PeakStress;
use super::state::{NamedArrays, State};
use crate::Point;
use crate::fracture::{FractureRow, Method};
use crate::scenario::{Analysis, Spec};
use crate::util::text::short;

/// The shares of the greatest |K| by which K_I falls below zero from noise alone, in dynamics and in statics.
const DYNAMIC_NOISE: f64 = 0.03;
const STATIC_NOISE: f64 = 0.005;

#[derive(Clone, Copy, Default)]
struct Intensities {
    least_opening: f64,
    greatest: f64,
}

#[derive(Clone, Default)]
pub struct Extremes {
    /// The peak von Mises stress at each point of the field mesh, and the highest of them.
    pub stresses: Vec<f64>,
    pub peak_stress: Option<PeakStress>,
    /// For each crack.
    intensities: Vec<Intensities>,
}

impl Extremes {
    pub fn add_stresses(&mut self, time: f64, points: &[Point], stresses: &[f64]) {
        self.stresses.resize(stresses.len(), 0.0);
        for ((peak, &von_mises), &at) in self.stresses.iter_mut().zip(stresses).zip(points) {
            *peak = peak.max(von_mises);
            if self
                .peak_stress
                .is_none_or(|highest| von_mises > highest.von_mises)
            {
                self.peak_stress = Some(PeakStress {
                    von_mises,
                    at,
                    time,
                });
            }
        }
    }

    pub fn add_intensities(&mut self, spec: &Spec, rows: &[FractureRow]) {
        self.intensities
            .resize(spec.cracks.len(), Intensities::default());
        for row in rows.iter().filter(|row| row.method == Method::Theta) {
            let own = &mut self.intensities[row.crack];
            own.least_opening = own.least_opening.min(row.k[0]);
            own.greatest = own.greatest.max(Point::from(row.k).norm());
        }
    }

    /// Whether a crack's K_I has been negative by more than its noise.
    pub fn has_closed(&self, spec: &Spec, crack: usize) -> bool {
        let noise = match spec.analysis {
            Analysis::Explicit(_) | Analysis::Modal(_) => DYNAMIC_NOISE,
            Analysis::Static { .. } => STATIC_NOISE,
        };
        let k = self.intensities.get(crack);
        k.is_some_and(|k| k.least_opening < -noise * k.greatest)
    }

    /// Names the cracks whose lips have overlapped at a front.
    pub fn warnings(&self, spec: &Spec) -> Vec<String> {
        let mut warnings = Vec::new();
        for (index, (crack, k)) in spec.cracks.iter().zip(&self.intensities).enumerate() {
            if self.has_closed(spec, index) {
                warnings.push(format!(
                    "the lips of the crack `{}` overlap (K_I < 0, down to {}): there is no \
                     contact, so its results do not hold then",
                    crack.name,
                    short(k.least_opening)
                ));
            }
        }
        warnings
    }

    pub fn save(&self, arrays: &mut NamedArrays) {
        let highest = self
            .peak_stress
            .iter()
            .flat_map(|peak| [peak.von_mises, peak.at.x, peak.at.y, peak.at.z, peak.time]);
        let intensities = self
            .intensities
            .iter()
            .flat_map(|k| [k.least_opening, k.greatest]);
        arrays.add("peak_stresses", self.stresses.clone());
        arrays.add("highest_stress", highest.collect());
        arrays.add("intensities", intensities.collect());
    }

    pub fn restore(state: &mut State) -> Self {
        let peak_stress = match state.take("highest_stress")[..] {
            [von_mises, x, y, z, time] => Some(PeakStress {
                von_mises,
                at: Point::new(x, y, z),
                time,
            }),
            _ => None,
        };
        let intensities = state.take("intensities");
        let (pairs, _) = intensities.as_chunks();
        let intensities = pairs
            .iter()
            .map(|&[least_opening, greatest]| Intensities {
                least_opening,
                greatest,
            })
            .collect();
        Self {
            stresses: state.take("peak_stresses"),
            peak_stress,
            intensities,
        }
    }
}
