//! The charts of a run.

use super::record::ENERGIES;
use super::{Chart, Front, Record, Series};
use crate::analysis::{FractureRow, Method};

pub const NAMES: [&str; 8] = [
    "history",
    "history_velocity",
    "history_stress",
    "energy",
    "k_time",
    "k_front",
    "k_ring",
    "k_distance",
];
const MODES: [&str; 3] = ["K_I", "K_II", "K_III"];
const K: &str = "stress intensity factor";

/// The three modes of K, against something.
type Curve = Vec<(f64, [f64; 3])>;

pub fn charts(record: &Record, dim: usize) -> Vec<Chart> {
    let mut charts = if record.samples.len() > 1 {
        histories(record)
    } else {
        Vec::new()
    };
    let points = record.fronts();
    let fronts: Vec<&[Front]> = points
        .chunk_by(|a, b| (a.rows[0].crack, a.rows[0].front) == (b.rows[0].crack, b.rows[0].front))
        .collect();
    // A chart with a series for each front and mode.
    let chart = |name, title, across, curve: &dyn Fn(&[Front]) -> Curve| {
        let series = fronts.iter().enumerate().flat_map(|(index, front)| {
            let row = &front[0].rows[0];
            let curve = curve(front);
            let place = if fronts.len() > 1 {
                format!(", {} {}", record.cracks[row.crack], row.front)
            } else {
                String::new()
            };
            // Every other front is dashed, since the two tips of a crack often have the same curve.
            (0..dim).map(move |mode| Series {
                style: Some((dim * index + mode, index)),
                ..Series::new(
                    format!("{}{place}", MODES[mode]),
                    curve.iter().map(|(x, k)| [*x, k[mode]]),
                )
            })
        });
        Chart::new(name, title, [across, K], series)
    };
    let by = |method, front: &[Front]| {
        worst(front)
            .by(method)
            .map(|row| (row.outer, row.k))
            .collect::<Vec<_>>()
    };
    let sorted = |mut curve: Curve| {
        curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        curve
    };
    if record.samples.len() > 1 {
        let curve = |front: &[Front]| {
            worst(front)
                .history
                .iter()
                .map(|(time, row)| (*time, row.k))
                .collect()
        };
        charts.push(chart(
            NAMES[4],
            "K against time, where K_I peaks",
            "time",
            &curve,
        ));
    }
    if dim == 3 {
        let curve = |front: &[Front]| {
            front
                .iter()
                .map(|point| &point.rows[0])
                .map(|row: &FractureRow| (row.s, row.k))
                .collect()
        };
        charts.push(chart(
            NAMES[5],
            "K along the front, at the end",
            "arc length s",
            &curve,
        ));
    }
    charts.push(chart(
        NAMES[6],
        "K at the end by G-theta, for each ring",
        "outer radius",
        &|front| sorted(by(Method::Theta, front)),
    ));
    charts.push(chart(
        NAMES[7],
        "K at the end from the opening, for each distance",
        "distance",
        &|front| sorted(by(Method::Opening, front)),
    ));
    charts
}

/// The point of a front at which K_I peaks.
fn worst<'a, 'r>(front: &'a [Front<'r>]) -> &'a Front<'r> {
    front.iter().fold(&front[0], |worst, point| {
        if point.peak().0 > worst.peak().0 {
            point
        } else {
            worst
        }
    })
}

fn histories(record: &Record) -> Vec<Chart> {
    let field = |column: &str| match column.rsplit('.').next() {
        Some("ux" | "uy" | "uz") => 0,
        Some("vx" | "vy" | "vz") => 1,
        _ => 2,
    };
    let probes = |(index, quantity): (usize, &str)| {
        let columns = record
            .columns
            .iter()
            .enumerate()
            .filter(|(_, column)| field(column) == index);
        let series = columns.map(|(i, column)| {
            Series::new(
                column,
                record.samples.iter().map(|s| [s.time, s.history[i]]),
            )
        });
        Chart::new(
            NAMES[index],
            &format!("The {quantity} at the probes"),
            ["time", quantity],
            series,
        )
    };
    let energies = (0..4).map(|i| {
        Series::new(
            ENERGIES[i],
            record
                .samples
                .iter()
                .map(|s| [s.time, s.energy.columns()[i]]),
        )
    });
    let energy = Chart::new(NAMES[3], "Energies", ["time", "energy"], energies);
    ["displacement", "velocity", "stress"]
        .into_iter()
        .enumerate()
        .map(probes)
        .chain([energy])
        .collect()
}
