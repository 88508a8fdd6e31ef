//! An explicit analysis: the time step, and what is recorded when.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::extremes::Extremes;
use super::field::Fields;
use super::{Observer, Outcome, Problem, Request, Sample, Snapshot, State, TimeStep, spread};
use crate::explicit::{Clock, Elements, Reading, Stepper};
use crate::formula::Formula;
use crate::fracture::Motion;
use crate::model::{Model, extended, inside_of, not_finite};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Explicit, Spec};
use crate::util::text::{self, short};
use crate::{Error, Point, Result};

const MOST_STEPS: f64 = 1e9;
const MOST_NODE_STEPS: f64 = 1e16;

/// The steps between two looks at the peak stress. The shortest wave that a mesh carries well takes some forty.
const PEAK_STRIDE: usize = 4;

/// The least steps between two values of K in 3D, where each costs about as much as a step.
const SOLID_FRACTURE_STRIDE: usize = 6;

/// The nodes that go into a checkpoint at a time, so that writing one needs little memory.
const CHECKPOINT_BATCH: usize = 1 << 18;

/// Chooses the time step.
pub fn clock(model: &Model, options: &Explicit) -> Result<(Clock, TimeStep)> {
    let (critical, critical_uncut) = Elements::new(&model.space, options).critical_steps();
    if let Some(given) = options
        .time_step
        .filter(|&given| given > critical * (1.0 + 1e-9))
    {
        let cause = format!(
            "the time step is {}, above the stable limit of {}",
            short(given),
            short(critical)
        );
        return Err(Error::at("analysis.explicit.time_step", cause)
            .help("lower it, or leave it out to let cutwave choose"));
    }
    let longest = options.time_step.unwrap_or(options.safety * critical);
    let steps = (options.end_time / longest * (1.0 - 1e-12)).ceil().max(1.0);
    let nodes = model.body().copies.count() as f64;
    if !(steps <= MOST_STEPS && steps * nodes <= MOST_NODE_STEPS && critical > 0.0) {
        let limit = short(MOST_STEPS.min(MOST_NODE_STEPS / nodes));
        let cause = format!(
            "the run needs {} steps of {}, above the limit of {limit} steps for this mesh",
            short(steps),
            short(longest)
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
            critical,
            critical_uncut,
        },
    ))
}

/// An initial displacement or velocity at a copy of a node.
fn initial(model: &Model, formulas: &[Formula], copy: usize) -> Point {
    let body = model.body();
    let node = model.body().copies.node(copy);
    let Some((piece, _)) = body.pieces_at(copy).next() else {
        return Point::zeros();
    };
    let x = body.mesh.point(node);
    let inside = inside_of(body, piece, node);
    Point::from_fn(|axis, _| {
        formulas
            .get(axis)
            .map_or(0.0, |formula| extended(formula, &x, &inside, 0.0))
    })
}

/// Refuses formulas that have no value at some node, or at some time.
pub fn check_formulas(model: &Model, spec: &Spec, clock: Clock) -> Result<()> {
    let body = model.body();
    let given = [
        ("initial.displacement", &spec.initial.displacement),
        ("initial.velocity", &spec.initial.velocity),
    ];
    for (key, formulas) in given
        .into_iter()
        .filter(|(_, formulas)| !formulas.is_empty())
    {
        let values = (0..body.copies.count())
            .into_par_iter()
            .map(|copy| (copy, initial(model, formulas, copy).sum()));
        if let Some((copy, value)) = values.find_first(|(_, value)| !value.is_finite()) {
            let x = body.mesh.point(body.copies.node(copy));
            return Err(not_finite(
                key,
                value,
                &format!("at {}", text::point(&x, body.dim())),
            ));
        }
    }
    spread((200_000 / (model.channels.count() + 1)).max(8), clock.steps)
        .into_iter()
        .try_for_each(|step| model.channels.at(clock.time(step)).map(drop))
}

/// The steps at which things are recorded, each in rising order.
struct Schedule {
    samples: Vec<usize>,
    fracture: Vec<usize>,
    frames: Vec<usize>,
}

impl Schedule {
    fn new(spec: &Spec, steps: usize) -> Self {
        let samples = spread(spec.output.samples.max(2), steps);
        let among = |count: usize| {
            spread(count, samples.len() - 1)
                .into_iter()
                .map(|row| samples[row])
                .collect()
        };
        let fracture = among(if spec.model.dim() == 3 {
            steps / SOLID_FRACTURE_STRIDE + 2
        } else {
            samples.len()
        });
        let frames = if spec.output.frames <= samples.len() {
            among(spec.output.frames)
        } else {
            spread(spec.output.frames, steps)
        };
        Self {
            samples,
            fracture,
            frames,
        }
    }
}

