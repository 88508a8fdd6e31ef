//! How deep a sweep goes, and how it is shared between threads.

use super::layer::Layer;
use crate::explicit::storage::layout::{Layout, balanced, lattice_of};
use crate::model::Body;
use crate::parallel::ranks::Ranks;

/// The bytes in flight that fit a core's own cache, and its share of the last level.
const OWN_CACHE: usize = 700 << 10;
const SHARED_CACHE: usize = 10 << 20;

/// Below this many cycles in a sweep, waking other threads costs more than it gains.
const LEAST_SHARED_WORK: f64 = 3e5;

/// The most steps in a sweep: alone; and among ranks, whose ghosts cost more the deeper they are, on a flat grid and on
/// any other mesh.
const DEEPEST: usize = 16;
const DEEPEST_FLAT_GHOSTS: usize = 8;
const DEEPEST_GHOSTS: usize = 3;

/// The fewest steps that are worth a sweep in a core's own cache, and the fewest in any sweep.
const LEAST_OWN_DEPTH: usize = 4;
const LEAST_DEPTH: usize = 3;

/// The most slabs for each thread, and the fewest layers in a slab, which allow two steps.
const MOST_SLABS: usize = 8;
const NARROWEST_SLAB: usize = 6;

pub struct Plan {
    /// The steps in a sweep.
    pub depth: usize,
    /// The layers at which the threads' slabs meet, with both ends; none for a single slab.
    pub seams: Vec<usize>,
}

pub fn max_steps_per_sweep(body: &Body, ranks: Ranks) -> usize {
    if ranks.count == 1 {
        DEEPEST
    } else if lattice_of(body).is_some() && body.dim() == 2 {
        DEEPEST_FLAT_GHOSTS
    } else {
        DEEPEST_GHOSTS
    }
}

/// The steps whose layers fit a cache.
fn depth_in_cache(layout: &Layout, layers: &[Layer]) -> usize {
    let arrays = 2 + usize::from(layout.scatters);
    let matrix_bytes: usize = layers.iter().map(|layer| layer.operator.bytes()).sum();
    let layer_bytes =
        (arrays * size_of::<f64>() * layout.len() + matrix_bytes) / layers.len().max(1) + 1;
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

impl Plan {
    pub fn new(layout: &Layout, layers: &[Layer], deepest: usize) -> Self {
        let depth = depth_in_cache(layout, layers).min(deepest);
        let costs: Vec<f64> = layers[layout.owned.clone()]
            .iter()
            .map(|layer| layer.cost(layout.dim))
            .collect();
        let worthwhile =
            ((costs.iter().sum::<f64>() * depth as f64 / LEAST_SHARED_WORK) as usize).max(1);
        let threads = rayon::current_num_threads();
        let split = |slabs: usize| -> Vec<usize> {
            balanced(&costs, slabs)
                .iter()
                .map(|seam| seam + layout.owned.start)
                .collect()
        };

        // Spare slabs let a fast core take work from a slow one. Narrow ones lose more in reuse than that gains.
        let spare = (2..=MOST_SLABS)
            .rev()
            .filter(|each| threads > 1 && 4 * each * threads <= worthwhile);
        let mut spare = spare.map(|each| split(each * threads));
        let seams = spare.find(|seams| narrowest(seams) >= 2 * DEEPEST + 2);

        // Else one for each thread. With ghosts even a single slab helps: it runs while they are on their way.
        let fewest = if layout.open == [false; 2] { 2 } else { 1 };
        let mut plain = (fewest..=threads.min(worthwhile)).rev().map(split);
        match seams.or_else(|| plain.find(|seams| narrowest(seams) >= NARROWEST_SLAB)) {
            Some(seams) => Self {
                depth: depth.min(narrowest(&seams) / 2 - 1),
                seams,
            },
            None => Self {
                depth,
                seams: Vec::new(),
            },
        }
    }
}
