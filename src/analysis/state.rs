//! The state of an explicit run as named arrays. A part with state of its own adds an array under a new name, and a
//! checkpoint that lacks the name gives an empty one; the file's layout does not change.

use crate::Error;

/// All that an explicit run needs to go on from a step. Samples and frames before that step have been handed over.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub step: usize,
    /// Arrays by name, to be stored bit for bit.
    pub arrays: Vec<(String, Vec<f64>)>,
}

impl State {
    /// The error for one that cannot be used.
    pub fn misfit() -> Error {
        Error::input("the checkpoint does not fit this model").help("run again without --resume")
    }

    /// Removes an array; an empty one if there is none of that name.
    pub fn take(&mut self, name: &str) -> Vec<f64> {
        match self.arrays.iter().position(|(other, _)| other == name) {
            Some(index) => self.arrays.swap_remove(index).1,
            None => Vec::new(),
        }
    }
}

/// A [`State`] on its way out, a batch of numbers at a time.
pub struct Snapshot<'a> {
    pub step: usize,
    /// The name and the length of each array, and the values of all in turn.
    pub lengths: Vec<(&'static str, usize)>,
    pub values: &'a mut dyn Iterator<Item = Vec<f64>>,
}

/// The arrays of a snapshot, as the parts of a run add them.
#[derive(Default)]
pub struct NamedArrays<'a> {
    lengths: Vec<(&'static str, usize)>,
    batches: Vec<Box<dyn Iterator<Item = Vec<f64>> + 'a>>,
}

impl<'a> NamedArrays<'a> {
    pub fn add(&mut self, name: &'static str, values: Vec<f64>) {
        self.add_batches(name, values.len(), std::iter::once(values));
    }

    /// An array that is too large to copy whole.
    pub fn add_batches(
        &mut self,
        name: &'static str,
        length: usize,
        batches: impl Iterator<Item = Vec<f64>> + 'a,
    ) {
        self.lengths.push((name, length));
        self.batches.push(Box::new(batches));
    }

    pub fn write<T>(self, step: usize, write: impl FnOnce(Snapshot) -> T) -> T {
        let mut values = self.batches.into_iter().flatten();
        let written = write(Snapshot {
            step,
            lengths: self.lengths,
            values: &mut values,
        });
        // Every rank takes part in every batch, whether or not it was written.
        values.for_each(drop);
        written
    }
}
