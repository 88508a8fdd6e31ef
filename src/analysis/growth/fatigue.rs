//! A fatigue analysis: a static solution for each length of the cracks, until a limit is reached.

use serde::{Deserialize, Serialize};

use super::backdrop::backdrop;
use crate::analysis::extremes::Extremes;
use crate::analysis::field::{Detail, Fields};
use crate::analysis::records::{FieldMesh, Frame, Life, Observer, Outcome, Request, Sample};
use crate::analysis::results::Subject;
use crate::analysis::schedule::spread;
use crate::analysis::state::{NamedArrays, Snapshot, State};
use crate::analysis::statics;
use crate::fracture::Fracture;
use crate::growth::{Fronts, GrowthRow, StoppedBy, pack, unpack};
use crate::mesh::Topology;
use crate::model::{Model, build_body, build_mesh, build_space};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Fatigue, Spec};
use crate::statics::{check_supports, drop_specks};
use crate::util::text::{self, percent, short};
use crate::{Error, Point, Result};

/// The time of the cycle's peak.
const PEAK: f64 = 1.0;

const MOST_STEPS: usize = 10_000;

/// A limit is met within this share of it, in 2D and in 3D, where a front's points scatter more. A step that goes
/// further is shortened, at most so many times.
const TOLERANCES: [f64; 2] = [1e-3, 5e-3];
const MOST_TRIALS: usize = 8;

/// A K_II or K_III over this share of K_I would turn a front by more than ten degrees.
const OUT_OF_PLANE: f64 = 0.1;

/// The name of the state in a checkpoint.
const STATE: &str = "fatigue";

/// Checks that the cracks can grow, and gives about how many steps they will take.
pub fn expected_steps(spec: &Spec, options: &Fatigue, model: &Model) -> Result<usize> {
    let increment = Fronts::new(spec, options, &model.space)?.increment;
    let across = model.body().mesh.bounds().half().max();
    let steps = (options.extension.unwrap_or(across) / increment).ceil();
    if options.extension.is_some() && steps > MOST_STEPS as f64 {
        let cause = format!(
            "that takes {} steps of {}, above the limit of {MOST_STEPS}",
            short(steps),
            short(increment)
        );
        return Err(Error::at("analysis.fatigue.extension", cause)
            .help("check its unit, or raise `increment`"));
    }
    Ok((steps as usize).clamp(1, MOST_STEPS))
}

/// The cracks at one length, solved.
struct Solution {
    subject: Subject,
    sample: Sample,
    outcome: Outcome,
}

/// Keeps the one sample of a static solution.
#[derive(Default)]
struct Keeper(Sample);

impl Observer for Keeper {
    fn field_mesh(&mut self, _: FieldMesh) -> Result<()> {
        Ok(())
    }

    fn sample(&mut self, sample: Sample) -> Result<()> {
        self.0 = sample;
        self.0.check_finite()
    }

    fn frame(&mut self, _: Frame) -> Result<()> {
        Ok(())
    }

    fn ready(&mut self) {}

    fn progress(&mut self, _: usize) -> Request {
        Request::Continue
    }

    fn share_done(&mut self, _: f64) -> Request {
        Request::Continue
    }

    fn checkpoint(&mut self, _: Snapshot) -> Result<()> {
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        Ranks::ALONE
    }
}

/// A ring or a distance of the scenario's that fitted at the start may no longer. The default ones shrink to fit.
fn fracture(model: &Model, spec: &mut Spec, warnings: &mut Vec<String>) -> Result<Fracture> {
    Fracture::new(model, spec, warnings).or_else(|error| {
        warnings.push(format!(
            "the default rings and distances are used ({})",
            error.cause()
        ));
        spec.fracture = Default::default();
        for crack in &mut spec.cracks {
            crack.rings.clear();
        }
        Fracture::new(model, spec, warnings)
    })
}

impl Solution {
    /// `None` if the cracks have cut a part of the body loose.
    fn new(mut spec: Spec) -> Result<Option<Self>> {
        // It is a static problem of its own, whose cracks stand.
        spec.output.frames = 0;
        for crack in &mut spec.cracks {
            crack.growth = None;
        }
        let mesh = build_mesh(&spec, &mut Vec::new())?;
        let body = build_body(&spec, Topology::new(mesh), Ranks::ALONE)?;
        let mut model = Model::new(&spec, build_space(&spec, body, Ranks::ALONE)?, None)?;
        let Ok(specks) = check_supports(&model) else {
            return Ok(None);
        };
        let mut warnings = Vec::from_iter(drop_specks(&mut model, &spec, &specks)?);
        let subject = Subject {
            fracture: fracture(&model, &mut spec, &mut warnings)?,
            spec,
            model,
            keeps_solution: true,
        };
        let mut keeper = Keeper::default();
        let mut outcome = statics::solve(&subject, &[PEAK], &specks, &mut keeper)?;
        outcome.warnings.extend(warnings);
        Ok(Some(Self {
            subject,
            sample: keeper.0,
            outcome,
        }))
    }
}

/// The fronts after a step, with their solution if there is one.
struct Trial {
    share: f64,
    fronts: Fronts,
    solution: Option<Solution>,
    /// To the nearest limit: 1 at it.
    nearness: f64,
}

