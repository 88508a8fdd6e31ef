//! The layers of an irregular mesh: the levels of a breadth-first search, which also number its nodes for locality
//! (Cuthill and McKee, 1969).

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::model::Space;
use crate::parallel::graph;
use crate::parallel::ranks::Ranks;
use crate::util::lists::Lists;

/// Levels are merged until they have this many nodes.
const LEAST_LAYER: usize = 256;

pub struct Levels {
    /// The nodes of each layer. The first `ghosts` layers belong to other ranks, the furthest first.
    pub layers: Lists<u32>,
    pub ghosts: usize,
    /// Each node's rank.
    pub owners: Vec<usize>,
}

struct Search<'a> {
    neighbours: &'a Lists<u32>,
    seen: Vec<bool>,
}

impl Search<'_> {
    fn is_new(&mut self, node: u32) -> bool {
        !std::mem::replace(&mut self.seen[node as usize], true)
    }

    fn next(&mut self, level: &[u32]) -> Vec<u32> {
        let others = level
            .iter()
            .flat_map(|&node| &self.neighbours[node as usize]);
        others
            .copied()
            .filter(|&other| self.is_new(other))
            .collect()
    }

    /// So many levels around some nodes, the furthest first.
    fn around(&mut self, own: &[u32], depth: usize) -> Vec<Vec<u32>> {
        let mut levels: Vec<Vec<u32>> = Vec::new();
        for &node in own.iter() {
            self.seen[node as usize] = true;
        }
        for _ in 0..depth {
            levels.insert(0, self.next(levels.first().map_or(own, Vec::as_slice)));
        }
        for &node in own.iter() {
            self.seen[node as usize] = false;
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

/// Each node's neighbours. The two nodes of a stitch count as the first, so that they share a layer and a rank.
fn neighbours(space: &Space) -> Lists<u32> {
    let mut lists: Vec<Vec<u32>> = (0..space.node_count())
        .into_par_iter()
        .map(|node| space.neighbours(node))
        .collect();
    for [first, second] in space.stitches.iter().map(|stitch| stitch.nodes) {
        let moved = std::mem::take(&mut lists[second]);
        lists[first].extend(&moved);
        for other in moved.into_iter().map(|other| other as usize).chain([first]) {
            for node in lists[other]
                .iter_mut()
                .filter(|node| **node as usize == second)
            {
                *node = first as u32;
            }
            lists[other].sort_unstable();
            lists[other].dedup();
        }
    }
    lists.into_iter().collect()
}

impl Levels {
    /// `depth` is the number of ghost layers, if there are other ranks.
    pub fn new(space: &Space, ranks: Ranks, depth: usize) -> Result<Self> {
        let neighbours = neighbours(space);
        let count = neighbours.count();

        // Share the nodes among the ranks.
        let mut owners = if ranks.count > 1 {
            graph::partition(&neighbours, ranks.count)?
        } else {
            vec![0; count]
        };
        let is_own = |&node: &usize| owners[node] == ranks.own && !neighbours[node].is_empty();
        let own: Vec<u32> = (0..count).filter(is_own).map(|node| node as u32).collect();

        // The ghosts come first. The search goes on from them, or starts at a corner of the mesh.
        let mut search = Search {
            neighbours: &neighbours,
            seen: vec![false; count],
        };
        let ghosts = search.around(&own, if ranks.count > 1 { depth } else { 0 });
        let height = |node: &u32| space.position(*node as usize).sum();
        let corner = own
            .iter()
            .copied()
            .min_by(|a, b| height(a).total_cmp(&height(b)));
        let first = ghosts
            .last()
            .map(|nearest| search.next(nearest))
            .unwrap_or_default();
        let layers = search.sweep(first, corner.into_iter().chain(own));

        // Put each stitched phantom node back, beside its real one.
        let twins: FxHashMap<u32, u32> = space
            .stitches
            .iter()
            .map(|s| s.nodes.map(|node| node as u32).into())
            .collect();
        for (&first, &second) in twins.iter() {
            owners[second as usize] = owners[first as usize];
        }
        let with_twin = |node: &u32| [*node].into_iter().chain(twins.get(node).copied());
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