fn has(steps: &[usize], step: usize) -> bool {
    steps.binary_search(&step).is_ok()
}

struct Run<'a> {
    problem: &'a Problem,
    options: &'a Explicit,
    clock: Clock,
    ranks: Ranks,
    schedule: Schedule,
    /// Each recorded copy's place among the taps.
    taps: FxHashMap<usize, usize>,
    stepper: Stepper<'a>,
    fields: Option<Fields>,
    extremes: Extremes,
    observer: &'a mut dyn Observer,
}

pub fn solve(
    problem: &Problem,
    options: &Explicit,
    clock: Clock,
    resume: Option<State>,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let Problem {
        spec,
        model,
        fracture,
        ..
    } = problem;
    let ranks = observer.ranks();
    let mut taps: Vec<usize> = model
        .probes
        .recovery
        .functions()
        .chain(fracture.functions())
        .collect();
    taps.sort_unstable();
    taps.dedup();
    let mut run = Run {
        stepper: Stepper::new(model, options, clock, ranks, &taps)?,
        taps: taps
            .into_iter()
            .enumerate()
            .map(|(place, copy)| (copy, place))
            .collect(),
        fields: ranks.agree(if ranks.is_first() {
            problem.fields(observer)
        } else {
            Ok(None)
        })?,
        schedule: Schedule::new(spec, clock.steps),
        extremes: Extremes::default(),
        problem,
        options,
        clock,
        ranks,
        observer,
    };
    run.observer.ready();
    run.begin(resume)?;
    while run.stepper.step <= clock.steps {
        run.heed()?;
        ranks.agree(run.advance())?;
    }
    run.observer.progress(clock.steps);
    Ok(problem.outcome(
        &run.extremes,
        &run.stepper.reactions(spec.supports.len()),
        || run.stepper.field(1),
    ))
}

