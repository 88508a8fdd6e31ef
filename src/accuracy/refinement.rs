//! Whether to run again with smaller elements, and how much smaller.

use serde::{Deserialize, Serialize};

use super::estimate::Estimate;
use crate::scenario::{Analysis, Spec};
use crate::util::text::{percent, short};

/// The next run aims at this share of the tolerance, since just missing it costs a whole run more.
const AIM: f64 = 0.7;

/// The bounds on the ratio of one run's element size to the next's. A smaller step is lost in the scatter of the
/// errors, and a larger one trusts the observed order too far.
const LEAST_STEP: f64 = 1.25;
const GREATEST_STEP: f64 = 2.5;

/// The step from a run that has no estimate.
const BLIND_STEP: f64 = 2.0;

/// A static result that has not improved over this ratio of sizes does not converge. In dynamics an error of phase
/// may stay near 100% for long, and then fall.
const STALL: f64 = 5.0;

/// An estimate has improved if it is below this share of the best so far.
const IMPROVED: f64 = 0.8;

/// The powers of 1/h that the time to solve statics goes with, in 1D, 2D and 3D. They lie between that of the
/// assembly and that of the factorization.
const STATIC_POWERS: [f64; 3] = [1.0, 2.5, 4.5];

/// The wall time of the latest run.
pub struct Cost {
    /// What goes with the number of cells: building the model and writing files.
    pub setup: f64,
    /// The rest, with its estimate.
    pub solve: f64,
    /// Since the first run began.
    pub elapsed: f64,
}

#[derive(Serialize, Deserialize)]
pub enum Verdict {
    Met,
    /// Divide the element size by this.
    Refine(f64),
    /// The tolerance is not met, for this reason.
    Stop(String),
}

/// The progress towards a tolerance.
#[derive(Clone, Copy)]
pub struct Refinement {
    /// The element size over that of the first run.
    pub scale: f64,
    /// The least error so far, and the scale that had it.
    best_error: f64,
    best_scale: f64,
}

impl Refinement {
    pub fn at(scale: f64) -> Self {
        Self {
            scale,
            best_error: f64::INFINITY,
            best_scale: scale,
        }
    }

    pub fn judge(&mut self, spec: &Spec, estimate: Option<&Estimate>, cost: &Cost) -> Verdict {
        let Some(tolerance) = spec.accuracy.tolerance else {
            return Verdict::Met;
        };
        if estimate.and_then(Estimate::is_met) == Some(true) {
            return Verdict::Met;
        }
        let worst = estimate
            .filter(|estimate| estimate.missing.is_empty())
            .and_then(Estimate::worst);
        if let Some(worst) = worst
            && worst.error < IMPROVED * self.best_error
        {
            self.best_error = worst.error;
            self.best_scale = self.scale;
        }
        let may_stall = worst.is_none() || !spec.analysis.is_explicit();
        if may_stall && self.best_scale > STALL * self.scale {
            let reason =
                "smaller elements do not help, as at a point force or a sharp inner corner";
            return Verdict::Stop(reason.into());
        }

        let wanted = worst.map_or(BLIND_STEP, |worst| {
            even_step((worst.error / (AIM * tolerance)).powf(worst.rate.recip()))
        });
        match affordable_step(spec, cost, wanted) {
            Some(step) => Verdict::Refine(step),
            None => Verdict::Stop(format!(
                "a finer run would end after `accuracy.max_seconds`, {} s",
                short(spec.accuracy.max_seconds)
            )),
        }
    }

    /// The warning for a run that is kept although it misses the tolerance.
    pub fn warning(spec: &Spec, estimate: Option<&Estimate>, reason: &str) -> String {
        let tolerance = percent(spec.accuracy.tolerance.unwrap_or(0.0));
        let error = estimate
            .and_then(Estimate::worst)
            .map_or(String::new(), |worst| {
                format!(
                    " The estimated error of `{}` is {}",
                    worst.name,
                    percent(worst.error)
                )
            });
        format!("the tolerance of {tolerance} is not met: {reason}.{error}")
    }
}

/// The next step of a whole refinement. If one will not do, it leaves the greatest for last, so that the runs on
/// the way cost little.
fn even_step(whole: f64) -> f64 {
    let step = if whole > GREATEST_STEP {
        whole / GREATEST_STEP
    } else {
        whole
    };
    step.clamp(LEAST_STEP, GREATEST_STEP)
}

/// The wanted step, or the greatest below it whose run is predicted to end in time.
fn affordable_step(spec: &Spec, cost: &Cost, wanted: f64) -> Option<f64> {
    const SHORTER: f64 = 0.95;
    let dim = spec.model.dim();
    let power = match spec.analysis {
        Analysis::Explicit(_) => dim as f64 + 1.0,
        Analysis::Static { .. } | Analysis::Modal(_) => STATIC_POWERS[dim - 1],
    };
    let end = |step: f64| {
        cost.elapsed + cost.setup * step.powi(dim as i32) + cost.solve * step.powf(power)
    };
    std::iter::successors(Some(wanted), |step| Some(step * SHORTER))
        .take_while(|&step| step >= LEAST_STEP)
        .find(|&step| end(step) <= spec.accuracy.max_seconds)
}
