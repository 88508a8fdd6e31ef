//! A few of the places where a support, a load or an absorbing boundary acts, for a drawing of the model.

use crate::Point;

/// The most places that are drawn, and the most that they are chosen from.
const MOST_PLACES: usize = 48;
const MOST_CANDIDATES: usize = 512;

/// 2⁶⁴ over the golden ratio. Its multiples spread evenly, and fall in with no period of a grid.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// Points, each with a vector, evenly spread among all that are offered.
#[derive(Default)]
pub struct Markers {
    /// Each with the lot that it drew. Only lots below 2⁶⁴ / 2^`halvings` are kept.
    candidates: Vec<(u64, Point, Point)>,
    offered: u64,
    halvings: u32,
}

impl Markers {
    pub fn offer(&mut self, x: Point, vector: Point) {
        let lot = self.offered.wrapping_mul(GOLDEN);
        self.offered += 1;
        if lot.leading_zeros() >= self.halvings {
            self.candidates.push((lot, x, vector));
        }
        if self.candidates.len() == MOST_CANDIDATES {
            self.halvings += 1;
            self.candidates
                .retain(|(lot, ..)| lot.leading_zeros() >= self.halvings);
        }
    }

    /// Each is the candidate that is farthest from those before it.
    pub fn places(self) -> Vec<(Point, Point)> {
        let mut distances = vec![f64::INFINITY; self.candidates.len()];
        let mut places = Vec::new();
        while places.len() < MOST_PLACES.min(self.candidates.len()) {
            let farthest =
                (0..distances.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b]));
            let (_, x, vector) = self.candidates[farthest.unwrap_or(0)];
            for (distance, (_, other, _)) in distances.iter_mut().zip(&self.candidates) {
                *distance = distance.min((other - x).norm());
            }
            places.push((x, vector));
        }
        places
    }
}
