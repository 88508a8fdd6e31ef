//! A scenario that has been checked and built, and its summary. `solving` runs it.

use std::path::Path;
use std::time::Instant;

use serde_json::Value;

use super::Results;
use crate::accuracy::{self, Estimate, Refinement};
use crate::analysis::{Outcome, Problem};
use crate::output::{Record, Seconds, Status, Summary, preview};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Checked, MeshSource, Spec};
use crate::{Result, Scenario};

pub struct Job {
    pub(super) scenario: Scenario,
    /// With the mesh of `problem`.
    pub(super) checked: Checked,
    pub problem: Problem,
    pub(super) setup_seconds: f64,
    pub(super) plan: Plan,
}

/// What stays from one run to a finer one.
#[derive(Clone)]
pub(super) struct Plan {
    /// The scenario with its first mesh.
    pub(super) first: Spec,
    /// Whether cutwave chose anything of that mesh.
    pub(super) is_picked: bool,
    pub(super) is_in_study: bool,
    pub(super) refinement: Refinement,
    pub(super) began: Instant,
    /// The time of the runs that missed the tolerance.
    pub(super) earlier_seconds: f64,
}

/// What the summary says of the run itself.
#[derive(Default)]
pub(super) struct Course {
    pub(super) outcome: Outcome,
    pub(super) resumed_from: usize,
    pub(super) estimate: Option<Estimate>,
    /// The set-up here is only the solver's own.
    pub(super) seconds: Seconds,
}

impl Job {
    /// Refuses all bad input. Without `frames`, the fields are never computed.
    pub fn new(scenario: &Scenario, frames: bool, ranks: Ranks) -> Result<Self> {
        let start = Instant::now();
        let mut checked = ranks.agree(scenario.checked())?;
        if !frames {
            checked.spec.output.frames = 0;
        }
        let is_picked = matches!(checked.spec.mesh.source, MeshSource::Open(_));
        let locate = |error| scenario.locate(error);
        ranks.agree(accuracy::pick_grid(&mut checked.spec).map_err(locate))?;
        let problem = Problem::build(&checked.spec, ranks).map_err(locate)?;
        let plan = Plan {
            first: checked.spec.clone(),
            is_picked,
            is_in_study: false,
            refinement: Refinement::at(1.0),
            began: start,
            earlier_seconds: 0.0,
        };
        Ok(Self {
            scenario: scenario.clone(),
            checked,
            problem,
            setup_seconds: start.elapsed().as_secs_f64(),
            plan,
        })
    }

    /// The same job with the element size that a plan has come to.
    pub(super) fn with_plan(&self, plan: Plan, ranks: Ranks) -> Result<Self> {
        let start = Instant::now();
        let mut checked = self.checked.clone();
        checked.spec = accuracy::scaled(&plan.first, plan.refinement.scale);
        let mut problem = ranks.agree(Problem::build(&checked.spec, ranks))?;
        if plan.is_in_study {
            problem.keep_solution();
        }
        Ok(Self {
            scenario: self.scenario.clone(),
            checked,
            problem,
            setup_seconds: start.elapsed().as_secs_f64(),
            plan,
        })
    }

    /// A study needs the final displacement, and estimates no error unless the scenario asks.
    pub fn serve_study(&mut self) {
        self.plan.is_in_study = true;
        self.problem.keep_solution();
    }

    pub fn may_refine(&self) -> bool {
        self.checked.spec.accuracy.tolerance.is_some()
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

    /// Writes the report's page and the summary, with nothing solved.
    pub fn preview(&self, folder: &Path) -> Result<()> {
        let warnings = self.warnings(&Course::default());
        preview(
            folder,
            &self.checked.spec,
            &self.problem,
            self.checked().summary(),
            &warnings,
        )
    }

    pub(super) fn warnings(&self, course: &Course) -> Vec<String> {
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

    pub(super) fn summary(&self, status: Status, record: &Record, course: &Course) -> Value {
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
                estimate: self.plan.earlier_seconds + course.seconds.estimate,
                ..course.seconds
            },
            accuracy: course.estimate.as_ref().map_or(Value::Null, Estimate::json),
            picked: if self.plan.is_picked || self.may_refine() {
                accuracy::describe_mesh(&self.checked.spec)
            } else {
                Value::Null
            },
        };
        summary.json()
    }
}
