//! The error of each result of a run, and what the summary and the warnings say of it.

use serde_json::{Map, Value, json};

use super::coarse::{Level, Subject};
use super::extrapolation::Changes;
use super::quantities::{Kind, Quantity, Typical};
use super::scaling::element;
use crate::Result;
use crate::scenario::{MeshSource, Spec};
use crate::util::text::percent;

/// An error that is worth a warning, if the scenario has no tolerance of its own.
const DOUBTFUL: f64 = 0.05;

pub struct ResultError {
    pub name: String,
    /// Relative.
    pub error: f64,
    /// The power of the element size that it is expected to fall with.
    pub rate: f64,
    /// Whether it is one of `accuracy.of`.
    counts: bool,
}

pub struct Estimate {
    errors: Vec<ResultError>,
    /// The names in `accuracy.of` that the run gave no result for.
    pub missing: Vec<String>,
    tolerance: Option<f64>,
    element: &'static str,
    /// From the coarsest to the run's own.
    sizes: Vec<f64>,
}

/// Whether a run is to be followed by an estimate.
pub fn is_wanted(spec: &Spec, by_default: bool) -> bool {
    let can_coarsen = !matches!(spec.mesh.source, MeshSource::File { .. });
    let is_asked = spec.accuracy.estimate.unwrap_or(by_default);
    can_coarsen && (is_asked || spec.accuracy.tolerance.is_some())
}

impl Estimate {
    /// Solves the coarser runs. An error says why there is no estimate. Only the first rank's has any meaning.
    pub fn new(subject: &Subject) -> Result<Self> {
        let mut levels = vec![subject.own_level()];
        levels.push(subject.coarser_than(&levels[0])?);
        if !subject.is_ruled_by_fronts() {
            match subject.coarser_than(&levels[1]) {
                Ok(level) => levels.push(level),
                Err(error) if error.is_interruption() => return Err(error),
                Err(_) => {}
            }
        }

        let spec = subject.spec;
        let own = &levels[0].quantities;
        let typical = Typical::new(spec, subject.facts, subject.record, own, extent(spec));
        let of = names_that_count(spec, own);
        let mut errors = Vec::new();
        for quantity in own {
            let changes = Changes::new(quantity, &levels, &typical);
            errors.push(ResultError {
                name: quantity.name.clone(),
                error: changes.error(),
                rate: changes.rate(),
                counts: of.contains(&quantity.name),
            });
        }
        Ok(Self {
            errors,
            missing: of
                .into_iter()
                .filter(|name| levels[0].find(name).is_none())
                .collect(),
            tolerance: spec.accuracy.tolerance,
            element: element(spec).name(),
            sizes: levels.iter().rev().map(Level::size).collect(),
        })
    }

    /// The greatest of the errors that count.
    pub fn worst(&self) -> Option<&ResultError> {
        let counted = self.errors.iter().filter(|error| error.counts);
        counted.max_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// `None` if there is no tolerance.
    pub fn is_met(&self) -> Option<bool> {
        let tolerance = self.tolerance?;
        let is_within = self.worst().is_some_and(|worst| worst.error <= tolerance);
        Some(is_within && self.missing.is_empty())
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for name in &self.missing {
            warnings.push(format!(
                "accuracy.of: the run gave no `{name}`, so its error is unknown"
            ));
        }
        if let Some(worst) = self.worst()
            && worst.error > DOUBTFUL
            && self.tolerance.is_none()
        {
            warnings.push(format!(
                "the mesh is too coarse: the estimated error of `{}` is {}. Use smaller or quadratic elements, or \
                 set `accuracy.tolerance`",
                worst.name,
                percent(worst.error)
            ));
        }
        warnings
    }

    /// `accuracy` of the summary.
    pub fn json(&self) -> Value {
        let errors = self
            .errors
            .iter()
            .map(|one| (one.name.clone(), one.error.into()));
        let counted = self.errors.iter().filter(|one| one.counts);
        json!({
            "errors": errors.collect::<Map<_, _>>(),
            "of": counted.map(|one| one.name.as_str()).collect::<Vec<_>>(),
            "worst": self.worst().map(|worst| worst.error),
            "tolerance": self.tolerance,
            "met": self.is_met(),
            "element": self.element,
            "sizes": self.sizes,
        })
    }
}

/// The longest side of the mesh's box.
fn extent(spec: &Spec) -> f64 {
    match spec.mesh.source {
        MeshSource::Grid { min, max, .. } | MeshSource::Conforming { min, max, .. } => {
            (max - min).max()
        }
        MeshSource::Open(_) | MeshSource::File { .. } => 0.0,
    }
}

/// `accuracy.of`, or its default.
fn names_that_count(spec: &Spec, all: &[Quantity]) -> Vec<String> {
    if !spec.accuracy.of.is_empty() {
        return spec.accuracy.of.clone();
    }
    // Once a crack has grown, a small shift in time swamps the error of its K; and in fatigue, that of the probes.
    let has_grown = |one: &Quantity| one.kind == Kind::Growth && one.magnitude() > 0.0;
    if all.iter().any(has_grown) {
        let counts = |one: &&Quantity| {
            one.kind == Kind::Growth
                || (one.kind == Kind::Displacement && spec.analysis.is_explicit())
        };
        return all
            .iter()
            .filter(counts)
            .map(|one| one.name.clone())
            .collect();
    }
    // The highest modes of a response are only a means to it.
    let has_response = all.iter().any(|one| one.kind == Kind::Energy);
    let usual = all
        .iter()
        .filter(|one| !has_response || one.kind != Kind::Frequency)
        .filter(|one| {
            matches!(
                one.kind,
                Kind::Displacement | Kind::Intensity | Kind::Frequency
            )
        });
    let names: Vec<String> = usual.map(|one| one.name.clone()).collect();
    if names.is_empty() {
        vec!["energy".into()]
    } else {
        names
    }
}
