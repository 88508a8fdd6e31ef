//! An explicit analysis: its start or its resumption, its steps, and what they hand to the observer.

use rustc_hash::FxHashMap;

use super::displacements::Displacements;
use super::extremes::Extremes;
use super::field::{Detail, Fields};
use super::impact::{Striking, contact_of};
use super::records::{Observer, Outcome, Sample, TimeStep};
use super::results::Subject;
use super::schedule::{Schedule, check_formulas, clock};
use super::state::{NamedArrays, State};
use crate::contact::Contact;
use crate::explicit::{
    Age, Clock, CutElements, Energies, EnergyTotals, InitialField, Kinematics, NodalField, Reading,
    Stepper, System,
};

use crate::fracture::{FractureRow, Motion};
use crate::model::{Model, unresolved_input};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Explicit, Spec};
use crate::util::text::short;
use crate::{Error, Point, Result};

/// The name of the energy totals in a checkpoint.
const TOTALS: &str = "ledger";

/// The name of an array that marks a run whose supports held their cut surfaces from its start.
const HOLDS_SURFACES: &str = "holds_surfaces";

/// The name of one that marks a run whose fields are on the compact mesh.
const COMPACT_FIELDS: &str = "compact_fields";

const HELD_CELLS: &str = "the first part of this run, up to the checkpoint of an earlier release, used the old supports, \
    which held whole cells at a cut surface or a crack's front: run it again without --resume";

/// What an explicit run needs beside its model.
pub struct Dynamics {
    pub(super) system: System,
    /// α.
    pub(super) damping: f64,
    /// If there are rigid bodies.
    contact: Option<Contact>,
    pub clock: Clock,
    pub time_step: TimeStep,
}

impl Dynamics {
    pub fn new(
        spec: &Spec,
        options: &Explicit,
        model: &Model,
        elements: CutElements,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (clock, time_step) = clock(&model.space, elements.critical_steps(), options)?;
        check_formulas(model, spec, clock)?;
        warnings.extend(unresolved_input(
            &model.channels,
            clock.time_step(),
            clock.steps,
        ));
        Ok(Self {
            system: System::new(model, elements),
            damping: options.damping,
            contact: (!spec.rigid_bodies.is_empty())
                .then(|| contact_of(spec, model, warnings))
                .transpose()?,
            clock,
            time_step,
        })
    }

    /// The clock that cells inside voids would set, if they counted.
    pub fn uncut_clock(&self, model: &Model, options: &Explicit) -> Result<(Clock, TimeStep)> {
        let mut critical = self.system.elements.critical_steps();
        critical.cut = critical.cut.min(critical.uncut);
        clock(&model.space, critical, options)
    }

    /// Gives a stepper the state at t = 0.
    pub(super) fn start(
        &self,
        stepper: &mut Stepper,
        spec: &Spec,
        model: &Model,
        system: &System,
    ) -> Result<()> {
        let formulas = [&spec.initial.displacement[..], &spec.initial.velocity];
        let [displacement, velocity] =
            InitialField::supported(model, system, self.clock, formulas)?;
        let displacement_at: NodalField = &|node| displacement.at(node);
        let velocity_at: NodalField = &|node| velocity.at(node);
        stepper.start(
            (!displacement.is_zero()).then_some(displacement_at),
            (!velocity.is_zero()).then_some(velocity_at),
        )
    }

    pub(super) fn check_finite(&self, step: usize, energies: &Energies) -> Result<()> {
        if energies.columns().iter().all(|energy| energy.is_finite()) {
            return Ok(());
        }
        let cause = format!(
            "the run diverged at step {step} (t = {}): its energy is no longer finite",
            short(self.clock.time(step))
        );
        Err(Error::failed(cause)
            .help("check the sizes and the units of the loads, the supports and the materials"))
    }

