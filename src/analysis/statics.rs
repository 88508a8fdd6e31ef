//! A static analysis: equilibrium at each of the scenario's times.

use super::extremes::Extremes;
use super::field::Fields;
use super::{Observer, Outcome, Problem, Request, Sample, spread};
use crate::fracture::Motion;
use crate::model::PieceId;
use crate::statics::Statics;
use crate::{Error, Point, Result};

pub fn solve(
    problem: &Problem,
    times: &[f64],
    crumbs: &[PieceId],
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let Problem {
        spec,
        model,
        fracture,
        ..
    } = problem;
    let statics = Statics::new(model, crumbs)?;
    let fields = problem.fields(observer)?;
    let frames = spread(spec.output.frames, times.len() - 1);
    let mut extremes = Extremes::default();
    let mut outcome = Outcome::default();
    for (index, &time) in times.iter().enumerate() {
        if observer.progress(index) == Request::Stop {
            return Err(Error::interrupted("the run was interrupted"));
        }
        let state = statics.solve(time)?;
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
        observer.sample(Sample {
            time,
            history,
            energy: super::Energies {
                strain: state.strain_energy,
                external_work: state.external_work,
                ..Default::default()
            },
            fracture: rows,
        })?;
        let fields: Option<&Fields> = fields.as_ref();
        if let Some(fields) = fields.filter(|_| spec.output.peak_stress) {
            extremes.add_stresses(
                time,
                &fields.points,
                &fields.von_mises(&model.space, &state.displacement),
            );
        }
        if let Some(fields) = fields.filter(|_| frames.contains(&index)) {
            observer.frame(problem.frame(fields, &extremes, time, &state.displacement, &[]))?;
        }
        outcome = problem.outcome(&extremes, &state.reactions, || state.displacement);
    }
    observer.progress(times.len());
    Ok(outcome)
}
