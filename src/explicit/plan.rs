//! How deep a sweep goes, and how it is shared between threads.

use super::layer::Layer;
use super::layout::{Layout, balanced};

/// The bytes in flight that fit a core's own cache, and its share of the last level.
const CACHES: [usize; 2] = [700 << 10, 10 << 20];

/// Below this many cycles in a sweep, waking other threads costs more than it gains.
const LEAST_SHARED_WORK: f64 = 3e5;

/// The most steps in a sweep.
pub const DEEPEST: usize = 16;

/// The most slabs for each thread.
const MOST_SLABS: usize = 8;

/// The steps in a sweep, and the seams between the threads' slabs.
pub fn plan(layout: &Layout, layers: &[Layer], deepest: usize) -> (usize, Vec<usize>) {
    let owned = layout.owned.clone();
    let costs: Vec<f64> = layers[owned.clone()]
        .iter()
        .map(|layer| layer.cost(layout.dim))
        .collect();
    let bytes = ((16 + 8 * usize::from(layout.scatters)) * layout.len()
        + layers.iter().map(Layer::bytes).sum::<usize>())
        / layers.len().max(1)
        + 1;
    let fits = CACHES.map(|cache| (cache / bytes).saturating_sub(2));
    let depth = if fits[0] >= 4 {
        fits[0]
    } else {
        fits[1].max(3)
    }
    .min(deepest);
    let worthwhile =
        ((costs.iter().sum::<f64>() * depth as f64 / LEAST_SHARED_WORK) as usize).max(1);
    let split = |slabs: usize| {
        let seams: Vec<usize> = balanced(&costs, slabs)
            .iter()
            .map(|seam| seam + owned.start)
            .collect();
        (
            seams
                .windows(2)
                .map(|ends| ends[1] - ends[0])
                .min()
                .unwrap_or(0),
            seams,
        )
    };
    // Spare slabs let a fast core take work from a slow one. Narrow ones lose more in reuse than that gains.
    let threads = rayon::current_num_threads();
    let spare = (2..=MOST_SLABS)
        .rev()
        .filter(|each| threads > 1 && 4 * each * threads <= worthwhile);
    let spare = spare
        .map(|each| split(each * threads))
        .find(|(narrowest, _)| *narrowest >= 2 * DEEPEST + 2);
    let least = 2 - usize::from(layout.open != [false; 2]);
    let plain = || {
        (least..=threads.min(worthwhile))
            .rev()
            .map(split)
            .find(|(narrowest, _)| *narrowest >= 6)
    };
    spare
        .or_else(plain)
        .map_or((depth, Vec::new()), |(narrowest, seams)| {
            (depth.min(narrowest / 2 - 1), seams)
        })
}
