//! A crack's front as a curve with frames: one tip in 2D, a polyline of tips in 3D.

use crate::Point;
use crate::geometry::{Tip, nearest_on_segment};
use crate::mesh::{Grid, Topology};

/// The secant method finds a foot in so many steps, and stops within this share of an element.
const FOOT_STEPS: usize = 4;
const FOOT_TOLERANCE: f64 = 1e-6;

/// The slope of the miss is 1 on a straight front. It is kept within these near a centre of curvature.
const LEAST_SLOPE: f64 = 0.3;
const GREATEST_SLOPE: f64 = 3.0;

#[derive(Clone, Debug)]
pub struct Front {
    pub crack: usize,
    /// Its place among the fronts of its crack.
    pub index: usize,
    /// A closed front repeats its first tip at the end.
    pub tips: Vec<Tip>,
    pub closed: bool,
    /// The size of the elements that it passes through.
    pub size: f64,
    /// The arc length at each tip.
    arcs: Vec<f64>,
}

/// Where a point lies beside a front.
#[derive(Clone, Copy, Debug)]
pub struct Foot {
    pub s: f64,
    pub tip: Tip,
}

/// The length of a grid's cells in a direction.
pub fn grid_pitch(grid: &Grid, direction: &Point) -> f64 {
    let per_length =
        |axis: usize| direction[axis] * grid.cells[axis] as f64 / (grid.max[axis] - grid.min[axis]);
    let squares = (0..grid.kind.dim()).map(|axis| per_length(axis).powi(2));
    squares.sum::<f64>().sqrt().recip()
}

impl Front {
    pub(super) fn new(crack: usize, tips: Vec<Tip>, closed: bool, size: f64) -> Self {
        let mut arcs = vec![0.0];
        for pair in tips.windows(2) {
            arcs.push(arcs[arcs.len() - 1] + (pair[1].at - pair[0].at).norm());
        }
        Self {
            crack,
            index: 0,
            tips,
            closed,
            size,
            arcs,
        }
    }

    pub fn length(&self) -> f64 {
        self.arcs[self.arcs.len() - 1]
    }

    /// The length of an element ahead of a tip. That of a stretched grid depends on the direction.
    pub fn pitch(&self, mesh: &Topology, tip: &Tip) -> f64 {
        let grid = mesh.grid();
        grid.map_or(self.size, |grid| grid_pitch(grid, &tip.ahead))
    }

    pub fn longest_pitch(&self, mesh: &Topology) -> f64 {
        self.tips
            .iter()
            .map(|tip| self.pitch(mesh, tip))
            .fold(0.0, f64::max)
    }

    /// An arc length brought within the front.
    fn within(&self, s: f64) -> f64 {
        if self.closed {
            s.rem_euclid(self.length())
        } else {
            s.clamp(0.0, self.length())
        }
    }

    /// How far one arc length lies past another; on a closed front, the shorter way round.
    pub fn offset(&self, from: f64, to: f64) -> f64 {
        let turns = if self.closed {
            ((to - from) / self.length()).round()
        } else {
            0.0
        };
        to - from - turns * self.length()
    }

    /// The tip at an arc length.
    pub fn at(&self, s: f64) -> Tip {
        if self.tips.len() == 1 {
            return self.tips[0];
        }
        let s = self.within(s);
        let next = self
            .arcs
            .partition_point(|&arc| arc <= s)
            .clamp(1, self.arcs.len() - 1);
        let a = self.tips[next - 1];
        let b = self.tips[next];
        let t = (s - self.arcs[next - 1]) / (self.arcs[next] - self.arcs[next - 1]);
        let ahead = a.ahead.lerp(&b.ahead, t);
        let normal = a.normal.lerp(&b.normal, t).normalize();
        Tip {
            at: a.at.lerp(&b.at, t),
            ahead: (ahead - normal * normal.dot(&ahead)).normalize(),
            normal,
        }
    }

    /// de₃/ds, which points to the centre of curvature.
    pub fn curvature(&self, s: f64) -> Point {
        let reach = self.size.min(self.length() / 8.0);
        let (from, to) = if self.closed {
            (s - reach, s + reach)
        } else {
            (self.within(s - reach), self.within(s + reach))
        };
        if to > from {
            (self.at(to).along() - self.at(from).along()) / (to - from)
        } else {
            Point::zeros()
        }
    }

    /// The nearest point of the front.
    pub fn foot(&self, x: &Point) -> Foot {
        let on_segment = |i: usize| {
            let a = self.tips[i].at;
            let b = self.tips[i + 1].at;
            let t = nearest_on_segment(&a, &b, x);
            (
                (a.lerp(&b, t) - x).norm_squared(),
                self.arcs[i] + t * (self.arcs[i + 1] - self.arcs[i]),
            )
        };
        let nearest = (0..self.tips.len() - 1)
            .map(on_segment)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        self.foot_near(x, nearest.map_or(0.0, |nearest| nearest.1))
    }

    /// The distance from a point to the front.
    pub fn distance(&self, x: &Point) -> f64 {
        (self.foot(x).tip.at - x).norm()
    }

    /// The point near the arc length `s` whose normal plane holds `x`, by the secant method.
    pub fn foot_near(&self, x: &Point, s: f64) -> Foot {
        let mut foot = Foot { s, tip: self.at(s) };
        if self.tips.len() == 1 {
            return foot;
        }
        let mut slope = 1.0;
        let mut miss = (x - foot.tip.at).dot(&foot.tip.along());
        for _ in 0..FOOT_STEPS {
            if miss.abs() < FOOT_TOLERANCE * self.size {
                break;
            }
            let step = miss / slope;
            foot.s = self.within(foot.s + step);
            foot.tip = self.at(foot.s);
            let before = miss;
            miss = (x - foot.tip.at).dot(&foot.tip.along());
            slope = ((before - miss) / step).clamp(LEAST_SLOPE, GREATEST_SLOPE);
        }
        foot
    }

    /// The cells of a mesh that may come within a distance of the front.
    pub fn cells_within(&self, mesh: &Topology, distance: f64) -> Vec<usize> {
        let gap = self
            .arcs
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .fold(0.0, f64::max);
        mesh.cells_where(|bounds| {
            self.tips
                .iter()
                .any(|tip| bounds.distance(&tip.at) <= distance + gap / 2.0)
        })
    }
}
