//! An explicit analysis with plasticity or large strain: its steps, and what they hand to the observer.

use super::checks::{self, HourglassWatch};
use super::readout::{FieldReader, ProbeReader, yielding};

use crate::Result;
use crate::analysis::extremes::Extremes;
use crate::analysis::records::{ImpactOutcome, Observer, Outcome, Sample, TimeStep};
use crate::analysis::results::Subject;
use crate::analysis::schedule::{PEAK_STRIDE, check_formulas, clock};
use crate::analysis::state::{NamedArrays, State};
use crate::contact::{Contact, Interval};
use crate::explicit::{Clock, CriticalSteps};
use crate::model::{Model, unresolved_input};
use crate::nonlinear::{Balance, Stepper, critical_step};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Explicit, Spec};
use crate::util::text::short;

/// The names of its arrays in a checkpoint.
const CLOCK: &str = "adaptive_clock";
const MOTION: &str = "motion";
const CELLS: &str = "cells";
const LEDGER: &str = "nonlinear_ledger";
const CONTACT: &str = "contact";
const HOURGLASS: &str = "hourglass_watch";

/// A given step that had to fall by more than this share was not kept.
const KEPT_STEP: f64 = 0.9;

/// What a nonlinear run needs beside its model.
pub struct Nonlinear {
    options: Explicit,
    contact: Contact,
    /// As they would be if the first step held throughout.
    pub clock: Clock,
    pub time_step: TimeStep,
}

impl Nonlinear {
    pub fn new(
        spec: &Spec,
        options: &Explicit,
        model: &Model,
        ranks: Ranks,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        checks::check_cracks(spec, model)?;
        let critical = critical_step(spec, model, ranks)?;
        let (clock, time_step) = clock(
            &model.space,
            CriticalSteps {
                cut: critical,
                uncut: critical,
            },
            options,
        )?;
        check_formulas(model, spec, clock)?;
        warnings.extend(unresolved_input(
            &model.channels,
            clock.time_step(),
            clock.steps,
        ));
        warnings.extend(checks::locking(spec, model));
        Ok(Self {
            options: options.clone(),
            contact: checks::contact_of(spec, model, warnings)?,
            clock,
            time_step,
        })
    }

    pub fn solve(
        &self,
        subject: &Subject,
        resume: Option<State>,
        observer: &mut dyn Observer,
    ) -> Result<Outcome> {
        let Subject { spec, model, .. } = subject;
        let ranks = observer.ranks();
        let stepper = Stepper::new(
            spec,
            &self.options,
            model,
            &self.contact,
            self.time_step.critical,
            ranks,
        )?;
        let mut run = Run {
            subject,
            nonlinear: self,
            ranks,
            probes: ProbeReader::new(model, &stepper.cells),
            fields: ranks.agree(FieldReader::new(spec, model, &stepper.cells, observer))?,
            stepper,
            extremes: Extremes::default(),
            watch: HourglassWatch::default(),
            observer,
        };
        run.observer.ready();
        if ranks.broadcast(resume.is_some()) {
            run.resume(resume.unwrap_or_default())?;
        }
        loop {
            run.heed_observer()?;
            let (interval, balance) = run.stepper.evaluate()?;
            run.record(interval, balance)?;
            if run.stepper.clock.is_at_end() {
                return Ok(run.outcome(interval, balance));
            }
            run.stepper.update(interval);
        }
    }
}

struct Run<'a> {
    subject: &'a Subject,
    nonlinear: &'a Nonlinear,
    ranks: Ranks,
    stepper: Stepper<'a>,
    probes: ProbeReader,
    fields: FieldReader,
    extremes: Extremes,
    watch: HourglassWatch,
    observer: &'a mut dyn Observer,
}

