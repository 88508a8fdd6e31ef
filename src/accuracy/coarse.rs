//! A run's scenario, solved again on a coarser mesh. It writes nothing.

use std::sync::atomic::{AtomicBool, Ordering};

use super::quantities::{Quantity, quantities};
use super::scaling::{element, element_size, scaled};
use crate::analysis::{
    Facts, FieldMesh, Frame, GrowthRow, Observer, Outcome, Problem, Request, Sample, Snapshot,
};
use crate::output::Record;
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Spec};
use crate::{Error, Result};

/// The ratio of element sizes from each run to the next coarser one.
const RATIO: f64 = 2.0;

/// The same for a long run whose cost falls only with the square of the size, to keep the estimate under a quarter.
const WIDE_RATIO: f64 = 2.5;

/// The same for a long static run with a crack in a solid. Much of its cost goes with the cells along the front, and so
/// only with the size itself. It gets one coarser run.
const FRONT_RATIO: f64 = 4.0;

/// What makes a run long, which is some seconds: the unknowns times the steps of a bar and of a slender plane part, the
/// unknowns of plane statics, and the cut cells of a solid in statics, linear and quadratic.
const LONG_BAR: f64 = 2e9;
const LONG_SLENDER: f64 = 4e8;
const LONG_PLANE: usize = 200_000;
const LONG_SOLID: [usize; 2] = [5_000, 500];

/// The unknowns of a long run with a crack in a solid.
const LONG_CRACKED: usize = 30_000;

/// With these shares of its cells cut, a part spends its time on them; and has walls that are thinner than they are.
const SLENDER: f64 = 0.05;
const THIN: f64 = 0.9;

/// If a mesh cannot be built, these multiples of its size are tried. The second has other nodes.
const RETRIES: [f64; 2] = [1.0, 1.25];

/// A mesh that is less than this much coarser tells too little.
const LEAST_RATIO: f64 = 1.3;

/// A coarse run has at least the samples of a default run, so that it can be interpolated at the times of any other.
const LEAST_SAMPLES: usize = 2000;

/// The run whose error is wanted. Only the first rank has its results.
pub struct Subject<'a> {
    pub spec: &'a Spec,
    pub facts: &'a Facts,
    pub record: &'a Record,
    pub outcome: &'a Outcome,
    pub ranks: Ranks,
    pub stop: &'a AtomicBool,
}

/// The results on one mesh.
pub struct Level {
    pub spec: Spec,
    pub quantities: Vec<Quantity>,
    pub has_thin_walls: bool,
}

impl Level {
    fn new(spec: Spec, facts: &Facts, record: &Record, outcome: &Outcome) -> Self {
        Self {
            spec,
            quantities: quantities(facts, record, outcome),
            has_thin_walls: cut_share(facts) > THIN,
        }
    }

    pub fn size(&self) -> f64 {
        element_size(&self.spec)
    }

    pub fn find(&self, name: &str) -> Option<&Quantity> {
        self.quantities
            .iter()
            .find(|quantity| quantity.name == name)
    }
}

