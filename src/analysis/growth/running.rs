//! An explicit run whose cracks grow.
//!
//! The kernels are assembled once, and the stepper follows each new cut by itself. The model is built again, from the
//! space as it then is, only for a cut beside a load, a support, a dashpot or a probe, and after a long stretch of cuts.

use serde::{Deserialize, Serialize};

use super::backdrop::backdrop;
use super::patched::PatchedFields;
use super::stepping::{Parked, Stepping};
use crate::analysis::dynamics::Dynamics;
use crate::analysis::extremes::Extremes;

use crate::analysis::records::{Observer, Outcome};
use crate::analysis::results::Subject;
use crate::analysis::state::{NamedArrays, State};
use crate::explicit::{Age, Clock, CutElements, LipStepper, Stepper, System};
use crate::fracture::MovingDomain;
use crate::growth::{GrowthRow, Reading, Seams, Slit, Tips, check_speeds, pack, unpack};
use crate::mesh::Topology;
use crate::model::{Model, Recut, Space, build_body, build_mesh};
use crate::parallel::ranks::Ranks;
use crate::scenario::Spec;
use crate::util::text::short;
use crate::{Error, Point, Result};

/// The names of the arrays in a checkpoint.
const HISTORY: &str = "growth";
const TIPS: &str = "tips";

/// Refuses a model whose cracks cannot run.
pub fn check(spec: &Spec, model: &Model, clock: Clock) -> Result<()> {
    let kind = model.body().mesh.kind(0);
    if kind.order() > 1 {
        let cause = format!(
            "a crack that grows in an explicit run needs linear elements, and these are {}",
            kind.name()
        );
        return Err(Error::at("mesh", cause).help("choose quad4 or tri3, or set `\"order\": 1`"));
    }
    let mut fronts = model.space.fronts.iter();
    if !fronts.any(|front| spec.cracks[front.crack].growth.is_some()) {
        return Err(Error::at("cracks", "no crack that grows has a front"));
    }
    let times = (0..=2 * clock.steps).map(|half| clock.time(half) / 2.0);
    check_speeds(spec, &model.space, times)
}

/// What has happened so far. A resumed run makes the same cuts again.
#[derive(Default, Serialize, Deserialize)]
struct History {
    slits: Vec<Slit>,
    /// How many of them the kernels were assembled with.
    assembled: usize,
    rows: Vec<GrowthRow>,
    /// How many of them the last frame showed.
    shown: usize,
}

struct Run<'a> {
    stepping: Stepping<'a>,
    tips: Tips,
    seams: Seams,
    domain: MovingDomain,
    history: History,
    /// If the scenario asks for frames.
    fields: Option<PatchedFields>,
}

/// How the steps on one model have ended.
enum Ending {
    Done(Box<Outcome>),
    Outgrown(Box<Space>, Parked),
}

pub fn solve(
    subject: &Subject,
    dynamics: &Dynamics,
    resume: Option<State>,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let spec = &subject.spec;
    let mesh = Topology::new(build_mesh(spec, &mut Vec::new())?);
    let mut space = Space::unstitched(spec, build_body(spec, mesh, Ranks::ALONE)?)?;
    let mut run = Run {
        stepping: Stepping::new(subject, dynamics, observer),
        tips: Tips::new(spec, &space),
        seams: Seams::default(),
        domain: MovingDomain::default(),
        history: History::default(),
        fields: None,
    };
    run.cut_leads(&mut space)?;
    if spec.output.frames > 0 {
        let fields = run.fields.insert(PatchedFields::new(&space));
        run.stepping.observer.field_mesh(fields.first_mesh())?;
    }
    let mut parked = resume
        .map(|state| run.resume(&mut space, state))
        .transpose()?;
    run.stepping.observer.ready();
    loop {
        match run.go_on(space, parked)? {
            Ending::Done(outcome) => return Ok(*outcome),
            Ending::Outgrown(grown, state) => (space, parked) = (*grown, Some(state)),
        }
    }
}

/// An error in a run that has begun is no bad input: there are results.
fn failure(error: Error, time: f64) -> Error {
    error.into_failure().during(format!(
        "as a crack grew at t = {}; the results so far are kept",
        short(time)
    ))
}

