//! The displacements at two steps, and how they pass between ranks.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::layout::{LANES, Layout};
use crate::Point;
use crate::ranks::{Parcel, Ranks};

/// Numbers that start on a cache line.
pub struct Aligned {
    buffer: Vec<f64>,
    start: usize,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let mut buffer = vec![0.0; len + LANES];
        let start = buffer.as_ptr().align_offset(8 * LANES) % LANES;
        buffer.truncate(start + len);
        Self { buffer, start }
    }

    pub fn values(&self) -> &[f64] {
        &self.buffer[self.start..]
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.buffer[self.start..]
    }

    /// Changes every node, by its copy, its slot and its value.
    pub fn update(&mut self, layout: &Layout, change: impl Fn(usize, usize, Point) -> Point + Sync) {
        let mut rest = self.values_mut();
        let layers: Vec<_> =
            layout.starts.windows(2).filter_map(|ends| rest.split_off_mut(..ends[1] - ends[0])).collect();
        layers.into_par_iter().enumerate().for_each(|(layer, values)| {
            layout.for_each(layer, |copy, slot| {
                let local = slot - layout.starts[layer];
                let value = change(copy, slot, vector(layout, values, local));
                (0..layout.dim).for_each(|axis| values[local + axis * layout.stride] = value[axis]);
            });
        });
    }

    /// Takes this rank's own nodes from the first rank's list of all unknowns.
    pub fn scatter(&mut self, layout: &Layout, ranks: Ranks, field: &[f64]) {
        let (dim, mut copies, mut slots) = (layout.dim, Vec::new(), Vec::new());
        if ranks.is_first() {
            self.update(layout, |copy, _, _| {
                Point::from_fn(|axis, _| if axis < dim { field[dim * copy + axis] } else { 0.0 })
            });
        }
        for layer in layout.owned.clone().filter(|_| !ranks.is_first()) {
            layout.for_each(layer, |copy, slot| {
                copies.push(copy as f64);
                slots.extend((0..dim).map(|axis| slot + axis * layout.stride));
            });
        }
        let answer = |(rank, copies): Parcel| {
            (rank, copies.iter().flat_map(|&copy| &field[dim * copy as usize..][..dim]).copied().collect())
        };
        let answers: Vec<Parcel> = ranks
            .deliver(&Vec::from_iter((!ranks.is_first()).then_some((0, copies))))
            .into_iter()
            .map(answer)
            .collect();
        for (_, values) in ranks.deliver(&answers) {
            slots.iter().zip(values).for_each(|(&slot, value)| self.values_mut()[slot] = value);
        }
    }

    /// The value of each of `count` copies, on the first rank; nothing on the others.
    pub fn gather(&self, layout: &Layout, ranks: Ranks, count: usize) -> Vec<Point> {
        let (mut field, mut own) = (vec![Point::zeros(); if ranks.is_first() { count } else { 0 }], Vec::new());
        for layer in layout.owned.clone() {
            layout.for_each(layer, |copy, slot| match (vector(layout, self.values(), slot), ranks.is_first()) {
                (value, true) => field[copy] = value,
                (value, false) => own.extend([copy as f64, value.x, value.y, value.z]),
            });
        }
        for (_, values) in ranks.deliver(&Vec::from_iter((!ranks.is_first()).then_some((0, own)))) {
            values.chunks(4).for_each(|node| field[node[0] as usize] = Point::from_row_slice(&node[1..]));
        }
        field
    }
}

pub fn vector(layout: &Layout, values: &[f64], slot: usize) -> Point {
    Point::from_fn(|axis, _| if axis < layout.dim { values[slot + axis * layout.stride] } else { 0.0 })
}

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
