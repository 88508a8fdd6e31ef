//! How deep a sweep goes, and how it is shared between threads.

use super::layer::Layer;
use super::sweep::{Trapezoid, Trapezoids};
use crate::explicit::storage::blocks::first_after;
use crate::explicit::storage::choice::lattice_of;
use crate::explicit::storage::layout::Layout;
use crate::model::Space;
use crate::parallel::ranks::Ranks;

/// The bytes in flight that fit a core's own cache, and its share of the last level.
const OWN_CACHE: usize = 700 << 10;
const SHARED_CACHE: usize = 10 << 20;

/// The cycles that it takes to hand tasks to other threads and to wait for them.
const MEETING_CYCLES: f64 = 2e4;

/// Steps that go one by one cost so much more than a sweep, if the state and the matrices fit the last cache.
const IN_STEP_FACTOR: f64 = 1.05;

/// Their tasks for each thread.
const IN_STEP_TASKS: usize = 4;

/// A simpler plan stays unless another takes less than this share of its time.
const WORTH_CHANGING: f64 = 0.97;

/// The most steps in a sweep: alone; and among ranks, whose ghosts cost more the deeper they are, on a flat grid and on
/// any other mesh.
const DEEPEST: usize = 16;
const DEEPEST_FLAT_GHOSTS: usize = 8;
const DEEPEST_GHOSTS: usize = 3;

/// The fewest steps that are worth a sweep in a core's own cache, and the fewest in any sweep.
const LEAST_OWN_DEPTH: usize = 4;
const LEAST_DEPTH: usize = 3;

/// The most slabs for each thread.
const MOST_SLABS: usize = 8;

pub enum Tasks {
    Trapezoids(Trapezoids),
    /// All threads take each step together, in tasks between these layers.
    InStep(Vec<usize>),
}

pub struct Plan {
    /// The steps in a sweep.
    pub depth: usize,
    pub tasks: Tasks,
}

pub fn max_steps_per_sweep(space: &Space, ranks: Ranks) -> usize {
    if ranks.count == 1 {
        DEEPEST
    } else if space.body.dim() == 2 && lattice_of(space).is_some() {
        DEEPEST_FLAT_GHOSTS
    } else {
        DEEPEST_GHOSTS
    }
}

/// The bytes that a step goes through.
fn bytes(layout: &Layout, layers: &[Layer]) -> usize {
    let arrays = 2 + usize::from(layout.scatters);
    let matrices: usize = layers.iter().map(|layer| layer.operator.bytes()).sum();
    arrays * size_of::<f64>() * layout.len() + matrices
}

/// The steps whose layers fit a cache.
fn depth_in_cache(layout: &Layout, layers: &[Layer]) -> usize {
    let layer_bytes = bytes(layout, layers) / layers.len().max(1) + 1;
    // A sweep of n steps has n + 2 layers in flight.
    let depth_in = |cache: usize| (cache / layer_bytes).saturating_sub(2);
    if depth_in(OWN_CACHE) >= LEAST_OWN_DEPTH {
        depth_in(OWN_CACHE)
    } else {
        depth_in(SHARED_CACHE).max(LEAST_DEPTH)
    }
}

fn narrowest(seams: &[usize]) -> usize {
    seams
        .windows(2)
        .map(|ends| ends[1] - ends[0])
        .min()
        .unwrap_or(0)
}

/// The places that cut a row of weights into parts of nearly equal sum, with both ends.
fn balanced(weights: &[f64], parts: usize) -> Vec<usize> {
    let seam = |part: usize| first_after(weights, part as f64 / parts as f64);
    (0..parts).map(seam).chain([weights.len()]).collect()
}

/// Predicts the time of a step under each plan.
struct Planner<'a> {
    layout: &'a Layout,
    threads: usize,
    costs: Vec<f64>,
    /// Those of the layers before each, and of all.
    sums: Vec<f64>,
}