impl Run<'_> {
    fn begin(&mut self, resume: Option<State>) -> Result<()> {
        let Problem { spec, model, .. } = self.problem;
        if self.ranks.share(f64::from(resume.is_some())) == 0.0 {
            let fields = [&spec.initial.displacement, &spec.initial.velocity].map(|formulas| {
                (!formulas.is_empty()).then_some(|copy| initial(model, formulas, copy))
            });
            return self.stepper.start(fields);
        }
        let mut state = resume.unwrap_or_default();
        let count = model.body().copies.count();
        let mut take = |name: &str| {
            state
                .arrays
                .iter_mut()
                .find(|array| array.0 == name)
                .map(|array| std::mem::take(&mut array.1))
                .unwrap_or_default()
        };
        let fields = ["displacement", "previous_displacement"].map(&mut take);
        let ledger = take("ledger");
        self.extremes = Extremes {
            stresses: take("peak_stresses"),
            highest: take("highest_stress"),
            intensities: take("intensities"),
        };
        let fits = fields
            .iter()
            .all(|field| field.len() == spec.model.dim() * count)
            && ledger.len() == 2
            && state.step <= self.clock.steps;
        if self.ranks.share(f64::from(fits)) == 0.0 {
            return Err(Error::input("the checkpoint does not fit this model")
                .help("run again without --resume"));
        }
        let ledger = [0, 1].map(|i| self.ranks.share(ledger.get(i).copied().unwrap_or(0.0)));
        self.stepper.restore(
            self.ranks.share(state.step as f64) as usize,
            ledger,
            &fields,
        );
        Ok(())
    }

    /// Does what the first rank's observer asks for.
    fn heed(&mut self) -> Result<()> {
        const REQUESTS: [Request; 3] = [Request::Continue, Request::Checkpoint, Request::Stop];
        let step = self.stepper.step;
        let request = REQUESTS[self
            .ranks
            .share(self.observer.progress(step) as usize as f64)
            as usize];
        if request == Request::Continue {
            return Ok(());
        }
        self.checkpoint()?;
        match request {
            Request::Stop => Err(Error::interrupted(format!(
                "interrupted at step {step} of {}",
                self.clock.steps
            ))
            .help("add --resume to go on from there")),
            _ => Ok(()),
        }
    }

    fn checkpoint(&mut self) -> Result<()> {
        let stepper = &self.stepper;
        let body = self.problem.model.body();
        let count = body.copies.count();
        let Extremes {
            stresses,
            highest,
            intensities,
        } = &self.extremes;
        let fields =
            ["displacement", "previous_displacement"].map(|name| (name, body.dim() * count));
        let others = [
            ("ledger", &stepper.ledger[..]),
            ("peak_stresses", stresses),
            ("highest_stress", highest),
            ("intensities", intensities),
        ];
        let batches = |age| {
            (0..count)
                .step_by(CHECKPOINT_BATCH)
                .map(move |first| stepper.unknowns(age, first..count.min(first + CHECKPOINT_BATCH)))
        };
        let mut values = batches(0)
            .chain(batches(1))
            .chain(others.map(|(_, values)| values.to_vec()));
        let lengths = fields
            .into_iter()
            .chain(others.map(|(name, values)| (name, values.len())))
            .collect();
        let written = self.observer.checkpoint(Snapshot {
            step: stepper.step,
            lengths,
            values: &mut values,
        });
        // Every rank takes part in every batch, whether or not it was written.
        values.for_each(drop);
        self.ranks.agree(written)
    }

    /// Takes as many steps as can go without a look at the whole field. A frame's step goes alone, for its velocity.
    fn advance(&mut self) -> Result<()> {
        let Problem { spec, model, .. } = self.problem;
        let step = self.stepper.step;
        let last = self.clock.steps;
        let wants_peak = |step: usize| {
            spec.output.peak_stress
                && (step.is_multiple_of(PEAK_STRIDE)
                    || step == last
                    || has(&self.schedule.frames, step))
        };
        let is_frame = has(&self.schedule.frames, step);
        let joins = |&next: &usize| {
            next <= last && !is_frame && !wants_peak(next) && !has(&self.schedule.frames, next)
        };
        let count = 1
            + (step + 1..step + self.stepper.depth)
                .take_while(joins)
                .count();
        let now = if is_frame || wants_peak(step) {
            self.stepper.field(0)
        } else {
            Vec::new()
        };
        let mut velocity = if is_frame {
            self.stepper.field(1)
        } else {
            Vec::new()
        };
        if let Some(fields) = self.fields.as_ref().filter(|_| wants_peak(step)) {
            self.extremes.add_stresses(
                self.clock.time(step),
                &fields.points,
                &fields.von_mises(&model.space, &now),
            );
        }
        let sampled: Vec<bool> = (step..step + count)
            .map(|step| has(&self.schedule.samples, step))
            .collect();
        let readings = self.stepper.advance(&sampled)?;
        if is_frame {
            let span = 2.0 * self.clock.time_step();
            for (before, after) in velocity.iter_mut().zip(self.stepper.field(0)) {
                *before = (after - *before) / span;
            }
        }
        for (reading, sampled) in readings.into_iter().zip(sampled) {
            if !reading.energy.iter().all(|energy| energy.is_finite()) {
                let cause = format!(
                    "the run diverged at step {} (t = {}): its energy is no longer finite",
                    reading.step,
                    short(self.clock.time(reading.step))
                );
                return Err(Error::failed(cause).help(
                    "check the sizes and the units of the loads, the supports and the materials",
                ));
            } else if sampled && self.ranks.is_first() {
                self.sample(&reading)?;
            }
        }
        if let Some(fields) = self.fields.as_ref().filter(|_| is_frame) {
            self.observer.frame(self.problem.frame(
                fields,
                &self.extremes,
                self.clock.time(step),
                &now,
                &velocity,
            ))?;
        }
        Ok(())
    }

    fn sample(&mut self, reading: &Reading) -> Result<()> {
        let Problem {
            spec,
            model,
            fracture,
            ..
        } = self.problem;
        let time = self.clock.time(reading.step);
        let taps = &self.taps;
        let damping = self.options.damping;
        let tap = |copy: usize| &reading.taps[taps[&copy]];
        let displacement = |copy| tap(copy)[0];
        let inertia = |copy| tap(copy)[2] + tap(copy)[1] * damping;
        let motion = Motion {
            time,
            displacement: &displacement,
            inertia: Some(&inertia),
        };
        let mut rows = if has(&self.schedule.fracture, reading.step) {
            fracture.rows(model, spec, motion)
        } else {
            Vec::new()
        };
        // Nothing is strained yet. A load on the lips and the inertia that balances it cancel only to O(√h).
        if reading.step == 0 && spec.initial.displacement.is_empty() {
            for row in rows.iter_mut() {
                row.g = 0.0;
                row.g_irwin = 0.0;
                row.k = [0.0; 3];
            }
        }
        self.extremes.add_intensities(spec, &rows);
        let history = model
            .probes
            .read(&model.space, &displacement, &|copy| tap(copy)[1]);
        self.observer.sample(Sample {
            time,
            history,
            energy: super::Energies::from_columns(reading.energy),
            fracture: rows,
        })
    }
}
