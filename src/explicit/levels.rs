//! The layers of an irregular mesh: the levels of a breadth-first search, which also number its nodes for locality.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::model::Model;
use crate::parallel::graph;
use crate::parallel::ranks::Ranks;
use crate::util::lists::Lists;

/// Levels are merged until they have this many nodes.
const LEAST_LAYER: usize = 256;

pub struct Levels {
    /// The copies of each layer. The first `ghosts` layers belong to other ranks, the furthest first.
    pub layers: Lists<u32>,
    pub ghosts: usize,
    /// Each copy's rank.
    pub owners: Vec<usize>,
}

struct Search<'a> {
    neighbours: &'a Lists<u32>,
    seen: Vec<bool>,
}

impl Search<'_> {
    fn is_new(&mut self, copy: u32) -> bool {
        !std::mem::replace(&mut self.seen[copy as usize], true)
    }

    fn next(&mut self, level: &[u32]) -> Vec<u32> {
        let others = level
            .iter()
            .flat_map(|&copy| &self.neighbours[copy as usize]);
        others
            .copied()
            .filter(|&other| self.is_new(other))
            .collect()
    }

    /// So many levels around some copies, the furthest first.
    fn around(&mut self, own: &[u32], depth: usize) -> Vec<Vec<u32>> {
        let mut levels: Vec<Vec<u32>> = Vec::new();
        for &copy in own.iter() {
            self.seen[copy as usize] = true;
        }
        for _ in 0..depth {
            levels.insert(0, self.next(levels.first().map_or(own, Vec::as_slice)));
        }
        for &copy in own.iter() {
            self.seen[copy as usize] = false;
        }
        levels
    }

    /// The layers from a first level on. Where a search dies out, the next starts at a seed.
    fn sweep(
        &mut self,
        mut level: Vec<u32>,
        mut seeds: impl Iterator<Item = u32>,
    ) -> Vec<Vec<u32>> {
        let mut layers: Vec<Vec<u32>> = Vec::new();
        loop {
            if level.is_empty() {
                let Some(seed) = seeds.find(|&seed| self.is_new(seed)) else {
                    return layers;
                };
                level.push(seed);
            }
            match layers.last_mut().filter(|layer| layer.len() < LEAST_LAYER) {
                Some(layer) => layer.extend(&level),
                None => layers.push(level.clone()),
            }
            level = self.next(&level);
        }
    }
}

/// Each copy's neighbours. The two copies of a stitch count as the first, so that they share a layer and a rank.
fn neighbours(model: &Model) -> Lists<u32> {
    let body = model.body();
    let mut lists: Vec<Vec<u32>> = (0..body.copies.count())
        .into_par_iter()
        .map(|copy| body.neighbours(copy))
        .collect();
    for [first, second] in model.stitches.iter().map(|stitch| stitch.copies) {
        let moved = std::mem::take(&mut lists[second]);
        lists[first].extend(&moved);
        for other in moved.into_iter().map(|other| other as usize).chain([first]) {
            for copy in lists[other]
                .iter_mut()
                .filter(|copy| **copy as usize == second)
            {
                *copy = first as u32;
            }
            lists[other].sort_unstable();
            lists[other].dedup();
        }
    }
    lists.into_iter().collect()
}

impl Levels {
    /// `depth` is the number of ghost layers, if there are other ranks.
    pub fn new(model: &Model, ranks: Ranks, depth: usize) -> Result<Self> {
        let body = model.body();
        let neighbours = neighbours(model);
        let count = neighbours.count();
        let mut owners = if ranks.count > 1 {
            graph::partition(&neighbours, ranks.count)?
        } else {
            vec![0; count]
        };
        let is_own = |&copy: &usize| owners[copy] == ranks.own && !neighbours[copy].is_empty();
        let own: Vec<u32> = (0..count).filter(is_own).map(|copy| copy as u32).collect();

        let mut search = Search {
            neighbours: &neighbours,
            seen: vec![false; count],
        };
        let ghosts = search.around(&own, if ranks.count > 1 { depth } else { 0 });
        let height = |copy: &u32| body.mesh.point(body.copies.node(*copy as usize)).sum();
        let corner = own
            .iter()
            .copied()
            .min_by(|a, b| height(a).total_cmp(&height(b)));
        let first = ghosts
            .last()
            .map(|nearest| search.next(nearest))
            .unwrap_or_default();
        let layers = search.sweep(first, corner.into_iter().chain(own));

        let twins: FxHashMap<u32, u32> = model
            .stitches
            .iter()
            .map(|s| s.copies.map(|copy| copy as u32).into())
            .collect();
        for (&first, &second) in twins.iter() {
            owners[second as usize] = owners[first as usize];
        }
        let with_twin = |copy: &u32| [*copy].into_iter().chain(twins.get(copy).copied());
        let layers = ghosts
            .iter()
            .chain(&layers)
            .map(|layer| layer.iter().flat_map(with_twin))
            .collect();
        Ok(Self {
            layers,
            ghosts: ghosts.len(),
            owners,
        })
    }
}
