//! The points of a polygon or a polyline, which must not cross itself.

use crate::scenario::syntax::Entry;
use crate::{Point, Result};

/// Every pair of sides is tested, so this bounds the time.
const MAX_POINTS: usize = 20_000;

#[derive(Clone, Copy)]
struct Side {
    from: Point,
    to: Point,
}

impl Side {
    fn vector(&self) -> Point {
        self.to - self.from
    }

    /// Positive if a point lies to the left.
    fn orientation(&self, point: Point) -> f64 {
        self.vector().xy().perp(&(point - self.from).xy())
    }

    /// Whether the other's ends are not both to the left, or both to the right.
    fn separates(&self, other: &Self) -> bool {
        self.orientation(other.from) * self.orientation(other.to) <= 0.0
    }

    fn meets(&self, other: &Self) -> bool {
        let least = self.from.inf(&self.to).sup(&other.from.inf(&other.to));
        let greatest = self.from.sup(&self.to).inf(&other.from.sup(&other.to));
        let boxes_overlap = least.x <= greatest.x && least.y <= greatest.y;
        boxes_overlap && self.separates(other) && other.separates(self)
    }

    /// Whether a neighbour runs back along this side.
    fn doubles_back(&self, neighbour: &Self) -> bool {
        let is_parallel = self.orientation(self.from + neighbour.to - neighbour.from) == 0.0;
        is_parallel && self.vector().dot(&neighbour.vector()) < 0.0
    }
}

/// The corners, without repeats.
pub fn outline(entry: &Entry, closed: bool) -> Result<Vec<Point>> {
    let mut points = entry.list(|point| point.point(2))?;
    points.dedup();
    if closed && points.first() == points.last() {
        points.pop();
    }
    let least = if closed { 3 } else { 2 };
    entry.require(
        points.len() >= least,
        format!("needs at least {least} different points"),
    )?;
    entry.require(
        points.len() <= MAX_POINTS,
        format!("has more than the limit of {MAX_POINTS} points"),
    )?;
    if let Some([i, j]) = crossing_sides(&points, closed) {
        let error = entry.error(format!(
            "the outline crosses itself: its sides {i} and {j} meet"
        ));
        return Err(error.help("list the points in order along it"));
    }
    Ok(points)
}

fn crossing_sides(points: &[Point], closed: bool) -> Option<[usize; 2]> {
    let count = if closed {
        points.len()
    } else {
        points.len() - 1
    };
    let side = |i: usize| Side {
        from: points[i],
        to: points[(i + 1) % points.len()],
    };
    for i in 0..count {
        let a = side(i);
        for j in i + 1..count {
            let b = side(j);
            let closes_the_loop = i == 0 && j + 1 == count && b.to == a.from;
            let are_neighbours = j == i + 1 || closes_the_loop;
            let cross = if are_neighbours {
                a.doubles_back(&b)
            } else {
                a.meets(&b)
            };
            if cross {
                return Some([i, j]);
            }
        }
    }
    None
}
