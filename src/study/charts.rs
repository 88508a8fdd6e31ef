//! The charts of a study.

use super::curve::Curve;
use super::measure::Digest;
use super::plan::{Plan, Run};
use crate::output::{Chart, Series, Style, cell_text};

/// The name of every chart that a study may have.
pub const NAMES: [&str; 4] = ["error", "cost", "histories", "sweep"];

const SOLID_BLACK: Style = Style {
    color: 6,
    pattern: 0,
};

/// The ratio of the largest value to the least, above which a swept figure gets a logarithmic axis.
const WIDE_RANGE: f64 = 30.0;

pub fn charts(plan: &Plan, curves: &[Curve], references: &[Digest]) -> Vec<Chart> {
    let of = plan.error.as_ref().map_or("", |error| &error.of);
    let mut charts = Vec::new();
    if let Some(against) = &plan.against {
        let title = format!("Error of {of} against {against}");
        let errors = series(curves, |run, digest| Some([run.abscissa, digest.error?]));
        let chart = Chart::new("error", &title, [against, "relative L2 error"], errors);
        charts.push(logarithmic(chart, 1.0));
    }

    let title = format!("Error of {of} against run time");
    let costs = series(curves, |_, digest| Some([digest.seconds(), digest.error?]));
    let chart = Chart::new("cost", &title, ["seconds", "relative L2 error"], costs);
    charts.push(logarithmic(chart, 1.0));

    let title = format!("Histories of {of}");
    let histories = histories(plan, curves, references);
    charts.push(Chart::new("histories", &title, ["time", of], histories));

    if let Some(against) = &plan.against
        && let Some(figure) = &plan.figure
    {
        let title = format!("{figure} against {against}");
        let figures = series(curves, |run, digest| Some([run.abscissa, digest.figure?]));
        let chart = Chart::new("sweep", &title, [against, figure], figures);
        charts.push(logarithmic(chart, WIDE_RANGE));
    }
    charts
}

/// The sets of parameters. Every variant has a curve for each, and its curves follow one another.
fn sets_per_variant(curves: &[Curve]) -> usize {
    curves
        .iter()
        .filter(|curve| curve.variant == curves[0].variant)
        .count()
}

/// A colour for each set of parameters and a dash for each variant; with one set, a colour for each variant.
fn series(curves: &[Curve], point: impl Fn(&Run, &Digest) -> Option<[f64; 2]>) -> Vec<Series> {
    let sets = sets_per_variant(curves);
    let mut series = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        let parameters = cell_text(&curve.parameters.clone().into());
        let label = format!("{} {parameters}", curve.variant);
        let points = curve
            .runs
            .iter()
            .filter_map(|(run, digest)| point(run, digest));
        let color = if sets > 1 { index % sets } else { index };
        series.push(Series {
            label: label.trim_end().into(),
            points: points.collect(),
            style: Some(Style {
                color,
                pattern: index / sets,
            }),
        });
    }
    series
}

/// Makes an axis logarithmic if none of its values is negative and the largest is over `ratio` times the least.
fn logarithmic(mut chart: Chart, ratio: f64) -> Chart {
    for axis in 0..2 {
        let points = chart.series.iter().flat_map(|series| &series.points);
        let mut values: Vec<f64> = points.map(|point| point[axis]).collect();
        // An ordinate of zero, such as a reference's own error, is left off the chart.
        values.retain(|&value| value != 0.0 || axis == 0);
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        chart.log[axis] = least > 0.0 && values.iter().any(|&value| value > ratio * least);
    }
    chart
}

/// For the middle set of parameters, each variant's three finest runs and their reference.
fn histories(plan: &Plan, curves: &[Curve], references: &[Digest]) -> Vec<Series> {
    let middle = &curves[sets_per_variant(curves) / 2];
    let mut series = Vec::new();
    for curve in curves
        .iter()
        .filter(|curve| curve.parameters == middle.parameters)
    {
        for (run, digest) in curve.runs.iter().take(3) {
            series.push(Series::new(run.label(), digest.history.clone()));
        }
    }
    let (finest, _) = middle.runs[0];
    let points = match (plan.reference_table(), finest.reference) {
        (Some(table), _) => table.to_vec(),
        (None, Some(index)) => references[index].history.clone(),
        (None, None) => Vec::new(),
    };
    series.push(Series {
        label: "reference".into(),
        points,
        style: Some(SOLID_BLACK),
    });
    series
}
