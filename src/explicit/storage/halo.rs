//! The ghosts of other ranks' nodes, and their exchange.

use std::collections::BTreeMap;
use std::ops::Range;

use super::aligned::Aligned;
use super::layout::Layout;
use crate::model::Space;
use crate::parallel::ranks::{Parcel, Ranks};

/// The traffic in one direction: for each neighbour, the slots and a buffer for their values.
#[derive(Default)]
struct Routes {
    stretches: Vec<Vec<Range<usize>>>,
    buffers: Vec<Parcel<Vec<f64>>>,
}

pub struct Halo {
    ranks: Ranks,
    outgoing: Routes,
    incoming: Routes,
}

/// The slots of some nodes in their order, joined into stretches. A grid keeps each axis apart, and so does that.
fn stretches(layout: &Layout, nodes: &[usize]) -> Vec<Range<usize>> {
    let firsts: Vec<usize> = nodes
        .iter()
        .filter_map(|&node| Some(layout.find(node)?.slot))
        .collect();
    let mut slots = Vec::new();
    if layout.stride == 1 {
        slots.extend(firsts.iter().flat_map(|&slot| slot..slot + layout.dim));
    } else {
        for axis in 0..layout.dim {
            slots.extend(firsts.iter().map(|slot| slot + axis * layout.stride));
        }
    }
    slots
        .chunk_by(|a, b| a + 1 == *b)
        .map(|slots| slots[0]..slots[0] + slots.len())
        .collect()
}

impl Routes {
    fn new(layout: &Layout, requests: &[Parcel<Vec<usize>>]) -> Self {
        let mut routes = Self::default();
        for Parcel {
            rank,
            content: nodes,
        } in requests
        {
            routes.stretches.push(stretches(layout, nodes));
            routes.buffers.push(Parcel {
                rank: *rank,
                content: vec![0.0; 2 * layout.dim * nodes.len()],
            });
        }
        routes
    }

    fn pack(&mut self, arrays: &[Aligned; 2]) {
        for (buffer, stretches) in self.buffers.iter_mut().zip(&self.stretches) {
            buffer.content.clear();
            for array in arrays.each_ref().map(Aligned::values) {
                for slots in stretches {
                    buffer.content.extend_from_slice(&array[slots.clone()]);
                }
            }
        }
    }

    fn unpack(&self, arrays: &mut [Aligned; 2]) {
        for (buffer, stretches) in self.buffers.iter().zip(&self.stretches) {
            let mut at = 0;
            for array in arrays.each_mut().map(Aligned::values_mut) {
                for slots in stretches {
                    array[slots.clone()].copy_from_slice(&buffer.content[at..at + slots.len()]);
                    at += slots.len();
                }
            }
        }
    }
}

impl Halo {
    /// Asks the owner of each ghost for it.
    pub fn new(space: &Space, layout: &Layout, ranks: Ranks) -> Self {
        let mut ghosts = BTreeMap::<usize, Vec<usize>>::new();
        for (node, owner) in layout.ghosts(space) {
            ghosts.entry(owner).or_default().push(node);
        }
        let requests: Vec<_> = ghosts
            .into_iter()
            .map(|(rank, content)| Parcel { rank, content })
            .collect();
        let incoming = Routes::new(layout, &requests);
        let outgoing = Routes::new(layout, &ranks.deliver(requests));
        Self {
            ranks,
            outgoing,
            incoming,
        }
    }

    /// Renews the ghosts in both arrays, while `work` advances the layers that need none.
    pub fn exchange(&mut self, arrays: &mut [Aligned; 2], work: impl FnOnce(&mut [Aligned; 2])) {
        self.outgoing.pack(arrays);
        self.ranks
            .exchange(&self.outgoing.buffers, &mut self.incoming.buffers, || {
                work(arrays)
            });
        self.incoming.unpack(arrays);
    }
}
