//! A scenario made ready to solve: the model, its solver, and what to record.

mod dynamics;
mod extremes;
mod facts;
mod field;
mod records;
mod statics;

use rayon::prelude::*;

pub use records::*;

use self::extremes::Extremes;
use self::field::Fields;
use crate::explicit::Clock;
use crate::fracture::Fracture;
pub use crate::fracture::{FractureRow, Method};
use crate::mesh::Topology;
use crate::model::{Model, PieceId, build_mesh};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Explicit, Spec};
use crate::statics::check_supports;
use crate::{Point, Result};

enum Solver {
    Explicit(Explicit, Clock),
    /// The times, and the loose crumbs to hold in place.
    Static(Vec<f64>, Vec<PieceId>),
}

pub struct Problem {
    spec: Spec,
    model: Model,
    fracture: Fracture,
    solver: Solver,
    facts: Facts,
    keeps_solution: bool,
}

/// Up to `count` evenly spaced numbers from 0 to `last`; one alone is the last.
fn spread(count: usize, last: usize) -> Vec<usize> {
    match count.min(last + 1) {
        1 => vec![last],
        count => (0..count)
            .map(|i| (i as f64 * last as f64 / (count - 1) as f64).round() as usize)
            .collect(),
    }
}

impl Problem {
    /// Builds and checks the model. All bad input is refused here, before anything is solved or written.
    pub fn build(spec: &Spec, ranks: Ranks) -> Result<Self> {
        let mut warnings = Vec::new();
        let mesh = ranks.agree(build_mesh(spec, &mut warnings))?;
        ranks.agree(facts::check_grid(spec, &mesh, ranks))?;
        let model = Model::new(spec, Topology::new(mesh), ranks)?;
        let mut facts = facts::facts(&model, spec, ranks)?;
        let solver = match &spec.analysis {
            Analysis::Explicit(options) => {
                let (clock, time_step) = dynamics::clock(&model, options)?;
                dynamics::check_formulas(&model, spec, clock)?;
                warnings.extend(
                    model
                        .channels
                        .unresolved_load(clock.time_step(), clock.steps),
                );
                facts.time_step = Some(time_step);
                facts.steps = clock.steps;
                Solver::Explicit(options.clone(), clock)
            }
            Analysis::Static { times } => {
                facts.steps = times.len();
                Solver::Static(times.clone(), check_supports(&model)?)
            }
        };
        warnings.extend(model.warnings.iter().cloned());
        let fracture = Fracture::new(&model, spec, &mut warnings)?;
        Ok(Self {
            spec: spec.clone(),
            model,
            fracture,
            solver,
            facts: Facts { warnings, ..facts },
            keeps_solution: false,
        })
    }

    pub fn facts(&self) -> &Facts {
        &self.facts
    }

    pub fn marks(&self) -> Vec<Mark> {
        let Self { spec, model, .. } = self;
        let label = |name: &Option<String>, list: &str, index: usize| {
            name.clone().unwrap_or(format!("{list}.{index}"))
        };
        let mark = |kind, label, places: &[(Point, Point)]| Mark {
            kind,
            label,
            places: places.into(),
        };
        let supports = model.supports.places.iter().enumerate().map(|(i, places)| {
            mark(
                MarkKind::Support,
                label(&spec.supports[i].name, "supports", i),
                places,
            )
        });
        let loads = model.loads.applied.iter().enumerate().map(|(i, load)| {
            mark(
                MarkKind::Load,
                label(&spec.loads[i].name, "loads", i),
                &load.arrows(self.end_time()),
            )
        });
        let absorbing = model
            .dashpots
            .places
            .iter()
            .enumerate()
            .map(|(i, places)| mark(MarkKind::Absorbing, label(&None, "absorbing", i), places));
        supports.chain(loads).chain(absorbing).collect()
    }

    fn end_time(&self) -> f64 {
        match &self.solver {
            Solver::Explicit(options, _) => options.end_time,
            Solver::Static(times, _) => times[times.len() - 1],
        }
    }

    /// Has the outcome hold the final displacement, for [`Self::displacement_at`].
    pub fn keep_solution(&mut self) {
        self.keeps_solution = true;
    }

    pub fn solve(&self, resume: Option<State>, observer: &mut dyn Observer) -> Result<Outcome> {
        match &self.solver {
            Solver::Explicit(options, clock) => {
                dynamics::solve(self, options, *clock, resume, observer)
            }
            Solver::Static(..) if !observer.ranks().is_first() => Ok(Outcome::default()),
            Solver::Static(times, crumbs) => statics::solve(self, times, crumbs, observer),
        }
    }

    /// The recovery of the field mesh, if the scenario needs them. The observer gets the mesh.
    fn fields(&self, observer: &mut dyn Observer) -> Result<Option<Fields>> {
        if self.spec.output.frames == 0 && !self.spec.output.peak_stress {
            return Ok(None);
        }
        let (fields, mesh) = Fields::new(&self.model.space);
        if self.spec.output.frames > 0 {
            observer.field_mesh(mesh)?;
        }
        Ok(Some(fields))
    }

    fn frame(
        &self,
        fields: &Fields,
        extremes: &Extremes,
        time: f64,
        displacement: &[Point],
        velocity: &[Point],
    ) -> Frame {
        let peak_von_mises = self
            .spec
            .output
            .peak_stress
            .then(|| extremes.stresses.clone());
        Frame {
            peak_von_mises,
            ..fields.frame(&self.model.space, time, displacement, velocity)
        }
    }

    fn outcome(
        &self,
        extremes: &Extremes,
        reactions: &[Point],
        solution: impl FnOnce() -> Vec<Point>,
    ) -> Outcome {
        Outcome {
            reactions: self
                .spec
                .supports
                .iter()
                .zip(reactions)
                .filter_map(|(support, force)| Some((support.name.clone()?, *force)))
                .collect(),
            peak_stress: extremes.peak_stress(),
            solution: if self.keeps_solution {
                solution()
            } else {
                Vec::new()
            },
            warnings: extremes.warnings(&self.spec),
        }
    }

    /// Gauss points and weights over the material.
    pub fn quadrature(&self) -> Vec<(Point, f64)> {
        let mut rule = Vec::new();
        for piece in self.model.body().all_pieces() {
            self.model
                .space
                .view(piece)
                .integrate_load(|point, _| rule.push((point.x, point.weight)));
        }
        rule
    }

    /// The final displacement at some points; `None` at those that are not in the material or just beside it.
    pub fn displacement_at(&self, outcome: &Outcome, points: &[Point]) -> Vec<Option<Point>> {
        let at = |x: &Point| {
            let site = self.model.body().site_within(x, 0.25)?;
            let view = self.model.space.view(site.piece);
            let own: Vec<Point> = view
                .functions
                .iter()
                .map(|&function| outcome.solution[function])
                .collect();
            Some(view.basis(&site.xi, &site.inner).value(&own))
        };
        points.par_iter().map(at).collect()
    }
}
