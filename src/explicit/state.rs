//! The displacements at one step, node by node: set, scattered to the ranks and gathered from them.

use rayon::prelude::*;

use super::aligned::Aligned;
use super::layout::Layout;
use crate::Point;
use crate::parallel::ranks::{Parcel, Ranks};

impl Aligned {
    /// Changes every node, by its copy and its value.
    pub fn update(&mut self, layout: &Layout, change: impl Fn(usize, Point) -> Point + Sync) {
        let mut rest = self.values_mut();
        let layers: Vec<_> = layout
            .starts
            .windows(2)
            .filter_map(|ends| rest.split_off_mut(..ends[1] - ends[0]))
            .collect();
        layers
            .into_par_iter()
            .enumerate()
            .for_each(|(layer, values)| {
                layout.for_each(layer, |copy, slot| {
                    let local = slot - layout.starts[layer];
                    let value = change(copy, vector(layout, values, local));
                    for axis in 0..layout.dim {
                        values[local + axis * layout.stride] = value[axis];
                    }
                });
            });
    }

    /// Takes this rank's own nodes from the first rank's list of all unknowns.
    pub fn scatter(&mut self, layout: &Layout, ranks: Ranks, field: &[f64]) {
        let dim = layout.dim;
        let mut copies = Vec::new();
        let mut slots = Vec::new();
        if ranks.is_first() {
            self.update(layout, |copy, _| {
                Point::from_fn(|axis, _| {
                    if axis < dim {
                        field[dim * copy + axis]
                    } else {
                        0.0
                    }
                })
            });
        }
        for layer in layout.owned.clone().filter(|_| !ranks.is_first()) {
            layout.for_each(layer, |copy, slot| {
                copies.push(copy as f64);
                slots.extend((0..dim).map(|axis| slot + axis * layout.stride));
            });
        }
        let answer = |(rank, copies): Parcel| {
            (
                rank,
                copies
                    .iter()
                    .flat_map(|&copy| &field[dim * copy as usize..][..dim])
                    .copied()
                    .collect(),
            )
        };
        let answers: Vec<Parcel> = ranks
            .deliver(&Vec::from_iter((!ranks.is_first()).then_some((0, copies))))
            .into_iter()
            .map(answer)
            .collect();
        for (_, values) in ranks.deliver(&answers) {
            for (&slot, value) in slots.iter().zip(values) {
                self.values_mut()[slot] = value;
            }
        }
    }

    /// The value of each of `count` copies, on the first rank; nothing on the others.
    pub fn gather(&self, layout: &Layout, ranks: Ranks, count: usize) -> Vec<Point> {
        let mut field = vec![Point::zeros(); if ranks.is_first() { count } else { 0 }];
        let mut own = Vec::new();
        for layer in layout.owned.clone() {
            layout.for_each(layer, |copy, slot| {
                match (vector(layout, self.values(), slot), ranks.is_first()) {
                    (value, true) => field[copy] = value,
                    (value, false) => own.extend([copy as f64, value.x, value.y, value.z]),
                }
            });
        }
        for (_, values) in ranks.deliver(&Vec::from_iter((!ranks.is_first()).then_some((0, own)))) {
            for node in values.chunks(4) {
                field[node[0] as usize] = Point::from_row_slice(&node[1..]);
            }
        }
        field
    }
}

fn vector(layout: &Layout, values: &[f64], slot: usize) -> Point {
    Point::from_fn(|axis, _| {
        if axis < layout.dim {
            values[slot + axis * layout.stride]
        } else {
            0.0
        }
    })
}
