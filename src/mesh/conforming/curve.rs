//! The smooth curves of which plane shapes and cracks are made.

use std::f64::consts::TAU;

use super::contour::{Window, distance, root};
use crate::geometry::{Bounds, CrackShape, Shape, left_of, nearest_on_segment, segment_distance};
use crate::util::limits::check_memory;
use crate::{Point, Result};

/// The memory of one copy in an array: a few hundred points.
const BYTES_PER_COPY: f64 = 1e4;
/// A root this near to a point of the polyline, as a share of the curve's extent, is that point.
const SAME_POINT: f64 = 1e-9;
/// Newton's method starts on a fine polyline, and doubles its digits in each step.
const NEWTON_STEPS: usize = 4;
/// Two curves that stay within this share of the tolerance of each other coincide, and do not just touch.
const COINCIDENT: f64 = 1e-2;
/// The step, in chords, of the central difference that finds where a gap is least.
const SLOPE_STEP: f64 = 0.01;

/// A shape's level set, moved by an offset.
struct Level {
    shape: Shape,
    offset: Point,
}

/// A straight segment, or a fine polyline along the zero of a level set. Its parameter counts the polyline's chords.
pub struct Curve {
    points: Vec<Point>,
    /// The level set of a curve that is not straight.
    level: Option<Level>,
    /// The length of the longest chord.
    longest: f64,
    min: Point,
    max: Point,
}

impl Curve {
    fn new(points: Vec<Point>, level: Option<Level>) -> Self {
        let Bounds { min, max } = Bounds::of(points.iter().copied());
        let longest = points
            .windows(2)
            .map(|chord| (chord[1] - chord[0]).norm())
            .fold(0.0, f64::max);
        let bulge = Point::repeat(if level.is_some() { longest } else { 0.0 });
        Self {
            points,
            level,
            longest,
            min: min - bulge,
            max: max + bulge,
        }
    }

    fn on(shape: &Shape, offset: Point, points: Vec<Point>) -> Self {
        let moved = points.iter().map(|x| x + offset).collect();
        let shape = shape.clone();
        Self::new(moved, Some(Level { shape, offset }))
    }

    fn segments(points: &[Point], offset: Point) -> impl Iterator<Item = Self> {
        let chords = points.windows(2).filter(|ends| ends[0] != ends[1]);
        chords.map(move |ends| Self::new(vec![ends[0] + offset, ends[1] + offset], None))
    }

    pub fn rectangle(min: &Point, max: &Point) -> Vec<Self> {
        let corners = [
            [min.x, min.y],
            [max.x, min.y],
            [max.x, max.y],
            [min.x, max.y],
            [min.x, min.y],
        ];
        let corners = corners.map(|[x, y]| Point::new(x, y, 0.0));
        Self::segments(&corners, Point::zeros()).collect()
    }

    /// Appends curves that hold all of a shape's surface within the window, and maybe more.
    pub fn of_shape(
        shape: &Shape,
        offset: Point,
        window: &Window,
        curves: &mut Vec<Self>,
    ) -> Result<()> {
        let round = |center: &Point, radii: [f64; 2], angle: f64| {
            let mut points = window.arc(center, radii, angle, TAU);
            points.pop();
            points.push(points[0]);
            Self::on(shape, offset, points)
        };
        match shape {
            Shape::Box { min, max } => curves.extend(Self::rectangle(
                &window.clamp(min + offset),
                &window.clamp(max + offset),
            )),
            Shape::Polygon { points } => {
                curves.extend(Self::segments(&[points, &points[..1]].concat(), offset))
            }
            Shape::HalfSpace { point, normal } => {
                let middle = (window.min + window.max) / 2.0;
                let foot = middle - normal * normal.dot(&(middle - point - offset));
                let reach = left_of(normal) * window.extent();
                curves.extend(Self::segments(&[-reach, reach], foot));
            }
            Shape::Ball { center, radius } => curves.push(round(center, [*radius; 2], 0.0)),
            Shape::Ellipsoid {
                center,
                radii,
                angle,
            } => curves.push(round(center, [radii.x, radii.y], *angle)),
            Shape::Union(parts) | Shape::Intersection(parts) | Shape::Difference(parts) => {
                for part in parts {
                    Self::of_shape(part, offset, window, curves)?;
                }
            }
            Shape::Array { shape, step, count } => {
                let copies = curves.len() as f64 + count[0] as f64 * count[1] as f64;
                check_memory(BYTES_PER_COPY * copies, "the array's outline")?;
                for index in 0..count[0] * count[1] {
                    let steps =
                        Point::new((index % count[0]) as f64, (index / count[0]) as f64, 0.0);
                    Self::of_shape(shape, offset + step.component_mul(&steps), window, curves)?;
                }
            }
            _ => {
                for line in window.moved(-offset).contours(shape) {
                    curves.push(Self::on(shape, offset, line));
                }
            }
        }
        Ok(())
    }

