//! The forces of the supports.

use super::{Age, Stepper};
use crate::{Point, Result};

impl Stepper<'_> {
    /// The force of each support on the body, in the last step taken.
    pub fn reactions(&self) -> Result<Vec<Point>> {
        let dim = self.layout.dim;
        let mut sums = vec![0.0; 3 * self.supports.places.len()];
        for layer in self.own_layers() {
            for (support, force) in layer.gaps.iter().filter_map(|gap| gap.reaction) {
                for axis in 0..dim {
                    sums[3 * support + axis] += force[axis];
                }
            }
            for (node, force) in layer.driven.reactions().chain(layer.plain.reactions()) {
                for axis in 0..dim {
                    if let Some(support) = self.support_of(dim * node + axis) {
                        sums[3 * support + axis] += force[axis];
                    }
                }
            }
        }
        self.add_tractions(&mut sums)?;
        self.ranks.sum(&mut sums);
        Ok(sums.chunks(3).map(Point::from_row_slice).collect())
    }

    /// The support that holds an unknown, or else the one that its support mass follows.
    fn support_of(&self, unknown: usize) -> Option<usize> {
        match self.supports.find(unknown) {
            Some(held) => held.support,
            None => Some(
                self.system
                    .supports
                    .unknowns
                    .get(&unknown)?
                    .anchor
                    .as_ref()?
                    .support,
            ),
        }
    }

    /// Adds this rank's part of Nitsche's tractions on cut surfaces.
    fn add_tractions(&self, sums: &mut [f64]) -> Result<()> {
        let dim = self.layout.dim;
        let channels = self.channels_at(self.step - 1)?;
        let u = self.arrays[Age::Previous as usize].values();
        for (&(support, axis), reaction) in &self.system.supports.reactions {
            let sum = &mut sums[3 * support + axis];
            for (unknown, weight) in &reaction.of_unknowns {
                if let Some(place) = self.layout.find_own(unknown / dim) {
                    *sum += weight * u[place.slot + unknown % dim * self.layout.stride];
                }
            }
            if self.ranks.is_first() {
                let terms = reaction.of_channels.iter();
                *sum += terms
                    .map(|(&channel, weight)| weight * channels[channel])
                    .sum::<f64>();
            }
        }
        Ok(())
    }
}
