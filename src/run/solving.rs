//! The run of a job: its folder, its solution, and the finer runs that may take its place.

use std::time::{Duration, Instant};

use super::job::{Course, Job, Plan};
use super::monitor::Monitor;
use super::{Options, Results};
use crate::accuracy::{Estimate, Refinement};
use crate::analysis::{Facts, Outcome};
use crate::output::{Folder, Record, Refined, Seconds, Start, Status, Writer};
use crate::scenario::{Analysis, Checked};
use crate::{Error, Result};

/// A run that began, whether or not it reached its end.
pub struct Solved {
    pub results: Results,
    pub outcome: Outcome,
    /// What ended it early.
    pub error: Option<Error>,
}

impl Solved {
    pub fn finished(mut self) -> Result<Self> {
        match self.error.take() {
            Some(error) => Err(error),
            None => Ok(self),
        }
    }
}

/// How one run ended.
enum Ending {
    Solved(Box<Solved>),
    /// It missed the tolerance by this error, and this finer one is to follow.
    Refined(Option<f64>, Box<Job>),
}

/// The counts stand in for what the scenario does not name, such as the files that a mesh includes.
fn fingerprint(checked: &Checked, facts: &Facts) -> Result<String> {
    let counts = format!(
        "{} {} {} {:.6e}",
        facts.nodes, facts.elements, facts.steps, facts.volume
    );
    checked.fingerprint(&counts)
}

impl Job {
    /// Solves, on finer meshes until any tolerance is met; the job is then that of the last. An error means that no
    /// run has results; one that ends a run is in [`Solved::error`].
    pub fn run(&mut self, options: &Options) -> Result<Solved> {
        // A study builds its jobs long before it runs them.
        self.plan.began = Instant::now() - Duration::from_secs_f64(self.setup_seconds);
        self.keep_step_of_resumed_run(options);
        let mut resume = options.resume;
        if let Some(scale) = self.scale_to_resume(options)? {
            let plan = Plan {
                refinement: Refinement::at(scale),
                ..self.plan.clone()
            };
            let finer = self.with_plan(plan, options.ranks);
            self.go_on_as(
                finer.map_err(|error| self.scenario.locate(error))?,
                None,
                options,
            );
        }
        loop {
            match self.run_once(options, resume)? {
                Ending::Solved(solved) => return Ok(*solved),
                Ending::Refined(error, finer) => self.go_on_as(*finer, error, options),
            }
            resume = false;
        }
    }

    fn go_on_as(&mut self, finer: Self, error: Option<f64>, options: &Options) {
        *self = finer;
        if let Some(report) = &options.on_refinement {
            report(error, self.checked().summary());
        }
    }

