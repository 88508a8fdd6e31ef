//! A crack in the plane that grows at its ends, and the place where it runs into something.

use serde::{Deserialize, Serialize};

use super::packing::point;
use crate::Point;
use crate::geometry::{CrackShape, left_of, nearest_on_segment};
use crate::model::{Body, Front};

/// A turn below this, in radians, is the noise of K: the last segment is lengthened instead.
const LEAST_TURN: f64 = 1e-3;

/// The steps in each element's length at which a ray looks for the end of the material, and the halvings that find it.
const PROBES: f64 = 8.0;
const BISECTIONS: usize = 30;

/// How far a crack goes past what it ends on, in elements, so that rounding leaves no ligament.
const OVERSHOOT: f64 = 0.005;

/// A tip that passes within so many elements of another crack's end joins it: the mesh cannot keep them apart.
const JOINING: f64 = 0.5;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Vertex {
    #[serde(with = "point")]
    at: Point,
    /// The length along the path. It stays with a vertex, so it is negative before the first one that was given.
    arc: f64,
}

/// Its ends are numbered 0 and 1.
#[derive(Clone, Serialize, Deserialize)]
pub struct Path(Vec<Vertex>);

/// The way in which the arc length goes, ahead of an end.
pub fn sense(end: usize) -> f64 {
    if end == 0 { -1.0 } else { 1.0 }
}

fn polyline(vertices: &[Vertex]) -> CrackShape {
    let points = vertices.iter().map(|vertex| vertex.at).collect();
    CrackShape::Polyline { points }
}

/// Tells the sides of a crack behind a tip.
pub struct Sides {
    shape: CrackShape,
    sense: f64,
    /// The tip, e₂, and the furthest that the crack strays along that.
    origin: Point,
    left: Point,
    bend: f64,
}

impl Sides {
    /// As the tip sees it.
    pub fn is_left(&self, x: &Point) -> bool {
        let height = (x - self.origin).dot(&self.left);
        if height.abs() > self.bend {
            height > 0.0
        } else {
            self.sense * self.shape.levels(x).0 > 0.0
        }
    }
}

impl Path {
    /// `None` for any shape but a polyline.
    pub fn new(shape: &CrackShape) -> Option<Self> {
        let CrackShape::Polyline { points } = shape else {
            return None;
        };
        let mut last = Vertex {
            at: points[0],
            arc: 0.0,
        };
        let vertex = |&at: &Point| {
            let arc = last.arc + (at - last.at).norm();
            last = Vertex { at, arc };
            last
        };
        Some(Self(points.iter().map(vertex).collect()))
    }

    pub fn shape(&self) -> CrackShape {
        polyline(&self.0)
    }

    /// The sides of the stretch from one arc length to that of a tip, which goes `ahead` towards an end.
    pub fn sides(&self, end: usize, [behind, tip]: [f64; 2], ahead: Point) -> Sides {
        let vertices =
            &self.0[self.segment_at(behind.min(tip))..self.segment_at(behind.max(tip)) + 2];
        let origin = self.at(tip);
        let left = left_of(&ahead);
        let heights = vertices
            .iter()
            .map(|vertex| (vertex.at - origin).dot(&left).abs());
        Sides {
            shape: polyline(vertices),
            sense: sense(end),
            origin,
            left,
            bend: heights.fold(0.0, f64::max),
        }
    }

    fn segment_at(&self, arc: f64) -> usize {
        let next = self.0.partition_point(|vertex| vertex.arc <= arc);
        next.clamp(1, self.0.len() - 1) - 1
    }

    /// The vertex at an end, and the one before it.
    fn last_two(&self, end: usize) -> [usize; 2] {
        let last = self.0.len() - 1;
        if end == 0 { [0, 1] } else { [last, last - 1] }
    }

    pub fn end(&self, end: usize) -> Point {
        self.0[self.last_two(end)[0]].at
    }

    pub fn end_arc(&self, end: usize) -> f64 {
        self.0[self.last_two(end)[0]].arc
    }

    /// The last segment, towards the end.
    pub fn last_segment(&self, end: usize) -> Point {
        let [last, before] = self.last_two(end);
        self.0[last].at - self.0[before].at
    }

    /// The end that a front is at.
    pub fn end_of(&self, front: &Front) -> usize {
        usize::from(front.tips[0].along().z > 0.0)
    }

    /// The point at an arc length; past an end, on the line of the last segment.
    pub fn at(&self, arc: f64) -> Point {
        let segment = self.segment_at(arc);
        let [from, to] = [self.0[segment], self.0[segment + 1]];
        from.at.lerp(&to.at, (arc - from.arc) / (to.arc - from.arc))
    }

    /// The arc length of the nearest point.
    pub fn arc_of(&self, x: &Point) -> f64 {
        let foot = |[from, to]: &[Vertex; 2]| {
            let share = nearest_on_segment(&from.at, &to.at, x);
            let distance = (from.at.lerp(&to.at, share) - x).norm_squared();
            (distance, from.arc + share * (to.arc - from.arc))
        };
        let feet = self.0.array_windows().map(foot);
        feet.min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0.0, |(_, arc)| arc)
    }

    /// A direction, unless it is too near that of an end to be told from it.
    pub fn heading(&self, end: usize, wanted: &Point) -> Point {
        let ahead = self.last_segment(end).normalize();
        if ahead.angle(wanted) < LEAST_TURN {
            ahead
        } else {
            wanted.normalize()
        }
    }

    /// Goes on from an end to a point.
    pub fn extend(&mut self, end: usize, to: Point) {
        let [last, _] = self.last_two(end);
        let step = to - self.0[last].at;
        let vertex = Vertex {
            at: to,
            arc: self.0[last].arc + sense(end) * step.norm(),
        };
        if self.last_segment(end).angle(&step) < LEAST_TURN / 2.0 {
            self.0[last] = vertex;
        } else {
            self.0.insert(last + end, vertex);
        }
    }

    /// Takes an end back to an arc length.
    pub fn shorten(&mut self, end: usize, arc: f64) {
        while let [last, before] = self.last_two(end)
            && sense(end) * (self.0[before].arc - arc) >= 0.0
        {
            self.0.remove(last);
        }
        let [last, _] = self.last_two(end);
        let at = self.at(arc);
        self.0[last] = Vertex { at, arc };
    }
}

