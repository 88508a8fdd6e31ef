//! The displacements at one step, node by node: set, scattered to the ranks and gathered from them.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::aligned::Aligned;
use super::layout::Layout;
use crate::Point;
use crate::parallel::ranks::{Parcel, Ranks};

#[derive(Serialize, Deserialize)]
struct NodeValue {
    node: usize,
    value: [f64; 3],
}

impl Aligned {
    /// Changes every node, by its number and its value.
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
                layout.for_each(layer, |node, slot| {
                    let local = slot - layout.starts[layer];
                    let value = change(node, layout.vector(values, local));
                    for axis in 0..layout.dim {
                        values[local + axis * layout.stride] = value[axis];
                    }
                });
            });
    }

    /// Takes this rank's own nodes from the first rank's list of all unknowns.
    pub fn scatter(&mut self, layout: &Layout, ranks: Ranks, field: &[f64]) {
        let dim = layout.dim;
        let mut wanted = Vec::new();
        let mut slots = Vec::new();
        if ranks.is_first() {
            self.update(layout, |node, _| {
                Point::from_fn(|axis, _| {
                    if axis < dim {
                        field[dim * node + axis]
                    } else {
                        0.0
                    }
                })
            });
        } else {
            layout.for_each_own(|node, slot| {
                wanted.push(node);
                slots.extend((0..dim).map(|axis| slot + axis * layout.stride));
            });
        }

        // The first rank answers the others' requests.
        let mut answers = Vec::new();
        for Parcel {
            rank,
            content: nodes,
        } in ranks.gather(Some(wanted))
        {
            let content: Vec<f64> = nodes
                .iter()
                .flat_map(|&node| &field[dim * node..][..dim])
                .copied()
                .collect();
            answers.push(Parcel { rank, content });
        }
        for answer in ranks.deliver(answers) {
            for (&slot, value) in slots.iter().zip(answer.content) {
                self.values_mut()[slot] = value;
            }
        }
    }

    /// The value of each of `count` nodes, on the first rank; nothing on the others.
    pub fn gather(&self, layout: &Layout, ranks: Ranks, count: usize) -> Vec<Point> {
        let mut field = vec![Point::zeros(); if ranks.is_first() { count } else { 0 }];
        let mut own = Vec::new();
        layout.for_each_own(|node, slot| {
            let value = layout.vector(self.values(), slot);
            if ranks.is_first() {
                field[node] = value;
            } else {
                own.push(NodeValue {
                    node,
                    value: value.into(),
                });
            }
        });
        for parcel in ranks.gather(Some(own)) {
            for NodeValue { node, value } in parcel.content {
                field[node] = value.into();
            }
        }
        field
    }
}
