//! Loads and imposed values in time. Each is a sum of weights times channels, so a step evaluates few formulas.

pub mod pulses;

use std::sync::Arc;

use smallvec::SmallVec;

use crate::formula::Formula;
use crate::scenario::Amplitude;
use crate::util::text;
use crate::{Error, Point, Result};

/// Σ weight × channel.
pub type Signal = SmallVec<[(usize, f64); 1]>;

pub fn level(signal: &[(usize, f64)], channels: &[f64]) -> f64 {
    signal
        .iter()
        .map(|&(channel, weight)| weight * channels[channel])
        .sum()
}

/// A function of time: a formula at a point, times an amplitude.
pub struct Channel {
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
        self.formula.eval(at, time) * self.origin.factor(time)
    }
}

/// The value at `at` of the branch that holds at `inside`; where that has none, as deep in a void, the value inside.
pub fn extended(formula: &Formula, at: &Point, inside: &Point, time: f64) -> f64 {
    if at == inside {
        return formula.eval(at, time);
    }
    let value = formula.eval_branch(at, inside, time);
    if value.is_finite() {
        value
    } else {
        formula.eval(inside, time)
    }
}

pub fn not_finite(key: &str, value: f64, place: &str) -> Error {
    Error::at(key, format!("the formula gives {value} {place}"))
}

impl Origin {
    fn factor(&self, time: f64) -> f64 {
        self.amplitude
            .as_ref()
            .map_or(1.0, |amplitude| amplitude.at(time))
    }
}

impl Channel {
    pub fn at(&self, time: f64) -> f64 {
        self.origin.factor(time) * extended(&self.formula, &self.at, &self.inside, time)
    }

    /// The value, or an error under the key of the formula or of the amplitude.
    fn finite_at(&self, time: f64) -> Result<f64> {
        let value = self.at(time);
        if value.is_finite() {
            return Ok(value);
        }
        let mut key: Vec<&str> = self.origin.key.split('.').collect();
        if !self.origin.factor(time).is_finite() {
            key.truncate(2);
            key.push("amplitude");
        }
        Err(not_finite(
            &key.join("."),
            value,
            &format!("at t = {}", text::short(time)),
        ))
    }

    /// The scenario's key.
    pub fn key(&self) -> &str {
        &self.origin.key
    }

    /// Whether it serves one point of a formula that is no sum of products.
    pub fn is_of_point(&self) -> bool {
        self.formula.uses_space()
    }

    pub fn varies(&self) -> bool {
        self.formula.uses_time()
            || match &self.origin.amplitude {
                Some(Amplitude::Formula(amplitude)) => amplitude.uses_time(),
                table => table.is_some(),
            }
    }

    /// The rows of its table that lie strictly within a span of time.
    pub fn rows_within(&self, [from, to]: [f64; 2]) -> &[[f64; 2]] {
        let Some(Amplitude::Table(rows)) = &self.origin.amplitude else {
            return &[];
        };
        let later = &rows[rows.partition_point(|&[time, _]| time <= from)..];
        &later[..later.partition_point(|&[time, _]| time < to)]
    }

    /// Bounds on the value over a span of time.
    pub fn bounds(&self, span: [f64; 2]) -> (f64, f64) {
        let (least, most) = match &self.origin.amplitude {
            Some(Amplitude::Formula(amplitude)) => amplitude.range_in_time(&Point::zeros(), span),
            _ => {
                let rows = self.rows_within(span).iter().map(|&[_, factor]| factor);
                hull(rows.chain(span.map(|time| self.origin.factor(time))))
            }
        };
        let (low, high) = self.formula.range_in_time(&self.inside, span);
        hull([least * low, least * high, most * low, most * high].into_iter())
    }
}

/// The least and the greatest of some values.
pub fn hull(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

impl Channels {
    pub fn all(&self) -> &[Channel] {
        &self.0
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    fn push(
        &mut self,
        origin: &Arc<Origin>,
        formula: Arc<Formula>,
        at: Point,
        inside: Point,
    ) -> usize {
        self.0.push(Channel {
            origin: origin.clone(),
            formula,
            at,
            inside,
        });
        self.0.len() - 1
    }

    pub fn source(
        &mut self,
        key: String,
        formula: &Formula,
        amplitude: Option<&Amplitude>,
    ) -> Source {
        let origin = Arc::new(Origin {
            key,
            amplitude: amplitude.cloned(),
        });
        let mut products = None;
        if let Some(separated) = formula.separate() {
            let terms = products.insert(Vec::new());
            for (of_space, of_time) in separated {
                let channel = self.push(&origin, of_time.into(), Point::zeros(), Point::zeros());
                terms.push((of_space, channel));
            }
        }
        Source {
            origin,
            formula: formula.clone().into(),
            products,
        }
    }

    /// The signal of a source at a point, on the branch that holds at `inside`.
    pub fn signal(
        &mut self,
        source: &Source,
        at: &Point,
        inside: &Point,
        dim: usize,
    ) -> Result<Signal> {
        let Some(products) = &source.products else {
            return Ok([(
                self.push(&source.origin, source.formula.clone(), *at, *inside),
                1.0,
            )]
            .into());
        };
        let mut signal = Signal::new();
        for (of_space, channel) in products {
            let weight = extended(of_space, at, inside, 0.0);
            if !weight.is_finite() {
                let place = format!("at {}", text::point(inside, dim));
                return Err(not_finite(&source.origin.key, weight, &place));
            }
            if weight != 0.0 {
                signal.push((*channel, weight));
            }
        }
        Ok(signal)
    }

    /// The value of every channel at a time.
    pub fn at(&self, time: f64) -> Result<Vec<f64>> {
        self.0
            .iter()
            .map(|channel| channel.finite_at(time))
            .collect()
    }
}
