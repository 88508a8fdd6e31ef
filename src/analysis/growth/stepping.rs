//! The steps of an explicit run whose lips touch or whose tips run, and what they hand to the observer.

use crate::analysis::dynamics::Dynamics;
use crate::analysis::extremes::Extremes;
use crate::analysis::field::Fields;
use crate::analysis::records::{Energies, Observer, Outcome, Sample};
use crate::analysis::results::Subject;
use crate::analysis::schedule::Schedule;
use crate::analysis::state::{NamedArrays, State};
use crate::explicit::{Age, EnergyTotals, Kinematics, LipStepper, Stepper, System};
use crate::fracture::{FractureRow, Motion, Motions};
use crate::model::{Model, Stitch};
use crate::parallel::ranks::Ranks;
use crate::scenario::Spec;
use crate::{Error, Point, Result};

/// The names of the arrays in a checkpoint.
const DISPLACEMENTS: [&str; 2] = ["displacement", "previous_displacement"];
const TOTALS: &str = "ledger";

const AGES: [Age; 2] = [Age::Current, Age::Previous];

/// Refuses ranks.
pub fn check_ranks(spec: &Spec, ranks: Ranks) -> Result<()> {
    let mut cracks = spec.cracks.iter();
    match cracks.position(|crack| crack.contact || crack.growth.is_some()) {
        Some(index) if ranks.count > 1 => Err(Error::at(
            format!("cracks.{index}"),
            "an explicit run with growth or contact between lips cannot be shared between ranks",
        )
        .help("run it on one, with threads")),
        _ => Ok(()),
    }
}

/// The state of a stepper, apart from any.
pub struct Parked {
    step: usize,
    totals: EnergyTotals,
    /// By [`AGES`].
    fields: [Vec<Point>; 2],
}

impl Parked {
    pub fn of(stepper: &LipStepper, model: &Model) -> Self {
        Self {
            step: stepper.kernels.step,
            totals: stepper.kernels.totals,
            fields: AGES.map(|age| stepper.field(model, age)),
        }
    }

    pub fn step(&self) -> usize {
        self.step
    }

    pub fn read(state: &mut State) -> Result<Self> {
        let [external_work, dissipated] = state.take(TOTALS)[..] else {
            return Err(State::misfit());
        };
        let field = |name| {
            let values = state.take(name);
            let (vectors, _) = values.as_chunks::<3>();
            vectors.iter().copied().map(Point::from).collect()
        };
        Ok(Self {
            fields: DISPLACEMENTS.map(field),
            step: state.step,
            totals: EnergyTotals {
                external_work,
                dissipated,
            },
        })
    }

    fn write(&self, arrays: &mut NamedArrays) {
        for (name, field) in DISPLACEMENTS.into_iter().zip(&self.fields) {
            arrays.add(name, field.iter().flatten().copied().collect());
        }
        let totals = vec![self.totals.external_work, self.totals.dissipated];
        arrays.add(TOTALS, totals);
    }

    pub fn restore(&self, stepper: &mut LipStepper, model: &Model) -> Result<()> {
        for (age, field) in AGES.into_iter().zip(&self.fields) {
            if field.len() != model.space.node_count() {
                return Err(State::misfit());
            }
            stepper.restore(age, field);
        }
        stepper.kernels.step = self.step;
        stepper.kernels.totals = self.totals;
        Ok(())
    }
}

/// The nodes whose motion a step is to give.
#[derive(Default)]
pub struct Watched {
    nodes: Vec<usize>,
    /// By node: its place in `nodes`, which holds only if that has the node.
    places: Vec<usize>,
    motions: Vec<Kinematics>,
}

impl Watched {
    pub fn watch(&mut self, model: &Model, nodes: impl IntoIterator<Item = usize>) {
        self.nodes.clear();
        self.places.resize(model.space.node_count(), 0);
        for node in nodes {
            if self.nodes.get(self.places[node]) != Some(&node) {
                self.places[node] = self.nodes.len();
                self.nodes.push(node);
            }
        }
    }

