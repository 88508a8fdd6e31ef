//! Directions and segments.

use crate::Point;

/// A unit vector at right angles to another.
pub fn perpendicular(to: &Point) -> Point {
    to.cross(&Point::ith(to.iamin(), 1.0)).normalize()
}

/// A vector of the plane, turned a quarter anticlockwise.
pub fn left_of(along: &Point) -> Point {
    Point::new(-along.y, along.x, 0.0)
}

/// How far along a segment, from 0 to 1, its nearest point to `x` lies.
pub fn nearest_on_segment(from: &Point, to: &Point, x: &Point) -> f64 {
    let along = to - from;
    let length_squared = along.norm_squared().max(f64::MIN_POSITIVE);
    ((x - from).dot(&along) / length_squared).clamp(0.0, 1.0)
}

pub fn segment_distance(from: &Point, to: &Point, x: &Point) -> f64 {
    (from.lerp(to, nearest_on_segment(from, to, x)) - x).norm()
}
