//! Lists that are filled in a fixed order, whatever the threads.

use std::hash::Hash;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// The items that are worked on in parallel at a time, which bounds the memory.
const BATCH: usize = 1 << 14;

/// Hands what `find` gives for each item to `take`, in order.
pub fn in_batches<T: Sync, U: Send>(
    items: &[T],
    find: impl Fn(usize, &T) -> U + Sync,
    mut take: impl FnMut(U),
) {
    for (batch, items) in items.chunks(BATCH).enumerate() {
        let numbered = items.par_iter().enumerate();
        let found: Vec<U> = numbered
            .map(|(index, item)| find(batch * BATCH + index, item))
            .collect();
        found.into_iter().for_each(&mut take);
    }
}

/// Numbers items in the order of their first use.
pub struct Numbered<T> {
    pub list: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T: Copy + Eq + Hash> Numbered<T> {
    pub fn new() -> Self {
        Self {
            list: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }

    pub fn number(&mut self, item: T) -> u32 {
        *self.numbers.entry(item).or_insert_with(|| {
            self.list.push(item);
            self.list.len() as u32 - 1
        })
    }
}
