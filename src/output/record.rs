//! The samples of a run, and the figures drawn from them.

use std::collections::HashMap;

use crate::Point;
use crate::analysis::{Facts, FractureRow, GrowthRow, Method, Sample};
use crate::scenario::{Spec, Table};

const ENERGIES: [&str; 4] = ["kinetic", "strain", "external_work", "dissipated"];

/// A relative discrepancy that is worth a warning.
const DOUBTFUL: f64 = 0.1;

#[derive(Default)]
pub struct Record {
    /// The history's columns after `time`.
    pub columns: Vec<String>,
    /// The shares of the dissipated energy that have columns.
    pub losses: Vec<&'static str>,
    pub cracks: Vec<String>,
    pub samples: Vec<Sample>,
    pub growth: Vec<GrowthRow>,
}

/// One point of a front at the last time that K was sampled.
pub struct FrontPoint<'a> {
    /// Its rings and then its distances; never empty.
    pub rows: &'a [FractureRow],
    /// Time and row of the first ring, at each sample.
    pub history: Vec<(f64, &'a FractureRow)>,
}

/// The largest K_I, and when it was first reached.
pub struct Peak {
    pub k1: f64,
    pub time: f64,
}

impl FrontPoint<'_> {
    pub fn by(&self, method: Method) -> impl Iterator<Item = &FractureRow> {
        self.rows.iter().filter(move |row| row.method == method)
    }

    pub fn peak(&self) -> Peak {
        let mut peak = Peak {
            k1: f64::NEG_INFINITY,
            time: 0.0,
        };
        for &(time, row) in &self.history {
            if row.k[0] > peak.k1 {
                peak = Peak { k1: row.k[0], time };
            }
        }
        peak
    }

    /// The three modes of K by a method's first ring or distance.
    fn k(&self, method: Method) -> Option<Point> {
        self.by(method).next().map(|row| Point::from(row.k))
    }
}

/// What is constant in time: kinetic + strain + dissipated − external work.
fn balance(Sample { energy, .. }: &Sample) -> f64 {
    energy.kinetic + energy.strain - energy.external_work + energy.dissipated
}

fn place(row: &FractureRow) -> [usize; 3] {
    [row.crack, row.front, row.point]
}

fn points(sample: &Sample) -> impl Iterator<Item = &[FractureRow]> {
    sample.fracture.chunk_by(|a, b| place(a) == place(b))
}

impl Record {
    pub fn new(spec: &Spec, facts: &Facts) -> Self {
        let columns = facts
            .columns
            .iter()
            .map(|(probe, quantity)| format!("{probe}.{quantity}"))
            .collect();
        Self {
            columns,
            losses: facts.losses.clone(),
            cracks: spec.cracks.iter().map(|crack| crack.name.clone()).collect(),
            samples: Vec::new(),
            growth: Vec::new(),
        }
    }

    /// The growing fronts at the last step.
    pub fn last_growth(&self) -> &[GrowthRow] {
        let mut steps = self.growth.chunk_by(|a, b| a.step == b.step);
        steps.next_back().unwrap_or_default()
    }

    pub fn history(&self) -> Table {
        Table::new(
            self.columns.iter().map(String::as_str),
            self.samples.iter().map(|s| (s.time, &s.history[..])),
        )
    }

    /// The columns of the energies after `time`.
    pub fn energy_names(&self) -> impl Iterator<Item = &str> {
        ENERGIES.into_iter().chain(self.losses.iter().copied())
    }

    pub fn energy(&self) -> Table {
        let rows: Vec<_> = self
            .samples
            .iter()
            .map(|s| (s.time, s.energies()))
            .collect();
        Table::new(
            self.energy_names(),
            rows.iter().map(|(time, row)| (*time, &row[..])),
        )
    }

    /// The largest drift of kinetic + strain + dissipated − external work, over the largest energy.
    ///
    /// Dynamics measures the drift from the first sample, which may hold initial energy; statics from zero.
    pub fn energy_error(&self, dynamic: bool) -> f64 {
        let start = match self.samples.first() {
            Some(first) if dynamic => balance(first),
            _ => 0.0,
        };
        let mut drift = 0.0_f64;
        let mut largest = 0.0_f64;
        for sample in &self.samples {
            drift = drift.max((balance(sample) - start).abs());
            largest = largest.max(sample.energy.kinetic + sample.energy.strain);
            for energy in sample.energy.columns() {
                largest = largest.max(energy.abs());
            }
        }
        if drift == 0.0 { 0.0 } else { drift / largest }
    }

