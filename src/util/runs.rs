//! A long array with few changes of value, stored as its runs of equal values.

use std::ops::{Index, Range};

/// The index has about so many buckets for each run, so that most of them lie within one run.
const BUCKETS_PER_RUN: usize = 2;

#[derive(Clone, Debug)]
pub struct Runs<T> {
    /// Where each run ends. Neighbouring runs have different values.
    ends: Vec<usize>,
    values: Vec<T>,
    /// The run at the start of each bucket of 2^`shift` places, and then the last run.
    buckets: Vec<u32>,
    shift: u32,
}

impl<T> Default for Runs<T> {
    fn default() -> Self {
        Self {
            ends: Vec::new(),
            values: Vec::new(),
            buckets: Vec::new(),
            shift: 0,
        }
    }
}

impl<T: Copy + PartialEq> Runs<T> {
    pub fn uniform(len: usize, value: T) -> Self {
        Self::from_ends([(len, value)])
    }

    /// From the end and the value of each stretch, in order. Empty ones are dropped, and equal neighbours joined.
    fn from_ends(stretches: impl IntoIterator<Item = (usize, T)>) -> Self {
        let mut runs = Self::default();
        for (end, value) in stretches {
            if end <= runs.len() {
                continue;
            }
            if runs.values.last() == Some(&value) {
                runs.ends.pop();
            } else {
                runs.values.push(value);
            }
            runs.ends.push(end);
        }
        runs.ends.shrink_to_fit();
        runs.values.shrink_to_fit();
        runs.build_index();
        runs
    }

    fn build_index(&mut self) {
        let Some(last) = self.len().checked_sub(1) else {
            return;
        };
        let width = self.len().div_ceil(BUCKETS_PER_RUN * self.ends.len());
        self.shift = width.ilog2();
        let mut run = 0;
        let first_run = |bucket: usize| {
            while self.ends[run] <= last.min(bucket << self.shift) {
                run += 1;
            }
            u32::try_from(run).expect("the runs fit in memory")
        };
        self.buckets = (0..(last >> self.shift) + 2).map(first_run).collect();
    }

    /// A copy with other values in some ranges, which must rise and not overlap.
    pub fn overlaid(&self, changes: impl IntoIterator<Item = (Range<usize>, T)>) -> Self {
        let mut stretches = Vec::new();
        let mut done = 0;
        let kept = |places| self.runs(places).map(|(run, value)| (run.end, value));
        for (range, value) in changes {
            assert!(done <= range.start && range.end <= self.len());
            stretches.extend(kept(done..range.start));
            stretches.push((range.end, value));
            done = range.end;
        }
        Self::from_ends(stretches.into_iter().chain(kept(done..self.len())))
    }

    pub fn len(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    #[inline]
    fn run_at(&self, place: usize) -> usize {
        let bucket = place >> self.shift;
        let first = self.buckets[bucket] as usize;
        if place < self.ends[first] {
            return first;
        }
        let later = &self.ends[first..=self.buckets[bucket + 1] as usize];
        first + later.partition_point(|&end| end <= place)
    }

    /// The longest runs of one value, in order and clipped to a range.
    pub fn runs(&self, places: Range<usize>) -> impl Iterator<Item = (Range<usize>, T)> + Clone {
        let mut start = places.start;
        let end = places.end.min(self.len());
        let mut run = if start < end { self.run_at(start) } else { 0 };
        std::iter::from_fn(move || {
            (start < end).then(|| {
                let found = (start..end.min(self.ends[run]), self.values[run]);
                start = self.ends[run];
                run += 1;
                found
            })
        })
    }

    /// A copy with one value in place of another.
    pub fn replaced(&self, old: T, new: T) -> Self {
        let values = self
            .values
            .iter()
            .map(|&own| if own == old { new } else { own });
        Self::from_ends(self.ends.iter().copied().zip(values))
    }

    /// The number of places in a range whose value passes a test.
    pub fn count(&self, places: Range<usize>, test: impl Fn(T) -> bool) -> usize {
        let passed = self.runs(places).filter(|&(_, value)| test(value));
        passed.map(|(run, _)| run.len()).sum()
    }

    /// The value of each run.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn contains(&self, value: &T) -> bool {
        self.values.contains(value)
    }
}

impl<T: Copy + PartialEq> Index<usize> for Runs<T> {
    type Output = T;

    #[inline]
    fn index(&self, place: usize) -> &T {
        &self.values[self.run_at(place)]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn runs_hold_what_an_array_does(
            stretches in prop::collection::vec((0..40_usize, 0..4_u8), 0..30),
            from in 0..300_usize,
            length in 0..900_usize,
        ) {
            // The value 0 is that of the background.
            let mut array = Vec::new();
            let mut changes = Vec::new();
            for (length, value) in stretches {
                changes.extend((value > 0).then(|| (array.len()..array.len() + length, value)));
                array.resize(array.len() + length, value);
            }
            let runs = Runs::uniform(array.len(), 0).overlaid(changes);
            prop_assert_eq!(runs.len(), array.len());
            prop_assert!((0..array.len()).all(|place| runs[place] == array[place]));

            let mut expected = Vec::new();
            let mut start = from;
            let clipped = array.get(from..array.len().min(from + length)).unwrap_or_default();
            for run in clipped.chunk_by(|a, b| a == b) {
                expected.push((start..start + run.len(), run[0]));
                start += run.len();
            }
            prop_assert_eq!(runs.runs(from..from + length).collect::<Vec<_>>(), expected);
        }
    }
}
