//! Loads and imposed values in time. Each is a sum of weights times channels, so a step evaluates few formulas.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::formula::Formula;
use crate::scenario::Amplitude;
use crate::util::text;
use crate::{Error, Point, Result};

/// The error in a load's impulse that is worth a warning, and the most channels and steps that are searched for it.
const IMPULSE_ERROR: f64 = 0.05;
const CHECKED_LOADS: usize = 16;
const CHECKED_STEPS: usize = 50_000;

/// Σ weight × channel.
pub type Signal = SmallVec<[(usize, f64); 1]>;

pub fn level(signal: &[(usize, f64)], channels: &[f64]) -> f64 {
    signal
        .iter()
        .map(|&(channel, weight)| weight * channels[channel])
        .sum()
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
    fn at(&self, time: f64) -> f64 {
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

    fn is_varying_load(&self) -> bool {
        match &self.origin.amplitude {
            Some(Amplitude::Formula(amplitude)) => {
                amplitude.uses_time() || self.formula.uses_time()
            }
            Some(Amplitude::Table(_)) => true,
            None => false,
        }
    }

    /// The quarters of a step and the rows of a table within it, in order.
    fn times_within(&self, start: f64, time_step: f64) -> Vec<f64> {
        let mut times: Vec<f64> = (0..=4)
            .map(|quarter| start + time_step * f64::from(quarter) / 4.0)
            .collect();
        if let Some(Amplitude::Table(rows)) = &self.origin.amplitude {
            let later = &rows[rows.partition_point(|&[time, _]| time <= start)..];
            times.extend(
                later
                    .iter()
                    .map(|&[time, _]| time)
                    .take_while(|&time| time < start + time_step),
            );
            times.sort_by(f64::total_cmp);
        }
        times
    }

    /// The largest error in the impulse so far that comes of reading a load once a step, over ∫ |f| dt.
    fn impulse_error(&self, time_step: f64, steps: usize) -> f64 {
        let mut error = 0.0;
        let mut worst = 0.0_f64;
        let mut total = 0.0;
        for step in 0..steps {
            let start = step as f64 * time_step;
            for ends in self.times_within(start, time_step).windows(2) {
                let impulse = (ends[1] - ends[0]) * self.at(ends[0].midpoint(ends[1]));
                error -= impulse;
                total += impulse.abs();
            }
            error += time_step * self.at(start).midpoint(self.at(start + time_step));
            worst = worst.max(error.abs());
        }
        if worst > 0.0 { worst / total } else { 0.0 }
    }
}

impl Channels {
    /// Names a load that changes too quickly for the time step.
    pub fn unresolved_load(&self, time_step: f64, steps: usize) -> Option<String> {
        let loads: Vec<&Channel> = self
            .0
            .iter()
            .filter(|channel| channel.is_varying_load())
            .collect();
        let mut some = loads.iter().step_by(loads.len() / CHECKED_LOADS + 1);
        let missed = some
            .find(|load| load.impulse_error(time_step, steps.min(CHECKED_STEPS)) > IMPULSE_ERROR)?;
        Some(format!(
            "{} changes too quickly for the time step ({}), so its impulse is off by more than {}%: refine the mesh, or \
             set a shorter `time_step`",
            missed.origin.key,
            text::short(time_step),
            100.0 * IMPULSE_ERROR
        ))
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
