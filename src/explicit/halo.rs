//! The ghosts of other ranks' nodes, and their exchange.

use std::collections::BTreeMap;

use super::aligned::Aligned;
use super::layout::Layout;
use crate::ranks::{Parcel, Ranks};

/// The slots that this rank sends to each neighbour, and those of its ghosts that each neighbour fills.
pub struct Halo {
    ranks: Ranks,
    sent: Vec<Vec<usize>>,
    filled: Vec<Vec<usize>>,
    outbox: Vec<Parcel>,
    inbox: Vec<Parcel>,
}

impl Halo {
    pub fn new(layout: &Layout, ranks: Ranks) -> Self {
        let components = |slot: usize| (0..layout.dim).map(move |axis| slot + axis * layout.stride);
        let mut ghosts = BTreeMap::<usize, (Vec<f64>, Vec<usize>)>::new();
        for layer in (0..layout.layers()).filter(|layer| !layout.owned.contains(layer)) {
            layout.for_each(layer, |copy, slot| {
                let (copies, slots) = ghosts.entry(layout.owner(copy)).or_default();
                copies.push(copy as f64);
                slots.extend(components(slot));
            });
        }
        let (wanted, filled): (Vec<Parcel>, Vec<_>) =
            ghosts.into_iter().map(|(owner, (copies, slots))| ((owner, copies), slots)).unzip();
        let asked = ranks.deliver(&wanted);
        let slots = |copies: &[f64]| {
            copies
                .iter()
                .filter_map(|&copy| layout.find(copy as usize))
                .flat_map(|(_, slot)| components(slot))
                .collect()
        };
        let boxes = |parcels: &[Parcel]| {
            parcels.iter().map(|(rank, copies)| (*rank, vec![0.0; 2 * layout.dim * copies.len()])).collect()
        };
        Self {
            ranks,
            sent: asked.iter().map(|(_, copies)| slots(copies)).collect(),
            filled,
            outbox: boxes(&asked),
            inbox: boxes(&wanted),
        }
    }

    /// Renews the ghosts in both arrays, while `work` advances the layers that need none.
    pub fn exchange(&mut self, arrays: &mut [Aligned; 2], work: impl FnOnce(&mut [Aligned; 2])) {
        for ((_, parcel), slots) in self.outbox.iter_mut().zip(&self.sent) {
            for (part, array) in parcel.chunks_mut(slots.len()).zip(arrays.each_ref().map(Aligned::values)) {
                part.iter_mut().zip(slots).for_each(|(value, &slot)| *value = array[slot]);
            }
        }
        self.ranks.exchange(&self.outbox, &mut self.inbox, || work(arrays));
        for ((_, parcel), slots) in self.inbox.iter().zip(&self.filled) {
            for (part, array) in parcel.chunks(slots.len()).zip(arrays.each_mut().map(Aligned::values_mut)) {
                part.iter().zip(slots).for_each(|(value, &slot)| array[slot] = *value);
            }
        }
    }
}
