//! What follows a solution: the estimate of its error, and the choice of a finer job.

use std::time::Instant;

use super::Options;
use super::job::{Course, Job};
use crate::accuracy::{self, Cost, Estimate, Refinement, Subject, Verdict};
use crate::output::{Record, Refined};
use crate::{Error, Result};

impl Job {
    /// Adds the estimate, or a warning that there is none. The only error is an interruption on the way to a tolerance.
    pub(super) fn estimate(
        &self,
        record: &Record,
        course: &mut Course,
        options: &Options,
    ) -> Result<()> {
        let spec = &self.checked.spec;
        if !accuracy::is_wanted(spec, !self.plan.is_in_study) {
            return Ok(());
        }
        let began = Instant::now();
        let estimate = Estimate::new(&Subject {
            spec,
            facts: self.problem.facts(),
            record,
            outcome: &course.outcome,
            ranks: options.ranks,
            stop: &options.stop,
        });
        course.seconds.estimate = began.elapsed().as_secs_f64();
        let warnings = &mut course.outcome.warnings;
        match estimate {
            Ok(estimate) => {
                warnings.extend(estimate.warnings());
                course.estimate = Some(estimate);
            }
            Err(error) if error.is_interruption() && self.may_refine() => {
                return Err(Error::interrupted(
                    "interrupted while the error was estimated",
                ));
            }
            Err(error) => warnings.push(format!(
                "the error could not be estimated, for want of a run on a coarser mesh ({})",
                error.cause()
            )),
        }
        Ok(())
    }

    /// The job that is to follow this one. If the tolerance is missed and none can, a warning says why.
    pub(super) fn finer(&self, course: &mut Course, options: &Options) -> Option<Self> {
        let spec = &self.checked.spec;
        let mut plan = self.plan.clone();
        plan.earlier_seconds = plan.began.elapsed().as_secs_f64();
        let steps = self.problem.facts().steps as f64;
        let share_solved = (steps - course.resumed_from as f64).max(1.0) / steps;
        let seconds = course.seconds;
        let cost = Cost {
            setup: self.setup_seconds + seconds.setup + seconds.output,
            solve: seconds.solve / share_solved + seconds.estimate,
            elapsed: plan.earlier_seconds,
        };

        // Only the first rank has the results, and its clock decides.
        let verdict = plan.refinement.judge(spec, course.estimate.as_ref(), &cost);
        let reason = match options.ranks.broadcast(verdict) {
            Verdict::Met => return None,
            Verdict::Stop(reason) => reason,
            Verdict::Refine(step) => {
                plan.refinement.scale /= step;
                match self.with_plan(plan, options.ranks) {
                    Ok(finer) => return Some(finer),
                    Err(error) => format!("a finer mesh cannot be built ({})", error.cause()),
                }
            }
        };
        let warning = Refinement::warning(spec, course.estimate.as_ref(), &reason);
        course.outcome.warnings.push(warning);
        None
    }

    /// The scale of the run in the folder, if that is to be resumed and is finer than the first.
    pub(super) fn scale_to_resume(&self, options: &Options) -> Result<Option<f64>> {
        let Some(path) = options
            .out
            .as_ref()
            .filter(|_| options.resume && self.may_refine())
        else {
            return Ok(None);
        };
        let scenario = options.ranks.agree(self.checked.fingerprint(""))?;
        let scale = Refined::scale_in(path, &scenario).filter(|&scale| scale < 1.0);
        Ok(options.ranks.broadcast(scale))
    }
}