    /// What the results themselves give cause to doubt.
    pub fn doubts(&self, dynamic: bool) -> Vec<String> {
        let mut doubts = Vec::new();
        if dynamic {
            doubts.extend(self.imbalance());
            // A running tip has K at every step, and that falls to zero where it ends.
            doubts.extend(self.missed_peak().filter(|_| self.growth.is_empty()));
        }
        for crack in self
            .fronts()
            .chunk_by(|a, b| a.rows[0].crack == b.rows[0].crack)
        {
            let of_methods = self.disagreement(crack).filter(|_| !dynamic);
            doubts.extend(of_methods.or_else(|| self.disagreement_with_irwin(crack)));
        }
        doubts
    }

    /// Names a crack whose G by G-theta differs widely from the G that its K gives, at some front and over all the samples.
    fn disagreement_with_irwin(&self, points: &[FrontPoint]) -> Option<String> {
        let norm = |front: &[FrontPoint], value: fn(&FractureRow) -> f64| {
            let rows = front.iter().flat_map(|point| &point.history);
            (rows.map(|(_, row)| value(row).powi(2)).sum::<f64>() / front.len() as f64).sqrt()
        };
        let fronts = points.chunk_by(|a, b| a.rows[0].front == b.rows[0].front);
        let largest = fronts
            .clone()
            .map(|front| norm(front, |row| row.g_irwin))
            .fold(0.0, f64::max);
        let share = fronts
            .map(|front| norm(front, |row| row.g - row.g_irwin))
            .fold(0.0, f64::max)
            / largest;
        (share > DOUBTFUL && largest > 0.0).then(|| {
        format!(
            "G of the crack `{}` differs by {:.0}% from Irwin's G of its K: unless it is all but zero, the mesh \
             is too coarse at its front, for a kink there or for the thickness of its arms",
            self.cracks[points[0].rows[0].crack],
            100.0 * share
        )
    })
    }

    fn imbalance(&self) -> Option<String> {
        let error = self.energy_error(true);
        (error > DOUBTFUL).then(|| {
            format!(
                "the energy balance is off by {:.0}%: the motion has waves too short for the mesh. Smooth any sudden \
                 load or imposed displacement, or refine the mesh",
                100.0 * error
            )
})
    }

    /// Names the crack with the highest K_I, if the samples are too far apart to show its peak.
    fn missed_peak(&self) -> Option<String> {
        let front = self
            .fronts()
            .into_iter()
            .max_by(|a, b| a.peak().k1.total_cmp(&b.peak().k1))?;
        let largest = front
            .history
            .iter()
            .map(|(_, row)| Point::from(row.k).norm())
            .fold(0.0, f64::max);
        let peak = front.peak().k1;
        let k = |index: usize| front.history[index].1.k[0];
        let at = (1..front.history.len() - 1).find(|&index| k(index) == peak)?;
        let above_neighbours = peak - k(at - 1).midpoint(k(at + 1));
        (above_neighbours > DOUBTFUL * largest).then(|| {
            let name = &self.cracks[front.rows[0].crack];
            format!("K of the crack `{name}` changes much between samples, so its peak may be higher: raise `output.samples`")
        })
    }

    /// Names a crack whose K by the two methods differs widely.
    fn disagreement(&self, points: &[FrontPoint]) -> Option<String> {
        let gap =
            |point: &FrontPoint| Some((point.k(Method::Theta)? - point.k(Method::Opening)?).norm());
        let largest = points
            .iter()
            .map(|point| Point::from(point.rows[0].k).norm())
            .fold(0.0, f64::max);
        let share = points.iter().filter_map(gap).sum::<f64>() / (points.len() as f64 * largest);
        (share > DOUBTFUL && largest > 0.0).then(|| {
            format!(
                "K of the crack `{}` differs by {:.0}% between G-theta and the opening: unless it is all but zero, \
                 refine the mesh at its front, and check the supports and loads there",
                self.cracks[points[0].rows[0].crack],
                100.0 * share
            )
        })
    }

    /// The points of all the fronts, in order.
    pub fn fronts(&self) -> Vec<FrontPoint<'_>> {
        let mut histories: HashMap<_, Vec<_>> = HashMap::new();
        for sample in &self.samples {
            for rows in points(sample) {
                histories
                    .entry(place(&rows[0]))
                    .or_default()
                    .push((sample.time, &rows[0]));
            }
        }
        let last = self
            .samples
            .iter()
            .rfind(|sample| !sample.fracture.is_empty())
            .into_iter()
            .flat_map(points);
        last.map(|rows| FrontPoint {
            rows,
            history: histories.remove(&place(&rows[0])).unwrap_or_default(),
        })
        .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_energy_error_is_the_drift_over_the_largest_energy() {
        let samples = [
            [2.0, 0.0, 0.0, 0.0],
            [3.0, 1.0, 3.0, 2.0],
            [1.0, 1.0, 1.0, 1.0],
        ];
        let samples = samples
            .map(|energy| Sample {
                energy: crate::analysis::Energies::from_columns(energy),
                ..Sample::default()
            })
            .into();
        assert_eq!(
            Record {
                samples,
                ..Record::default()
            }
            .energy_error(true),
            0.25
        );
    }
}
