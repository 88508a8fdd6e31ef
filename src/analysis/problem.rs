//! A scenario that has been built and checked, with the solver that it asks for.

use rayon::prelude::*;

use super::dynamics::Dynamics;
use super::field::{Detail, field_mesh};
use super::growth::{fatigue, running, stepping};
use super::impact::{self, Nonlinear};
use super::records::{Facts, FieldMesh, Mark, MarkKind, Observer, Outcome};
use super::results::Subject;
use super::state::State;
use super::{facts, modal, needs, statics};
use crate::explicit::CutElements;
use crate::fracture::Fracture;
use crate::mesh::Topology;
use crate::model::{Model, PieceId, build_body, build_mesh, build_space};
use crate::nonlinear::piece_masses;
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Modal, Spec};
use crate::statics::{Freedom, check_supports, drop_specks, loose_warning};
use crate::{Point, Result};

/// A point within this share of an element of the material is beside it: another mesh's curves differ by less.
const BESIDE_MATERIAL: f64 = 0.25;

enum Solver {
    Explicit(Box<Dynamics>),
    Nonlinear(Box<Nonlinear>),
    Static {
        times: Vec<f64>,
        /// Loose pieces to hold in place.
        specks: Vec<PieceId>,
    },
    Modal {
        options: Modal,
        freedom: Freedom,
    },
}

pub struct Problem {
    subject: Subject,
    solver: Solver,
    facts: Facts,
}

impl Problem {
    /// Builds and checks the model. All bad input is refused here, before anything is solved or written.
    pub fn build(spec: &Spec, ranks: Ranks) -> Result<Self> {
        let mut warnings = Vec::new();
        let mesh = ranks.agree(build_mesh(spec, &mut warnings))?;
        ranks.agree(needs::check_grid(spec, &mesh, ranks))?;
        let body = build_body(spec, Topology::new(mesh), ranks)?;
        let space = build_space(spec, body, ranks)?;

        let mut model;
        let mut facts;
        let solver = match &spec.analysis {
            Analysis::Explicit(options) if spec.is_nonlinear() => {
                model = Model::new(
                    spec,
                    space,
                    Some(&|space, piece| piece_masses(spec, space, piece)),
                )?;
                facts = facts::facts(&model, spec, ranks)?;
                let nonlinear = Nonlinear::new(spec, options, &model, ranks, &mut warnings)?;
                facts.time_step = Some(nonlinear.time_step);
                facts.steps = nonlinear.clock.steps;
                Solver::Nonlinear(Box::new(nonlinear))
            }
            Analysis::Explicit(options) => {
                stepping::check_ranks(spec, ranks)?;
                let elements = CutElements::new(&space, options.lumping)?;
                model = Model::new(
                    spec,
                    space,
                    Some(&|space, piece| elements.masses(space, piece)),
                )?;
                facts = facts::facts(&model, spec, ranks)?;
                let dynamics = Dynamics::new(spec, options, &model, elements, &mut warnings)?;
                if spec.has_growth() {
                    running::check(spec, &model, dynamics.clock)?;
                }
                facts.time_step = Some(dynamics.time_step);
                facts.steps = dynamics.clock.steps;
                Solver::Explicit(Box::new(dynamics))
            }
            Analysis::Modal(options) => {
                model = Model::new(spec, space, None)?;
                facts = facts::facts(&model, spec, ranks)?;
                facts.steps = 1;
                facts.is_superposed = options.end_time.is_some();
                let freedom = modal::check(&model, spec)?;
                warnings.extend(drop_specks(&mut model, spec, &freedom.specks)?);
                Solver::Modal {
                    options: options.clone(),
                    freedom,
                }
            }
            Analysis::Static { times, .. } => {
                model = Model::new(spec, space, None)?;
                facts = facts::facts(&model, spec, ranks)?;
                facts.steps = match spec.analysis.fatigue() {
                    Some(options) => fatigue::expected_steps(spec, options, &model)?,
                    None => times.len(),
                };
                let specks = check_supports(&model)?;
                warnings.extend(drop_specks(&mut model, spec, &specks)?);
                Solver::Static {
                    times: times.clone(),
                    specks,
                }
            }
        };

        impact::add_columns(spec, &mut facts);
        warnings.extend(model.warnings.iter().cloned());
        if spec.analysis.is_explicit() {
            warnings.extend(loose_warning(&model));
        }
        let fracture = if spec.analysis.is_modes_alone() {
            Fracture::default()
        } else {
            Fracture::new(&model, spec, &mut warnings)?
        };
        facts.warnings = warnings;
        let subject = Subject {
            spec: spec.clone(),
            model,
            fracture,
            keeps_solution: false,
        };
        Ok(Self {
            subject,
            solver,
            facts,
        })
    }

    pub fn facts(&self) -> &Facts {
        &self.facts
    }

    pub fn has_growth(&self) -> bool {
        self.subject.spec.has_growth()
    }

