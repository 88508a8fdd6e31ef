//! The smooth curves of which plane shapes and cracks are made.

use std::f64::consts::TAU;

use super::contour::{Window, distance, root};
use crate::geometry::{Bounds, CrackShape, Shape, left_of, nearest_on_segment, segment_distance};
use crate::util::limits::check_memory;
use crate::{Point, Result};

/// A straight segment, or a fine polyline along the zero of a level set. Its parameter counts the polyline's chords.
pub struct Curve {
    points: Vec<Point>,
    /// The level set of a curve that is not straight, and how far it is moved.
    level: Option<(Shape, Point)>,
    /// The length of the longest chord.
    longest: f64,
    min: Point,
    max: Point,
}

impl Curve {
    fn new(points: Vec<Point>, level: Option<(Shape, Point)>) -> Self {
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
        Self::new(
            points.iter().map(|x| x + offset).collect(),
            Some((shape.clone(), offset)),
        )
    }

    fn segments(points: &[Point], offset: Point) -> impl Iterator<Item = Self> {
        let chords = points.windows(2).filter(|ends| ends[0] != ends[1]);
        chords.map(move |ends| Self::new(vec![ends[0] + offset, ends[1] + offset], None))
    }

    pub fn rectangle(min: &Point, max: &Point) -> Vec<Self> {
        let corners = [(min, min), (max, min), (max, max), (min, max), (min, min)];
        Self::segments(
            &corners.map(|(x, y)| Point::new(x.x, y.y, 0.0)),
            Point::zeros(),
        )
        .collect()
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
                parts
                    .iter()
                    .try_for_each(|part| Self::of_shape(part, offset, window, curves))?;
            }
            Shape::Array { shape, step, count } => {
                check_memory(
                    1e4 * (curves.len() as f64 + count[0] as f64 * count[1] as f64),
                    "the array's outline",
                )?;
                for index in 0..count[0] * count[1] {
                    let steps =
                        Point::new((index % count[0]) as f64, (index / count[0]) as f64, 0.0);
                    Self::of_shape(shape, offset + step.component_mul(&steps), window, curves)?;
                }
            }
            _ => curves.extend(
                window
                    .moved(-offset)
                    .contours(shape)
                    .into_iter()
                    .map(|line| Self::on(shape, offset, line)),
            ),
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
                let lines = window
                    .contours(&shape)
                    .into_iter()
                    .map(|line| Self::on(&shape, Point::zeros(), line));
                let ahead = |x: &Point| {
                    tangent
                        .as_ref()
                        .map_or(-1.0, |tangent| tangent.eval(x, 0.0))
                };
                let parts = lines.flat_map(|line| line.where_negative(ahead));
                parts
                    .map(|line| Self::on(&shape, Point::zeros(), line))
                    .collect()
            }
            CrackShape::Ellipse { .. } => Vec::new(),
        }
    }

    /// The runs of the polyline on which a function is negative, ending on its roots.
    fn where_negative(&self, function: impl Fn(&Point) -> f64) -> Vec<Vec<Point>> {
        let mut runs = vec![Vec::new()];
        for (index, point) in self.points.iter().enumerate() {
            let inside = function(point) < 0.0;
            if index > 0 && inside != (function(&self.points[index - 1]) < 0.0) {
                let end = self.at(root(
                    |t| function(&self.at(t)),
                    index as f64 - 1.0,
                    index as f64,
                ));
                runs.extend(inside.then(Vec::new));
                for run in runs.last_mut() {
                    run.push(end);
                }
            }
            for run in runs.last_mut() {
                run.extend(inside.then_some(point));
            }
        }
        if self.is_closed() && runs.len() > 1 && !runs[0].is_empty() {
            let first = runs.remove(0);
            for run in runs.last_mut() {
                run.extend(&first);
            }
        }
        for run in runs.iter_mut() {
            run.dedup_by(|a, b| (*a - *b).norm() < 1e-9 * (self.max - self.min).norm());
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
        let Some((shape, offset)) = &self.level else {
            return from;
        };
        let step = |at: Point, _| {
            let (gap, normal) = distance(shape, &(at - offset), self.longest);
            at - normal * gap
        };
        Some((0..4).fold(from, step))
            .filter(|to| (to - from).norm() < reach)
            .unwrap_or(from)
    }

    /// The signed distance from the whole line or level set of which the curve is a part.
    fn side(&self, at: &Point) -> f64 {
        match &self.level {
            Some((shape, offset)) => distance(shape, &(at - offset), self.longest).0,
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
        let nearest = self
            .points
            .windows(2)
            .map(|ends| segment_distance(&ends[0], &ends[1], at))
            .enumerate();
        let (index, distance) = nearest.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let t = index as f64 + nearest_on_segment(&self.points[index], &self.points[index + 1], at);
        let beside = (self.is_closed() || (0.0 < t && t < self.chords() as f64))
            && distance < self.velocity(t).norm() / 2.0;
        (distance <= tolerance || beside).then_some(t)
    }

    /// Where this curve crosses or touches another. Stretches that the two share have no such points.
    pub fn crossings(&self, other: &Self, tolerance: f64) -> Vec<Point> {
        if !self.reaches(&other.min, &other.max, tolerance) {
            return Vec::new();
        }
        let sides: Vec<f64> = self.points.iter().map(|x| other.side(x)).collect();
        let crosses = |&i: &usize| {
            (sides[i] < 0.0) != (sides[i + 1] < 0.0)
                && sides[i].abs() + sides[i + 1].abs() > tolerance
        };
        let roots = (0..self.chords())
            .filter(crosses)
            .map(|i| root(|t| other.side(&self.at(t)), i as f64, i as f64 + 1.0));
        let turns = (usize::from(!self.is_closed())..self.chords()).filter(|&i| {
            let [before, here, after] =
                [(i + self.chords() - 1) % self.chords(), i, i + 1].map(|i| sides[i].abs());
            here <= before.min(after) && here < self.longest && before + after > 1e-2 * tolerance
        });
        let slope = |t: f64| other.side(&self.at(t + 0.01)) - other.side(&self.at(t - 0.01));
        let touches = turns.map(|i| root(slope, i as f64 - 1.0, i as f64 + 1.0));
        roots
            .chain(touches)
            .map(|t| self.at(t))
            .filter(|x| other.locate(x, tolerance).is_some())
            .collect()
    }

    pub fn ends(&self) -> Vec<Point> {
        if self.is_closed() {
            Vec::new()
        } else {
            vec![self.points[0], self.points[self.chords()]]
        }
    }
}
