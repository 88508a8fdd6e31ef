//! Which shells are solids, and which are cavities in them.
//!
//! A shell is a cavity if it lies in a solid, and a solid again if it lies in a cavity. So the file's winding, which is
//! often wrong, counts only for a shell that touches the surface round it or spans several solids.

use std::cell::OnceCell;

use super::shells::Shell;
use super::tree::Tree;
use super::triangle::sides;
use crate::Point;
use crate::geometry::Bounds;

/// An edge is followed in at most this many steps, where it runs close to the surface round it.
const MOST_STEPS: f64 = 32.0;

pub struct Nesting<'a> {
    points: &'a [Point],
    shells: &'a [Shell],
    pub boxes: Vec<Bounds>,
    trees: Vec<OnceCell<Tree>>,
    precision: f64,
}

impl<'a> Nesting<'a> {
    pub fn new(points: &'a [Point], shells: &'a [Shell], precision: f64) -> Self {
        let bounds = |shell: &Shell| {
            Bounds::of(
                shell
                    .triangles
                    .iter()
                    .flatten()
                    .map(|&vertex| points[vertex]),
            )
        };
        Self {
            points,
            shells,
            boxes: shells.iter().map(bounds).collect(),
            trees: shells.iter().map(|_| OnceCell::new()).collect(),
            precision,
        }
    }

    /// For each shell, the solids in which it is a cavity; none if it is a solid.
    pub fn hosts(&self) -> Vec<Vec<usize>> {
        // A shell can lie only in one with a larger box, so those are settled first.
        let mut order: Vec<usize> = (0..self.shells.len()).collect();
        let size = |shell: usize| self.boxes[shell].half().sum();
        order.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        let mut hosts: Vec<Vec<usize>> = vec![Vec::new(); self.shells.len()];
        for (rank, &shell) in order.iter().enumerate() {
            let innermost = order[..rank]
                .iter()
                .rfind(|&&outer| self.lies_in(shell, &[outer]));
            hosts[shell] = match innermost {
                Some(&outer) if hosts[outer].is_empty() => vec![outer],
                // A cavity that lies wholly in another is no island, unless that other is wound the wrong way too.
                Some(&outer)
                    if self.shells[shell].faced_inwards()
                        && self.is_sound_cavity(outer, &hosts) =>
                {
                    hosts[outer].clone()
                }
                _ => Vec::new(),
            };
        }
        for shell in 0..self.shells.len() {
            if hosts[shell].is_empty() && self.shells[shell].faced_inwards() {
                let is_solid_nearby = |&other: &usize| {
                    hosts[other].is_empty()
                        && !self.shells[other].faced_inwards()
                        && self.boxes[other].meets(&self.boxes[shell])
                };
                let solids: Vec<usize> = (0..self.shells.len()).filter(is_solid_nearby).collect();
                if self.lies_in(shell, &solids) {
                    hosts[shell] = solids;
                }
            }
        }
        hosts
    }

    /// Whether the file winds a cavity and its solid as it should.
    fn is_sound_cavity(&self, cavity: usize, hosts: &[Vec<usize>]) -> bool {
        self.shells[cavity].faced_inwards() && !self.shells[hosts[cavity][0]].faced_inwards()
    }

    /// Whether all the edges of a shell lie in the union of some others. A shell that faces inwards may touch them.
    fn lies_in(&self, inner: usize, outers: &[usize]) -> bool {
        let shell = &self.shells[inner];
        let is_meant_as_cavity = shell.faced_inwards()
            && outers
                .iter()
                .all(|&outer| !self.shells[outer].faced_inwards());
        let margin = if is_meant_as_cavity {
            self.precision
        } else {
            -self.precision
        };
        let around = outers
            .iter()
            .fold(Bounds::EMPTY, |all, &outer| all.union(&self.boxes[outer]))
            .grown(margin);
        if !(around.min <= self.boxes[inner].min && self.boxes[inner].max <= around.max) {
            return false;
        }
        let edges = shell.triangles.iter().flat_map(|&triangle| sides(triangle));
        edges
            .filter(|[from, to]| from < to)
            .all(|ends| self.stays_in(ends.map(|end| self.points[end]), outers, margin))
    }

    /// Follows a segment in steps as long as its depth (sphere tracing): its ends alone do not show that it crosses a notch.
    fn stays_in(&self, [from, to]: [Point; 2], outers: &[usize], margin: f64) -> bool {
        let length = (to - from).norm();
        let mut fraction = 0.0_f64;
        loop {
            let at = from.lerp(&to, fraction);
            let distances = outers
                .iter()
                .map(|&outer| self.tree(outer).distance(&at).value);
            let distance = distances.fold(f64::INFINITY, f64::min);
            if distance > margin {
                return false;
            }
            if fraction == 1.0 {
                return true;
            }
            let step = (-distance / length).max(1.0 / MOST_STEPS);
            fraction = (fraction + step).min(1.0);
        }
    }

    fn tree(&self, shell: usize) -> &Tree {
        self.trees[shell].get_or_init(|| Tree::new(self.points, &self.shells[shell].triangles))
    }

    /// Sorts shells into sets whose boxes keep clear of each other, each in the first set that it fits.
    pub fn apart(&self, shells: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
        let mut sets: Vec<Vec<usize>> = Vec::new();
        for shell in shells {
            let own = self.boxes[shell].grown(2.0 * self.precision);
            let fits =
                |set: &&mut Vec<usize>| !set.iter().any(|&other| own.meets(&self.boxes[other]));
            match sets.iter_mut().find(fits) {
                Some(set) => set.push(shell),
                None => sets.push(vec![shell]),
            }
        }
        sets
    }

    /// One tree for shells that keep clear of each other.
    pub fn tree_of(&mut self, shells: &[usize]) -> Tree {
        if let [shell] = *shells
            && let Some(tree) = self.trees[shell].take()
        {
            return tree;
        }
        let triangles = shells
            .iter()
            .flat_map(|&shell| &self.shells[shell].triangles);
        Tree::new(self.points, &triangles.copied().collect::<Vec<_>>())
    }
}
