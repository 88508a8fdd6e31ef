//! The convex hull of a few points, as polygons and as tetrahedra.

use crate::Point;

/// The most points. Every three of them are tried as a face.
pub const MOST_POINTS: usize = 24;

/// A point within this share of the size of a plane lies in it.
const IN_PLANE: f64 = 1e-7;

/// Three points whose triangle has less than this share of the size squared give no plane.
const IN_LINE: f64 = 1e-9;

pub struct Face {
    /// Anticlockwise from outside, from the least on.
    pub points: Vec<usize>,
    pub normal: Point,
}

impl Face {
    /// A fan from its least point, which a neighbour with the same face draws alike.
    pub fn triangles(&self) -> impl Iterator<Item = [usize; 3]> {
        let others = self.points[1..].windows(2);
        others.map(|pair| [self.points[0], pair[0], pair[1]])
    }
}

/// `None` if the points lie in one plane.
pub fn faces(points: &[Point], size: f64) -> Option<Vec<Face>> {
    let mut faces: Vec<Face> = Vec::new();
    for c in 2..points.len() {
        for b in 1..c {
            for a in 0..b {
                let is_known =
                    |face: &Face| [a, b, c].iter().all(|point| face.points.contains(point));
                let area = (points[b] - points[a]).cross(&(points[c] - points[a]));
                if area.norm() < IN_LINE * size * size || faces.iter().any(is_known) {
                    continue;
                }
                let normal = area.normalize();
                let height = |point: usize| normal.dot(&(points[point] - points[a])) / size;
                let is_below = (0..points.len()).any(|point| height(point) < -IN_PLANE);
                let is_above = (0..points.len()).any(|point| height(point) > IN_PLANE);
                let outward = match (is_below, is_above) {
                    (true, true) => continue,
                    (false, false) => return None,
                    (true, false) => normal,
                    (false, true) => -normal,
                };
                let within = (0..points.len()).filter(|&point| height(point).abs() <= IN_PLANE);
                faces.push(in_order(points, within.collect(), outward));
            }
        }
    }
    (faces.len() >= 4).then_some(faces)
}

fn in_order(points: &[Point], mut members: Vec<usize>, normal: Point) -> Face {
    let center = members.iter().map(|&point| points[point]).sum::<Point>() / members.len() as f64;
    let first = points[members[0]] - center;
    let angle = |point: usize| {
        let offset = points[point] - center;
        let angle = first.cross(&offset).dot(&normal).atan2(first.dot(&offset));
        angle.rem_euclid(std::f64::consts::TAU)
    };
    members[1..].sort_by(|&a, &b| angle(a).total_cmp(&angle(b)));
    Face {
        points: members,
        normal,
    }
}

/// Cones from the first point over the faces that lack it.
pub fn tetrahedra(faces: &[Face]) -> impl Iterator<Item = [usize; 4]> {
    let opposite = faces.iter().filter(|face| !face.points.contains(&0));
    opposite
        .flat_map(Face::triangles)
        .map(|[a, b, c]| [0, a, b, c])
}

pub fn volume([a, b, c, d]: [Point; 4]) -> f64 {
    (b - a).dot(&(c - a).cross(&(d - a))) / 6.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::ElementKind;

    #[test]
    fn a_cube_with_a_corner_cut_off_has_seven_faces_and_its_volume() {
        let mut points: Vec<Point> = (1..8).map(|node| ElementKind::Hex8.node(node)).collect();
        points.extend((0..3).map(|axis| Point::ith(axis, 0.5)));
        let found = faces(&points, 1.0).unwrap();
        let volumes: Vec<f64> = tetrahedra(&found)
            .map(|corners| volume(corners.map(|point| points[point])))
            .collect();
        assert_eq!(found.len(), 7);
        assert!(volumes.iter().all(|&volume| volume > 0.0));
        assert!((volumes.iter().sum::<f64>() - 47.0 / 48.0).abs() < 1e-14);
        assert!(faces(&points[3..7], 1.0).is_none());
    }
}
