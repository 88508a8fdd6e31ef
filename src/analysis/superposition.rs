//! The response of a modal analysis: its samples and frames, as an explicit run hands them over.

use super::extremes::Extremes;
use super::records::{Energies, Observer, Outcome, Sample};
use super::results::Subject;
use super::schedule::spread;
use crate::explicit::InitialField;
use crate::formula::Formula;
use crate::fracture::Motion;
use crate::modal::{Coordinates, Modes, Response, Superposition};
use crate::model::{Model, Space, not_finite, unresolved_input};
use crate::scenario::Spec;
use crate::statics::Statics;
use crate::util::text::{self, percent};
use crate::{Point, Result};

/// Loads are taken as linear within a step. The highest mode turns by at most this angle in one, so a load at its
/// frequency is off by 0.3%. The steps are kept between these counts, and are quartered while a pulse falls between them.
const ANGLE_PER_STEP: f64 = 0.2;
const LEAST_STEPS: f64 = 4000.0;
const MOST_STEPS: f64 = 1e6;

/// The most values of K in a plane and in a solid. Each costs as much as in statics.
const MOST_FRACTURE_SAMPLES: [usize; 2] = [400, 40];

/// A share of the motion that is worth a warning if the modes miss it.
const DOUBTFUL: f64 = 0.05;

const INITIAL_KEYS: [&str; 2] = ["initial.displacement", "initial.velocity"];

pub struct Run<'a> {
    pub subject: &'a Subject,
    pub statics: &'a Statics<'a>,
    pub modes: &'a Modes,
    pub end_time: f64,
    pub damping_ratio: f64,
    /// The share of the progress bar that is done.
    pub share_before: f64,
}

/// An initial field's value for each unknown.
fn initial_field(space: &Space, key: &str, formulas: &[Formula]) -> Result<Vec<f64>> {
    let dim = space.body.dim();
    let field = InitialField::new(space, formulas);
    let mut values = vec![0.0; dim * space.function_count()];
    for node in (0..space.node_count()).filter(|_| !field.is_zero()) {
        let value = field.at(node);
        if !value.sum().is_finite() {
            let place = text::point(&space.position(node), dim);
            return Err(not_finite(key, value.sum(), &format!("at {place}")));
        }
        values[dim * node..][..dim].copy_from_slice(&value.as_slice()[..dim]);
    }
    Ok(values)
}

/// The initial displacement and the initial velocity.
pub fn initial_fields(space: &Space, spec: &Spec) -> Result<[Vec<f64>; 2]> {
    Ok([
        initial_field(space, INITIAL_KEYS[0], &spec.initial.displacement)?,
        initial_field(space, INITIAL_KEYS[1], &spec.initial.velocity)?,
    ])
}

/// How much the upper half of the modes changes the displacement at the probes. The modes left out change it about as much.
#[derive(Default)]
struct Truncation {
    change: f64,
    size: f64,
}

impl Truncation {
    fn add(&mut self, model: &Model, superposition: &Superposition, all: &[f64], half: &[f64]) {
        let change: Coordinates = all.iter().zip(half).map(|(all, half)| all - half).collect();
        let squares = |coordinates: &[f64]| -> f64 {
            let values = model
                .probes
                .displacements(&|function| superposition.value(coordinates, function));
            values.iter().map(Point::norm_squared).sum()
        };
        self.change += squares(&change);
        self.size += squares(all);
    }

    fn warning(&self, count: usize) -> Option<String> {
        let share = (self.change / self.size).sqrt();
        (share > DOUBTFUL).then(|| format!(
            "the upper half of the {count} modes changes the probes' displacement by {}, so those left out may matter \
             too: raise `analysis.modal.count`",
            percent(share)
        ))
    }
}

