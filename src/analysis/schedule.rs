//! The time step of an explicit run, and the steps at which things are recorded.

use rayon::prelude::*;

use super::records::TimeStep;
use crate::explicit::{Clock, CriticalSteps, InitialField};
use crate::model::{Model, Space, not_finite};
use crate::scenario::{Explicit, Spec};
use crate::util::text::{self, short};
use crate::{Error, Result};

const MOST_STEPS: f64 = 1e9;
const MOST_NODE_STEPS: f64 = 1e16;

/// A given step may exceed the critical one by this share, so that the printed value can be typed back in.
const TYPED_STEP: f64 = 1e-9;

/// A duration that exceeds a whole number of steps by this share does so by rounding, and gets no further step.
const WHOLE_STEPS: f64 = 1e-12;

/// The steps between two looks at the peak stress. The shortest wave that a mesh carries well takes some forty.
pub const PEAK_STRIDE: usize = 4;

/// The least steps between two values of K in 3D, where each costs about as much as a step.
const SOLID_FRACTURE_STRIDE: usize = 6;

/// The values of formulas in time that are checked before a run, and the fewest times.
const CHECKED_VALUES: usize = 200_000;
const LEAST_CHECKED_TIMES: usize = 8;

/// Chooses the time step.
pub fn clock(
    space: &Space,
    critical: CriticalSteps,
    options: &Explicit,
) -> Result<(Clock, TimeStep)> {
    if let Some(given) = options.time_step
        && given > critical.cut * (1.0 + TYPED_STEP)
    {
        let cause = format!(
            "the time step is {}, above the stable limit of {}",
            short(given),
            short(critical.cut)
        );
        return Err(Error::at("analysis.explicit.time_step", cause)
            .help("lower it, or leave it out to let cutwave choose"));
    }
    let longest = options.time_step.unwrap_or(options.safety * critical.cut);
    let steps = (options.end_time / longest * (1.0 - WHOLE_STEPS))
        .ceil()
        .max(1.0);
    let cells = space.body.mesh.cell_count();
    let filled_share = space.body.cut.fills.filled_count(0..cells) as f64 / cells as f64;
    let limit = MOST_STEPS.min(MOST_NODE_STEPS / (filled_share * space.node_count() as f64));
    if !(steps <= limit && critical.cut > 0.0) {
        let cause = format!(
            "the run needs {} steps of {}, above the limit of {} steps for this mesh",
            short(steps),
            short(longest),
            short(limit)
        );
        return Err(Error::at("analysis.explicit.end_time", cause)
            .help("check the units; for a slow load, use `analysis.static`"));
    }
    let clock = Clock {
        end_time: options.end_time,
        steps: steps as usize,
    };
    Ok((
        clock,
        TimeStep {
            used: clock.time_step(),
            critical: critical.cut,
            critical_uncut: critical.uncut,
        },
    ))
}

/// Refuses formulas that have no value at some node, or at some time.
pub fn check_formulas(model: &Model, spec: &Spec, clock: Clock) -> Result<()> {
    let space = &model.space;
    for (key, formulas) in [
        ("initial.displacement", &spec.initial.displacement),
        ("initial.velocity", &spec.initial.velocity),
    ] {
        if formulas.is_empty() {
            continue;
        }
        let field = InitialField::new(space, formulas);
        let value = |node: usize| field.at(node).sum();
        let nodes: Vec<_> = space.carriers().ranges().collect();
        if let Some(node) = nodes
            .into_par_iter()
            .flatten()
            .find_first(|&node| !value(node).is_finite())
        {
            let place = text::point(&space.position(node), space.body.dim());
            return Err(not_finite(key, value(node), &format!("at {place}")));
        }
    }
    let times = (CHECKED_VALUES / (model.channels.count() + 1)).max(LEAST_CHECKED_TIMES);
    for step in spread(times, clock.steps) {
        model.channels.at(clock.time(step))?;
    }
    Ok(())
}

/// Up to `count` evenly spaced numbers from 0 to `last`; one alone is the last.
pub fn spread(count: usize, last: usize) -> Vec<usize> {
    match count.min(last + 1) {
        1 => vec![last],
        count => (0..count)
            .map(|i| (i as f64 * last as f64 / (count - 1) as f64).round() as usize)
            .collect(),
    }
}

pub struct Schedule {
    /// Each in rising order.
    samples: Vec<usize>,
    fracture: Vec<usize>,
    frames: Vec<usize>,
    peak_stress: bool,
    last: usize,
}

impl Schedule {
    pub fn new(spec: &Spec, steps: usize) -> Self {
        let samples = spread(spec.output.samples.max(2), steps);
        let among_samples = |count: usize| {
            spread(count, samples.len() - 1)
                .into_iter()
                .map(|row| samples[row])
                .collect()
        };
        let fracture = among_samples(if spec.model.dim() == 3 {
            steps / SOLID_FRACTURE_STRIDE + 2
        } else {
            samples.len()
        });
        let frames = if spec.output.frames <= samples.len() {
            among_samples(spec.output.frames)
        } else {
            spread(spec.output.frames, steps)
        };
        Self {
            samples,
            fracture,
            frames,
            peak_stress: spec.output.peak_stress,
            last: steps,
        }
    }

    pub fn has_sample(&self, step: usize) -> bool {
        self.samples.binary_search(&step).is_ok()
    }

    pub fn has_fracture(&self, step: usize) -> bool {
        self.fracture.binary_search(&step).is_ok()
    }

    pub fn has_frame(&self, step: usize) -> bool {
        self.frames.binary_search(&step).is_ok()
    }

    pub fn has_peak_stress(&self, step: usize) -> bool {
        self.peak_stress
            && (step.is_multiple_of(PEAK_STRIDE) || step == self.last || self.has_frame(step))
    }

    /// How many steps from one on, at most `depth`, can go without a look at the whole field. A frame's step goes
    /// alone, for its velocity.
    pub fn steps_together(&self, step: usize, depth: usize) -> usize {
        if self.has_frame(step) {
            return 1;
        }
        let joins = |&next: &usize| {
            next <= self.last && !self.has_peak_stress(next) && !self.has_frame(next)
        };
        1 + (step + 1..step + depth).take_while(joins).count()
    }
}