    /// Gives the fields of the last step to a reader. `damping` is α.
    pub fn read<T>(&self, time: f64, damping: f64, reader: impl FnOnce(Motions) -> T) -> T {
        let motion = |node: usize| &self.motions[self.places[node]];
        reader(Motions {
            time,
            displacement: &|node| motion(node).displacement,
            velocity: &|node| motion(node).velocity,
            inertia: &|node| motion(node).acceleration + motion(node).velocity * damping,
        })
    }
}

pub struct Stepping<'a> {
    pub subject: &'a Subject,
    pub dynamics: &'a Dynamics,
    pub schedule: Schedule,
    pub extremes: Extremes,
    pub watched: Watched,
    pub observer: &'a mut dyn Observer,
}

impl<'a> Stepping<'a> {
    pub fn new(
        subject: &'a Subject,
        dynamics: &'a Dynamics,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Self {
            subject,
            dynamics,
            schedule: Schedule::new(&subject.spec, dynamics.clock.steps),
            extremes: Extremes::default(),
            watched: Watched::default(),

            observer,
        }
    }

    pub fn lip_stepper<'s>(
        &self,
        kernels: Stepper<'s>,
        model: &Model,
        system: &'s System,
    ) -> LipStepper<'s> {
        let cracks = self.subject.spec.cracks.iter();
        let has_contact = cracks.map(|crack| crack.contact).collect();
        LipStepper::new(kernels, model, system, has_contact)
    }

    /// Does what the observer asks for. `more` adds to a checkpoint.
    pub fn heed_observer(
        &mut self,
        stepper: &LipStepper,
        model: &Model,
        more: impl FnOnce(&mut NamedArrays),
    ) -> Result<()> {
        let step = stepper.kernels.step;
        let request = self.observer.progress(step);
        let steps = self.dynamics.clock.steps;
        let save = || {
            let mut arrays = NamedArrays::default();
            Parked::of(stepper, model).write(&mut arrays);
            self.extremes.save(&mut arrays);
            more(&mut arrays);
            arrays.write(step, |snapshot| self.observer.checkpoint(snapshot))
        };
        request.heed(save, || format!("at step {step} of {steps}"))
    }

    /// Takes a step. Gives its energies, and the velocity of each node if it has a frame.
    pub fn advance(
        &mut self,
        stepper: &mut LipStepper,
        model: &Model,
        stitches: &[Stitch],
    ) -> Result<(Energies, Option<Vec<Point>>)> {
        let step = stepper.kernels.step;
        let has_frame = self.schedule.has_frame(step);
        let before = has_frame.then(|| stepper.field(model, Age::Previous));
        let (energies, motions) = stepper.advance(model, stitches, &self.watched.nodes)?;
        self.watched.motions = motions;
        self.dynamics.check_finite(step, &energies)?;
        let span = 2.0 * self.dynamics.clock.time_step();
        let velocity = before.map(|before| {
            let pairs = stepper.field(model, Age::Current).into_iter().zip(before);
            pairs
                .map(|(after, before)| (after - before) / span)
                .collect()
        });
        Ok((energies, velocity))
    }

    /// Takes the peak stress of the last step if it has one, and its frame if it has a `velocity`.
    fn look_at_field(
        &mut self,
        fields: &Fields,
        stepper: &LipStepper,
        velocity: Option<Vec<Point>>,
    ) -> Result<()> {
        let model = &self.subject.model;
        let step = stepper.kernels.step - 1;
        let time = self.dynamics.clock.time(step);
        let now = || stepper.field(model, Age::Previous);
        if self.schedule.has_peak_stress(step) {
            let stresses = fields.von_mises(&model.space, time, &now());
            self.extremes.add_stresses(time, &fields.points, &stresses);
        }
        let Some(velocity) = velocity else {
            return Ok(());
        };
        self.observer.frame(
            self.subject
                .frame(fields, &self.extremes, time, &now(), &velocity),
        )
    }

    /// Hands over the sample of the last step. The probes' nodes must have been watched.
    pub fn sample(
        &mut self,
        model: &Model,
        time: f64,
        mut energy: Energies,
        fracture: Vec<FractureRow>,
    ) -> Result<()> {
        let of_heat = |at: Motions| model.thermal_energy(time, at.displacement);
        let thermal = self.watched.read(time, self.dynamics.damping, of_heat)?;
        energy.strain += thermal;
        energy.external_work += thermal;
        // A crack that grows lacks contact only if the scenario says so, as for a notch: its overlap needs no warning.
        let spec = &self.subject.spec;
        let mut standing = fracture.clone();
        standing.retain(|row| spec.cracks[row.crack].growth.is_none());
        self.extremes.add_intensities(spec, &standing);
        let probes = &model.probes;
        let read = |at: Motions| probes.read(&model.space, time, at.displacement, at.velocity);
        self.observer.sample(Sample {
            time,
            history: self.watched.read(time, self.dynamics.damping, read),
            energy,
            fracture,
            ..Sample::default()
        })
    }

    /// The stepper has gone one step past the end, for the final velocity.
    pub fn outcome(&mut self, stepper: &LipStepper, model: &Model) -> Result<Outcome> {
        self.observer.progress(self.dynamics.clock.steps);
        let reactions = stepper.kernels.reactions()?;
        let solution = || stepper.field(model, Age::Previous);
        Ok(self.subject.outcome(&self.extremes, &reactions, solution))
    }

    /// G and K of standing cracks at the last step. Nothing is strained at the first, unless the scenario says so.
    fn standing_rows(&self, step: usize) -> Vec<FractureRow> {
        let Subject {
            spec,
            model,
            fracture,
            ..
        } = self.subject;
        let time = self.dynamics.clock.time(step);
        let is_strained = step > 0 || !spec.initial.displacement.is_empty();
        let mut rows = self.watched.read(time, self.dynamics.damping, |motions| {
            let motion = Motion {
                time,
                displacement: motions.displacement,
                inertia: Some(motions.inertia),
            };
            fracture.rows(model, spec, motion)
        });
        if !is_strained {
            rows.iter_mut().for_each(FractureRow::unload);
        }
        rows
    }
}

