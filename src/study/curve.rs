//! The runs of a study, grouped into curves.

use serde_json::{Map, Value};

use super::measure::Digest;
use super::norms;
use super::plan::{Plan, Run};

/// The runs that differ only in the key that they are plotted against, in its order.
pub struct Curve<'a> {
    pub variant: &'a str,
    pub parameters: Map<String, Value>,
    pub runs: Vec<(&'a Run, &'a Digest)>,
}

pub fn curves<'a>(plan: &'a Plan, digests: &'a [Digest]) -> Vec<Curve<'a>> {
    let mut curves: Vec<Curve> = Vec::new();
    for (run, digest) in plan.runs.iter().zip(digests) {
        let mut parameters = run.parameters.clone();
        parameters.retain(|key, _| Some(key) != plan.against.as_ref());
        let is_own = |curve: &Curve| curve.variant == run.variant && curve.parameters == parameters;
        match curves.iter().position(is_own) {
            Some(index) => curves[index].runs.push((run, digest)),
            None => curves.push(Curve {
                variant: &run.variant,
                parameters,
                runs: vec![(run, digest)],
            }),
        }
    }
    for curve in &mut curves {
        curve
            .runs
            .sort_by(|(a, _), (b, _)| a.abscissa.total_cmp(&b.abscissa));
    }
    curves
}

impl Curve<'_> {
    /// The order of convergence, over the first `count` runs that have an error.
    pub fn slope(&self, count: usize) -> Option<f64> {
        let mut points = Vec::new();
        for (run, digest) in &self.runs {
            if let Some(error) = digest.error
                && error > 0.0
            {
                points.push([run.abscissa, error]);
            }
        }
        points.truncate(count);
        norms::slope(&points)
    }
}