    fn run_once(&mut self, options: &Options, resume: bool) -> Result<Ending> {
        let facts = self.problem.facts();
        let checked = self.checked.clone();
        let began = Instant::now();
        let mut record = Record::new(&self.checked.spec, facts);

        // Take the folder, and see what it holds. Only the first rank has one.
        let opened = options
            .ranks
            .agree(self.open(&checked, options, resume, &mut record))?;
        let (writer, start) = opened.unzip();
        if options.ranks.broadcast(matches!(start, Some(Start::Done))) {
            let results = match writer {
                Some(writer) => Results::open(writer.path())?,
                None => self.checked(),
            };
            return Ok(Ending::Solved(Box::new(Solved {
                results,
                outcome: Outcome::default(),
                error: None,
            })));
        }
        let mut course = Course::default();
        let mut state = None;
        let mut restart_warning = None;
        match start {
            Some(Start::Resumed(saved)) => {
                course.resumed_from = saved.step;
                state = Some(saved);
            }
            Some(Start::Restarted(reason)) => {
                restart_warning = Some(format!("the run began again at t = 0, since {reason}"));
            }
            _ => {}
        }

        // Solve.
        let checkpoint_seconds = match &self.checked.spec.analysis {
            Analysis::Explicit(explicit) => explicit.checkpoint_seconds,
            Analysis::Static {
                fatigue: Some(fatigue),
                ..
            } => fatigue.checkpoint_seconds,
            Analysis::Static { .. } | Analysis::Modal(_) => f64::INFINITY,
        };

        let opened = Instant::now();

        let mut monitor = Monitor {
            record,
            writer,
            options,
            steps: facts.steps,
            checkpoint_seconds,
            saved: opened,
            ready: opened,
        };
        let solved = self.problem.solve(state, &mut monitor);
        course.seconds = Seconds {
            setup: (monitor.ready - opened).as_secs_f64(),
            solve: monitor.ready.elapsed().as_secs_f64(),
            output: (opened - began).as_secs_f64(),
            estimate: 0.0,
        };

        // Gather the warnings, and close the files whether or not the run reached its end.
        let mut error = None;
        match solved {
            Ok(outcome) => course.outcome = outcome,
            Err(cause) => error = Some(self.scenario.locate(cause)),
        }
        course.outcome.warnings.extend(restart_warning);
        if error.is_none() {
            let doubts = monitor.record.doubts(self.problem.facts().is_dynamic());
            course.outcome.warnings.extend(doubts);
        }

        // Estimate the error, and give way to a finer run if that is called for.
        if options.ranks.broadcast(error.is_none()) {
            error = self.estimate(&monitor.record, &mut course, options).err();
            if error.is_none()
                && let Some(finer) = self.finer(&mut course, options)
            {
                let discarded = monitor.writer.map_or(Ok(()), Writer::discard);
                options.ranks.agree(discarded)?;
                let worst = course.estimate.as_ref().and_then(Estimate::worst);
                return Ok(Ending::Refined(
                    worst.map(|worst| worst.error),
                    Box::new(finer),
                ));
            }
        }
        Ok(Ending::Solved(Box::new(
            self.close(monitor, course, error)?,
        )))
    }

    /// In a version 1 run the cells inside voids set the step too. Such a run is resumed with the step that it had.
    fn keep_step_of_resumed_run(&mut self, options: &Options) {
        let Some(path) = options.out.as_ref().filter(|_| options.resume) else {
            return;
        };
        self.problem.take_uncut_step_if(|facts| {
            let is_stored =
                fingerprint(&self.checked, facts).is_ok_and(|print| Folder::has_run(path, &print));
            options.ranks.broadcast(is_stored)
        });
    }

    /// The one place where a run takes hold of a folder.
    fn open<'a>(
        &self,
        checked: &'a Checked,
        options: &Options,
        resume: bool,
        record: &mut Record,
    ) -> Result<Option<(Writer<'a>, Start)>> {
        let Some(path) = options.out.as_ref().filter(|_| options.ranks.is_first()) else {
            return Ok(None);
        };
        let fingerprint = fingerprint(&self.checked, self.problem.facts())?;
        let marks = self.problem.marks();
        let (mut writer, start) = Writer::open(path, checked, marks, fingerprint, resume, record)?;
        if self.may_refine() && !matches!(start, Start::Done) {
            let scenario = self.checked.fingerprint("")?;
            writer.refined(&Refined::new(scenario, self.plan.refinement.scale))?;
        }
        Ok(Some((writer, start)))
    }

    fn close(
        &self,
        monitor: Monitor,
        mut course: Course,
        mut error: Option<Error>,
    ) -> Result<Solved> {
        let Monitor {
            record,
            mut writer,
            options,
            ..
        } = monitor;
        let began = Instant::now();
        if error.is_none()
            && let Some(writer) = &mut writer
        {
            let summary = self.summary(Status::Done, &record, &course);
            error = writer
                .present(&record, &course.outcome, &summary, &self.warnings(&course))
                .err();
        }
        course.seconds.output += began.elapsed().as_secs_f64();

        // The summary goes last, with the time that the plots took and any error that they met.
        let status = error.as_ref().map_or(Status::Done, Status::Ended);
        let summary = self.summary(status, &record, &course);
        let mut folder = options.out.clone();
        match writer {
            Some(writer) if error.is_none() => writer.commit(&summary)?,
            Some(writer) => {
                folder = Some(writer.path().into());
                writer.abandon(&summary);
            }
            None => {}
        }
        let results = Results {
            summary,
            history: record.history(),
            energy: record.energy(),
            folder,
        };
        Ok(Solved {
            results,
            outcome: course.outcome,
            error,
        })
    }
}
