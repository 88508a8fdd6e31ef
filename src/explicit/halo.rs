//! The ghosts of other ranks' nodes, and their exchange.

use std::collections::BTreeMap;
use std::ops::Range;

use super::aligned::Aligned;
use super::layout::Layout;
use crate::parallel::ranks::{Parcel, Ranks};

/// The slots that this rank sends to each neighbour, and those of its ghosts that each neighbour fills.
pub struct Halo {
    ranks: Ranks,
    sent: Vec<Vec<Range<usize>>>,
    filled: Vec<Vec<Range<usize>>>,
    outbox: Vec<Parcel>,
    inbox: Vec<Parcel>,
}

/// The slots of some copies in a parcel's order, joined into stretches. A grid keeps each axis apart, and so does that.
fn stretches(layout: &Layout, (_, copies): &Parcel) -> Vec<Range<usize>> {
    let nodes: Vec<usize> = copies
        .iter()
        .filter_map(|&copy| Some(layout.find(copy as usize)?.1))
        .collect();
    let slots: Vec<usize> = if layout.stride == 1 {
        nodes
            .iter()
            .flat_map(|&slot| slot..slot + layout.dim)
            .collect()
    } else {
        (0..layout.dim)
            .flat_map(|axis| nodes.iter().map(move |slot| slot + axis * layout.stride))
            .collect()
    };
    slots
        .chunk_by(|a, b| a + 1 == *b)
        .map(|slots| slots[0]..slots[0] + slots.len())
        .collect()
}

impl Halo {
    pub fn new(layout: &Layout, ranks: Ranks) -> Self {
        let mut ghosts = BTreeMap::<usize, Vec<f64>>::new();
        for layer in (0..layout.layers()).filter(|layer| !layout.owned.contains(layer)) {
            layout.for_each(layer, |copy, _| {
                ghosts
                    .entry(layout.owner(copy))
                    .or_default()
                    .push(copy as f64)
            });
        }
        let wanted: Vec<Parcel> = ghosts.into_iter().collect();
        let asked = ranks.deliver(&wanted);
        let slots = |parcels: &[Parcel]| {
            parcels
                .iter()
                .map(|parcel| stretches(layout, parcel))
                .collect()
        };
        let boxes = |parcels: &[Parcel]| {
            parcels
                .iter()
                .map(|(rank, copies)| (*rank, vec![0.0; 2 * layout.dim * copies.len()]))
                .collect()
        };
        Self {
            ranks,
            sent: slots(&asked),
            filled: slots(&wanted),
            outbox: boxes(&asked),
            inbox: boxes(&wanted),
        }
    }

    /// Renews the ghosts in both arrays, while `work` advances the layers that need none.
    pub fn exchange(&mut self, arrays: &mut [Aligned; 2], work: impl FnOnce(&mut [Aligned; 2])) {
        for ((_, parcel), stretches) in self.outbox.iter_mut().zip(&self.sent) {
            parcel.clear();
            for array in arrays.each_ref().map(Aligned::values) {
                for slots in stretches.iter() {
                    parcel.extend_from_slice(&array[slots.clone()]);
                }
            }
        }
        self.ranks
            .exchange(&self.outbox, &mut self.inbox, || work(arrays));
        for ((_, parcel), stretches) in self.inbox.iter().zip(&self.filled) {
            let mut at = 0;
            for array in arrays.each_mut().map(Aligned::values_mut) {
                for slots in stretches {
                    array[slots.clone()].copy_from_slice(&parcel[at..at + slots.len()]);
                    at += slots.len();
                }
            }
        }
    }
}
