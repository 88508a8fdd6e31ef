//! Whether supports that share a place agree there, at all times.

use rustc_hash::{FxHashMap, FxHashSet};

use super::signal::pulses::Search;
use super::signal::{Channels, Signal, level};
use crate::scenario::{Analysis, Spec};
use crate::util::text::{self, short};
use crate::{Error, Point, Result};

pub const COMPONENTS: [&str; 3] = ["ux", "uy", "uz"];

/// Two supports agree if they differ by less than this share of the largest imposed value: the rounding of formulas.
const AGREEMENT: f64 = 1e-9;

/// The shares of an explicit run's duration at which they are always compared. They are uneven, so that no periodic
/// motion hides between them.
const SHARES: [f64; 6] = [0.0, 0.0137, 0.113, 0.371, 0.619, 1.0];

/// The further times for each channel, which its bounds choose. Forty find a pulse of any length that a run can see.
const HALVINGS: usize = 256;

/// What one support imposes at one place.
pub struct Imposed<'a> {
    pub support: Option<usize>,
    pub value: &'a Signal,
}

pub struct Comparison<'a> {
    spec: &'a Spec,
    channels: &'a Channels,
    times: Vec<f64>,
    /// The further times, by channel.
    revealing: FxHashMap<usize, Vec<f64>>,
    /// The largest imposed value at `times`.
    largest: f64,
    /// The pairs of signals that have been found to agree.
    agreed: FxHashSet<[Vec<(usize, u64)>; 2]>,
}

impl<'a> Comparison<'a> {
    pub fn new<'s>(
        spec: &'a Spec,
        channels: &'a Channels,
        signals: impl Iterator<Item = &'s Signal> + Clone,
    ) -> Result<Self> {
        let times = match &spec.analysis {
            Analysis::Static { times, .. } => times.clone(),
            moving => SHARES
                .map(|share| share * moving.end_time().unwrap_or(0.0))
                .into(),
        };
        let mut largest = 0.0_f64;
        for &time in &times {
            let values = channels.at(time)?;
            largest = signals
                .clone()
                .map(|signal| level(signal, &values).abs())
                .fold(largest, f64::max);
        }
        Ok(Self {
            spec,
            channels,
            times,
            revealing: FxHashMap::default(),
            largest,
            agreed: FxHashSet::default(),
        })
    }

    fn name(&self, support: Option<usize>) -> String {
        let Some(index) = support else {
            return "the axis of symmetry".into();
        };
        match &self.spec.supports[index].name {
            Some(name) => format!("supports.{index} (`{name}`)"),
            None => format!("supports.{index}"),
        }
    }

    /// The times at which to compare two signals.
    fn times_for(&mut self, signals: [&Signal; 2]) -> Vec<f64> {
        let mut times = self.times.clone();
        if let Some(end_time) = self.spec.analysis.end_time() {
            let search = Search {
                end_time,
                halvings: HALVINGS,
                negligible: AGREEMENT,
            };
            for &(channel, _) in signals.into_iter().flatten() {
                let find = || {
                    search.times(&self.channels.all()[channel], |[from, to]| {
                        from.midpoint(to)
                    })
                };
                times.extend(&*self.revealing.entry(channel).or_insert_with(find));
            }
        }
        times
    }

    fn value(&self, signal: &Signal, time: f64) -> f64 {
        signal
            .iter()
            .map(|&(channel, weight)| weight * self.channels.all()[channel].at(time))
            .sum()
    }

    pub fn check(&mut self, [first, second]: [Imposed; 2], axis: usize, x: &Point) -> Result<()> {
        let signals = [first.value, second.value];
        let bits = signals.map(|signal| {
            signal
                .iter()
                .map(|&(channel, weight)| (channel, weight.to_bits()))
                .collect()
        });
        if !self.agreed.insert(bits) {
            return Ok(());
        }
        let times = self.times_for(signals);
        let values: Vec<[f64; 2]> = times
            .iter()
            .map(|&time| signals.map(|signal| self.value(signal, time)))
            .collect();
        let largest = values
            .iter()
            .flatten()
            .fold(self.largest, |largest, value| largest.max(value.abs()));
        let Some(index) = values
            .iter()
            .position(|[a, b]| (a - b).abs() > AGREEMENT * largest)
        else {
            return Ok(());
        };
        let [a, b] = values[index].map(short);
        let cause = format!(
            "{} and {} contradict each other: {} at {} is {a} and {b} at t = {}",
            self.name(first.support),
            self.name(second.support),
            COMPONENTS[axis],
            text::point(x, self.spec.model.dim()),
            short(times[index]),
        );
        let key = format!("supports.{}", second.support.or(first.support).unwrap_or(0));
        Err(Error::at(key, cause).help("narrow one of them with `where`"))
    }
}