/// The way ahead of a tip.
pub struct Ray {
    pub crack: usize,
    pub from: Point,
    /// A unit vector.
    pub direction: Point,
    pub length: f64,
    /// Of an element.
    pub size: f64,
}

impl Ray {
    pub fn at(&self, distance: f64) -> Point {
        self.from + self.direction * distance
    }

    /// Where a crack along it would end: just past the boundary, a void or a crack. `None` if it meets none.
    pub fn exit(&self, body: &Body, cracks: &[Option<CrackShape>]) -> Option<Point> {
        let mut stops = Vec::new();
        stops.extend(self.first_where(|x| !body.is_material(x)));
        for (crack, shape) in cracks.iter().enumerate() {
            match shape {
                Some(CrackShape::Polyline { points }) => {
                    stops.extend(
                        points
                            .array_windows()
                            .filter_map(|ends| self.crossing(ends)),
                    );
                    let ends = [points[0], points[points.len() - 1]];
                    let is_joined = |x: &Point| crack != self.crack && self.passes(x);
                    stops.extend(ends.into_iter().filter(is_joined));
                }
                Some(shape) => {
                    let side = shape.levels(&self.from).0;
                    let beyond = self.first_where(|x| shape.levels(x).0 * side <= 0.0);
                    stops.extend(beyond.filter(|x| shape.levels(x).1 < 0.0));
                }
                None => {}
            }
        }
        let distance = |x: &Point| (x - self.from).norm();
        let stop = stops
            .into_iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let overshoot = OVERSHOOT * self.size;
        if distance(&stop) < JOINING * OVERSHOOT * self.size || self.is_behind(&stop) {
            return Some(self.at(overshoot));
        }
        Some(stop + (stop - self.from).normalize() * overshoot)
    }

    fn is_behind(&self, x: &Point) -> bool {
        (x - self.from).dot(&self.direction) < 0.0
    }

    /// Whether it passes close by a point. One that has just overshot the tip counts too.
    fn passes(&self, x: &Point) -> bool {
        let offset = x - self.from;
        let along = offset.dot(&self.direction);
        let is_abreast = (0.0..=self.length).contains(&along);
        let is_close = offset.dot(&left_of(&self.direction)).abs() < JOINING * self.size;
        (is_abreast && is_close) || offset.norm() < 2.0 * OVERSHOOT * self.size
    }

    /// Where it crosses a segment that does not end at the tip.
    fn crossing(&self, ends: &[Point; 2]) -> Option<Point> {
        let across = left_of(&self.direction);
        let [first, second] = ends.map(|x| (x - self.from).dot(&across));
        let is_own = |x: &Point| (x - self.from).norm() < JOINING * OVERSHOOT * self.size;
        if first * second > 0.0 || first == second || ends.iter().any(is_own) {
            return None;
        }
        let x = ends[0].lerp(&ends[1], first / (first - second));
        let along = (x - self.from).dot(&self.direction);
        (0.0..=self.length).contains(&along).then_some(x)
    }

    /// The first of its points that passes a test.
    fn first_where(&self, test: impl Fn(&Point) -> bool) -> Option<Point> {
        let count = (PROBES * self.length / self.size).ceil().max(1.0);
        let step = self.length / count;
        let mut distances = (1..=count as usize).map(|index| index as f64 * step);
        let mut far = distances.find(|&distance| test(&self.at(distance)))?;
        let mut near = far - step;
        for _ in 0..BISECTIONS {
            let middle = near.midpoint(far);
            if test(&self.at(middle)) {
                far = middle;
            } else {
                near = middle;
            }
        }
        Some(self.at(far))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::util::testing::seeded;

    #[test]
    fn an_end_goes_back_over_its_turns() {
        let points = vec![Point::zeros(), Point::x()];
        let mut path = Path::new(&CrackShape::Polyline { points }).unwrap();
        path.extend(1, Point::new(1.5, 0.5, 0.0));
        path.shorten(1, 1.0);
        assert_eq!(path.last_segment(1), Point::x());
    }

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn a_point_keeps_its_arc_length_as_both_ends_grow(
            steps in prop::collection::vec((0..2_usize, -0.2..0.2_f64, 0.1..1.0), 1..12),
        ) {
            let points = vec![Point::zeros(), Point::x()];
            let mut path = Path::new(&CrackShape::Polyline { points }).unwrap();
            let mut arcs = [0.0, 1.0];
            let mut passed = Vec::new();
            for (end, angle, length) in steps {
                let to = path.end(end) + Point::new(sense(end) * angle.cos(), angle.sin(), 0.0) * length;
                path.extend(end, to);
                arcs[end] += sense(end) * length;
                passed.push((to, arcs[end]));
            }
            for (x, arc) in passed {
                prop_assert!((path.arc_of(&x) - arc).abs() < 1e-6 && (path.at(arc) - x).norm() < 1e-3);
            }
        }
    }
}
