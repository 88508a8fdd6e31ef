//! The shapes of bodies and voids.

use std::ops::Range;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::surface::{Form, LEAST_RELATIVE_STEP, Surface, differentiate, first_order};
use super::vectors::{perpendicular, segment_distance};
use super::{Bounds, CadFaces, Polyhedron, Voxels};
use crate::Point;
use crate::formula::Formula;

/// The step of a central difference, as a share of a shape's thickness. It is short, since shapes have corners.
const DIFFERENCE_STEP: f64 = 1e-6;

/// A new shape needs its surfaces and its bounds here, and its keys in `scenario/schema.rs` and
/// `scenario/sections/shapes.rs`.
#[derive(Clone, Debug)]
pub enum Shape {
    /// Axes that the model lacks run from −∞ to ∞.
    Box {
        min: Point,
        max: Point,
    },
    /// A sphere, or a circle in 2D.
    Ball {
        center: Point,
        radius: f64,
    },
    /// An ellipsoid, or an ellipse in 2D (its third radius is ∞), turned by `angle` about z.
    Ellipsoid {
        center: Point,
        radii: Point,
        angle: f64,
    },
    Polygon {
        points: Vec<Point>,
    },
    Cylinder {
        from: Point,
        to: Point,
        radius: f64,
    },
    /// `axis` is a unit vector.
    Torus {
        center: Point,
        axis: Point,
        major: f64,
        minor: f64,
    },
    /// `normal` is a unit vector that points out.
    HalfSpace {
        point: Point,
        normal: Point,
    },
    LevelSet(Formula),
    Stl(Arc<Polyhedron>),
    Voxels(Arc<Voxels>),
    Union(Vec<Shape>),
    Intersection(Vec<Shape>),
    /// The first shape less all the others.
    Difference(Vec<Shape>),
    Array {
        shape: Box<Shape>,
        step: Point,
        count: [usize; 3],
    },
}

/// The planes of a box's faces.
fn faces<'a>(min: Point, max: Point) -> SmallVec<[Surface<'a>; 7]> {
    let mut planes = SmallVec::new();
    for axis in 0..3 {
        for (at, outward) in [(min[axis], -1.0), (max[axis], 1.0)] {
            if at.is_finite() {
                planes.push(Surface::plane(
                    Point::ith(axis, at),
                    Point::ith(axis, outward),
                ));
            }
        }
    }
    planes
}

/// The sides of a polygon.
pub(super) fn sides(points: &[Point]) -> impl Iterator<Item = (&Point, &Point)> {
    points.iter().zip(points.iter().cycle().skip(1))
}

/// The signed distance to a polygon; a point is inside if a ray from it crosses an odd number of sides.
fn polygon_distance(points: &[Point], x: &Point) -> f64 {
    let mut distance = f64::INFINITY;
    let mut is_inside = false;
    for (a, b) in sides(points) {
        distance = distance.min(segment_distance(a, b, x));
        let spans_the_ray = (a.y > x.y) != (b.y > x.y);
        if spans_the_ray && x.x < a.x + (x.y - a.y) / (b.y - a.y) * (b.x - a.x) {
            is_inside = !is_inside;
        }
    }
    if is_inside { -distance } else { distance }
}

/// The shifts of those copies in an array whose bounds meet a box.
pub(super) fn copies(
    shape: &Shape,
    step: Point,
    count: [usize; 3],
    near: &Bounds,
) -> impl Iterator<Item = Point> + use<> {
    let own = shape.bounds();
    let [along_x, along_y, along_z] =
        [0, 1, 2].map(|axis| copies_along(axis, &own, step[axis], count[axis], near));
    let shift = move |i: usize, j: usize, k: usize| {
        step.component_mul(&Point::new(i as f64, j as f64, k as f64))
    };
    let rows = along_z.flat_map(move |k| along_y.clone().map(move |j| (j, k)));
    rows.flat_map(move |(j, k)| along_x.clone().map(move |i| shift(i, j, k)))
}