/// An explicit run whose cracks stand, and whose lips touch.
pub fn solve_with_contact(
    subject: &Subject,
    dynamics: &Dynamics,
    resume: Option<State>,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let Subject {
        spec,
        model,
        fracture,
        ..
    } = subject;
    let Dynamics { system, clock, .. } = dynamics;
    let fields = subject.fields(observer)?;
    let mut run = Stepping::new(subject, dynamics, observer);

    let kernels = Stepper::new(model, system, dynamics.damping, *clock, Ranks::ALONE, &[])?;
    let mut stepper = run.lip_stepper(kernels, model, system);
    run.observer.ready();
    if let Some(mut state) = resume {
        Parked::read(&mut state)?.restore(&mut stepper, model)?;
        run.extremes = Extremes::restore(&mut state);
    } else {
        dynamics.start(&mut stepper.kernels, spec, model, system)?;
    }

    let mut recorded: Vec<usize> = fracture.functions().collect();
    recorded.sort_unstable();
    recorded.dedup();
    for step in stepper.kernels.step..=clock.steps {
        run.heed_observer(&stepper, model, |_| {})?;
        let has_sample = run.schedule.has_sample(step);
        let has_fracture = run.schedule.has_fracture(step);
        let probed = has_sample.then(|| model.sampled_functions());
        let ringed = has_fracture.then(|| recorded.iter().copied());
        let nodes = probed
            .into_iter()
            .flatten()
            .chain(ringed.into_iter().flatten());
        run.watched.watch(model, nodes);
        let (energies, velocity) = run.advance(&mut stepper, model, &model.space.stitches)?;
        if let Some(fields) = &fields {
            run.look_at_field(fields, &stepper, velocity)?;
        }
        if has_sample {
            let rows = has_fracture.then(|| run.standing_rows(step));
            run.sample(model, clock.time(step), energies, rows.unwrap_or_default())?;
        }
    }
    run.outcome(&stepper, model)
}
