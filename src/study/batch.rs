//! Runs many scenarios side by side, under one measure of progress.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::Progress;
use super::plan::Run;
use crate::parallel::ranks::Ranks;
use crate::run::{Job, Solved, thread_pool};
use crate::util::limits;
use crate::{Error, Options, Result};

/// The bytes of built models that may wait for their turn; the others are built again.
const KEPT_BYTES: usize = 1 << 30;

/// A run whose model has been built once, and so is known to be sound.
pub struct Task<'a> {
    pub run: &'a Run,
    /// Nodes times steps.
    pub cost: usize,
    memory: f64,
    job: Mutex<Option<Job>>,
}

/// Maps in parallel, in the given order of work. Each worker has threads of its own, so that no run waits for another.
fn in_parallel<T: Send>(
    order: &[usize],
    workers: usize,
    work: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let workers = workers.clamp(1, rayon::current_num_threads().min(order.len()).max(1));
    let threads = rayon::current_num_threads() / workers;
    let next = AtomicUsize::new(0);
    let failed = AtomicBool::new(false);
    let worker = || {
        let mut results = Vec::new();
        thread_pool(threads)?.install(|| {
            while let Some(&index) = order.get(next.fetch_add(1, Relaxed))
                && !failed.load(Relaxed)
            {
                let result = work(index);
                failed.fetch_or(result.is_err(), Relaxed);
                results.push((index, result));
            }
        });
        Ok(results)
    };
    let shares: Result<Vec<_>> = std::thread::scope(|scope| {
        let handles: Vec<_> = (0..workers).map(|_| scope.spawn(worker)).collect();
        handles
            .into_iter()
            .map(|handle| {
                handle
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
            .collect()
    });

    // Back into the order of the indices, so that the first error is reported.
    let mut results: Vec<_> = shares?.into_iter().flatten().collect();
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

fn build(run: &Run) -> Result<Job> {
    let mut job = Job::new(&run.scenario, false, Ranks::ALONE)?;
    job.serve_study();
    Ok(job)
}

fn blame(run: &Run, error: Error) -> Error {
    error.during(format!("in the run: {}", run.label()))
}

/// Builds every model, so that bad input is refused before anything is solved.
pub fn prepare<'a>(
    runs: &'a [Run],
    check: impl Fn(&Job) -> Result<()> + Sync,
) -> Result<Vec<Task<'a>>> {
    let kept = AtomicUsize::new(0);
    in_parallel(&(0..runs.len()).collect::<Vec<_>>(), usize::MAX, |index| {
        let run = &runs[index];
        let job = build(run).map_err(|error| blame(run, error))?;
        check(&job).map_err(|error| blame(run, error))?;
        let facts = job.problem.facts();
        let cost = facts.nodes.saturating_mul(facts.steps.max(1));
        let bytes = facts.memory as usize;
        let fits = kept.fetch_add(bytes, Relaxed) + bytes <= KEPT_BYTES;
        Ok(Task {
            run,
            cost,
            memory: bytes as f64,
            job: Mutex::new(fits.then_some(job)),
        })
    })
}

/// The work of a whole study, in nodes times steps.
#[derive(Clone)]
pub struct Meter {
    pub done: Arc<AtomicUsize>,
    pub total: usize,
    pub progress: Progress,
}

impl Meter {
    /// Options by which a run of this cost adds its progress.
    fn options(&self, cost: usize) -> Options {
        let meter = self.clone();
        let counted = AtomicUsize::new(0);
        Options::new().on_progress(move |step, steps| {
            let now = cost / steps.max(1) * step;
            let more = now.saturating_sub(counted.swap(now, Relaxed));
            let done = meter.done.fetch_add(more, Relaxed) + more;
            (meter.progress)(done, meter.total);
        })
    }
}

impl Task<'_> {
    fn solve(&self, meter: &Meter) -> Result<(Job, Solved)> {
        let kept = self.job.lock().ok().and_then(|mut job| job.take());
        let mut job = match kept {
            Some(job) => job,
            None => build(self.run)?,
        };

        let solved = job.run(&meter.options(self.cost))?.finished()?;
        Ok((job, solved))
    }
}

/// Solves the tasks, the longest first, and keeps what `digest` makes of each.
pub fn solve<T: Send>(
    tasks: &[Task],
    meter: &Meter,
    digest: impl Fn(&Run, &Job, &Solved) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut order: Vec<usize> = (0..tasks.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(tasks[index].cost));
    let workers = limits::memory() / tasks.iter().map(|task| task.memory).fold(1.0, f64::max);
    in_parallel(&order, workers as usize, |index| {
        let task = &tasks[index];
        task.solve(meter)
            .and_then(|(job, solved)| digest(task.run, &job, &solved))
            .map_err(|error| blame(task.run, error))
    })
}
