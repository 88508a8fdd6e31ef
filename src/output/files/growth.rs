//! `growth.csv`, and what growth adds to the summary.

use serde_json::{Value, json};

use super::csv;
use crate::analysis::{GrowthRow, Life};
use crate::output::record::Record;

pub const GROWTH: &str = "growth.csv";
pub const HEADER: &str = "step,time,cycles,crack,front,point,x,y,z,extension,k1,k2,k3,speed\n";

pub fn line(record: &Record, row: &GrowthRow) -> String {
    let mut cells = vec![
        row.step.to_string(),
        csv::number(row.time),
        csv::number(row.cycles),
        csv::text(&record.cracks[row.crack]),
        row.front.to_string(),
        row.point.to_string(),
    ];
    cells.extend([row.at.x, row.at.y, row.at.z, row.extension].map(csv::number));
    cells.extend(row.k.map(csv::number));
    cells.push(csv::number(row.speed));
    csv::line(cells)
}

pub fn add_to_summary(summary: &mut Value, record: &Record, life: Option<Life>, dim: usize) {
    if let Some(life) = life {
        summary["steps"] = life.steps.into();
        summary["fatigue"] = json!({
            "cycles": life.cycles,
            "stopped_by": life.stopped_by.name(),
            "increment": life.increment,
        });
    }
    let is_explicit = !summary["time_step"].is_null();
    for front in summary["fronts"].as_array_mut().into_iter().flatten() {
        let is_own = |row: &&GrowthRow| {
            front["crack"] == record.cracks[row.crack]
                && front["front"] == row.front
                && front["point"] == row.point
        };
        if let Some(row) = record.last_growth().iter().find(is_own) {
            front["at"] = row.at.as_slice()[..dim].into();
            front["extension"] = row.extension.into();
            if is_explicit {
                front["started"] = row.started.into();
            }
        } else if !record.growth.is_empty() {
            front["extension"] = 0.0.into();
            if is_explicit {
                front["started"] = Value::Null;
            }
        }
    }
}