impl Subject<'_> {
    pub(super) fn own_level(&self) -> Level {
        Level::new(self.spec.clone(), self.facts, self.record, self.outcome)
    }

    /// The next coarser level that can be solved and has all the results; else why the first one tried cannot.
    pub(super) fn coarser_than(&self, finer: &Level) -> Result<Level> {
        let mut first_error = None;
        for spec in self.candidates(finer) {
            match self.ranks.agree(self.solve(spec, finer)) {
                Ok(level) => return Ok(level),
                Err(error) if error.is_interruption() => return Err(error),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        Err(first_error.unwrap_or_else(|| Error::input("the grid has too few cells")))
    }

    fn candidates(&self, finer: &Level) -> Vec<Spec> {
        let mut candidates = Vec::new();
        for retry in RETRIES {
            let mut spec = scaled(&finer.spec, retry * self.ratio());
            if element_size(&spec) < LEAST_RATIO * finer.size() {
                continue;
            }
            self.simplify(&mut spec);
            if !candidates.is_empty() {
                use_default_rings(&mut spec);
            }
            candidates.push(spec);
        }
        candidates
    }

    /// Whether a second coarser run would cost too much.
    pub(super) fn is_ruled_by_fronts(&self) -> bool {
        let facts = self.facts;
        let is_static_solid = facts.time_step.is_none() && facts.dim == 3;
        is_static_solid && !self.spec.cracks.is_empty() && facts.unknowns > LONG_CRACKED
    }

    fn ratio(&self) -> f64 {
        if self.is_ruled_by_fronts() {
            return FRONT_RATIO;
        }
        let facts = self.facts;
        let is_long = match (facts.time_step, facts.dim) {
            (Some(_), 1) => work(facts) > LONG_BAR,
            (Some(_), 2) => cut_share(facts) > SLENDER && work(facts) > LONG_SLENDER,
            (Some(_), _) => false,
            (None, 3) => facts.cut_elements > LONG_SOLID[element(self.spec).order() - 1],
            (None, _) => facts.unknowns > LONG_PLANE,
        };
        if is_long { WIDE_RATIO } else { RATIO }
    }

    /// No frames, and a time step that is the same share of the critical one as the run's own.
    fn simplify(&self, spec: &mut Spec) {
        spec.output.frames = 0;
        spec.output.samples = spec.output.samples.max(LEAST_SAMPLES);
        if let (Analysis::Explicit(explicit), Some(step)) =
            (&mut spec.analysis, self.facts.time_step)
            && explicit.time_step.take().is_some()
        {
            explicit.safety = (step.used / step.critical).min(1.0);
        }
    }

    fn solve(&self, spec: Spec, finer: &Level) -> Result<Level> {
        let mut problem = self.ranks.agree(Problem::build(&spec, self.ranks))?;
        let facts = problem.facts();
        if facts.steps > self.facts.steps && work(facts) > work(self.facts) {
            return Err(Error::input(
                "its time step is so short that it would cost more than the run",
            ));
        }
        let mut recorder = Recorder {
            record: Record::new(&spec, facts),
            ranks: self.ranks,
            stop: self.stop,
        };
        let outcome = problem.solve(None, &mut recorder)?;
        let level = Level::new(spec, problem.facts(), &recorder.record, &outcome);
        let mut names = finer.quantities.iter().map(|quantity| &quantity.name);
        match names.find(|name| level.find(name).is_none()) {
            Some(name) => Err(Error::input(format!("it does not give `{name}`"))),
            None => Ok(level),
        }
    }
}

fn cut_share(facts: &Facts) -> f64 {
    facts.cut_elements as f64 / facts.elements as f64
}

fn work(facts: &Facts) -> f64 {
    facts.unknowns as f64 * facts.steps as f64
}

/// The user's rings and distances were chosen for smaller elements.
fn use_default_rings(spec: &mut Spec) {
    spec.fracture = Default::default();
    for crack in &mut spec.cracks {
        crack.rings.clear();
    }
}

/// Keeps the samples, and nothing else.
struct Recorder<'a> {
    record: Record,
    ranks: Ranks,
    stop: &'a AtomicBool,
}

impl Observer for Recorder<'_> {
    fn field_mesh(&mut self, _: FieldMesh) -> Result<()> {
        Ok(())
    }

    fn sample(&mut self, sample: Sample) -> Result<()> {
        sample.check_finite()?;
        self.record.samples.push(sample);
        Ok(())
    }

    fn frame(&mut self, _: Frame) -> Result<()> {
        Ok(())
    }

    fn growth(&mut self, rows: &[GrowthRow]) -> Result<()> {
        self.record.growth.extend_from_slice(rows);
        Ok(())
    }

    fn ready(&mut self) {}

    fn progress(&mut self, _: usize) -> Request {
        if self.stop.load(Ordering::Relaxed) {
            Request::Stop
        } else {
            Request::Continue
        }
    }

    fn share_done(&mut self, _: f64) -> Request {
        self.progress(0)
    }

    fn checkpoint(&mut self, _: Snapshot) -> Result<()> {
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.ranks
    }
}
