//! The direction of a shape's surface near a point. Unlike a gradient, it jumps at a sharp edge on both of its sides.

use super::shape::{copies, sides};
use super::surface::Form;
use super::vectors::{left_of, perpendicular, segment_distance};
use super::{Bounds, Shape, Voxels};
use crate::Point;

/// The normal of a voxel image is averaged over this many voxels each way, with a Gaussian of this deviation. That
/// evens out the steps of a two-valued image to some degrees.
const SMOOTHING_REACH: i32 = 3;
const SMOOTHING_DEVIATION: f64 = 1.2;

/// An edge of an image is where that normal turns by over 35° between points this many voxels to either side. So is
/// a curve whose radius is under five voxels.
const EDGE_REACH: f64 = 1.5;
const EDGE_COSINE: f64 = 0.82;

/// A formula's differences are taken over this share of their usual step, so that they do not round its kinks.
const SHORTER_STEP: f64 = 1e-4;

#[derive(Clone, Copy)]
pub struct Facing {
    /// The level set, with the sign of the whole shape.
    pub value: f64,
    /// A unit vector, which may point in or out.
    pub normal: Point,
    /// Whether the point is by an edge that a voxel image has blurred.
    pub is_by_edge: bool,
}

impl Facing {
    fn sharp(value: f64, normal: Point) -> Self {
        Self {
            value,
            normal,
            is_by_edge: false,
        }
    }

    fn negated(self) -> Self {
        Self {
            value: -self.value,
            ..self
        }
    }
}

fn greatest(all: impl Iterator<Item = Facing>) -> Facing {
    let found = all.max_by(|a, b| a.value.total_cmp(&b.value));
    found.unwrap_or(Facing::sharp(f64::NEG_INFINITY, Point::zeros()))
}

fn least(all: impl Iterator<Item = Facing>) -> Facing {
    greatest(all.map(Facing::negated)).negated()
}

impl Shape {
    /// The smooth surface that decides the level set at a point. `size` is a length over which it is smooth.
    pub fn facing(&self, x: &Point, size: f64) -> Facing {
        let facing = |shape: &Shape| shape.facing(x, size);
        match self {
            Self::Union(shapes) => least(shapes.iter().map(facing)),
            Self::Intersection(shapes) => greatest(shapes.iter().map(facing)),
            Self::Difference(shapes) => {
                let removed = least(shapes[1..].iter().map(facing));
                greatest([facing(&shapes[0]), removed.negated()].into_iter())
            }
            Self::Array { shape, step, count } => {
                let near = Bounds {
                    min: x - step.abs(),
                    max: x + step.abs(),
                };
                least(
                    copies(shape, *step, *count, &near)
                        .map(|shift| shape.facing(&(x - shift), size)),
                )
            }
            Self::Polygon { points } => {
                let side = |(from, to): (&Point, &Point)| {
                    let along = (to - from).try_normalize(0.0)?;
                    Some(Facing::sharp(
                        segment_distance(from, to, x),
                        left_of(&along),
                    ))
                };
                Facing::sharp(self.value(x), least(sides(points).filter_map(side)).normal)
            }
            Self::Stl(polyhedron) => Facing::sharp(self.value(x), polyhedron.facet_normal(x)),
            _ => greatest(self.surfaces().iter().map(|surface| match surface.form {
                Form::Voxels(voxels) => of_image(voxels, x),
                _ => Facing::sharp(surface.value(x), surface.distance(x, SHORTER_STEP * size).1),
            })),
        }
    }
}

fn of_image(voxels: &Voxels, x: &Point) -> Facing {
    let normal = smoothed_normal(voxels, x);
    let across = perpendicular(&normal);
    let turns = |tangent: Point| {
        let offset = EDGE_REACH * tangent.component_mul(&voxels.spacing());
        let before = smoothed_normal(voxels, &(x - offset));
        before.dot(&smoothed_normal(voxels, &(x + offset))) < EDGE_COSINE
    };
    Facing {
        value: voxels.value(x),
        normal,
        is_by_edge: turns(across) || turns(normal.cross(&across)),
    }
}

fn smoothed_normal(voxels: &Voxels, x: &Point) -> Point {
    let spacing = voxels.spacing();
    let steps = || -SMOOTHING_REACH..=SMOOTHING_REACH;
    let level = voxels.value(x);
    let mut gradient = Point::zeros();
    for k in steps() {
        for j in steps() {
            for i in steps().filter(|i| i * i + j * j + k * k <= SMOOTHING_REACH.pow(2)) {
                let offset = Point::new(i.into(), j.into(), k.into());
                let weight = (-offset.norm_squared() / (2.0 * SMOOTHING_DEVIATION.powi(2))).exp();
                let rise = voxels.value(&(x + offset.component_mul(&spacing))) - level;
                gradient += offset * (weight * rise);
            }
        }
    }
    gradient
        .component_div(&spacing)
        .try_normalize(0.0)
        .unwrap_or(Point::x())
}
