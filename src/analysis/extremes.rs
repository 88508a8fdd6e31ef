//! The extremes of a run so far: each point's peak stress, and each crack's least and greatest K.

use super::PeakStress;
use crate::Point;
use crate::fracture::{FractureRow, Method};
use crate::scenario::{Analysis, Spec};
use crate::util::text::short;

#[derive(Clone, Default)]
pub struct Extremes {
    /// The peak von Mises stress at each point of the field mesh.
    pub stresses: Vec<f64>,
    /// The highest of them, its position and its time.
    pub highest: Vec<f64>,
    /// For each crack in turn, the least K_I and the greatest |K|.
    pub intensities: Vec<f64>,
}

impl Extremes {
    pub fn add_stresses(&mut self, time: f64, points: &[Point], stresses: &[f64]) {
        self.stresses.resize(stresses.len(), 0.0);
        for ((peak, &stress), x) in self.stresses.iter_mut().zip(stresses).zip(points) {
            *peak = peak.max(stress);
            if self.highest.first().is_none_or(|&highest| stress > highest) {
                self.highest = vec![stress, x.x, x.y, x.z, time];
            }
        }
    }

    pub fn add_intensities(&mut self, spec: &Spec, rows: &[FractureRow]) {
        self.intensities.resize(2 * spec.cracks.len(), 0.0);
        for row in rows.iter().filter(|row| row.method == Method::Theta) {
            let own = &mut self.intensities[2 * row.crack..];
            (own[0], own[1]) = (own[0].min(row.k[0]), own[1].max(Point::from(row.k).norm()));
        }
    }

    pub fn peak_stress(&self) -> Option<PeakStress> {
        let [von_mises, x, y, z, time] = self.highest[..] else {
            return None;
        };
        Some(PeakStress {
            von_mises,
            at: Point::new(x, y, z),
            time,
        })
    }

    /// Names the cracks whose lips have overlapped by more than the noise in K.
    pub fn warnings(&self, spec: &Spec) -> Vec<String> {
        let noise = if matches!(spec.analysis, Analysis::Explicit(_)) {
            0.03
        } else {
            0.005
        };
        let closed = spec
            .cracks
            .iter()
            .zip(self.intensities.chunks(2))
            .filter(|(_, k)| k[0] < -noise * k[1]);
        let words = |name: &str, k: f64| {
            format!(
                "the lips of the crack `{name}` overlap (K_I < 0, down to {}): there is no contact, so its results do not hold then",
                short(k)
            )
        };
        closed.map(|(crack, k)| words(&crack.name, k[0])).collect()
    }
}
