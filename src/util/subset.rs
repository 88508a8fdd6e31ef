//! Some of the numbers below a bound, in a size that follows their ranges.

use std::ops::Range;

use rayon::prelude::*;

use super::runs::Runs;

pub struct Subset {
    /// At a member, how many of the numbers below it are not members.
    skipped: Runs<Option<usize>>,
    count: usize,
}

impl Subset {
    /// The ranges must rise, and not overlap.
    pub fn new(bound: usize, ranges: impl IntoIterator<Item = Range<usize>>) -> Self {
        let mut count = 0;
        let with_skipped = |range: Range<usize>| {
            let skipped = range.start - count;
            count += range.len();
            (range, Some(skipped))
        };
        let skipped = Runs::uniform(bound, None).overlaid(ranges.into_iter().map(with_skipped));
        Self { skipped, count }
    }

    pub fn bound(&self) -> usize {
        self.skipped.len()
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The place of a number among the members.
    pub fn place(&self, number: usize) -> Option<usize> {
        if number >= self.bound() {
            return None;
        }
        self.skipped[number].map(|skipped| number - skipped)
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        let runs = self.skipped.runs(0..self.bound());
        runs.filter_map(|(run, skipped)| skipped.and(Some(run)))
    }

    /// The members in rising order, at most `size` at a time.
    pub fn batches(&self, size: usize) -> impl Iterator<Item = Vec<usize>> {
        let mut members = self.ranges().flatten();
        std::iter::repeat_with(move || members.by_ref().take(size).collect::<Vec<_>>())
            .take_while(|batch| !batch.is_empty())
    }
}

/// Adds a range that starts no earlier than the last, and joins the two if they meet.
pub fn push_joined(mut ranges: Vec<Range<usize>>, range: Range<usize>) -> Vec<Range<usize>> {
    match ranges.last_mut() {
        Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
        _ => ranges.push(range),
    }
    ranges
}

/// The parts of some rising ranges that pass a test.
pub fn ranges_where(
    ranges: &[Range<usize>],
    test: impl Fn(usize) -> bool + Sync,
) -> Vec<Range<usize>> {
    let numbers = ranges.par_iter().cloned().flatten();
    numbers
        .filter(|&number| test(number))
        .map(|number| number..number + 1)
        .fold(Vec::new, push_joined)
        .flatten_iter()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_are_placed_in_rising_order() {
        let ranges = ranges_where(&[1..9, 9..12, 20..23], |number| number % 7 != 0);
        let subset = Subset::new(25, ranges);
        assert!(subset.ranges().eq([1..7, 8..12, 20..21, 22..23]));
        let members = subset.batches(5).collect::<Vec<_>>().concat();
        assert_eq!(members.len(), subset.count());
        for number in 0..30 {
            assert_eq!(subset.place(number), members.binary_search(&number).ok());
        }
    }
}