/// All that a run needs to go on.
#[derive(Serialize, Deserialize)]
struct Progress {
    fronts: Fronts,
    rows: Vec<GrowthRow>,
    /// One of each kind, with the cycles at which it was first given.
    warnings: Vec<(String, f64)>,
    /// The step of the last frame.
    shown: Option<usize>,
}

struct Run<'a> {
    spec: &'a Spec,
    options: &'a Fatigue,
    progress: Progress,
    /// Of the last step that has one.
    solution: Solution,
    solved_step: usize,
    /// The steps before the last that have frames.
    frames: Vec<usize>,
    observer: &'a mut dyn Observer,
}

pub fn solve(
    subject: &Subject,
    options: &Fatigue,
    resume: Option<State>,
    observer: &mut dyn Observer,
) -> Result<Outcome> {
    let Subject { spec, model, .. } = subject;
    let expected = expected_steps(spec, options, model)?;
    let is_resumed = resume.is_some();
    let progress = match resume {
        Some(mut state) => unpack(&state.take(STATE)).ok_or_else(State::misfit)?,
        None => Progress {
            fronts: Fronts::new(spec, options, &model.space)?,
            rows: Vec::new(),
            warnings: Vec::new(),
            shown: None,
        },
    };
    subject.fields(observer)?;
    observer.growth(&progress.rows)?;
    let mut frames = spread(spec.output.frames, expected);
    frames.pop();
    let mut run = Run {
        spec,
        options,
        solution: Solution::new(progress.fronts.grown(spec))?.ok_or_else(State::misfit)?,
        solved_step: progress.fronts.step,
        progress,
        frames,
        observer,
    };
    if !is_resumed {
        run.begin()?;
    }
    loop {
        if let Some(stopped_by) = run.limit() {
            run.observer.progress(expected);
            return run.finish(stopped_by);
        }
        run.heed_observer(expected)?;
        run.step().map_err(|error| run.failure(&error))?;
    }
}

/// A warning without its numbers.
fn kind_of(warning: &str) -> String {
    let words = warning.split(' ');
    words
        .filter(|word| !word.contains(|c: char| c.is_ascii_digit()) || word.contains('`'))
        .collect()
}