    /// A crack's curves, each with the `+` side on its left.
    pub fn of_crack(crack: &CrackShape, window: &Window) -> Vec<Self> {
        match crack {
            CrackShape::Polyline { points } => Self::segments(points, Point::zeros()).collect(),
            &CrackShape::Arc {
                center,
                radius,
                start,
                sweep,
            } => {
                vec![Self::on(
                    &Shape::Ball { center, radius },
                    Point::zeros(),
                    window.arc(&center, [radius; 2], start, sweep),
                )]
            }
            CrackShape::LevelSets { normal, tangent } => {
                let shape = Shape::LevelSet(normal.clone());
                let on_shape = |line| Self::on(&shape, Point::zeros(), line);
                let ahead = |x: &Point| tangent.as_ref().map_or(-1.0, |level| level.eval(x, 0.0));
                let mut curves = Vec::new();
                for line in window.contours(&shape) {
                    let parts = on_shape(line).where_negative(ahead);
                    curves.extend(parts.into_iter().map(on_shape));
                }
                curves
            }
            CrackShape::Ellipse { .. } | CrackShape::Planar(_) => Vec::new(),
        }
    }

    /// The runs of the polyline on which a function is negative, ending on its roots.
    fn where_negative(&self, function: impl Fn(&Point) -> f64) -> Vec<Vec<Point>> {
        let mut runs = Vec::new();
        let mut run = Vec::new();
        for (index, point) in self.points.iter().enumerate() {
            let inside = function(point) < 0.0;
            if index > 0 && inside != (function(&self.points[index - 1]) < 0.0) {
                let chord_end = index as f64;
                let parameter = root(|t| function(&self.at(t)), chord_end - 1.0, chord_end);
                if inside {
                    runs.push(std::mem::take(&mut run));
                }
                run.push(self.at(parameter));
            }
            if inside {
                run.push(*point);
            }
        }
        // On a closed curve, the last run goes on into a first one that starts at the seam.
        if self.is_closed() && runs.first().is_some_and(|first| !first.is_empty()) {
            run.extend(runs.remove(0));
        }
        runs.push(run);
        for run in runs.iter_mut() {
            run.dedup_by(|a, b| (*a - *b).norm() < SAME_POINT * (self.max - self.min).norm());
        }
        runs.retain(|run| run.len() > 1);
        runs
    }

    pub fn chords(&self) -> usize {
        self.points.len() - 1
    }

    pub fn is_closed(&self) -> bool {
        self.points[0] == self.points[self.chords()]
    }

    pub fn is_straight(&self) -> bool {
        self.level.is_none()
    }

    /// The polyline's chord at a parameter, which wraps round a closed curve, and the fraction along it.
    fn chord(&self, t: f64) -> (Point, Point, f64) {
        let t = if self.is_closed() {
            t.rem_euclid(self.chords() as f64)
        } else {
            t
        };
        let index = (t as usize).min(self.chords() - 1);
        (self.points[index], self.points[index + 1], t - index as f64)
    }