impl Run<'_> {
    /// Only the first rank has the state.
    fn resume(&mut self, mut state: State) -> Result<()> {
        let [clock, motion, ledger, contact, cells] = [CLOCK, MOTION, LEDGER, CONTACT, CELLS]
            .map(|name| self.ranks.broadcast(state.take(name)));
        self.stepper
            .restore(&clock, &motion, &ledger)
            .ok_or_else(State::misfit)?;
        self.stepper
            .contact
            .restore(&contact)
            .ok_or_else(State::misfit)?;
        self.stepper
            .cells
            .restore(&cells)
            .ok_or_else(State::misfit)?;
        if let [hourglass, internal] = state.take(HOURGLASS)[..] {
            self.watch = HourglassWatch {
                hourglass,
                internal,
            };
        }
        self.extremes = Extremes::restore(&mut state);
        Ok(())
    }

    fn checkpoint(&mut self) -> Result<()> {
        let stepper = &self.stepper;
        let mut arrays = NamedArrays::default();
        arrays.add(CLOCK, stepper.clock.to_numbers());
        let (length, batches) = stepper.motion_numbers();
        arrays.add_batches(MOTION, length, batches);
        let (length, batches) = stepper.cells.to_numbers();
        arrays.add_batches(CELLS, length, batches);
        arrays.add(LEDGER, stepper.ledger_numbers());
        arrays.add(CONTACT, stepper.contact.to_numbers());
        arrays.add(HOURGLASS, vec![self.watch.hourglass, self.watch.internal]);
        self.extremes.save(&mut arrays);
        let written = arrays.write(stepper.clock.step, |snapshot| {
            self.observer.checkpoint(snapshot)
        });
        self.ranks.agree(written)
    }

    /// Does what the first rank's observer asks for. Its progress counts in steps of the first length.
    fn heed_observer(&mut self) -> Result<()> {
        let time = self.stepper.clock.time;
        let progress = (time / self.nonlinear.clock.time_step()).round() as usize;
        let step = self.stepper.clock.step;
        let request = self.ranks.broadcast(self.observer.progress(progress));
        request.heed(
            || self.checkpoint(),
            || format!("at step {step} (t = {})", short(time)),
        )
    }

    /// Whether this step is the nearest to any of so many evenly spaced times. One alone is the end.
    fn is_due(&self, count: usize, interval: Interval) -> bool {
        if count == 0 || self.stepper.clock.is_at_end() {
            return count > 0;
        }
        let passed =
            |time: f64| (time / self.nonlinear.clock.end_time * (count - 1) as f64).floor();
        let is_crossed = passed(interval.time + interval.ahead / 2.0)
            > passed(interval.time - interval.behind / 2.0);
        count > 1 && (interval.is_first() || is_crossed)
    }

    fn record(&mut self, interval: Interval, balance: Balance) -> Result<()> {
        let Subject { spec, model, .. } = self.subject;
        let clock = self.stepper.clock;
        self.watch.add(&balance);
        let has_frame = self.is_due(spec.output.frames, interval);
        if spec.output.peak_stress
            && (clock.step.is_multiple_of(PEAK_STRIDE) || clock.is_at_end() || has_frame)
        {
            let stresses = self.fields.von_mises(&self.stepper.cells);
            self.extremes
                .add_stresses(interval.time, &self.fields.points, &stresses);
        }
        if self.is_due(spec.output.samples, interval) {
            let sample = self.sample(interval, balance);
            self.hand_over(|observer| observer.sample(sample))?;
        }
        if has_frame {
            let mut frame = self.fields.frame(spec, model, &self.stepper, interval);
            frame.peak_von_mises = spec
                .output
                .peak_stress
                .then(|| self.extremes.stresses.clone());
            self.hand_over(|observer| observer.frame(frame))?;
        }
        Ok(())
    }

    fn hand_over(&mut self, give: impl FnOnce(&mut dyn Observer) -> Result<()>) -> Result<()> {
        let taken = if self.ranks.is_first() {
            give(self.observer)
        } else {
            Ok(())
        };
        self.ranks.agree(taken)
    }

    fn sample(&mut self, interval: Interval, balance: Balance) -> Sample {
        let mut history = self
            .probes
            .read(&self.subject.model, &self.stepper, interval);
        history.extend(self.stepper.contact.sample());
        let of_bodies = self.stepper.contact.energy;
        let mut energy = balance.energy;
        energy.kinetic += of_bodies.kinetic;
        energy.external_work += of_bodies.work;
        energy.dissipated += of_bodies.lost;
        Sample {
            time: interval.time,
            history,
            energy,
            losses: vec![balance.plastic, balance.hourglass, of_bodies.lost],
            ..Sample::default()
        }
    }

    fn outcome(&mut self, interval: Interval, balance: Balance) -> Outcome {
        let Subject { spec, model, .. } = self.subject;
        let stepper = &self.stepper;
        self.observer.progress(self.nonlinear.clock.steps);
        let solution = || {
            let kinematics = stepper.kinematics(0..model.space.node_count(), interval);
            kinematics
                .into_iter()
                .map(|[displacement, _]| displacement)
                .collect()
        };
        let mut outcome = self
            .subject
            .outcome(&self.extremes, &stepper.reactions(), solution);
        let warnings = &mut outcome.warnings;
        warnings.extend(self.watch.warning());
        warnings.extend(stepper.contact.warnings());
        if self.nonlinear.options.time_step.is_some()
            && stepper.clock.least < KEPT_STEP * self.nonlinear.time_step.used
        {
            warnings.push(format!(
                "analysis.explicit.time_step was too long for the deformed cells, so the step fell to {}",
                short(stepper.clock.least)
            ));
        }
        outcome.impact = ImpactOutcome {
            steps: Some((stepper.clock.step, stepper.clock.least)),
            plastic: spec
                .is_plastic()
                .then(|| yielding(spec, model, &stepper.cells, balance.plastic, warnings)),
            blows: stepper.contact.blows.clone(),
        };
        outcome
    }
}
