//! Polylines along the zero of a level set, by marching squares, broken at sharp corners.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use nalgebra::{Matrix2, Rotation3, Vector2};
use rayon::prelude::*;

use crate::Point;
use crate::geometry::{Shape, differentiate, first_order};

/// Normals that differ by more than this angle across one square may belong to a corner.
const SHARP: f64 = 0.3;

/// The box to be meshed, and the spacing at which curves in it are sampled.
#[derive(Clone, Copy)]
pub struct Window {
    pub min: Point,
    pub max: Point,
    step: f64,
}

/// An edge of the sampling lattice, by its two vertices.
type Link = [[usize; 2]; 2];

/// Where a function changes sign between `a` and `b`, by bisection.
pub fn root(function: impl Fn(f64) -> f64, mut a: f64, mut b: f64) -> f64 {
    let negative = function(a) < 0.0;
    for _ in 0..52 {
        let middle = (a + b) / 2.0;
        if (function(middle) < 0.0) == negative {
            a = middle
        } else {
            b = middle
        }
    }
    (a + b) / 2.0
}

/// The distance from a surface, to first order, and its normal in the plane. `scale` is a length that resolves it.
pub fn distance(shape: &Shape, at: &Point, scale: f64) -> (f64, Point) {
    let (value, gradient) = differentiate(|x| shape.value(x), at, 1e-4 * scale);
    first_order((value, gradient.xy().push(0.0)))
}

impl Window {
    pub fn new(min: Point, max: Point, size: f64) -> Self {
        let mean_side = ((max.x - min.x) * (max.y - min.y)).sqrt();
        Self {
            min,
            max,
            step: (size / 2.0).clamp(mean_side / 2000.0, mean_side / 400.0),
        }
    }

    pub fn extent(&self) -> f64 {
        (self.max - self.min).norm()
    }

    pub fn moved(&self, by: Point) -> Self {
        Self {
            min: self.min + by,
            max: self.max + by,
            step: self.step,
        }
    }

    /// Brings a distant point nearer, but not into the box.
    pub fn clamp(&self, at: Point) -> Point {
        at.sup(&self.min.add_scalar(-self.extent()))
            .inf(&self.max.add_scalar(self.extent()))
    }

    /// Points through `sweep` on an ellipse whose first axis is at `angle`.
    pub fn arc(&self, center: &Point, [a, b]: [f64; 2], angle: f64, sweep: f64) -> Vec<Point> {
        let chords =
            (sweep * a.max(b) / (8.0 * self.step)).clamp(256.0 * sweep / TAU + 4.0, 1e5) as usize;
        let turn = Rotation3::from_axis_angle(&Point::z_axis(), angle);
        let angles = (0..=chords).map(|i| sweep * i as f64 / chords as f64);
        angles
            .map(|phi| center + turn * Point::new(a * phi.cos(), b * phi.sin(), 0.0))
            .collect()
    }

    /// The lattice overhangs the box by an odd fraction, so that surfaces on round coordinates miss its lines.
    fn vertex(&self, [i, j]: [usize; 2]) -> Point {
        self.min + Point::new(i as f64 - 0.618, j as f64 - 0.414, 0.0) * self.step
    }

    /// Smooth polylines with the positive side on their left. A closed one ends where it starts.
    pub fn contours(&self, shape: &Shape) -> Vec<Vec<Point>> {
        let value = |at: Point| match shape.value(&at) {
            undefined if undefined.is_nan() => shape.value(&at.sup(&self.min).inf(&self.max)),
            value => value,
        };
        let crossing = |link: Link| {
            let [a, b] = link.map(|vertex| self.vertex(vertex));
            a.lerp(&b, root(|t| value(a.lerp(&b, t)), 0.0, 1.0))
        };
        let lines = chains(self.march(&value))
            .into_iter()
            .map(|chain| chain.into_iter().map(crossing).collect());
        lines
            .flat_map(|line| self.break_at_corners(shape, line))
            .collect()
    }

