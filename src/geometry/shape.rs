//! The shapes of bodies and voids.

use std::sync::Arc;

use super::{Polyhedron, Voxels};
use crate::Point;
use crate::formula::Formula;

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