impl Run<'_> {
    fn tolerance(&self) -> f64 {
        TOLERANCES[self.spec.model.dim() - 2]
    }

    fn begin(&mut self) -> Result<()> {
        let space = &self.solution.subject.model.space;
        let rows = &self.solution.sample.fracture;
        self.progress.fronts.measure(self.spec, space, rows);
        self.record()
    }

    fn limit(&self) -> Option<StoppedBy> {
        let fronts = &self.progress.fronts;
        let (limit, nearness) = fronts.nearest_limit(self.spec, self.options);
        if nearness >= 1.0 - self.tolerance() {
            return Some(limit);
        }
        let is_severed = self.solved_step < fronts.step;
        (is_severed || fronts.have_ended()).then_some(StoppedBy::Boundary)
    }

    fn heed_observer(&mut self, expected: usize) -> Result<()> {
        let step = self.progress.fronts.step;
        let request = self.observer.progress(step.min(expected - 1));
        let save = || {
            let mut arrays = NamedArrays::default();
            arrays.add(STATE, pack(&self.progress));
            arrays.write(step, |snapshot| self.observer.checkpoint(snapshot))
        };
        request.heed(save, || format!("after step {step}"))
    }

    /// An error in a step is no bad input: there are results.
    fn failure(&self, error: &Error) -> Error {
        let Fronts { step, cycles, .. } = self.progress.fronts;
        error.clone().into_failure().during(format!(
            "in the step after {} cycles; the results so far, of {step} steps, are kept",
            short(cycles)
        ))
    }

    fn trial(&self, share: f64) -> Result<Trial> {
        let before = &self.progress.fronts;
        let body = self.solution.subject.model.body();
        let mut fronts = before.advanced(self.spec, self.options, body, share)?;
        let solution = match Solution::new(fronts.grown(self.spec)) {
            Err(_) if fronts.have_ended() => None,
            other => other?,
        };
        if let Some(Solution {
            subject, sample, ..
        }) = &solution
        {
            fronts.measure(self.spec, &subject.model.space, &sample.fracture);
        }
        fronts.count_cycles(self.spec, before);
        if !fronts.cycles.is_finite() {
            return Err(Error::failed("the cycles are too many to count")
                .help("check the units of `paris.c`, and that the loads open the crack"));
        }
        Ok(Trial {
            share,
            nearness: fronts.nearest_limit(self.spec, self.options).1,
            fronts,
            solution,
        })
    }

    /// A full step, or the share of one that reaches a limit, by the Illinois method.
    fn next(&self) -> Result<Trial> {
        let mut past = self.trial(1.0)?;
        let fronts = &self.progress.fronts;
        let mut short_share = 0.0;
        let mut shortfall = 1.0 - fronts.nearest_limit(self.spec, self.options).1;
        let mut excess = past.nearness - 1.0;
        let mut was_past = None;
        for _ in 0..MOST_TRIALS {
            if past.nearness <= 1.0 + self.tolerance() {
                break;
            }
            let between = shortfall / (shortfall + excess);
            let trial = self.trial(short_share + between * (past.share - short_share))?;
            let is_past = trial.nearness >= 1.0 - self.tolerance();
            let stale = if was_past == Some(is_past) { 0.5 } else { 1.0 };
            was_past = Some(is_past);
            if is_past {
                excess = trial.nearness - 1.0;
                shortfall *= stale;
                past = trial;
            } else {
                short_share = trial.share;
                shortfall = 1.0 - trial.nearness;
                excess *= stale;
            }
        }
        Ok(past)
    }

    fn step(&mut self) -> Result<()> {
        if self.progress.fronts.step == MOST_STEPS {
            let error = Error::failed(format!("no limit is reached in {MOST_STEPS} steps"));
            return Err(
                error.help("give `analysis.fatigue` an `extension`, or a larger `increment`")
            );
        }
        let Trial {
            mut fronts,
            solution,
            ..
        } = self.next()?;
        if let Some(limit) = self.options.cycles
            && (fronts.cycles / limit - 1.0).abs() <= self.tolerance()
        {
            fronts.cycles = limit;
        }
        if let Some(solution) = solution {
            self.solution = solution;
            self.solved_step = fronts.step;
        }
        self.progress.fronts = fronts;
        self.record()
    }

    /// Hands the results of the last step over.
    fn record(&mut self) -> Result<()> {
        let fronts = &self.progress.fronts;
        let rows = fronts.rows(self.spec);
        self.observer.growth(&rows)?;
        if self.solved_step == fronts.step {
            let sample = &mut self.solution.sample;
            sample.time = fronts.cycles;
            fronts.renumber(&mut sample.fracture);
            self.observer.sample(sample.clone())?;
            let mut warnings = std::mem::take(&mut self.solution.outcome.warnings);
            warnings.extend(leaving_plane(self.spec, &rows));
            self.warn(warnings);
            if self.frames.contains(&self.solved_step) {
                self.show()?;
            }
        }
        self.progress.rows.extend(rows);
        Ok(())
    }

    fn warn(&mut self, warnings: Vec<String>) {
        let known = &mut self.progress.warnings;
        for warning in warnings {
            if known
                .iter()
                .all(|(other, _)| kind_of(other) != kind_of(&warning))
            {
                known.push((warning, self.progress.fronts.cycles));
            }
        }
    }

    /// Hands over the frame of the last solution, unless that has been done.
    fn show(&mut self) -> Result<()> {
        if self.spec.output.frames == 0 || self.progress.shown == Some(self.solved_step) {
            return Ok(());
        }
        let Solution {
            subject, outcome, ..
        } = &self.solution;
        let (fields, mesh) = Fields::new(&subject.model.space, Detail::Compact);
        let mut frame = subject.frame(&fields, &Extremes::default(), PEAK, &outcome.solution, &[]);
        let mut rows = self.progress.rows.iter();
        let solved = rows.rfind(|row| row.step == self.solved_step);
        frame.time = solved.map_or(self.progress.fronts.cycles, |row| row.cycles);
        frame.mesh = (self.solved_step > 0).then_some(mesh);
        self.progress.shown = Some(self.solved_step);
        self.observer.frame(frame)
    }

    fn finish(mut self, stopped_by: StoppedBy) -> Result<Outcome> {
        self.show()?;
        let Progress {
            fronts,
            rows,
            warnings,
            ..
        } = self.progress;
        let dated = |(warning, cycles): (String, f64)| match cycles {
            0.0 => warning,
            _ => format!("after {} cycles, {warning}", short(cycles)),
        };
        Ok(Outcome {
            life: Some(Life {
                cycles: fronts.cycles,
                stopped_by,
                steps: fronts.step,
                increment: fronts.increment,
            }),
            backdrop: backdrop(self.spec, self.solution.subject.model.body(), &rows),
            warnings: warnings.into_iter().map(dated).collect(),
            solution: Vec::new(),
            ..self.solution.outcome
        })
    }
}

/// Names the 3D cracks that would not stay flat, and where.
fn leaving_plane(spec: &Spec, rows: &[GrowthRow]) -> Vec<String> {
    let sliding = |row: &GrowthRow| row.k[1].abs().max(row.k[2].abs());
    let warning = |rows: &[GrowthRow]| {
        let worst = rows
            .iter()
            .max_by(|a, b| sliding(a).total_cmp(&sliding(b)))?;
        let greatest = rows.iter().map(|row| Point::from(row.k).amax());
        let share = sliding(worst) / greatest.fold(0.0, f64::max);
        (spec.model.dim() == 3 && share > OUT_OF_PLANE).then(|| {
            format!(
                "the crack `{}` would leave its plane, but is kept in it: K_II or K_III at {} is {} of its greatest K",
                spec.cracks[worst.crack].name,
                text::point(&worst.at, 3),
                percent(share)
            )
        })
    };
    let cracks = rows.chunk_by(|a, b| a.crack == b.crack);
    cracks.filter_map(warning).collect()
}