    /// The true shape, to be looked at before anything is solved.
    pub fn shape(&self) -> FieldMesh {
        field_mesh(&self.subject.model.space, Detail::Compact).0
    }

    /// The points of each crack's fronts, at the start.
    pub fn fronts(&self) -> Vec<Vec<Point>> {
        let fronts = self.subject.model.space.fronts.iter();
        fronts
            .map(|front| front.tips.iter().map(|tip| tip.at).collect())
            .collect()
    }

    pub fn marks(&self) -> Vec<Mark> {
        let model = &self.subject.model;
        let mut marks = Vec::new();
        for (index, places) in model.supports.places.iter().enumerate() {
            let label = self.facts.supports[index].0.clone();
            marks.push(Mark {
                kind: MarkKind::Support,
                label,
                places: places.clone(),
            });
        }
        for (index, load) in model.loads.applied.iter().enumerate() {
            let label = self.facts.loads[index].0.clone();
            marks.push(Mark {
                kind: MarkKind::Load,
                label,
                places: load.arrows(self.end_time()),
            });
        }
        for (index, places) in model.dashpots.places.iter().enumerate() {
            marks.push(Mark {
                kind: MarkKind::Absorbing,
                label: format!("absorbing.{index}"),
                places: places.clone(),
            });
        }
        marks
    }

    fn end_time(&self) -> f64 {
        match &self.solver {
            Solver::Explicit(dynamics) => dynamics.clock.end_time,
            Solver::Nonlinear(nonlinear) => nonlinear.clock.end_time,
            Solver::Static { times, .. } => times[times.len() - 1],
            Solver::Modal { options, .. } => options.end_time.unwrap_or(1.0),
        }
    }

    /// Lets cells inside voids set the step, if the steps that this gives are `wanted`.
    pub fn take_uncut_step_if(&mut self, wanted: impl FnOnce(&Facts) -> bool) {
        let Subject { spec, model, .. } = &self.subject;
        let (Solver::Explicit(dynamics), Analysis::Explicit(options)) =
            (&mut self.solver, &spec.analysis)
        else {
            return;
        };
        let Ok((clock, time_step)) = dynamics.uncut_clock(model, options) else {
            return;
        };
        let facts = Facts {
            steps: clock.steps,
            time_step: Some(time_step),
            ..self.facts.clone()
        };
        if facts.steps != self.facts.steps && wanted(&facts) {
            dynamics.clock = clock;
            dynamics.time_step = time_step;
            self.facts = facts;
        }
    }

    /// Has the outcome hold the final displacement, for [`Self::displacement_at`].
    pub fn keep_solution(&mut self) {
        self.subject.keeps_solution = true;
    }

    /// It may be called only once, since a rank may let go of what it no longer needs.
    pub fn solve(&mut self, resume: Option<State>, observer: &mut dyn Observer) -> Result<Outcome> {
        let spec = &self.subject.spec;
        match &self.solver {
            Solver::Explicit(dynamics) if spec.has_growth() => {
                running::solve(&self.subject, dynamics, resume, observer)
            }
            Solver::Explicit(dynamics) if spec.cracks.iter().any(|crack| crack.contact) => {
                stepping::solve_with_contact(&self.subject, dynamics, resume, observer)
            }
            Solver::Explicit(dynamics) => dynamics.solve(&mut self.subject, resume, observer),
            Solver::Nonlinear(nonlinear) => nonlinear.solve(&self.subject, resume, observer),
            Solver::Static { .. } | Solver::Modal { .. } if !observer.ranks().is_first() => {
                Ok(Outcome::default())
            }
            Solver::Modal { options, freedom } => {
                modal::solve(&self.subject, options, freedom, observer)
            }
            Solver::Static { times, specks } => match spec.analysis.fatigue() {
                Some(options) => fatigue::solve(&self.subject, options, resume, observer),
                None => statics::solve(&self.subject, times, specks, observer),
            },
        }
    }

    /// Quadrature points and weights over the material.
    pub fn quadrature(&self) -> Vec<(Point, f64)> {
        let space = &self.subject.model.space;
        let mut rule = Vec::new();
        for piece in space.body.all_pieces() {
            space
                .view(piece)
                .integrate_load(|point, _| rule.push((point.x, point.weight)));
        }
        rule
    }

    /// The final displacement at some points; `None` at those that are not in the material or just beside it.
    pub fn displacement_at(&self, outcome: &Outcome, points: &[Point]) -> Vec<Option<Point>> {
        let space = &self.subject.model.space;
        let at = |x: &Point| {
            let site = space.body.site_within(x, BESIDE_MATERIAL)?;
            let view = space.view(site.piece);
            let own: Vec<Point> = view
                .functions
                .iter()
                .map(|&function| outcome.solution.get(function).copied())
                .collect::<Option<_>>()?;
            Some(view.basis(&site.xi, &site.inner).value(&own))
        };
        points.par_iter().map(at).collect()
    }
}
