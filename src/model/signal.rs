//! Loads and imposed values in time. Each is a sum of weights times channels, so a step evaluates few formulas.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::formula::Formula;
use crate::scenario::Amplitude;
use crate::{Error, Point, Result, text};

/// Σ weight × channel.
pub type Signal = SmallVec<[(usize, f64); 1]>;

pub fn level(signal: &[(usize, f64)], channels: &[f64]) -> f64 {
    signal.iter().map(|&(channel, weight)| weight * channels[channel]).sum()
}

/// A function of time: a formula at a point, times an amplitude.
struct Channel {
    origin: Arc<Origin>,
    formula: Arc<Formula>,
    at: Point,
    inside: Point,
}

/// The scenario's key, for errors, and the amplitude.
struct Origin {
    key: String,
    amplitude: Option<Amplitude>,
}

/// A formula of space and time. If it is a sum of products of the two, all its points share a few channels.
pub struct Source {
    origin: Arc<Origin>,
    formula: Arc<Formula>,
    products: Option<Vec<(Formula, usize)>>,
}

#[derive(Default)]
pub struct Channels(Vec<Channel>);

impl Source {
    /// The value at a point and a time.
    pub fn value(&self, at: &Point, time: f64) -> f64 {
        self.formula.eval(at, time) * self.origin.amplitude.as_ref().map_or(1.0, |amplitude| amplitude.at(time))
    }
}

/// The value at `at` of the branch that holds at `inside`; where that has none, as deep in a void, the value inside.
pub fn extended(formula: &Formula, at: &Point, inside: &Point, time: f64) -> f64 {
    if at == inside {
        return formula.eval(at, time);
    }
    Some(formula.eval_branch(at, inside, time))
        .filter(|value| value.is_finite())
        .unwrap_or_else(|| formula.eval(inside, time))
}

pub fn not_finite(key: &str, value: f64, place: &str) -> Error {
    Error::at(key, format!("the formula gives {value} {place}"))
}

impl Channels {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    fn push(&mut self, origin: &Arc<Origin>, formula: Arc<Formula>, at: Point, inside: Point) -> usize {
        self.0.push(Channel { origin: origin.clone(), formula, at, inside });
        self.0.len() - 1
    }

    pub fn source(&mut self, key: String, formula: &Formula, amplitude: Option<&Amplitude>) -> Source {
        let origin = Arc::new(Origin { key, amplitude: amplitude.cloned() });
        let mut share = |(space, time): (Formula, Formula)| {
            (space, self.push(&origin, time.into(), Point::zeros(), Point::zeros()))
        };
        let products = formula.separate().map(|products| products.into_iter().map(&mut share).collect());
        Source { origin, formula: formula.clone().into(), products }
    }

    /// The signal of a source at a point, on the branch that holds at `inside`.
    pub fn signal(&mut self, source: &Source, at: &Point, inside: &Point, dim: usize) -> Result<Signal> {
        let Some(products) = &source.products else {
            return Ok([(self.push(&source.origin, source.formula.clone(), *at, *inside), 1.0)].into());
        };
        let term = |(space, channel): &(Formula, usize)| match extended(space, at, inside, 0.0) {
            weight if weight.is_finite() => Ok((*channel, weight)),
            weight => Err(not_finite(&source.origin.key, weight, &format!("at {}", text::point(inside, dim)))),
        };
        products.iter().map(term).filter(|term| !matches!(term, Ok((_, 0.0)))).collect()
    }

    /// The value of every channel at a time.
    pub fn at(&self, time: f64) -> Result<Vec<f64>> {
        let value = |channel: &Channel| {
            let Origin { key, amplitude } = &*channel.origin;
            let factor = amplitude.as_ref().map_or(1.0, |amplitude| amplitude.at(time));
            let value = factor * extended(&channel.formula, &channel.at, &channel.inside, time);
            if value.is_finite() {
                return Ok(value);
            }
            let key = if factor.is_finite() {
                key.clone()
            } else {
                key.split('.').take(2).chain(["amplitude"]).collect::<Vec<_>>().join(".")
            };
            Err(not_finite(&key, value, &format!("at t = {}", text::short(time))))
        };
        self.0.iter().map(value).collect()
    }
}
