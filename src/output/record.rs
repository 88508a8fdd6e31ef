//! The samples of a run, the figures drawn from them, and their rows in the CSV files.

use std::collections::HashMap;

use super::csv;
use crate::Point;
use crate::analysis::{Facts, FractureRow, Method, Sample};
use crate::scenario::{Spec, Table};

pub const HISTORY: &str = "history.csv";
pub const ENERGY: &str = "energy.csv";
pub const FRACTURE: &str = "fracture.csv";
pub const ENERGIES: [&str; 4] = ["kinetic", "strain", "external_work", "dissipated"];

/// A relative discrepancy that is worth a warning.
const DOUBTFUL: f64 = 0.1;

#[derive(Default)]
pub struct Record {
    /// The history's columns after `time`.
    pub columns: Vec<String>,
    pub cracks: Vec<String>,
    pub samples: Vec<Sample>,
}

/// One point of a front at the last time that K was sampled.
pub struct Front<'a> {
    /// Its rings and then its distances; never empty.
    pub rows: &'a [FractureRow],
    /// Time and row of the first ring, at each sample.
    pub history: Vec<(f64, &'a FractureRow)>,
}

impl Front<'_> {
    pub fn by(&self, method: Method) -> impl Iterator<Item = &FractureRow> {
        self.rows.iter().filter(move |row| row.method == method)
    }

    /// The largest K_I, and when it was first reached.
    pub fn peak(&self) -> (f64, f64) {
        let values = self.history.iter().map(|(time, row)| (row.k[0], *time));
        values.fold((f64::NEG_INFINITY, 0.0), |peak, value| {
            if value.0 > peak.0 { value } else { peak }
        })
    }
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
            cracks: spec.cracks.iter().map(|crack| crack.name.clone()).collect(),
            samples: Vec::new(),
        }
    }

    pub fn history(&self) -> Table {
        Table::new(
            self.columns.iter().map(String::as_str),
            self.samples.iter().map(|s| (s.time, &s.history[..])),
        )
    }

    pub fn energy(&self) -> Table {
        let rows: Vec<_> = self
            .samples
            .iter()
            .map(|s| (s.time, s.energy.columns()))
            .collect();
        Table::new(ENERGIES, rows.iter().map(|(time, row)| (*time, &row[..])))
    }

    /// The largest drift of kinetic + strain + dissipated − external work, over the largest energy.
    ///
    /// Dynamics measures the drift from the first sample, which may hold initial energy; statics from zero.
    pub fn energy_error(&self, dynamic: bool) -> f64 {
        let balance = |sample: &Sample| {
            sample.energy.kinetic + sample.energy.strain - sample.energy.external_work
                + sample.energy.dissipated
        };
        let size = |sample: &Sample| {
            sample
                .energy
                .columns()
                .iter()
                .fold(sample.energy.kinetic + sample.energy.strain, |m, e| {
                    m.max(e.abs())
                })
        };
        let start = self
            .samples
            .first()
            .filter(|_| dynamic)
            .map_or(0.0, balance);
        let drift = self
            .samples
            .iter()
            .map(|sample| (balance(sample) - start).abs())
            .fold(0.0, f64::max);
        if drift == 0.0 {
            0.0
        } else {
            drift / self.samples.iter().map(size).fold(0.0, f64::max)
        }
    }

    /// What the results themselves give cause to doubt.
    pub fn doubts(&self, dynamic: bool) -> Vec<String> {
        if !dynamic {
            return self
                .fronts()
                .chunk_by(|a, b| a.rows[0].crack == b.rows[0].crack)
                .filter_map(|crack| self.discord(crack))
                .collect();
        }
        let error = Some(self.energy_error(true)).filter(|&error| error > DOUBTFUL);
        let imbalance = error.map(|error| {
            format!(
                "the energy balance is off by {:.0}%: the motion has waves too short for the mesh. Smooth any sudden \
                 load or imposed displacement, or refine the mesh",
                100.0 * error
            )
        });
        imbalance.into_iter().chain(self.missed_peak()).collect()
    }

    /// Names the crack with the highest K_I, if the samples are too far apart to show its peak.
    fn missed_peak(&self) -> Option<String> {
        let front = self
            .fronts()
            .into_iter()
            .max_by(|a, b| a.peak().0.total_cmp(&b.peak().0))?;
        let largest = front
            .history
            .iter()
            .map(|(_, row)| Point::from(row.k).norm())
            .fold(0.0, f64::max);
        let peak = front.peak().0;
        let k = |index: usize| front.history[index].1.k[0];
        let at = (1..front.history.len() - 1).find(|&index| k(index) == peak)?;
        (peak - k(at - 1).midpoint(k(at + 1)) > DOUBTFUL * largest).then(|| {
            let name = &self.cracks[front.rows[0].crack];
            format!("K of the crack `{name}` changes much between samples, so its peak may be higher: raise `output.samples`")
        })
    }

    /// Names a crack whose K by the two methods differs widely.
    fn discord(&self, points: &[Front]) -> Option<String> {
        let k = |point: &Front, method| point.by(method).next().map(|row| Point::from(row.k));
        let gap =
            |point: &Front| Some((k(point, Method::Theta)? - k(point, Method::Opening)?).norm());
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

    pub fn fronts(&self) -> Vec<Front<'_>> {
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
        last.map(|rows| Front {
            rows,
            history: histories.remove(&place(&rows[0])).unwrap_or_default(),
        })
        .collect()
    }

    /// The first lines of the history, energy and fracture files.
    pub fn headers(&self) -> [String; 3] {
        [
            csv::line(
                ["time".into()]
                    .into_iter()
                    .chain(self.columns.iter().map(|column| csv::text(column))),
            ),
            format!("time,{}\n", ENERGIES.join(",")),
            "time,crack,front,point,s,x,y,z,method,inner,outer,g,g_irwin,k1,k2,k3\n".into(),
        ]
    }

    /// What a sample adds to the same three files.
    pub fn lines(&self, sample: &Sample) -> [String; 3] {
        let numbers = |values: &[f64]| {
            values
                .iter()
                .map(|&value| csv::number(value))
                .collect::<Vec<_>>()
        };
        let line =
            |cells: Vec<String>| csv::line([csv::number(sample.time)].into_iter().chain(cells));
        let fracture = |row: &FractureRow| {
            let cells = [
                vec![
                    csv::text(&self.cracks[row.crack]),
                    row.front.to_string(),
                    row.point.to_string(),
                ],
                numbers(&[row.s, row.at.x, row.at.y, row.at.z]),
                vec![
                    if row.method == Method::Theta {
                        "theta"
                    } else {
                        "opening"
                    }
                    .into(),
                ],
                numbers(&[
                    row.inner,
                    row.outer,
                    row.g,
                    row.g_irwin,
                    row.k[0],
                    row.k[1],
                    row.k[2],
                ]),
            ];
            line(cells.concat())
        };
        [
            line(numbers(&sample.history)),
            line(numbers(&sample.energy.columns())),
            sample.fracture.iter().map(fracture).collect(),
        ]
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
