//! Boxes aligned with the axes.

use crate::Point;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self::cube(f64::INFINITY, f64::NEG_INFINITY);
    pub const EVERYTHING: Self = Self::cube(f64::NEG_INFINITY, f64::INFINITY);

    const fn cube(min: f64, max: f64) -> Self {
        Self {
            min: Point::new(min, min, min),
            max: Point::new(max, max, max),
        }
    }

    #[inline]
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let mut all = Self::EMPTY;
        for x in points {
            all = all.union(&Self { min: x, max: x });
        }
        all
    }

    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        Self {
            min: self.min.inf(&other.min),
            max: self.max.sup(&other.max),
        }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            min: self.min.sup(&other.min),
            max: self.max.inf(&other.max),
        }
    }

    #[inline]
    pub fn grown(&self, margin: f64) -> Self {
        Self {
            min: self.min.add_scalar(-margin),
            max: self.max.add_scalar(margin),
        }
    }

    #[inline]
    pub fn shifted(&self, shift: &Point) -> Self {
        Self {
            min: self.min + shift,
            max: self.max + shift,
        }
    }

    #[inline]
    pub fn center(&self) -> Point {
        (self.min + self.max) / 2.0
    }

    /// Half of each side.
    #[inline]
    pub fn half(&self) -> Point {
        (self.max - self.min) / 2.0
    }

    /// Whether two boxes overlap or touch.
    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        self.min <= other.max && other.min <= self.max
    }

    /// Whether it holds another box, which does not touch its faces.
    #[inline]
    pub fn surrounds(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.min[axis] < other.min[axis] && other.max[axis] < self.max[axis])
    }

    /// The distance to a point; zero inside.
    pub fn distance(&self, x: &Point) -> f64 {
        self.distance_squared(x).sqrt()
    }

    #[inline]
    pub fn distance_squared(&self, x: &Point) -> f64 {
        // A plain comparison is one instruction, which `f64::max` is not.
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        let outside = |axis: usize| {
            greater(
                greater(self.min[axis] - x[axis], x[axis] - self.max[axis]),
                0.0,
            )
        };
        Point::new(outside(0), outside(1), outside(2)).norm_squared()
    }
}

impl From<(Point, Point)> for Bounds {
    fn from((min, max): (Point, Point)) -> Self {
        Self { min, max }
    }
}
