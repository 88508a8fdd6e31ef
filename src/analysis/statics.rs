//! A static analysis: equilibrium at each of the scenario's times.

use super::extremes::Extremes;
use super::records::{Energies, Observer, Outcome, Request, Sample};
use super::results::Subject;
use super::schedule::spread;
use crate::fracture::Motion;
use crate::model::PieceId;
use crate::statics::{Statics, rough_stress};
use crate::{Error, Point, Result};

pub fn solve(
    subject: &Subject,
    times: &[f64],
    specks: &[PieceId],
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let Subject {
        spec,
        model,
        fracture,
        ..
    } = subject;
    let statics = Statics::new(model, specks)?;
    let fields = subject.fields(observer)?;
    let frames = spread(spec.output.frames, times.len() - 1);
    let mut extremes = Extremes::default();
    let mut outcome = Outcome::default();
    for (index, &time) in times.iter().enumerate() {
        if observer.progress(index) == Request::Stop {
            return Err(Error::interrupted("the run was interrupted"));
        }
        let state = statics.solve(time)?;

        // The sample.
        let displacement = |function: usize| state.displacement[function];
        let rows = fracture.rows(
            model,
            spec,
            Motion {
                time,
                displacement: &displacement,
                inertia: None,
            },
        );
        extremes.add_intensities(spec, &rows);
        let history = model
            .probes
            .read(&model.space, &displacement, &|_| Point::zeros());
        let energy = Energies {
            strain: state.strain_energy,
            external_work: state.external_work,
            ..Energies::default()
        };
        observer.sample(Sample {
            losses: Vec::new(),
            time,
            history,
            energy,
            fracture: rows,
        })?;

        // The whole field.
        if let Some(fields) = &fields {
            if spec.output.peak_stress {
                extremes.add_stresses(
                    time,
                    &fields.points,
                    &fields.von_mises(&model.space, &state.displacement),
                );
            }
            if frames.contains(&index) {
                observer.frame(subject.frame(fields, &extremes, time, &state.displacement, &[]))?;
            }
        }
        let is_last = index + 1 == times.len();
        let roughness = is_last
            .then(|| rough_stress(&model.space, &state.displacement))
            .flatten();
        outcome = subject.outcome(&extremes, &state.reactions, || state.displacement);
        outcome.warnings.extend(roughness);
    }
    observer.progress(times.len());
    Ok(outcome)
}
