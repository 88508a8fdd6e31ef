//! A scenario that has been checked and built, and its run.

use std::time::Instant;

use serde_json::Value;

use super::monitor::Monitor;
use super::{Options, Results};
use crate::analysis::{Outcome, Problem};
use crate::output::{Record, Seconds, Start, Status, Summary, Writer};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Checked};
use crate::{Error, Result, Scenario};

pub struct Job {
    scenario: Scenario,
    checked: Checked,
    pub problem: Problem,
    setup_seconds: f64,
}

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

/// What the summary says of the run itself.
#[derive(Default)]
struct Course {
    outcome: Outcome,
    resumed_from: usize,
    /// The set-up here is only the solver's own.
    seconds: Seconds,
}

impl Job {
    /// Refuses all bad input. Without `frames`, the fields are never computed.
    pub fn new(scenario: &Scenario, frames: bool, ranks: Ranks) -> Result<Self> {
        let start = Instant::now();
        let mut checked = ranks.agree(scenario.checked())?;
        if !frames {
            checked.spec.output.frames = 0;
        }
        let problem =
            Problem::build(&checked.spec, ranks).map_err(|error| scenario.locate(error))?;
        Ok(Self {
            scenario: scenario.clone(),
            checked,
            problem,
            setup_seconds: start.elapsed().as_secs_f64(),
        })
    }

    /// The results of solving nothing.
    pub fn checked(&self) -> Results {
        let record = Record::new(&self.checked.spec, self.problem.facts());
        let summary = self.summary(Status::Checked, &record, &Course::default());
        Results {
            summary,
            history: record.history(),
            energy: record.energy(),
            folder: None,
        }
    }

    /// Solves. An error means that nothing began; one that ends the run is in [`Solved::error`].
    pub fn run(&self, options: &Options) -> Result<Solved> {
        let facts = self.problem.facts();
        let began = Instant::now();
        let mut record = Record::new(&self.checked.spec, facts);

        // Take the folder, and see what it holds. Only the first rank has one.
        let opened = options.ranks.agree(self.open(options, &mut record))?;
        let (writer, start) = opened.unzip();
        if options.ranks.broadcast(matches!(start, Some(Start::Done))) {
            let results = match writer {
                Some(writer) => Results::open(writer.path())?,
                None => self.checked(),
            };
            return Ok(Solved {
                results,
                outcome: Outcome::default(),
                error: None,
            });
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
            Analysis::Static { .. } => f64::INFINITY,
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
        };

        // Gather the warnings, and close the files whether or not the run reached its end.
        let mut error = None;
        match solved {
            Ok(outcome) => course.outcome = outcome,
            Err(cause) => error = Some(self.scenario.locate(cause)),
        }
        course.outcome.warnings.extend(restart_warning);
        if error.is_none() {
            let doubts = monitor.record.doubts(facts.time_step.is_some());
            course.outcome.warnings.extend(doubts);
        }
        self.close(monitor, course, error)
    }

    /// The one place where a run takes hold of a folder.
    fn open(&self, options: &Options, record: &mut Record) -> Result<Option<(Writer<'_>, Start)>> {
        let Some(path) = options.out.as_ref().filter(|_| options.ranks.is_first()) else {
            return Ok(None);
        };
        // The counts stand in for what the scenario does not name, such as the files that a mesh includes.
        let facts = self.problem.facts();
        let counts = format!(
            "{} {} {} {:.6e}",
            facts.nodes, facts.elements, facts.steps, facts.volume
        );
        let fingerprint = self.checked.fingerprint(&counts)?;
        Writer::open(
            path,
            &self.checked,
            self.problem.marks(),
            fingerprint,
            options.resume,
            record,
        )
        .map(Some)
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
                .present(&record, &summary, &self.warnings(&course))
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

    fn warnings(&self, course: &Course) -> Vec<String> {
        let all = self
            .checked
            .spec
            .warnings
            .iter()
            .chain(&self.problem.facts().warnings)
            .chain(&course.outcome.warnings);
        let mut seen = std::collections::HashSet::new();
        all.filter(|warning| seen.insert(*warning))
            .cloned()
            .collect()
    }

    fn summary(&self, status: Status, record: &Record, course: &Course) -> Value {
        let summary = Summary {
            status,
            title: &self.checked.spec.title,
            facts: self.problem.facts(),
            record,
            outcome: &course.outcome,
            warnings: &self.warnings(course),
            resumed_from: course.resumed_from,
            seconds: Seconds {
                setup: self.setup_seconds + course.seconds.setup,
                ..course.seconds
            },
        };
        summary.json()
    }
}