impl Run<'_> {
    /// The steps from each sample to the next.
    fn steps_per_sample(&self, intervals: usize, warnings: &mut Vec<String>) -> usize {
        let channels = &self.subject.model.channels;
        if !channels.all().iter().any(|channel| channel.varies()) {
            return 1;
        }
        let highest = self
            .modes
            .squares
            .last()
            .map_or(0.0, |square| square.sqrt());
        let mut wanted = (highest * self.end_time / ANGLE_PER_STEP).clamp(LEAST_STEPS, MOST_STEPS);
        loop {
            let each = (wanted / intervals as f64).ceil() as usize;
            let steps = each * intervals;
            let unresolved = unresolved_input(channels, self.end_time / steps as f64, steps);
            if unresolved.is_none() || wanted >= MOST_STEPS {
                warnings.extend(unresolved.map(|_| format!("a load or a support changes too quickly for the {steps} steps of the response: shorten `end_time`")));
                return each;
            }
            wanted = (4.0 * wanted).min(MOST_STEPS);
        }
    }

    /// The modes' part of the initial displacement and velocity.
    fn start(
        &self,
        superposition: &Superposition,
        warnings: &mut Vec<String>,
    ) -> Result<[Coordinates; 2]> {
        let Subject { spec, model, .. } = self.subject;
        let fields = initial_fields(&model.space, spec)?;
        Ok([0, 1].map(|i| {
            let (coordinates, missed) = superposition.project(&fields[i]);
            if missed > DOUBTFUL {
                warnings.push(format!(
                    "the modes miss {} of `{}`: raise `analysis.modal.count`",
                    percent(missed),
                    INITIAL_KEYS[i]
                ));
            }
            coordinates
        }))
    }

    pub fn solve(&self, observer: &mut dyn Observer) -> Result<Outcome> {
        let Subject { spec, model, .. } = self.subject;
        let last = spec.output.samples - 1;
        let times: Vec<f64> = (0..=last)
            .map(|i| self.end_time * (i as f64 / last as f64))
            .collect();
        let stage = (1.0 - self.share_before) / 2.0;
        let mut progress = |done: f64| observer.heed(self.share_before + stage * done);
        let superposition =
            Superposition::new(model, self.statics, self.modes, &times, &mut progress)?;

        let mut warnings = Vec::new();
        let steps = self.steps_per_sample(last, &mut warnings);
        let [displacement, velocity] = self.start(&superposition, &mut warnings)?;
        let time_step = self.end_time / (steps * last) as f64;
        let mut response = Response::new(
            &superposition,
            self.damping_ratio,
            time_step,
            [&displacement, &velocity],
        )?;
        let initial_energy =
            superposition.strain_energy(&displacement) + superposition.kinetic_energy(&velocity);

        let fields = self.subject.fields(observer)?;
        let frames = spread(spec.output.frames, last);
        let with_fracture = spread(
            MOST_FRACTURE_SAMPLES[usize::from(spec.model.dim() == 3)],
            last,
        );
        let count = self.modes.squares.len();
        let mut extremes = Extremes::default();
        let mut truncation = Truncation::default();
        for (index, &time) in times.iter().enumerate() {
            observer.heed(1.0 - stage * (1.0 - index as f64 / times.len() as f64))?;
            response.advance(if index > 0 { steps } else { 0 }, time)?;
            let displacement = response.displacement();
            truncation.add(
                model,
                &superposition,
                &displacement,
                &response.displacement_with(count.midpoint(self.modes.rigid_count)),
            );

            // The sample.
            let mut sample = self.sample(
                &superposition,
                &response,
                time,
                with_fracture.binary_search(&index).is_ok(),
            );
            sample.energy.external_work -= initial_energy;
            extremes.add_intensities(spec, &sample.fracture);
            observer.sample(sample)?;

            // The whole field.
            let has_frame = frames.binary_search(&index).is_ok();
            let Some(fields) = fields
                .as_ref()
                .filter(|_| has_frame || spec.output.peak_stress)
            else {
                continue;
            };
            let displacement = superposition.field(&displacement);
            if spec.output.peak_stress {
                extremes.add_stresses(
                    time,
                    &fields.points,
                    &fields.von_mises(&model.space, time, &displacement),
                );
            }
            if has_frame {
                let velocity = superposition.field(&response.velocity());
                observer.frame(self.subject.frame(
                    fields,
                    &extremes,
                    time,
                    &displacement,
                    &velocity,
                ))?;
            }
        }
        let mut outcome = self.subject.outcome(&extremes, &response.reactions(), || {
            superposition.field(&response.displacement())
        });
        outcome.warnings.extend(warnings);
        outcome.warnings.extend(truncation.warning(count));
        Ok(outcome)
    }

    /// Each step is exact, so the work is what the energies add up to.
    fn sample(
        &self,
        superposition: &Superposition,
        response: &Response,
        time: f64,
        has_fracture: bool,
    ) -> Sample {
        let Subject {
            spec,
            model,
            fracture,
            ..
        } = self.subject;
        let coordinates = [
            response.displacement(),
            response.velocity(),
            response.inertia(),
        ];
        let displacement = |function| superposition.value(&coordinates[0], function);
        let velocity = |function| superposition.value(&coordinates[1], function);
        let inertia = |function| superposition.value(&coordinates[2], function);
        let motion = Motion {
            time,
            displacement: &displacement,
            inertia: Some(&inertia),
        };

        let thermal = model.heat.as_ref().map_or(0.0, |heat| {
            heat.energy(spec.model.dim(), response.channels(), displacement)
        });
        let strain = superposition.strain_energy(&coordinates[0]) + thermal;
        let kinetic = superposition.kinetic_energy(&coordinates[1]);
        let dissipated = response.dissipated();
        Sample {
            time,
            losses: Vec::new(),
            history: model
                .probes
                .read(&model.space, time, &displacement, &velocity),
            energy: Energies {
                kinetic,
                strain,
                dissipated,
                external_work: kinetic + strain + dissipated,
            },
            fracture: if has_fracture {
                fracture.rows(model, spec, motion)
            } else {
                Vec::new()
            },
        }
    }
}
