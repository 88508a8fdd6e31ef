//! The charts of a study.

use super::plan::{Plan, Run};
use super::sweep::{Curve, Digest};
use crate::output::{Chart, Series, cell_text};

pub const NAMES: [&str; 4] = ["error", "cost", "histories", "sweep"];
/// An index into the colours of a chart.
const BLACK: usize = 6;

pub fn charts(plan: &Plan, curves: &[Curve], references: &[Digest]) -> Vec<Chart> {
    let against = plan.against.as_deref().unwrap_or("run");
    let figure = plan.figure.as_deref().unwrap_or_default();
    let of = plan.error.as_ref().map_or("", |error| &error.of);
    // A colour for each set of parameters and a dash for each variant; with one set, a colour for each variant.
    let series = |point: &dyn Fn(&Run, &Digest) -> Option<[f64; 2]>| {
        let per_variant = curves
            .iter()
            .filter(|curve| curve.variant == curves[0].variant)
            .count();
        let line = |(index, curve): (usize, &Curve)| Series {
            label: format!(
                "{} {}",
                curve.variant,
                cell_text(&curve.parameters.clone().into())
            )
            .trim_end()
            .into(),
            points: curve
                .runs
                .iter()
                .filter_map(|(run, digest)| point(run, digest))
                .collect(),
            style: Some((
                if per_variant > 1 {
                    index % per_variant
                } else {
                    index
                },
                index / per_variant,
            )),
        };
        curves.iter().enumerate().map(line).collect::<Vec<_>>()
    };
    let errors = series(&|run, digest| Some([run.abscissa, digest.error?]));
    let costs = series(&|_, digest| Some([digest.seconds(), digest.error?]));
    let figures = series(&|run, digest| Some([run.abscissa, digest.figure?]));
    let mut charts = vec![
        logarithmic(
            Chart::new(
                NAMES[1],
                &format!("Error of {of} against run time"),
                ["seconds", "relative L2 error"],
                costs,
            ),
            1.0,
        ),
        Chart::new(
            NAMES[2],
            &format!("Histories of {of}"),
            ["time", of],
            histories(plan, curves, references),
        ),
    ];
    if plan.against.is_some() {
        let error = Chart::new(
            NAMES[0],
            &format!("Error of {of} against {against}"),
            [against, "relative L2 error"],
            errors,
        );
        charts.insert(0, logarithmic(error, 1.0));
        charts.push(logarithmic(
            Chart::new(
                NAMES[3],
                &format!("{figure} against {against}"),
                [against, figure],
                figures,
            ),
            30.0,
        ));
    }
    charts
}

/// Makes an axis logarithmic if none of its values is negative and the largest is over `ratio` times the least.
fn logarithmic(mut chart: Chart, ratio: f64) -> Chart {
    chart.log = [0, 1].map(|axis| {
        let values = || {
            chart
                .series
                .iter()
                .flat_map(|series| &series.points)
                .map(|point| point[axis])
        };
        let least = values()
            .filter(|&value| value != 0.0 || axis == 0)
            .fold(f64::INFINITY, f64::min);
        least > 0.0 && values().any(|value| value > ratio * least)
    });
    chart
}

/// For the middle set of parameters, each variant's three finest runs and their reference.
fn histories(plan: &Plan, curves: &[Curve], references: &[Digest]) -> Vec<Series> {
    let first: Vec<&Curve> = curves
        .iter()
        .filter(|curve| curve.variant == curves[0].variant)
        .collect();
    let chosen = curves
        .iter()
        .filter(|curve| curve.parameters == first[first.len() / 2].parameters);
    let runs: Vec<_> = chosen.flat_map(|curve| curve.runs.iter().take(3)).collect();
    let table = plan.error.as_ref().and_then(|error| error.table.as_ref());
    let reference = table
        .or_else(|| Some(&references[runs[0].0.reference?].history))
        .cloned()
        .unwrap_or_default();
    let series = runs
        .iter()
        .map(|(run, digest)| Series::new(run.label(), digest.history.iter().copied()));
    series
        .chain([Series {
            style: Some((BLACK, 0)),
            ..Series::new("reference", reference)
        }])
        .collect()
}