    pub fn at(&self, t: f64) -> Point {
        let (a, b, fraction) = self.chord(t);
        self.project(a + (b - a) * fraction, (b - a).norm())
    }

    /// dx/dt, on the polyline.
    pub fn velocity(&self, t: f64) -> Point {
        let (a, b, _) = self.chord(t);
        b - a
    }

    /// The point of the true curve beside one that is within `reach` of it, by Newton's method.
    pub fn project(&self, from: Point, reach: f64) -> Point {
        let Some(Level { shape, offset }) = &self.level else {
            return from;
        };
        let mut at = from;
        for _ in 0..NEWTON_STEPS {
            let (gap, normal) = distance(shape, &(at - offset), self.longest);
            at -= normal * gap;
        }
        if (at - from).norm() < reach { at } else { from }
    }

    /// The signed distance from the whole line or level set of which the curve is a part.
    fn side(&self, at: &Point) -> f64 {
        match &self.level {
            Some(Level { shape, offset }) => distance(shape, &(at - offset), self.longest).0,
            None => left_of(&self.velocity(0.0))
                .normalize()
                .dot(&(at - self.points[0])),
        }
    }

    fn reaches(&self, min: &Point, max: &Point, tolerance: f64) -> bool {
        (0..2).all(|axis| {
            min[axis] <= self.max[axis] + tolerance && max[axis] >= self.min[axis] - tolerance
        })
    }

    /// The parameter of a point, if it is on the curve.
    pub fn locate(&self, at: &Point, tolerance: f64) -> Option<f64> {
        if !self.reaches(at, at, tolerance) || self.side(at).abs() > tolerance {
            return None;
        }
        let chords = self.points.windows(2);
        let distances = chords.map(|ends| segment_distance(&ends[0], &ends[1], at));
        let (index, distance) = distances
            .enumerate()
            .min_by(|(_, a), (_, b)| a.total_cmp(b))?;
        let t = index as f64 + nearest_on_segment(&self.points[index], &self.points[index + 1], at);
        // The true curve bulges from its chords, so between the ends a point may be well off the polyline.
        let is_between_ends = self.is_closed() || (0.0 < t && t < self.chords() as f64);
        let beside = is_between_ends && distance < self.velocity(t).norm() / 2.0;
        (distance <= tolerance || beside).then_some(t)
    }

    /// Where this curve crosses or touches another. Stretches that the two share have no such points.
    pub fn crossings(&self, other: &Self, tolerance: f64) -> Vec<Point> {
        if !self.reaches(&other.min, &other.max, tolerance) {
            return Vec::new();
        }
        let sides: Vec<f64> = self.points.iter().map(|x| other.side(x)).collect();
        let side_at = |t: f64| other.side(&self.at(t));
        let chords = self.chords();
        let mut found = Vec::new();

        // It crosses where the side changes.
        for i in 0..chords {
            let changes = (sides[i] < 0.0) != (sides[i + 1] < 0.0);
            if changes && sides[i].abs() + sides[i + 1].abs() > tolerance {
                found.push(self.at(root(side_at, i as f64, i as f64 + 1.0)));
            }
        }

        // It may touch where the gap is least.
        let slope = |t: f64| side_at(t + SLOPE_STEP) - side_at(t - SLOPE_STEP);
        let first = if self.is_closed() { 0 } else { 1 };
        for i in first..chords {
            let before = sides[(i + chords - 1) % chords].abs();
            let here = sides[i].abs();
            let after = sides[i + 1].abs();
            let is_least = here <= before.min(after) && here < self.longest;
            if is_least && before + after > COINCIDENT * tolerance {
                found.push(self.at(root(slope, i as f64 - 1.0, i as f64 + 1.0)));
            }
        }
        found.retain(|x| other.locate(x, tolerance).is_some());
        found
    }

    pub fn ends(&self) -> Vec<Point> {
        if self.is_closed() {
            Vec::new()
        } else {
            vec![self.points[0], self.points[self.chords()]]
        }
    }
}
