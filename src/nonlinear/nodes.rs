//! The nodes of one rank's cells, and how the ranks add up what they have in common.

use crate::Point;
use crate::parallel::ranks::Ranks;

/// A node that other ranks have too.
pub struct SharedNode {
    pub local: usize,
    /// Among the shared nodes of all the ranks.
    pub place: usize,
}

/// A *local* number is a node's place in these arrays.
pub struct Nodes {
    pub ranks: Ranks,
    /// The model's number of each, in rising order.
    pub numbers: Vec<u32>,
    /// For each node of the model that is among them, its local number.
    pub locals: Vec<u32>,
    /// Whether this is the first rank that has it. That rank alone counts and reports it.
    pub is_own: Vec<bool>,
    pub shared: Vec<SharedNode>,
    pub shared_count: usize,
    pub origins: Vec<Point>,
    pub masses: Vec<f64>,
}

impl Nodes {
    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    pub fn find(&self, node: usize) -> Option<usize> {
        let local = self.locals[node] as usize;
        (self.numbers.get(local) == Some(&(node as u32))).then_some(local)
    }

    pub fn find_own(&self, node: usize) -> Option<usize> {
        self.find(node).filter(|&local| self.is_own[local])
    }

    /// Gives each shared node the sum of its values over the ranks.
    pub fn add_up(&self, values: &mut [Point]) {
        let mut sums = vec![[0.0; 3]; self.shared_count];
        for node in &self.shared {
            sums[node.place] = values[node.local].into();
        }
        self.ranks.sum(sums.as_flattened_mut());
        for node in &self.shared {
            values[node.local] = sums[node.place].into();
        }
    }

    /// Some vectors of each of these nodes of the model, on all ranks; zero for a node with no material.
    pub fn gather<const N: usize>(
        &self,
        nodes: impl Iterator<Item = usize>,
        of_local: impl Fn(usize) -> [Point; N],
    ) -> Vec<[Point; N]> {
        let own = |node: usize| {
            self.find_own(node)
                .map_or([[0.0; 3]; N], |local| of_local(local).map(Into::into))
        };
        let mut found: Vec<[[f64; 3]; N]> = nodes.map(own).collect();
        self.ranks.sum(found.as_flattened_mut().as_flattened_mut());
        found
            .into_iter()
            .map(|vectors| vectors.map(Point::from))
            .collect()
    }
}