    pub fn solve(
        &self,
        subject: &mut Subject,
        resume: Option<State>,
        observer: &mut dyn Observer,
    ) -> Result<Outcome> {
        let model = &subject.model;
        let ranks = observer.ranks();
        let mut recorded: Vec<usize> = model
            .sampled_functions()
            .chain(subject.fracture.functions())
            .collect();
        recorded.sort_unstable();
        recorded.dedup();
        let mut stepper = Stepper::with_conditions(
            (&subject.model.channels, &subject.model.supports),
            model,
            &self.system,
            self.damping,
            self.clock,
            ranks,
            &recorded,
        )?;
        let is_compact = resume
            .as_ref()
            .is_none_or(|state| state.arrays.iter().any(|(name, _)| name == COMPACT_FIELDS));
        let detail = if is_compact {
            Detail::Compact
        } else {
            Detail::Full
        };
        let fields = if ranks.is_first() {
            subject.fields_in(detail, observer)
        } else {
            Ok(None)
        };
        let displacements = Displacements::new(&model.space);
        let fields = ranks
            .agree(fields)?
            .map(|fields| fields.restricted_to(&displacements.nodes));

        observer.ready();
        let resumes = ranks.broadcast(resume.is_some());
        if !resumes {
            self.start(&mut stepper, &subject.spec, model, &self.system)?;
        }
        // From here on the other ranks only step, unless rigid bodies or a study look at the mesh.
        if !ranks.is_first() && self.contact.is_none() && !subject.keeps_solution {
            subject.model.space.body.release_stored_mesh();
        }

        let Subject { spec, model, .. } = &*subject;
        let striking =
            |contact| Striking::new(model, &self.system, contact, self.clock, self.damping);
        let mut run = Run {
            striking: self.contact.as_ref().map(striking),
            subject,
            dynamics: self,
            ranks,
            schedule: Schedule::new(spec, self.clock.steps),
            recorded: recorded.into_iter().zip(0..).collect(),
            stepper,
            displacements,
            fields,
            detail,
            extremes: Extremes::default(),
            began_with_held_cells: false,
            observer,
        };

        if resumes {
            run.resume(resume.unwrap_or_default())?;
        }
        while run.stepper.step <= self.clock.steps {
            run.heed_observer()?;
            ranks.agree(run.advance())?;
        }
        run.observer.progress(self.clock.steps);
        // The stepper has gone one step past the end, for the final velocity.
        let mut reactions = run.stepper.reactions()?;
        if let Some(striking) = &run.striking {
            striking.correct_reactions(&mut reactions);
        }
        let mut outcome = subject.outcome(&run.extremes, &reactions, || {
            run.stepper.field(Age::Previous)
        });
        if let Some(striking) = &run.striking {
            striking.finish(&mut outcome);
        }
        if run.began_with_held_cells {
            outcome.warnings.push(HELD_CELLS.into());
        }
        Ok(outcome)
    }
}

struct Run<'a> {
    subject: &'a Subject,
    dynamics: &'a Dynamics,
    ranks: Ranks,
    schedule: Schedule,
    /// Each recorded node's place in a reading.
    recorded: FxHashMap<usize, usize>,
    stepper: Stepper<'a>,
    striking: Option<Striking<'a>>,
    displacements: Displacements,
    /// They read the nodes of `displacements`.
    fields: Option<Fields>,
    detail: Detail,
    extremes: Extremes,
    /// Whether it went on from a checkpoint whose supports on cut surfaces held whole cells.
    began_with_held_cells: bool,
    observer: &'a mut dyn Observer,
}

