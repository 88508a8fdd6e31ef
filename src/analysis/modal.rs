//! A modal analysis: the modes, and either a frame of each or their response.

use super::records::{Mode, Observer, Outcome};
use super::results::Subject;
use super::superposition;
use crate::modal::Modes;
use crate::model::Model;
use crate::scenario::{Modal, Spec};
use crate::statics::{Constraints, Freedom, Statics};
use crate::{Point, Result};

/// The share of the progress bar that the modes take if a response follows.
const MODES_SHARE: f64 = 0.7;

/// Refuses initial values that are not finite, and a mechanism. Gives the rigid motions.
pub fn check(model: &Model, spec: &Spec) -> Result<Freedom> {
    let has_response = !spec.analysis.is_modes_alone();
    if has_response {
        superposition::initial_fields(&model.space, spec)?;
    }
    Freedom::new(model, has_response)
}

pub fn solve(
    subject: &Subject,
    options: &Modal,
    freedom: &Freedom,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let Subject { spec, model, .. } = subject;
    let space = &model.space;
    observer.heed(0.0)?;
    let constraints = Constraints {
        specks: &freedom.specks,
        pins: &freedom.pins,
    };
    let statics = Statics::new(model, &spec.analysis, constraints)?;
    let share = if options.end_time.is_some() {
        MODES_SHARE
    } else {
        1.0
    };
    let modes = Modes::new(space, &statics, freedom, options.count, &mut |done| {
        observer.heed(share * done)
    })?;

    let mut outcome = match options.end_time {
        Some(end_time) => {
            let run = superposition::Run {
                subject,
                statics: &statics,
                modes: &modes,
                end_time,
                damping_ratio: options.damping_ratio,
                share_before: share,
            };
            run.solve(observer)?
        }
        None => {
            drop(statics);
            show_shapes(subject, &modes, options.count, observer)?;
            Outcome::default()
        }
    };
    let describe = |mode: usize| Mode {
        frequency: modes.frequency(mode),
        effective_mass: modes.effective_mass(space, mode),
    };
    outcome.modes = (0..options.count).map(describe).collect();
    outcome.solver = Some(modes.report);
    observer.progress(1);
    Ok(outcome)
}

/// A frame for each mode, whose time is its number from 1.
fn show_shapes(
    subject: &Subject,
    modes: &Modes,
    count: usize,
    observer: &mut dyn Observer,
) -> Result<()> {
    if subject.spec.output.frames == 0 {
        return Ok(());
    }
    let Some(fields) = subject.fields(observer)? else {
        return Ok(());
    };
    for mode in 0..count {
        let shape: Vec<Point> = modes.shape(mode);
        let mut frame = fields.frame(&subject.model.space, (mode + 1) as f64, &shape, &[]);
        frame.peak_von_mises = subject
            .spec
            .output
            .peak_stress
            .then(|| frame.von_mises.clone());
        observer.frame(frame)?;
    }
    Ok(())
}
