//! The displacements of single nodes, read and written.

use std::ops::Range;

use rayon::prelude::*;

use super::{Age, Stepper};
use crate::Point;

/// The nodes that are gathered at a time.
const BATCH: usize = 1 << 18;

impl Stepper<'_> {
    /// Sets one displacement of some nodes, unknown by unknown. Only the first rank need have the values.
    pub fn restore(&mut self, age: Age, nodes: &[usize], unknowns: Vec<f64>) {
        let unknowns = self.ranks.broadcast(unknowns);
        let values = self.arrays[age as usize].values_mut();
        for (&node, components) in nodes.iter().zip(unknowns.chunks(self.layout.dim)) {
            let Some(place) = self.layout.find_own(node) else {
                continue;
            };
            for (axis, component) in components.iter().enumerate() {
                values[place.slot + axis * self.layout.stride] = *component;
            }
        }
    }

    /// The displacement of each node, on the first rank only.
    pub fn field(&self, age: Age) -> Vec<Point> {
        let batch = |first: usize| {
            self.gather(
                age,
                &Vec::from_iter(first..self.node_count.min(first + BATCH)),
            )
        };
        (0..self.node_count)
            .step_by(BATCH)
            .flat_map(batch)
            .collect()
    }

    /// The same for any nodes, on all ranks.
    pub fn displacements(&self, age: Age, nodes: &[usize]) -> Vec<Point> {
        let values = self.arrays[age as usize].values();
        let own = |&node: &usize| match self.layout.find_own(node) {
            Some(place) => self.layout.vector(values, place.slot).into(),
            None => [0.0; 3],
        };
        let mut found: Vec<[f64; 3]> = nodes.iter().map(own).collect();
        self.ranks.sum(found.as_flattened_mut());
        found.into_iter().map(Point::from).collect()
    }

    /// The same on the first rank only. All ranks give the same nodes.
    pub fn gather(&self, age: Age, nodes: &[usize]) -> Vec<Point> {
        let values = self.arrays[age as usize].values();
        let own = |node: usize| Some(self.layout.vector(values, self.layout.find_own(node)?.slot));
        let mut found = Vec::new();
        let mut sent = Vec::new();
        if self.ranks.is_first() {
            found.par_extend(nodes.par_iter().map(|&node| own(node).unwrap_or_default()));
        } else {
            let numbered = nodes.iter().enumerate();
            sent.extend(
                numbered.filter_map(|(index, &node)| Some((index, <[f64; 3]>::from(own(node)?)))),
            );
        }
        for parcel in self.ranks.gather(Some(sent)) {
            for (index, value) in parcel.content {
                found[index] = value.into();
            }
        }
        found
    }

    /// Adds to a node's current displacement, if it is this rank's.
    pub fn displace(&mut self, node: usize, change: &Point) {
        let Some(place) = self.layout.find_own(node) else {
            return;
        };
        let values = self.arrays[Age::Current as usize].values_mut();
        for axis in 0..self.layout.dim {
            values[place.slot + axis * self.layout.stride] += change[axis];
        }
    }

    /// The same for some nodes, unknown by unknown, on all ranks.
    pub fn unknowns(&self, age: Age, nodes: Range<usize>) -> Vec<f64> {
        let dim = self.layout.dim;
        let values = self.arrays[age as usize].values();
        let mut unknowns = vec![0.0; dim * nodes.len()];
        for (node, components) in nodes.zip(unknowns.chunks_mut(dim)) {
            if let Some(place) = self.layout.find_own(node) {
                components
                    .copy_from_slice(&self.layout.vector(values, place.slot).as_slice()[..dim]);
            }
        }
        self.ranks.sum(&mut unknowns);
        unknowns
    }

    /// The slot of a node, if the kernels have it.
    pub(in crate::explicit) fn slot(&self, node: usize) -> Option<usize> {
        let place = (node < self.node_count).then(|| self.layout.find(node))??;
        Some(place.slot)
    }

    pub(in crate::explicit) fn read(&self, age: Age, slot: usize) -> Point {
        self.layout.vector(self.arrays[age as usize].values(), slot)
    }

    pub(in crate::explicit) fn write(&mut self, age: Age, slot: usize, value: &Point) {
        let values = self.arrays[age as usize].values_mut();
        for axis in 0..self.layout.dim {
            values[slot + axis * self.layout.stride] = value[axis];
        }
    }
}
