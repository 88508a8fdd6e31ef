//! A few of the places where a support, a load or an absorbing boundary acts, for a drawing of the model.

use crate::Point;

/// With this many places, every other one is dropped.
const MOST_PLACES: usize = 48;

/// Points, each with a vector, evenly spread among all that are offered.
#[derive(Default)]
pub struct Markers {
    pub places: Vec<(Point, Point)>,
    offered: usize,
    halvings: u32,
}

impl Markers {
    pub fn offer(&mut self, x: Point, vector: Point) {
        if self.offered.trailing_zeros() >= self.halvings {
            self.places.push((x, vector));
        }
        self.offered += 1;
        if self.places.len() == MOST_PLACES {
            self.places = self.places.iter().step_by(2).copied().collect();
            self.halvings += 1;
        }
    }
}
