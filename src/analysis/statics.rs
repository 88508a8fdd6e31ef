//! A static analysis: equilibrium at each of the scenario's times.

use super::extremes::Extremes;
use super::records::{Energies, Observer, Outcome, Request, Sample};
use super::results::Subject;
use super::schedule::spread;
use crate::fracture::{Lips, Motion};
use crate::model::PieceId;
use crate::statics::{Constraints, Equilibrium, SolverKind, SolverReport, Statics, rough_stress};
use crate::{Error, Point, Result};

/// The direct solver's progress is the count of the times. The iterative one also tells how far it is with each.
fn solve_at(
    statics: &Statics,
    times: &[f64],
    index: usize,
    observer: &mut dyn Observer,
) -> Result<(Equilibrium, SolverReport)> {
    if statics.solver.kind() == SolverKind::Direct && observer.progress(index) == Request::Stop {
        return Err(Error::interrupted("the run was interrupted"));
    }
    statics.solve(times[index], &mut |done| {
        observer.heed((index as f64 + done) / times.len() as f64)
    })
}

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
    let constraints = Constraints { specks, pins: &[] };
    let mut statics = Some(Statics::new(model, &spec.analysis, constraints)?);
    let mut fields = None;
    let frames = spread(spec.output.frames, times.len() - 1);
    let mut extremes = Extremes::default();
    let mut outcome = Outcome::default();
    let lips = Lips::new(&model.space);
    let mut overlaps = vec![None; spec.cracks.len()];
    for (index, &time) in times.iter().enumerate() {
        let is_last = index + 1 == times.len();
        let Some(solver) = &statics else { break };
        let (state, report) = solve_at(solver, times, index, observer)?;
        let report = outcome
            .solver
            .map_or(report, |earlier| earlier.worst(report));

        // The fields come after the first solution, so that a single one need not share the memory with them.
        if is_last {
            statics = None;
        }
        if index == 0 {
            fields = subject.fields(observer)?;
        }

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
            .read(&model.space, time, &displacement, &|_| Point::zeros());
        let thermal = model.thermal_energy(time, displacement)?;
        let energy = Energies {
            strain: state.strain_energy + thermal,
            external_work: state.external_work + thermal,
            ..Energies::default()
        };
        observer.sample(Sample {
            losses: Vec::new(),
            time,
            history,
            energy,
            fracture: rows,
        })?;

        for (first, now) in overlaps
            .iter_mut()
            .zip(lips.overlaps(spec, &state.displacement))
        {
            *first = first.take().or(now);
        }

        // The whole field.
        if let Some(fields) = &fields {
            if spec.output.peak_stress {
                extremes.add_stresses(
                    time,
                    &fields.points,
                    &fields.von_mises(&model.space, time, &state.displacement),
                );
            }
            if frames.contains(&index) {
                observer.frame(subject.frame(fields, &extremes, time, &state.displacement, &[]))?;
            }
        }
        let roughness = is_last
            .then(|| rough_stress(&model.space, &state.displacement))
            .flatten();
        outcome = subject.outcome(&extremes, &state.reactions, || state.displacement);
        outcome.warnings.extend(roughness);
        outcome.solver = Some(report);
    }
    // A negative K_I has a warning of its own.
    for (crack, overlap) in overlaps.into_iter().enumerate() {
        outcome
            .warnings
            .extend(overlap.filter(|_| !extremes.has_closed(spec, crack)));
    }
    observer.progress(times.len());
    Ok(outcome)
}