/// The numbers, along one axis, of the copies of the box `own` that meet the box `near`.
fn copies_along(axis: usize, own: &Bounds, step: f64, count: usize, near: &Bounds) -> Range<usize> {
    if step == 0.0 {
        return 0..1;
    }
    let a = (near.min[axis] - own.max[axis]) / step;
    let b = (near.max[axis] - own.min[axis]) / step;
    let first = a.min(b).ceil() as usize;
    let end = (a.max(b).floor() + 1.0) as usize;
    first..end.min(count)
}

fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, f64::min)
}

impl Shape {
    /// Whether an image is any part of it.
    pub fn has_voxels(&self) -> bool {
        match self {
            Self::Voxels(_) => true,
            Self::Union(parts) | Self::Intersection(parts) | Self::Difference(parts) => {
                parts.iter().any(Self::has_voxels)
            }
            Self::Array { shape, .. } => shape.has_voxels(),
            _ => false,
        }
    }

    /// The memory that its STL files and scans hold.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Stl(polyhedron) => polyhedron.bytes(),
            Self::Voxels(voxels) => voxels.bytes(),
            Self::Union(parts) | Self::Intersection(parts) | Self::Difference(parts) => {
                parts.iter().map(Self::bytes).sum()
            }
            Self::Array { shape, .. } => shape.bytes(),
            _ => 0,
        }
    }

    /// The faces of each STEP file in it. The copies of an array have none.
    pub fn cad_faces(&self) -> Vec<&CadFaces> {
        match self {
            Self::Stl(polyhedron) => polyhedron.cad_faces.iter().collect(),
            Self::Union(parts) | Self::Intersection(parts) | Self::Difference(parts) => {
                parts.iter().flat_map(Self::cad_faces).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The surfaces whose insides intersect to give a simple shape. Other shapes have none.
    pub(super) fn surfaces(&self) -> SmallVec<[Surface<'_>; 7]> {
        let placed = |form| Surface {
            form,
            origin: Point::zeros(),
        };
        match *self {
            Self::Box { min, max } => faces(min, max),
            Self::Ball { center, radius } => smallvec![Surface::ball(center, radius)],
            Self::Ellipsoid {
                center,
                radii,
                angle,
            } => {
                let (sin, cos) = angle.sin_cos();
                let axes = [
                    Point::new(cos, sin, 0.0),
                    Point::new(-sin, cos, 0.0),
                    Point::z(),
                ];
                smallvec![Surface::quadric(center, axes, radii)]
            }
            Self::Cylinder { from, to, radius } => {
                let axis = (to - from).normalize();
                let across = perpendicular(&axis);
                let radii = Point::new(radius, radius, f64::INFINITY);
                let tube = Surface::quadric(from, [across, axis.cross(&across), axis], radii);
                smallvec![Surface::plane(from, -axis), Surface::plane(to, axis), tube]
            }
            Self::Torus {
                center,
                axis,
                major,
                minor,
            } => {
                smallvec![Surface {
                    form: Form::Torus { axis, major, minor },
                    origin: center
                }]
            }
            Self::HalfSpace { point, normal } => smallvec![Surface::plane(point, normal)],
            Self::LevelSet(ref formula) => smallvec![Surface::formula(formula)],
            Self::Stl(ref polyhedron) => smallvec![placed(Form::Stl(polyhedron))],
            Self::Voxels(ref voxels) => {
                let (min, max) = voxels.bounds();
                let mut surfaces = faces(min, max);
                surfaces.push(placed(Form::Voxels(voxels)));
                surfaces
            }
            Self::Polygon { .. }
            | Self::Union(_)
            | Self::Intersection(_)
            | Self::Difference(_)
            | Self::Array { .. } => SmallVec::new(),
        }
    }

    /// The level set: negative inside, and roughly a distance for analytic shapes.
    pub fn value(&self, x: &Point) -> f64 {
        let value = |shape: &Shape| shape.value(x);
        match self {
            Self::Box { min, max } => (min - x).max().max((x - max).max()),
            Self::Polygon { points } => polygon_distance(points, x),
            Self::Union(shapes) => least(shapes.iter().map(value)),
            Self::Intersection(shapes) => {
                shapes.iter().map(value).fold(f64::NEG_INFINITY, f64::max)
            }
            Self::Difference(shapes) => {
                let removed = least(shapes[1..].iter().map(value));
                value(&shapes[0]).max(-removed)
            }
            Self::Array { shape, step, count } => {
                // Only the copies within a step of the point, or of the array's nearest point, can matter.
                let within = self.bounds();
                let x_within = x.sup(&within.min).inf(&within.max);
                let near = Bounds {
                    min: x_within - step.abs(),
                    max: x_within + step.abs(),
                };
                let shifts = copies(shape, *step, *count, &near);
                least(shifts.map(|shift| shape.value(&(x - shift))))
            }
            _ => {
                let surfaces = self.surfaces();
                let values = surfaces.iter().map(|surface| surface.value(x));
                values.reduce(f64::max).unwrap_or(f64::NEG_INFINITY)
            }
        }
    }

    /// Whether a formula in the shape is not a number at a point.
    pub fn is_undefined(&self, x: &Point) -> bool {
        match self {
            Self::Union(shapes) | Self::Intersection(shapes) | Self::Difference(shapes) => {
                shapes.iter().any(|shape| shape.is_undefined(x))
            }
            Self::Array { shape, .. } => shape.is_undefined(x),
            _ => self.value(x).is_nan(),
        }
    }

    /// The signed distance to first order, and the unit normal that points out.
    pub fn distance(&self, x: &Point) -> (f64, Point) {
        let lengths = [self.thickness(), x.amax()];
        let scale = lengths.into_iter().find(|length| length.is_normal());
        let step = DIFFERENCE_STEP * scale.unwrap_or(1.0) + LEAST_RELATIVE_STEP * x.amax();
        first_order(differentiate(|x| self.value(x), x, step))
    }

    /// A box that holds the shape; it may be infinite.
    pub fn bounds(&self) -> Bounds {
        let around = |center: Point, radius: f64| Bounds::of([center]).grown(radius);
        match self {
            Self::Box { min, max } => (*min, *max).into(),
            Self::Ball { center, radius } => around(*center, *radius),
            Self::Ellipsoid { center, radii, .. } => {
                let half = Point::new(radii.xy().max(), radii.xy().max(), radii.z);
                (center - half, center + half).into()
            }
            Self::Polygon { points } => Bounds::of(points.iter().copied()),
            Self::Cylinder { from, to, radius } => Bounds::of([*from, *to]).grown(*radius),
            Self::Torus {
                center,
                major,
                minor,
                ..
            } => around(*center, major + minor),
            Self::HalfSpace { .. } | Self::LevelSet(_) => Bounds::EVERYTHING,
            Self::Stl(polyhedron) => polyhedron.bounds().into(),
            Self::Voxels(voxels) => voxels.bounds().into(),
            Self::Union(shapes) => shapes
                .iter()
                .fold(Bounds::EMPTY, |all, shape| all.union(&shape.bounds())),
            Self::Intersection(shapes) => shapes.iter().fold(Bounds::EVERYTHING, |all, shape| {
                all.intersection(&shape.bounds())
            }),
            Self::Difference(shapes) => shapes[0].bounds(),
            Self::Array { shape, step, count } => {
                let first = shape.bounds();
                let steps = Point::from(count.map(|count| count.saturating_sub(1) as f64));
                let last = first.shifted(&step.component_mul(&steps));
                first.union(&last)
            }
        }
    }

    /// The least width of the analytic shapes that this one is made of; infinite if it has none.
    pub fn thickness(&self) -> f64 {
        match self {
            Self::Box { min, max } => (max - min).min(),
            Self::Cylinder { from, to, radius } => (to - from).norm().min(2.0 * radius),
            Self::Polygon { .. } => 2.0 * self.bounds().half().xy().min(),
            Self::Union(shapes) | Self::Intersection(shapes) | Self::Difference(shapes) => {
                least(shapes.iter().map(Self::thickness))
            }
            Self::Array { shape, .. } => shape.thickness(),
            _ => match self.surfaces().iter().find_map(Surface::radius) {
                Some(radius) => 2.0 * radius,
                None => f64::INFINITY,
            },
        }
    }
}
