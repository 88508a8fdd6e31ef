//! The charts of a run.

use super::chart::{Chart, Series, Style};
use crate::analysis::Method;
use crate::output::record::{FrontPoint, Record};
use crate::scenario::Spec;

/// The name of every chart that a run may have.
pub const NAMES: [&str; 10] = [
    "history",
    "history_velocity",
    "history_stress",
    "history_plastic_strain",
    "history_force",
    "energy",
    "k_time",
    "k_front",
    "k_ring",
    "k_distance",
];
const MODES: [&str; 3] = ["K_I", "K_II", "K_III"];

/// The three modes of K, against something.
type Curve = Vec<(f64, [f64; 3])>;

pub fn charts(record: &Record, spec: &Spec) -> Vec<Chart> {
    let dim = spec.model.dim();
    let points = record.fronts();
    let front_of = |point: &FrontPoint| (point.rows[0].crack, point.rows[0].front);
    let fronts = Fronts {
        fronts: points.chunk_by(|a, b| front_of(a) == front_of(b)).collect(),
        cracks: &record.cracks,
        dim,
    };

    let mut charts = Vec::new();
    if record.samples.len() > 1 {
        charts.push(probes(record, "history", "displacement"));
        charts.push(probes(record, "history_velocity", "velocity"));
        charts.push(probes(record, "history_stress", "stress"));
        charts.push(probes(record, "history_plastic_strain", "plastic strain"));
        charts.push(probes(record, "history_force", "force"));
        charts.push(energies(record));
        let clock = spec.analysis.clock_name();
        let title = format!("K against {clock}, where K_I peaks");
        charts.push(fronts.chart("k_time", &title, clock, against_time));
        for chart in &mut charts {
            chart.labels[0] = clock.into();
        }
    }
    if dim == 3 {
        let title = "K along the front, at the end";
        charts.push(fronts.chart("k_front", title, "arc length s", along_front));
    }
    let title = "K at the end by G-theta, for each ring";
    let by_ring = |front: &[FrontPoint]| against_radius(front, Method::Theta);
    charts.push(fronts.chart("k_ring", title, "outer radius", by_ring));
    let title = "K at the end from the opening, for each distance";
    let by_distance = |front: &[FrontPoint]| against_radius(front, Method::Opening);
    charts.push(fronts.chart("k_distance", title, "distance", by_distance));
    charts
}

fn quantity_of(column: &str) -> &'static str {
    match column.rsplit('.').next() {
        Some("ux" | "uy" | "uz") => "displacement",
        Some("vx" | "vy" | "vz") => "velocity",
        Some("fx" | "fy" | "fz") => "force",
        Some("plastic_strain") => "plastic strain",
        _ => "stress",
    }
}

fn probes(record: &Record, name: &'static str, quantity: &str) -> Chart {
    let mut series = Vec::new();
    for (index, column) in record.columns.iter().enumerate() {
        if quantity_of(column) == quantity {
            let points = record.samples.iter().map(|s| [s.time, s.history[index]]);
            series.push(Series::new(column, points));
        }
    }
    let title = match quantity {
        "force" => "The force of the rigid bodies on the part".into(),
        _ => format!("The {quantity} at the probes"),
    };
    Chart::new(name, &title, ["time", quantity], series)
}

fn energies(record: &Record) -> Chart {
    let mut series = Vec::new();
    for (index, name) in record.energy_names().enumerate() {
        let points = record.samples.iter().map(|s| [s.time, s.energies()[index]]);
        series.push(Series::new(name, points));
    }
    Chart::new("energy", "Energies", ["time", "energy"], series)
}

struct Fronts<'a> {
    /// The points of each front.
    fronts: Vec<&'a [FrontPoint<'a>]>,
    cracks: &'a [String],
    dim: usize,
}

impl Fronts<'_> {
    /// A chart with a series for each front and mode.
    fn chart(
        &self,
        name: &'static str,
        title: &str,
        across: &str,
        curve_of: impl Fn(&[FrontPoint]) -> Curve,
    ) -> Chart {
        let mut series = Vec::new();
        for (index, front) in self.fronts.iter().enumerate() {
            let row = &front[0].rows[0];
            let curve = curve_of(front);
            for (mode, mode_name) in MODES[..self.dim].iter().enumerate() {
                let mut label = mode_name.to_string();
                if self.fronts.len() > 1 {
                    label += &format!(", {} {}", self.cracks[row.crack], row.front);
                }
                let points = curve.iter().map(|(x, k)| [*x, k[mode]]).collect();
                // Every other front is dashed, since the two tips of a crack often have the same curve.
                let style = Some(Style {
                    color: self.dim * index + mode,
                    pattern: index,
                });
                series.push(Series {
                    label,
                    points,
                    style,
                });
            }
        }
        Chart::new(name, title, [across, "stress intensity factor"], series)
    }
}

fn against_time(front: &[FrontPoint]) -> Curve {
    let history = worst(front).history.iter();
    history.map(|(time, row)| (*time, row.k)).collect()
}

fn along_front(front: &[FrontPoint]) -> Curve {
    let rows = front.iter().map(|point| &point.rows[0]);
    rows.map(|row| (row.s, row.k)).collect()
}

fn against_radius(front: &[FrontPoint], method: Method) -> Curve {
    let rows = worst(front).by(method);
    let mut curve: Curve = rows.map(|row| (row.outer, row.k)).collect();
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));
    curve
}

/// The point of a front at which K_I peaks.
fn worst<'a, 'r>(front: &'a [FrontPoint<'r>]) -> &'a FrontPoint<'r> {
    let mut worst = &front[0];
    for point in front {
        if point.peak().k1 > worst.peak().k1 {
            worst = point;
        }
    }
    worst
}
