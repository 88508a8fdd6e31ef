//! What a shape holds: the box that holds it in turn, and the points in it or on its surface.

use super::shape::copies;
use super::{Bounds, Shape, Solid, Surface};
use crate::Point;

/// A shape that reaches this far is taken to have no end.
const FAR: f64 = 1e12;

/// The parts along each axis that a box is tested in, and the most times that it is shrunk to those that may hold
/// the shape. Each time takes off three quarters at first.
const PARTS: usize = 8;
const MOST_SHRINKINGS: usize = 60;

/// A point is on a flat surface within this share of its coordinates: files hold seven digits.
const ON_PLANE: f64 = 1e-6;

/// The same for a surface of unknown curvature, and as a share of a known radius. The facets of a cut stray that far.
const ON_CURVED: f64 = 1e-4;
const ON_RADIUS: f64 = 3e-4;

/// The share of a shape's own coordinates that is rounding.
const ROUNDING: f64 = 1e-13;

/// The greatest finite coordinate.
fn magnitude(x: &Point) -> f64 {
    x.iter()
        .filter(|value| value.is_finite())
        .fold(0.0, |most, value| value.abs().max(most))
}

impl Shape {
    /// A finite box that holds the shape, with zeros along the axes that the model lacks. It may be empty.
    pub fn finite_bounds(&self, dim: usize) -> Option<Bounds> {
        let far = Point::from_fn(|axis, _| if axis < dim { FAR } else { 0.0 });
        let mut bounds = self.bounds().intersection(&(-far, far).into());
        for _ in 0..MOST_SHRINKINGS {
            let smaller = self.shrunk(&bounds, dim);
            if smaller == bounds || smaller == Bounds::EMPTY {
                bounds = smaller;
                break;
            }
            bounds = smaller;
        }
        let is_finite = bounds.min.min() > -FAR && bounds.max.max() < FAR;
        is_finite.then_some(bounds)
    }

    /// The box of those parts of a box that the shape may reach into.
    fn shrunk(&self, bounds: &Bounds, dim: usize) -> Bounds {
        let mut held = Bounds::EMPTY;
        if (0..dim).any(|axis| bounds.min[axis] >= bounds.max[axis]) {
            return held;
        }
        let line = |axis: usize, index: usize| match index {
            PARTS => bounds.max[axis],
            _ => {
                bounds.min[axis]
                    + (bounds.max[axis] - bounds.min[axis]) * index as f64 / PARTS as f64
            }
        };
        for number in 0..PARTS.pow(dim as u32) {
            let index = |axis: usize| number / PARTS.pow(axis as u32) % PARTS;
            let part = Bounds {
                min: Point::from_fn(|axis, _| line(axis, index(axis))),
                max: Point::from_fn(|axis, _| line(axis, index(axis) + 1)),
            };
            if !matches!(
                Solid::of(self, Point::zeros(), &part, &mut Vec::new()),
                Solid::Nothing
            ) {
                held = held.union(&part);
            }
        }
        held
    }

    /// Whether a point is in the shape, or on its surface as nearly as a cut or a file can put it there.
    pub fn encloses(&self, x: &Point) -> bool {
        self.holds_with_margin(x, 1.0)
    }

    /// With a `side` of 1 the surface counts as inside, and with −1 as outside.
    fn holds_with_margin(&self, x: &Point, side: f64) -> bool {
        let holds = |shape: &Shape| shape.holds_with_margin(x, side);
        match self {
            Self::Union(shapes) => shapes.iter().any(holds),
            Self::Intersection(shapes) => shapes.iter().all(holds),
            Self::Difference(shapes) => {
                holds(&shapes[0])
                    && !shapes[1..]
                        .iter()
                        .any(|shape| shape.holds_with_margin(x, -side))
            }
            Self::Array { shape, step, count } => {
                let near = Bounds {
                    min: x - step.abs(),
                    max: x + step.abs(),
                };
                copies(shape, *step, *count, &near)
                    .any(|shift| shape.holds_with_margin(&(x - shift), side))
            }
            Self::Polygon { points } => {
                let rounding = ROUNDING * points.iter().map(magnitude).fold(0.0, f64::max);
                self.value(x) <= side * (ON_PLANE * self.scale_at(x) + rounding)
            }
            _ => {
                let scale = self.scale_at(x);
                let is_behind = |surface: &Surface| {
                    surface.distance(x, scale).0 <= side * margin(surface, scale)
                };
                self.surfaces().iter().all(is_behind)
            }
        }
    }

    /// The length that a point's error goes with: its coordinates, unless the shape is small and far from the origin.
    fn scale_at(&self, x: &Point) -> f64 {
        let bounds = self.bounds();
        let sides = bounds.max - bounds.min;
        let longest = if sides.x.is_finite() {
            magnitude(&sides)
        } else {
            f64::INFINITY
        };
        x.amax().min(longest)
    }
}

fn margin(surface: &Surface, scale: f64) -> f64 {
    let share = if surface.is_metric() {
        ON_PLANE
    } else {
        ON_CURVED
    };
    let of_radius = surface.radius().map_or(0.0, |radius| ON_RADIUS * radius);
    share * scale + of_radius + surface.slack() + ROUNDING * magnitude(&surface.origin)
}