    /// For each link by which the contour enters a square, the link by which it leaves.
    fn march(&self, value: &(impl Fn(Point) -> f64 + Sync)) -> BTreeMap<Link, Link> {
        let [columns, rows] =
            [0, 1].map(|axis| ((self.max[axis] - self.min[axis]) / self.step) as usize + 3);
        let row = |j| {
            (0..columns)
                .map(|i| value(self.vertex([i, j])) < 0.0)
                .collect()
        };
        let negative: Vec<Vec<bool>> = (0..rows).into_par_iter().map(row).collect();
        let mut next = BTreeMap::new();
        for (i, j) in (1..rows).flat_map(|j| (1..columns).map(move |i| (i, j))) {
            let corners = [[i - 1, j - 1], [i, j - 1], [i, j], [i - 1, j]];
            let inside = |k: usize| negative[corners[k % 4][1]][corners[k % 4][0]];
            let link = |k: usize| {
                [
                    corners[k % 4].min(corners[(k + 1) % 4]),
                    corners[k % 4].max(corners[(k + 1) % 4]),
                ]
            };
            for entry in (0..4).filter(|&k| !inside(k) && inside(k + 1)) {
                // In a saddle, the value at the centre says which corners are joined.
                let joined =
                    value(self.vertex(corners[0]).lerp(&self.vertex(corners[2]), 0.5)) < 0.0;
                let turns = if joined { [3, 2, 1] } else { [1, 2, 3] };
                let exit = turns
                    .into_iter()
                    .map(|turn| entry + turn)
                    .find(|&k| inside(k) && !inside(k + 1));
                next.extend(exit.map(|exit| (link(entry), link(exit))));
            }
        }
        next
    }

    /// Where the tangents at two points meet, if they differ sharply and meet on the surface.
    fn corner(&self, shape: &Shape, a: &Point, b: &Point) -> Option<Point> {
        let meet = |a: &Point, b: &Point| {
            let m = distance(shape, a, self.step);
            let n = distance(shape, b, self.step);
            let inverse = Matrix2::new(m.1.x, m.1.y, n.1.x, n.1.y)
                .try_inverse()
                .filter(|_| m.1.angle(&n.1) > SHARP)?;
            let from_a = inverse * Vector2::new(-m.0, n.1.dot(&(b - a)) - n.0);
            Some(a + from_a.push(0.0))
        };
        let rough = meet(a, b)?;
        let at = meet(&rough.lerp(a, 0.1), &rough.lerp(b, 0.1)).unwrap_or(rough);
        ((at - a).norm() < 12.0 * self.step
            && distance(shape, &at, self.step).0.abs() < 1e-3 * self.step)
            .then_some(at)
    }

    fn break_at_corners(&self, shape: &Shape, mut line: Vec<Point>) -> Vec<Vec<Point>> {
        let first = line[0];
        let closed = line[0] == line[line.len() - 1];
        let near = |a: &Point, b: &Point| (a - b).norm() < 0.1 * self.step;
        line.dedup_by(|a, b| near(a, b));
        if closed {
            line.pop_if(|last| near(last, &first));
            line.push(first);
        }
        let mut parts = vec![vec![first]];
        for chord in line.windows(2) {
            if let Some(corner) = self.corner(shape, &chord[0], &chord[1]) {
                for part in parts.last_mut() {
                    part.push(corner);
                }
                parts.push(vec![corner]);
            }
            for part in parts.last_mut() {
                part.push(chord[1]);
            }
        }
        if closed && parts.len() > 1 {
            let start = parts.remove(0);
            for part in parts.last_mut() {
                part.extend(&start[1..]);
            }
        }
        parts.iter_mut().for_each(Vec::dedup);
        parts.retain(|part| part.len() > 3 || part[0] != part[part.len() - 1]);
        parts
    }
}

/// Follows the links: first from where a contour enters the lattice, then round the closed ones.
fn chains(mut next: BTreeMap<Link, Link>) -> Vec<Vec<Link>> {
    let reached: std::collections::BTreeSet<Link> = next.values().copied().collect();
    let mut starts: Vec<Link> = next.keys().copied().collect();
    starts.sort_by_key(|link| reached.contains(link));
    let follow =
        |start| std::iter::successors(Some(start), |link| next.remove(link)).collect::<Vec<_>>();
    starts
        .into_iter()
        .map(follow)
        .filter(|chain| chain.len() > 1)
        .collect()
}
