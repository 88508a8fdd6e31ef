//! The charts of growing cracks, and the picture of their paths or fronts on the part.

use std::collections::BTreeMap;

use plotters::prelude::*;

use super::canvas::{self, Frame};
use super::chart::{Chart, Series, Style};
use super::picture::AXES;
use super::ticks::Axis;
use crate::analysis::{Backdrop, GrowthRow};
use crate::geometry::CrackShape;
use crate::output::record::Record;
use crate::scenario::{CrackSource, Spec};
use crate::{Point, Result};

pub const PATHS: &str = "growth_path.png";
pub const NAMES: [&str; 3] = ["growth", "k_extension", "growth_speed"];

/// The most fronts of a 3D crack that are drawn.
const MOST_FRONTS: usize = 16;

/// A front whose ends are within so many of its gaps is closed.
const CLOSING_GAPS: f64 = 1.5;

const MATERIAL: RGBColor = RGBColor(205, 211, 218);
const FIRST: RGBColor = RGBColor(30, 30, 30);
const GROWN: RGBColor = RGBColor(176, 21, 124);

/// The rows of each front, by crack and front, and then by step.
fn by_front(rows: &[GrowthRow]) -> BTreeMap<(usize, usize), Vec<&[GrowthRow]>> {
    let place = |row: &GrowthRow| (row.step, row.crack, row.front);
    let mut fronts: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for rows in rows.chunk_by(|a, b| place(a) == place(b)) {
        let key = (rows[0].crack, rows[0].front);
        fronts.entry(key).or_default().push(rows);
    }
    fronts
}

fn greatest(rows: &[GrowthRow], value: impl Fn(&GrowthRow) -> f64) -> f64 {
    rows.iter().map(value).fold(f64::NEG_INFINITY, f64::max)
}

/// A 3D front is shown by its greatest extension and its greatest K_I.
pub fn charts(record: &Record, spec: &Spec) -> Vec<Chart> {
    let mut lengths = Vec::new();
    let mut intensities = Vec::new();
    let mut speeds = Vec::new();
    for (index, ((crack, front), steps)) in by_front(&record.growth).into_iter().enumerate() {
        let label = format!("{} {front}", record.cracks[crack]);
        let styled = |series: Series, color: usize| Series {
            style: Some(Style {
                color,
                pattern: index,
            }),
            ..series
        };
        let extension = |rows: &[GrowthRow]| greatest(rows, |row| row.extension);
        let length = steps.iter().map(|rows| [rows[0].time, extension(rows)]);
        lengths.push(styled(Series::new(&label, length), index));
        let speed = steps.iter().map(|rows| [rows[0].time, rows[0].speed]);
        speeds.push(styled(Series::new(&label, speed), index));

        let modes = if spec.model.dim() == 2 { 2 } else { 1 };
        for (mode, name) in ["K_I", "K_II"].into_iter().enumerate().take(modes) {
            let live = steps.iter().filter(|rows| rows[0].k != [0.0; 3]);
            let points = live.map(|rows| [extension(rows), greatest(rows, |row| row.k[mode])]);
            let series = Series::new(format!("{name}, {label}"), points);
            intensities.push(styled(series, 2 * index + mode));
        }
    }
    let clock = spec.analysis.clock_name();
    let [growth, k_extension, growth_speed] = NAMES;
    let k = "stress intensity factor";
    let mut charts = vec![
        Chart::new(
            growth,
            "The growth of the cracks",
            [clock, "extension"],
            lengths,
        ),
        Chart::new(
            k_extension,
            "K against the extension",
            ["extension", k],
            intensities,
        ),
    ];
    if spec.analysis.is_explicit() {
        let title = "The speed of the tips";
        charts.push(Chart::new(growth_speed, title, [clock, "speed"], speeds));
    }
    charts
}

/// A line on the part.
struct Line {
    points: Vec<Point>,
    color: RGBColor,
}

/// The first polylines, and the path of each tip.
fn paths(record: &Record, spec: &Spec) -> Vec<Line> {
    let mut lines = Vec::new();
    for crack in &spec.cracks {
        if let CrackSource::Xfem(CrackShape::Polyline { points }) = &crack.source {
            lines.push(Line {
                points: points.clone(),
                color: FIRST,
            });
        }
    }
    for steps in by_front(&record.growth).into_values() {
        lines.push(Line {
            points: steps.iter().map(|rows| rows[0].at).collect(),
            color: GROWN,
        });
    }
    lines
}

/// Some of the fronts in turn, the first and the last among them.
fn fronts(record: &Record) -> Vec<Line> {
    let mut lines = Vec::new();
    for steps in by_front(&record.growth).into_values() {
        let stride = steps.len().div_ceil(MOST_FRONTS);
        for (index, rows) in steps.iter().enumerate() {
            if index % stride != 0 && index + 1 < steps.len() {
                continue;
            }
            let mut points: Vec<Point> = rows.iter().map(|row| row.at).collect();
            if let [first, second, .., last] = points[..]
                && (last - first).norm() < CLOSING_GAPS * (second - first).norm()
            {
                points.push(first);
            }
            let color = if index == 0 { FIRST } else { GROWN };
            lines.push(Line { points, color });
        }
    }
    lines
}

/// The name of an axis of a plane.
fn axis_name(axis: &Point) -> String {
    let name = AXES[axis.iamax()];
    if axis.amax() == axis.lp_norm(1) {
        name.into()
    } else {
        format!("in the crack's plane, towards {name}")
    }
}

/// The paths or the fronts on the part, as a PNG.
pub fn picture(record: &Record, spec: &Spec, backdrop: &Backdrop) -> Result<Vec<u8>> {
    let (lines, title) = match spec.model.dim() {
        2 => (paths(record, spec), "The paths of the cracks"),
        _ => (
            fronts(record),
            "The fronts in turn, in the plane of the crack",
        ),
    };
    let [width, height] = backdrop.size.map(|length| length as i32);
    let axis = |k: usize| {
        let from = backdrop.corner[k];
        Axis::linear(from, from + backdrop.pixel * backdrop.size[k] as f64)
    };
    let frame = Frame {
        corners: [(90, 50), (90 + width, 50 + height)],
        axes: [0, 1].map(axis),
    };
    let names = backdrop.axes.each_ref().map(axis_name);
    canvas::bitmap(
        ((width + 130).max(520) as u32, height as u32 + 110),
        |area| {
            let pixel = |index: i32| (90 + index % width, 50 + index / width);
            let pixels = || (0..).map(pixel).zip(&backdrop.is_material);
            for (at, _) in pixels().filter(|(_, is_material)| **is_material) {
                area.draw_pixel(at, &MATERIAL)?;
            }
            for Line { points, color } in &lines {
                let corners = points.iter().map(|x| frame.pixel(backdrop.place(x).into()));
                let mut corners: Vec<_> = corners.collect();
                corners.dedup();
                for &[from, to] in corners.array_windows() {
                    area.draw(&PathElement::new([from, to], color.stroke_width(2)))?;
                }
            }
            // A crack that was given from inside a void does not show there.
            for (at, _) in pixels().filter(|(_, is_material)| !**is_material) {
                area.draw_pixel(at, &WHITE)?;
            }
            frame.draw(area, title, [&names[0], &names[1]], false)
        },
    )
}