impl Run<'_> {
    fn cut_leads(&mut self, space: &mut Space) -> Result<()> {
        for tip in 0..self.tips.count() {
            if let Some(slit) = self
                .tips
                .slit(&self.stepping.subject.spec, &space.body, tip)
            {
                self.tips.cut(space, &slit)?;
                self.history.slits.push(slit);
            }
        }
        self.history.assembled = self.history.slits.len();
        self.history.shown = self.history.slits.len();
        Ok(())
    }

    /// Cuts a space that has its leads as far as the kernels had been assembled for.
    fn resume(&mut self, space: &mut Space, mut state: State) -> Result<Parked> {
        let leads = self.history.assembled;
        self.history = unpack(&state.take(HISTORY)).ok_or_else(State::misfit)?;
        self.tips
            .restore(&state.take(TIPS))
            .ok_or_else(State::misfit)?;
        for index in leads..self.history.assembled {
            self.cut(space, index)?;
        }
        self.stepping.extremes = Extremes::restore(&mut state);
        self.stepping.observer.growth(&self.history.rows)?;
        Parked::read(&mut state)
    }

    /// Makes one of the history's cuts.
    fn cut(&mut self, space: &mut Space, index: usize) -> Result<Recut> {
        let recut = self.tips.cut(space, &self.history.slits[index])?;
        if let Some(fields) = &mut self.fields {
            fields.change(&recut.cells);
        }
        Ok(recut)
    }

    /// Builds a model on a space, and steps it until the end, or until a crack outgrows it.
    fn go_on(&mut self, space: Space, parked: Option<Parked>) -> Result<Ending> {
        let Stepping {
            subject, dynamics, ..
        } = self.stepping;
        let spec = &subject.spec;
        let clock = dynamics.clock;
        let time = clock.time(parked.as_ref().map_or(0, Parked::step));
        let elements = CutElements::new(&space, None)?;
        let model = Model::new(
            spec,
            space,
            Some(&|space, piece| elements.masses(space, piece)),
        );
        let mut model = model.map_err(|error| failure(error, time))?;
        let system = System::new(&model, elements);
        let conditions = (&model.channels, &model.supports);
        let kernels = Stepper::alone(conditions, &model, &system, dynamics.damping, clock)?;
        let mut stepper = self.stepping.lip_stepper(kernels, &model, &system);
        self.seams = Seams::new(&model.space, &self.tips);
        self.domain = MovingDomain::default();
        for index in self.history.assembled..self.history.slits.len() {
            let recut = self.cut(&mut model.space, index)?;
            self.follow(&mut stepper, &model, &recut);
        }
        match parked {
            Some(parked) => parked.restore(&mut stepper, &model)?,
            None => dynamics.start(&mut stepper.kernels, spec, &model, &system)?,
        }

        for step in stepper.kernels.step..=clock.steps {
            let mut tip = 0;
            while tip < self.tips.count() {
                let Some(slit) = self.tips.slit(spec, model.body(), tip) else {
                    tip += 1;
                    continue;
                };
                self.history.slits.push(slit);
                let recut = self.cut(&mut model.space, self.history.slits.len() - 1);
                let recut = recut.map_err(|error| failure(error, clock.time(step)))?;
                if !self.follow(&mut stepper, &model, &recut) {
                    self.history.assembled = self.history.slits.len();
                    let parked = Parked::of(&stepper, &model);
                    return Ok(Ending::Outgrown(Box::new(model.space), parked));
                }
            }
            self.step(&mut stepper, &model)?;
        }
        let mut outcome = self.stepping.outcome(&stepper, &model)?;
        outcome.solution.clear();
        outcome.warnings.extend(self.tips.warnings(spec));
        outcome.backdrop = backdrop(spec, model.body(), &self.history.rows);
        Ok(Ending::Done(Box::new(outcome)))
    }

    /// Brings all up to date with a cut; `false` if that takes a new model.
    fn follow(&mut self, stepper: &mut LipStepper, model: &Model, recut: &Recut) -> bool {
        self.domain.forget(&recut.cells);
        self.seams
            .update(&model.space, &self.tips, &recut.mesh_nodes, &recut.cells);
        let is_changed = |node: usize| recut.nodes.binary_search(&node).is_ok();
        stepper.follow(model, recut) && !model.probes.functions().any(is_changed)
    }

    /// Hands over the frame of the last step.
    fn show(
        &mut self,
        stepper: &LipStepper,
        model: &Model,
        time: f64,
        velocity: &[Point],
    ) -> Result<()> {
        let Some(fields) = &mut self.fields else {
            return Ok(());
        };
        let now = stepper.field(model, Age::Previous);
        let mut frame = fields.frame(&model.space, time, [&now, velocity]);
        // A resumed run has made its mesh again, but the file may have it already.
        let cuts = self.history.slits.len();
        frame.mesh.take_if(|_| self.history.shown == cuts);
        self.history.shown = cuts;
        self.stepping.observer.frame(frame)
    }

    fn step(&mut self, stepper: &mut LipStepper, model: &Model) -> Result<()> {
        let save = |arrays: &mut NamedArrays| {
            arrays.add(HISTORY, pack(&self.history));
            arrays.add(TIPS, self.tips.save());
        };
        self.stepping.heed_observer(stepper, model, save)?;
        let Stepping {
            subject, dynamics, ..
        } = self.stepping;
        let spec = &subject.spec;
        let clock = dynamics.clock;
        let step = stepper.kernels.step;
        let time = clock.time(step);

        // Step, with an eye on the rings and the probes.
        let has_sample = self.stepping.schedule.has_sample(step);
        let rings = self.tips.ring_cells(model.body());
        let mut nodes = Vec::new();
        for cells in &rings {
            self.domain.prepare(model, cells, &mut nodes);
        }
        if has_sample {
            nodes.extend(model.probes.functions());
        }
        self.stepping.watched.watch(model, nodes);
        let stitches = self.seams.stitches(&self.tips);
        let (energies, velocity) = self.stepping.advance(stepper, model, &stitches)?;
        if let Some(velocity) = velocity {
            self.show(stepper, model, time, &velocity)?;
        }

        // Find K and the speed of each tip.
        self.stepping
            .watched
            .read(time, dynamics.damping, |motions| {
                for (tip, cells) in rings.iter().enumerate() {
                    let reading = Reading {
                        spec,
                        model,
                        domain: &self.domain,
                        cells,
                        motions,
                        is_strained: step > 0 || !spec.initial.displacement.is_empty(),
                        time_step: clock.time_step(),
                        end_time: clock.end_time,
                    };
                    self.tips.measure(tip, &reading);
                }
            });
        if has_sample {
            let rows = self.tips.rows(spec, step, time);
            self.stepping.observer.growth(&rows)?;
            self.history.rows.extend(rows);
            let fracture = self.tips.fracture_rows(model.body());
            self.stepping.sample(model, time, energies, fracture)?;
        }
        self.tips.advance(spec, time, clock.time_step());
        Ok(())
    }
}
