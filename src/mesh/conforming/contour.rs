//! Polylines along the zero of a level set, by marching squares, broken at sharp corners.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use nalgebra::{Matrix2, Rotation3, Vector2};
use rayon::prelude::*;

use crate::Point;
use crate::geometry::{Shape, differentiate, first_order};

/// Normals that differ by more than this angle across one square may belong to a corner.
const SHARP: f64 = 0.3;
/// Bisection gains one bit a step, and an `f64` has this many.
const BISECTIONS: usize = 52;
/// The step of a central difference, as a share of a length that resolves the surface.
const DIFFERENCE_STEP: f64 = 1e-4;
/// The lattice has between these many squares along the box: enough to find small features, at a bounded cost.
const LEAST_SQUARES: f64 = 400.0;
const MOST_SQUARES: f64 = 2000.0;
/// An arc's chords: their length in lattice steps, the least for a full turn and for any arc, and the most.
const STEPS_PER_CHORD: f64 = 8.0;
const CHORDS_PER_TURN: f64 = 256.0;
const LEAST_CHORDS: f64 = 4.0;
const MOST_CHORDS: f64 = 1e5;
/// The lattice overhangs the box by odd fractions of a step, so that surfaces on round coordinates miss its lines.
const OVERHANG: [f64; 2] = [0.618, 0.414];
/// In lattice steps: how far from its square the corner of a sharp wedge may be, and how near to the surface.
const CORNER_REACH: f64 = 12.0;
const CORNER_TOLERANCE: f64 = 1e-3;
/// A corner is found again from points this share of the way back, where a curved side's tangent is truer.
const CORNER_REFINEMENT: f64 = 0.1;
/// Points of a contour nearer than this, in lattice steps, are one: so short a chord has no clear direction.
const LEAST_CHORD: f64 = 0.1;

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
    for _ in 0..BISECTIONS {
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
    let (value, gradient) = differentiate(|x| shape.value(x), at, DIFFERENCE_STEP * scale);
    first_order((value, gradient.xy().push(0.0)))
}

impl Window {
    pub fn new(min: Point, max: Point, size: f64) -> Self {
        let mean_side = ((max.x - min.x) * (max.y - min.y)).sqrt();
        Self {
            min,
            max,
            step: (size / 2.0).clamp(mean_side / MOST_SQUARES, mean_side / LEAST_SQUARES),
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
        let by_length = sweep * a.max(b) / (STEPS_PER_CHORD * self.step);
        let by_angle = CHORDS_PER_TURN * sweep / TAU + LEAST_CHORDS;
        let chords = by_length.clamp(by_angle, MOST_CHORDS) as usize;
        let turn = Rotation3::from_axis_angle(&Point::z_axis(), angle);
        let angles = (0..=chords).map(|i| sweep * i as f64 / chords as f64);
        angles
            .map(|phi| center + turn * Point::new(a * phi.cos(), b * phi.sin(), 0.0))
            .collect()
    }

    fn vertex(&self, [i, j]: [usize; 2]) -> Point {
        self.min + Point::new(i as f64 - OVERHANG[0], j as f64 - OVERHANG[1], 0.0) * self.step
    }

    /// Smooth polylines with the positive side on their left. A closed one ends where it starts.
    pub fn contours(&self, shape: &Shape) -> Vec<Vec<Point>> {
        // A formula need not be defined where the lattice overhangs the box.
        let value = |at: Point| match shape.value(&at) {
            undefined if undefined.is_nan() => shape.value(&at.sup(&self.min).inf(&self.max)),
            value => value,
        };
        let crossing = |link: Link| {
            let [a, b] = link.map(|vertex| self.vertex(vertex));
            a.lerp(&b, root(|t| value(a.lerp(&b, t)), 0.0, 1.0))
        };
        let mut lines = Vec::new();
        for chain in chains(self.march(&value)) {
            let line = chain.into_iter().map(crossing).collect();
            lines.extend(self.break_at_corners(shape, line));
        }
        lines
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
            for entry in (0..4).filter(|&k| !inside(k) && inside(k + 1)) {
                // In a saddle, the value at the centre says which corners are joined.
                let joined =
                    value(self.vertex(corners[0]).lerp(&self.vertex(corners[2]), 0.5)) < 0.0;
                let turns = if joined { [3, 2, 1] } else { [1, 2, 3] };
                let exit = turns
                    .into_iter()
                    .map(|turn| entry + turn)
                    .find(|&k| inside(k) && !inside(k + 1));
                if let Some(exit) = exit {
                    next.insert(link(&corners, entry), link(&corners, exit));
                }
            }
        }
        next
    }

    /// Where the tangents at two points meet, if they differ sharply.
    fn tangents_meet(&self, shape: &Shape, a: &Point, b: &Point) -> Option<Point> {
        let (gap_a, normal_a) = distance(shape, a, self.step);
        let (gap_b, normal_b) = distance(shape, b, self.step);
        let is_sharp = normal_a.angle(&normal_b) > SHARP;
        if !is_sharp {
            return None;
        }
        let normals = Matrix2::new(normal_a.x, normal_a.y, normal_b.x, normal_b.y);
        let heights = Vector2::new(-gap_a, normal_b.dot(&(b - a)) - gap_b);
        let from_a = normals.try_inverse()? * heights;
        Some(a + from_a.push(0.0))
    }

    /// The surface's corner between two of its points, if it has one.
    fn corner(&self, shape: &Shape, a: &Point, b: &Point) -> Option<Point> {
        let rough = self.tangents_meet(shape, a, b)?;
        let [near_a, near_b] = [a, b].map(|end| rough.lerp(end, CORNER_REFINEMENT));
        let at = self.tangents_meet(shape, &near_a, &near_b).unwrap_or(rough);
        let (gap, _) = distance(shape, &at, self.step);
        let is_near = (at - a).norm() < CORNER_REACH * self.step;
        (is_near && gap.abs() < CORNER_TOLERANCE * self.step).then_some(at)
    }

    fn break_at_corners(&self, shape: &Shape, mut line: Vec<Point>) -> Vec<Vec<Point>> {
        let first = line[0];
        let closed = line[0] == line[line.len() - 1];
        let near = |a: &Point, b: &Point| (a - b).norm() < LEAST_CHORD * self.step;
        line.dedup_by(|a, b| near(a, b));
        if closed {
            line.pop_if(|last| near(last, &first));
            line.push(first);
        }
        let mut parts = Vec::new();
        let mut part = vec![first];
        for chord in line.windows(2) {
            if let Some(corner) = self.corner(shape, &chord[0], &chord[1]) {
                part.push(corner);
                parts.push(part);
                part = vec![corner];
            }
            part.push(chord[1]);
        }
        // The start of a closed line is no corner, so its last part goes on into its first.
        if closed && !parts.is_empty() {
            part.extend(&parts.remove(0)[1..]);
        }
        parts.push(part);
        parts.iter_mut().for_each(Vec::dedup);
        parts.retain(|part| part.len() > 3 || part[0] != part[part.len() - 1]);
        parts
    }
}

/// A square's side, counted round it without end.
fn link(corners: &[[usize; 2]; 4], side: usize) -> Link {
    let from = corners[side % 4];
    let to = corners[(side + 1) % 4];
    [from.min(to), from.max(to)]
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