impl Planner<'_> {
    /// The time until the last of some tasks is done, when each goes to the thread that is free first.
    fn finish(&self, tasks: impl Iterator<Item = f64>) -> f64 {
        let mut tasks: Vec<f64> = tasks.collect();
        tasks.sort_by(|a, b| b.total_cmp(a));
        let mut ends = vec![0.0; self.threads];
        for task in &tasks {
            ends.sort_by(f64::total_cmp);
            ends[0] += task;
        }
        let meeting = if tasks.len() > 1 { MEETING_CYCLES } else { 0.0 };
        ends.into_iter().fold(0.0, f64::max) + meeting
    }

    fn sweep(&self, seams: &[usize], depth: usize) -> (f64, Plan) {
        let trapezoids = Trapezoids::new(self.layout, seams);
        // A kernel that scatters does the layer before each trapezoid again.
        let again = f64::from(self.layout.scatters && !seams.is_empty())
            * self.sums[self.costs.len()]
            / self.costs.len().max(1) as f64;
        let time = |shapes: &[Trapezoid]| {
            self.finish(
                shapes
                    .iter()
                    .map(|shape| shape.cost(depth, &self.sums) + again * depth as f64),
            )
        };
        let total = time(&trapezoids.slabs) + time(&trapezoids.wedges);
        let tasks = Tasks::Trapezoids(trapezoids);
        (total / depth as f64, Plan { depth, tasks })
    }

    /// The seams of so many slabs of the rank's own layers.
    fn seams(&self, slabs: usize) -> Vec<usize> {
        let owned = self.layout.owned.clone();
        let seams = balanced(&self.costs[owned.clone()], slabs);
        seams.iter().map(|seam| seam + owned.start).collect()
    }

    /// Sweeps of so many slabs, the deepest first. A slab must be 2·steps + 2 layers wide.
    fn sweeps(&self, slabs: usize, deepest: usize) -> impl Iterator<Item = (f64, Plan)> {
        let seams = self.seams(slabs);
        let deepest = deepest.min((narrowest(&seams) / 2).saturating_sub(1));
        (1..=deepest)
            .rev()
            .map(move |depth| self.sweep(&seams, depth))
    }

    fn in_step(&self, depth: usize) -> (f64, Plan) {
        let seams = balanced(&self.costs, IN_STEP_TASKS * self.threads);
        let tasks = seams
            .windows(2)
            .map(|ends| self.sums[ends[1]] - self.sums[ends[0]]);
        let time = IN_STEP_FACTOR * self.finish(tasks);
        (
            time,
            Plan {
                depth,
                tasks: Tasks::InStep(seams),
            },
        )
    }
}

impl Plan {
    pub fn new(layout: &Layout, layers: &[Layer], deepest: usize) -> Self {
        let depth = depth_in_cache(layout, layers).min(deepest);
        let threads = rayon::current_num_threads();
        let costs: Vec<f64> = layers.iter().map(|layer| layer.cost(layout.dim)).collect();
        let mut sums = vec![0.0];
        for cost in &costs {
            sums.push(sums[sums.len() - 1] + cost);
        }
        let planner = Planner {
            layout,
            threads,
            costs,
            sums,
        };

        // With layers of ghosts even a single slab helps: it runs while they are on their way.
        let has_ghosts = layout.open != [false; 2] && !layout.has_ghosts_beside();
        let single = planner
            .sweeps(1, depth)
            .next()
            .filter(|(_, plan)| has_ghosts && plan.depth == depth);
        let alone = single.unwrap_or_else(|| planner.sweep(&[], depth));
        if threads == 1 {
            return alone.1;
        }

        // Spare slabs let a fast core take work from a slow one. Narrow ones lose more in reuse than that gains.
        let is_wide = |each: &usize| narrowest(&planner.seams(each * threads)) >= 2 * DEEPEST + 2;
        let most = threads * (2..=MOST_SLABS).rev().find(is_wide).unwrap_or(1);
        let counts = [most].into_iter().chain((2..=threads).rev());
        let sweeps = counts.flat_map(|slabs| planner.sweeps(slabs, depth));
        let stays_in_cache = bytes(layout, layers) <= threads * SHARED_CACHE;
        let in_step = (!layout.scatters).then(|| planner.in_step(depth));
        let in_step =
            in_step.map(|(time, plan)| (if stays_in_cache { time } else { 2.0 * time }, plan));
        let better = |best: (f64, Self), other: (f64, Self)| {
            if other.0 < WORTH_CHANGING * best.0 {
                other
            } else {
                best
            }
        };
        sweeps.chain(in_step).fold(alone, better).1
    }
}