impl Run<'_> {
    /// Only the first rank has the state.
    fn resume(&mut self, mut state: State) -> Result<()> {
        let fits = state.step <= self.dynamics.clock.steps;
        let totals = match state.take(TOTALS)[..] {
            [external_work, dissipated] if fits => Some(EnergyTotals {
                external_work,
                dissipated,
            }),
            _ => None,
        };
        let Some(totals) = self.ranks.broadcast(totals) else {
            return Err(State::misfit());
        };
        self.stepper.totals = totals;
        self.stepper.step = self.ranks.broadcast(state.step);
        self.displacements
            .restore(&mut self.stepper, &mut state, self.ranks)?;
        if let Some(striking) = &mut self.striking {
            striking.restore(&mut state, self.ranks)?;
        }
        self.extremes = Extremes::restore(&mut state);
        let supports = &self.subject.model.supports;
        let have_changed =
            !supports.surface_points.is_empty() || !supports.half_stitches.is_empty();
        self.began_with_held_cells = have_changed && state.take(HOLDS_SURFACES).is_empty();
        Ok(())
    }

    fn checkpoint(&mut self) -> Result<()> {
        let stepper = &self.stepper;
        let mut arrays = NamedArrays::default();
        self.displacements.save(stepper, &mut arrays);
        arrays.add(
            TOTALS,
            vec![stepper.totals.external_work, stepper.totals.dissipated],
        );
        self.extremes.save(&mut arrays);
        if let Some(striking) = &self.striking {
            striking.save(&mut arrays);
        }
        if self.detail == Detail::Compact {
            arrays.add(COMPACT_FIELDS, vec![1.0]);
        }
        if !self.began_with_held_cells {
            arrays.add(HOLDS_SURFACES, vec![1.0]);
        }
        let written = arrays.write(stepper.step, |snapshot| self.observer.checkpoint(snapshot));
        self.ranks.agree(written)
    }

    /// Does what the first rank's observer asks for.
    fn heed_observer(&mut self) -> Result<()> {
        let step = self.stepper.step;
        let steps = self.dynamics.clock.steps;
        let request = self.ranks.broadcast(self.observer.progress(step));
        request.heed(
            || self.checkpoint(),
            || format!("at step {step} of {steps}"),
        )
    }

    /// Takes as many steps as can go without a look at the whole field.
    fn advance(&mut self) -> Result<()> {
        let step = self.stepper.step;
        let clock = self.dynamics.clock;
        let has_frame = self.schedule.has_frame(step);
        let has_peak_stress = self.schedule.has_peak_stress(step);

        // Look at the whole field before the steps overwrite it.
        let now = if has_frame || has_peak_stress {
            self.field(Age::Current)
        } else {
            Vec::new()
        };
        let before = if has_frame {
            self.field(Age::Previous)
        } else {
            Vec::new()
        };
        if has_peak_stress && let Some(fields) = &self.fields {
            let stresses = fields.von_mises(&self.subject.model.space, clock.time(step), &now);
            self.extremes
                .add_stresses(clock.time(step), &fields.points, &stresses);
        }

        let count = self.schedule.steps_together(step, self.stepper.depth);
        let sampled: Vec<bool> = (step..step + count)
            .map(|step| self.schedule.has_sample(step))
            .collect();
        let readings = match &mut self.striking {
            Some(striking) => striking.advance(&mut self.stepper, &sampled, &self.recorded)?,
            None => self.stepper.advance(&sampled)?,
        };
        let velocity = if has_frame {
            self.velocity_since(before)
        } else {
            Vec::new()
        };

        // Hand the results over.
        for (reading, is_sampled) in readings.iter().zip(sampled) {
            self.dynamics.check_finite(reading.step, &reading.energy)?;
            if is_sampled && self.ranks.is_first() {
                self.sample(reading)?;
            }
        }
        if has_frame && let Some(fields) = &self.fields {
            let frame =
                self.subject
                    .frame(fields, &self.extremes, clock.time(step), &now, &velocity);
            self.observer.frame(frame)?;
        }
        Ok(())
    }

    fn field(&self, age: Age) -> Vec<Point> {
        self.displacements.gather(&self.stepper, age)
    }

    /// The central velocity, from the displacement two steps ago.
    fn velocity_since(&self, mut field: Vec<Point>) -> Vec<Point> {
        let span = 2.0 * self.dynamics.clock.time_step();
        for (value, after) in field.iter_mut().zip(self.field(Age::Current)) {
            *value = (after - *value) / span;
        }
        field
    }

    fn sample(&mut self, reading: &Reading) -> Result<()> {
        let Subject {
            spec,
            model,
            fracture,
            ..
        } = self.subject;
        let time = self.dynamics.clock.time(reading.step);
        let damping = self.dynamics.damping;
        let places = &self.recorded;
        let motion = |node: usize| -> &Kinematics { &reading.recorded[places[&node]] };
        let displacement = |node| motion(node).displacement;
        let velocity = |node| motion(node).velocity;
        let inertia = |node| motion(node).acceleration + motion(node).velocity * damping;

        let mut rows = Vec::new();
        if self.schedule.has_fracture(reading.step) {
            rows = fracture.rows(
                model,
                spec,
                Motion {
                    time,
                    displacement: &displacement,
                    inertia: Some(&inertia),
                },
            );
        }
        // Nothing is strained yet. A load on the lips and the inertia that balances it cancel only to O(√h).
        if reading.step == 0 && spec.initial.displacement.is_empty() {
            rows.iter_mut().for_each(FractureRow::unload);
        }
        self.extremes.add_intensities(spec, &rows);
        let thermal = model.thermal_energy(time, displacement)?;
        let mut energy = reading.energy;
        energy.strain += thermal;
        energy.external_work += thermal;
        let history = model
            .probes
            .read(&model.space, time, &displacement, &velocity);
        let mut sample = Sample {
            time,
            history,
            energy,
            losses: Vec::new(),
            fracture: rows,
        };
        if let Some(striking) = &mut self.striking {
            striking.complete(&mut sample);
        }
        self.observer.sample(sample)
    }
}
