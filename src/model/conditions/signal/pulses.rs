//! What a formula does between the times at which it is read, found from bounds on it.

use std::cmp::Ordering;
use std::collections::{BTreeSet, BinaryHeap};

use super::{Channel, Channels, hull};
use crate::util::text::short;

/// The error in an impulse that is worth a warning.
const IMPULSE_ERROR: f64 = 0.05;

/// The first so many steps are all integrated; of the later ones, those in which the bounds show something.
const INTEGRATED_STEPS: usize = 50_000;

/// The most spans that are halved in the search of one channel.
const HALVINGS: usize = 20_000;

/// A load that varies in space and time at once has a channel for each point. So many of those are searched.
const CHANNELS_OF_ONE_INPUT: usize = 8;

/// A span of time, ordered by how far the bounds on a channel reach past its values at the ends.
struct Span {
    excess: f64,
    ends: [f64; 2],
}

impl Span {
    fn new(channel: &Channel, ends: [f64; 2]) -> Self {
        let (low, high) = channel.bounds(ends);
        let (least, most) = hull(ends.into_iter().map(|time| channel.at(time)));
        Self {
            excess: (high - most).max(least - low).max(0.0),
            ends,
        }
    }

    /// The widest goes first among those with no finite bound, so that one pole does not take all the halvings.
    fn rank(&self) -> [f64; 2] {
        [self.excess, self.ends[1] - self.ends[0]]
    }
}

impl Ord for Span {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank()
            .partial_cmp(&other.rank())
            .unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Span {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Span {}

/// A search for the times at which a channel shows its peaks and its pulses, however short.
pub struct Search {
    pub end_time: f64,
    pub halvings: usize,
    /// What hides less than this share of the largest value so far is left alone.
    pub negligible: f64,
}

impl Search {
    /// Halves the span that may hide the most, at the time that `middle` gives, again and again. The times are in order.
    pub fn times(&self, channel: &Channel, middle: impl Fn([f64; 2]) -> f64) -> Vec<f64> {
        let mut times = Vec::new();
        let mut largest = channel.at(0.0).abs().max(channel.at(self.end_time).abs());
        let mut spans = BinaryHeap::from([Span::new(channel, [0.0, self.end_time])]);
        while times.len() < self.halvings
            && let Some(Span {
                excess,
                ends: [from, to],
            }) = spans.pop()
            && excess > self.negligible * largest
        {
            let time = middle([from, to]);
            if from < time && time < to {
                times.push(time);
                largest = largest.max(channel.at(time).abs());
                spans.extend([[from, time], [time, to]].map(|ends| Span::new(channel, ends)));
            }
        }
        times.sort_by(f64::total_cmp);
        times
    }
}

/// The largest error in the impulse so far that comes of reading a channel once a step, over ∫ |f| dt.
fn impulse_error(channel: &Channel, time_step: f64, steps: usize) -> f64 {
    // Spans are halved at steps for as long as they hold any, so that what the steps do not see stays hidden.
    let middle = |[from, to]: [f64; 2]| {
        let middle = from.midpoint(to);
        if to - from > 1.5 * time_step {
            (middle / time_step).round() * time_step
        } else {
            middle
        }
    };
    let search = Search {
        end_time: steps as f64 * time_step,
        halvings: HALVINGS,
        negligible: IMPULSE_ERROR,
    };
    let revealing = search.times(channel, middle);
    let mut chosen: BTreeSet<usize> = revealing
        .iter()
        .map(|time| (time / time_step) as usize)
        .collect();
    chosen.extend(0..steps.min(INTEGRATED_STEPS));

    let mut error = 0.0;
    let mut worst = 0.0_f64;
    let mut total = 0.0;
    for step in chosen {
        let start = step as f64 * time_step;
        let end = start + time_step;
        let mut times: Vec<f64> = (0..=4)
            .map(|quarter| start + time_step * f64::from(quarter) / 4.0)
            .collect();
        times.extend(
            channel
                .rows_within([start, end])
                .iter()
                .map(|&[time, _]| time),
        );
        times.extend(
            revealing[revealing.partition_point(|&time| time <= start)..]
                .iter()
                .take_while(|&&time| time < end),
        );
        times.sort_by(f64::total_cmp);
        for ends in times.windows(2) {
            let impulse = (ends[1] - ends[0]) * channel.at(ends[0].midpoint(ends[1]));
            error -= impulse;
            total += impulse.abs();
        }
        error += time_step * channel.at(start).midpoint(channel.at(end));
        worst = worst.max(error.abs());
    }
    if worst > 0.0 { worst / total } else { 0.0 }
}

/// Names a load or an imposed displacement that changes too quickly for the time step.
pub fn unresolved_input(channels: &Channels, time_step: f64, steps: usize) -> Option<String> {
    let varying: Vec<&Channel> = channels
        .all()
        .iter()
        .filter(|channel| channel.varies())
        .collect();
    let inputs = varying.chunk_by(|a, b| a.key() == b.key());
    let mut searched = inputs.flat_map(|input| {
        input
            .iter()
            .step_by(input.len().div_ceil(CHANNELS_OF_ONE_INPUT))
    });
    let missed =
        searched.find(|channel| impulse_error(channel, time_step, steps) > IMPULSE_ERROR)?;
    let integral = if missed.key().starts_with("loads") {
        "impulse"
    } else {
        "integral in time"
    };
    Some(format!(
        "{} changes too quickly for the time step ({}), so its {integral} is off by more than {}%: \
         refine the mesh, or set a shorter `time_step`",
        missed.key(),
        short(time_step),
        100.0 * IMPULSE_ERROR
    ))
}
