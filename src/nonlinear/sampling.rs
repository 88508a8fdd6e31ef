//! The fields at chosen points. Each node takes the mean state of the cells of one material around it, weighted by ε, so
//! a sliver has no say; a point interpolates its nodes.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::blocks::{CellState, Cells};
use crate::Point;
use crate::model::{MaterialPoint, Space};
use crate::util::lists::Lists;

/// A function with a smaller value vanishes but for rounding.
const VANISHING: f64 = 1e-14;

/// Fewer points than this are not worth a thread of their own.
const LEAST_SHARE: usize = 4096;

pub struct Sampling {
    /// For each point, the weights of its nodes. A node between two materials is there twice.
    points: Lists<(u32, f64)>,
    nodes: Vec<usize>,
    /// For each of those nodes, its cells with their ε.
    around: Lists<(u32, f64)>,
}

impl Sampling {
    pub fn new(space: &Space, cells: &Cells, sites: &[MaterialPoint]) -> Self {
        let body = &space.body;
        let mut points = Lists::default();
        let mut nodes = Vec::new();
        let mut places: FxHashMap<(usize, usize), u32> = FxHashMap::default();
        for site in sites {
            let values = body.mesh.kind(site.piece.cell).shapes(&site.xi).values;
            let terms = space.nodes_of(site.piece).into_iter().zip(values);
            points.push(
                terms
                    .filter(|(_, value)| value.abs() > VANISHING)
                    .map(|(node, value)| {
                        let place = places
                            .entry((node, body.material_index(site.piece)))
                            .or_insert_with(|| {
                                nodes.push(node);
                                nodes.len() as u32 - 1
                            });
                        (*place, value)
                    }),
            );
        }
        let mut pairs = Vec::new();
        for cell in 0..if sites.is_empty() { 0 } else { cells.count() } {
            let piece = cells.piece(cell);
            for node in space.nodes_of(piece) {
                if let Some(&place) = places.get(&(node, body.material_index(piece))) {
                    pairs.push((place as usize, (cell as u32, body.fraction(piece))));
                }
            }
        }
        Self {
            points,
            around: Lists::grouped(nodes.len(), pairs.iter().copied()),
            nodes,
        }
    }

    /// The cells that the states are made of, in rising order.
    pub fn cells(&self) -> Vec<usize> {
        let mut cells: Vec<usize> = self
            .around
            .items()
            .iter()
            .map(|&(cell, _)| cell as usize)
            .collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    }

    /// A vector at every point, from its value at each node.
    pub fn vectors(&self, of_node: impl Fn(usize) -> Point + Sync) -> Vec<[f64; 3]> {
        let at = |point: usize| {
            let terms = self.points[point].iter();
            terms
                .map(|&(place, weight)| of_node(self.nodes[place as usize]) * weight)
                .sum::<Point>()
                .into()
        };
        (0..self.points.count())
            .into_par_iter()
            .with_min_len(LEAST_SHARE)
            .map(at)
            .collect()
    }

    /// The state at every point, from that of each cell.
    pub fn states(&self, of_cell: impl Fn(usize) -> CellState + Sync) -> Vec<CellState> {
        let at_nodes = weighted_means(&self.around, of_cell);
        weighted_means(&self.points, |place| at_nodes[place])
    }
}

fn weighted_means(
    lists: &Lists<(u32, f64)>,
    of_item: impl Fn(usize) -> CellState + Sync,
) -> Vec<CellState> {
    let mean = |list: usize| {
        let total: f64 = lists[list].iter().map(|(_, weight)| weight).sum();
        let mut mean = CellState::default();
        for &(item, weight) in &lists[list] {
            for (sum, value) in mean.iter_mut().zip(of_item(item as usize)) {
                *sum += value * (weight / total);
            }
        }
        mean
    };
    (0..lists.count())
        .into_par_iter()
        .with_min_len(LEAST_SHARE)
        .map(mean)
        .collect()
}
