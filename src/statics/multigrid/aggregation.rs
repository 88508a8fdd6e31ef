//! Groups of nodes that are strongly coupled: a root, its neighbours, and the nodes that are left beside them.

use rayon::prelude::*;

use crate::Point;
use crate::statics::algebra::matrix::{Block, Matrix};

/// Two nodes are strongly coupled if |Kᵢⱼ| exceeds this share of √(|Kᵢᵢ| |Kⱼⱼ|). Opposite corners of a `hex8` have 0.043,
/// so a grid gets groups of 27; across a contrast in stiffness of 100 or more no coupling is strong.
const STRONG: f64 = 0.015;

pub struct Aggregates {
    /// The group of each node; none for one with no position.
    pub of_node: Vec<Option<u32>>,
    pub centers: Vec<Point>,
}

/// The couplings of a level's nodes.
struct Graph<'a, const N: usize> {
    matrix: &'a Matrix,
    dim: usize,

    /// √|Kᵢᵢ|; 0 for the nodes that take no part.
    scales: Vec<f64>,
}

/// Frobenius's norm of the translations' part. The rotations have other units.
fn norm<const N: usize>(block: &Block<N>, dim: usize) -> f64 {
    let entries = block[..dim].iter().flat_map(|column| &column[..dim]);
    entries.map(|entry| entry * entry).sum::<f64>().sqrt()
}

impl<'a, const N: usize> Graph<'a, N> {
    fn new(matrix: &'a Matrix, dim: usize, positions: &[Option<Point>]) -> Self {
        let scale = |node: usize| {
            let own = matrix.blocks::<N>(node).find(|&(other, _)| other == node);
            own.filter(|_| positions[node].is_some())
                .map_or(0.0, |(_, block)| norm(block, dim).sqrt())
        };
        Self {
            matrix,
            dim,
            scales: (0..positions.len()).into_par_iter().map(scale).collect(),
        }
    }

    /// A node's neighbours, each with |Kᵢⱼ|.
    fn couplings(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let blocks = self.matrix.blocks::<N>(node);
        let others = blocks.filter(move |&(other, _)| other != node && self.scales[other] > 0.0);
        others.map(|(other, block)| (other, norm(block, self.dim)))
    }

    fn strong_couplings(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let least = STRONG * self.scales[node];
        self.couplings(node)
            .filter(move |&(other, size)| size > least * self.scales[other])
    }
}

/// The group of the neighbour with the greatest coupling, among those that have one.
fn closest(couplings: impl Iterator<Item = (usize, f64)>, groups: &[Option<u32>]) -> Option<u32> {
    let grouped = couplings.filter_map(|(other, size)| Some((groups[other]?, size)));
    grouped
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(group, _)| group)
}

impl Aggregates {
    /// `N` is the size of the matrix's blocks, of which the first `dim` unknowns are translations.
    pub fn new<const N: usize>(matrix: &Matrix, dim: usize, positions: &[Option<Point>]) -> Self {
        let graph = Graph::<N>::new(matrix, dim, positions);
        let nodes = || (0..positions.len()).filter(|&node| graph.scales[node] > 0.0);
        let mut groups = vec![None; positions.len()];
        let mut count = 0;

        // A node whose strong neighbours are all unclaimed founds a group with them.
        for node in nodes() {
            let strong = || graph.strong_couplings(node).map(|(other, _)| other);
            if groups[node].is_none()
                && strong().all(|other| groups[other].is_none())
                && strong().next().is_some()
            {
                for member in strong().chain([node]) {
                    groups[member] = Some(count);
                }
                count += 1;
            }
        }

        // Those beside a group join it.
        let join = |node: usize| {
            let takes_part = graph.scales[node] > 0.0;
            groups[node]
                .or_else(|| closest(graph.strong_couplings(node), &groups).filter(|_| takes_part))
        };
        let mut groups: Vec<Option<u32>> = (0..positions.len()).into_par_iter().map(join).collect();

        // The rest have only weak couplings.
        for node in nodes() {
            if groups[node].is_none() {
                groups[node] = closest(graph.couplings(node), &groups);
            }
            if groups[node].is_none() {
                groups[node] = Some(count);
                count += 1;
            }
        }
        Self {
            centers: centers(&groups, count as usize, positions),
            of_node: groups,
        }
    }
}

fn centers(groups: &[Option<u32>], count: usize, positions: &[Option<Point>]) -> Vec<Point> {
    let mut sums = vec![(Point::zeros(), 0.0); count];
    for (group, x) in groups.iter().zip(positions) {
        if let (Some(group), Some(x)) = (group, x) {
            let (sum, members) = &mut sums[*group as usize];
            *sum += x;
            *members += 1.0;
        }
    }
    sums.into_iter()
        .map(|(sum, members)| sum / members)
        .collect()
}
