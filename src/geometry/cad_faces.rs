//! Which face of a CAD model a point of its surface lies on.

use std::ops::Range;

use super::bounds::Bounds;
use super::vectors::segment_distance;
use crate::Point;

/// The most triangles in a box that is not divided.
const LEAF: usize = 8;

/// By an edge, the normal tells the faces apart: one at right angles counts as this share of the reach farther away.
const TURNED_AWAY: f64 = 0.5;

#[derive(Debug)]
pub struct CadTriangle {
    pub corners: [Point; 3],
    /// From 1.
    pub face: usize,
}

/// A tree of boxes. The halves of box n are 2n + 1 and 2n + 2, and halve its triangles.
#[derive(Debug)]
pub struct CadFaces {
    triangles: Vec<CadTriangle>,
    boxes: Vec<Bounds>,
    /// The area and the centroid of each face, from the first on.
    pub measures: Vec<(f64, Point)>,
}

impl CadTriangle {
    fn area_vector(&self) -> Point {
        let [a, b, c] = self.corners;
        (b - a).cross(&(c - a)) / 2.0
    }

    fn center(&self) -> Point {
        self.corners.iter().sum::<Point>() / 3.0
    }

    fn distance(&self, x: &Point, normal: &Point) -> f64 {
        let sides = [[0, 1], [1, 2], [2, 0]].map(|ends| ends.map(|end| &self.corners[end]));
        if sides
            .iter()
            .all(|&[from, to]| (to - from).cross(&(x - from)).dot(normal) > 0.0)
        {
            return normal.dot(&(x - self.corners[0])).abs();
        }
        sides
            .iter()
            .map(|&[from, to]| segment_distance(from, to, x))
            .fold(f64::INFINITY, f64::min)
    }
}

fn halves(range: &Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start.midpoint(range.end);
    [range.start..middle, middle..range.end]
}

impl CadFaces {
    pub fn new(triangles: Vec<CadTriangle>) -> Self {
        let count = triangles
            .iter()
            .map(|triangle| triangle.face)
            .max()
            .unwrap_or(0);
        let mut measures = vec![(0.0, Point::zeros()); count];
        for triangle in &triangles {
            let (area, center) = &mut measures[triangle.face.max(1) - 1];
            let own = triangle.area_vector().norm();
            *area += own;
            *center += (triangle.center() - *center) * (own / area.max(f64::MIN_POSITIVE));
        }
        let boxes = vec![Bounds::EMPTY; 2 * triangles.len().div_ceil(LEAF).next_power_of_two()];
        let mut faces = Self {
            triangles,
            boxes,
            measures,
        };
        faces.divide(0, 0..faces.triangles.len());
        faces
    }

    fn divide(&mut self, node: usize, range: Range<usize>) {
        let triangles = &mut self.triangles[range.clone()];
        self.boxes[node] = Bounds::of(triangles.iter().flat_map(|triangle| triangle.corners));
        if triangles.len() > LEAF {
            let axis = Bounds::of(triangles.iter().map(CadTriangle::center))
                .half()
                .imax();
            triangles.select_nth_unstable_by(range.len() / 2, |a, b| {
                a.center()[axis].total_cmp(&b.center()[axis])
            });
            for (child, half) in (2 * node + 1..).zip(halves(&range)) {
                self.divide(child, half);
            }
        }
    }

    /// The face at a point where the surface has this normal; `None` if none is within reach.
    pub fn face_at(&self, x: &Point, normal: &Point, reach: f64) -> Option<usize> {
        let mut least = reach;
        let mut found = None;
        let mut pending = vec![(0, 0..self.triangles.len())];
        while let Some((node, range)) = pending.pop() {
            if self.boxes[node].distance(x) > least {
                continue;
            }
            if range.len() > LEAF {
                pending.extend((2 * node + 1..).zip(halves(&range)));
                continue;
            }
            for triangle in &self.triangles[range] {
                let own = triangle
                    .area_vector()
                    .try_normalize(0.0)
                    .unwrap_or_default();
                let distance = triangle.distance(x, &own)
                    + TURNED_AWAY * reach * (1.0 - own.dot(normal).abs());
                if distance < least {
                    least = distance;
                    found = Some(triangle.face);
                }
            }
        }
        found
    }
}
