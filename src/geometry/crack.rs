//! The shapes of cracks and interfaces.

use smallvec::{SmallVec, smallvec};

use super::Bounds;
use super::planar_front::PlanarFront;
use super::surface::{Form, Surface};
use super::vectors::{left_of, nearest_on_segment, segment_distance};
use crate::Point;
use crate::formula::Formula;

/// Newton's method converges in a few steps, or has no front nearby to converge to.
const NEWTON_STEPS: usize = 30;
/// It has converged once its step is this share of the search's scale, or the rounding of the coordinates.
const NEWTON_TOLERANCE: f64 = 1e-9;
const COORDINATE_ROUNDING: f64 = 1e-14;
/// Two level sets whose normals make a smaller sine than this are parallel, and meet in no front.
const LEAST_SINE: f64 = 1e-6;
/// The scale of a search that is given none: a share of the coordinates, or a small length at the origin.
const SEARCH_SHARE: f64 = 0.1;
const SEARCH_AT_ORIGIN: f64 = 1e-3;

#[derive(Clone, Debug)]
pub enum CrackShape {
    /// A segment or a polyline in 2D; `+` is to the left.
    Polyline { points: Vec<Point> },
    /// Anticlockwise from the angle `start` through `sweep`, in (0, 2π); `+` is towards the centre.
    Arc {
        center: Point,
        radius: f64,
        start: f64,
        sweep: f64,
    },
    /// A flat ellipse or disc in 3D. `normal` and `major_axis` are orthogonal unit vectors.
    Ellipse {
        center: Point,
        normal: Point,
        major_axis: Point,
        radii: [f64; 2],
    },
    /// What an ellipse has grown into.
    Planar(PlanarFront),
    /// Where `normal` = 0 and `tangent` < 0; without `tangent`, an interface.
    LevelSets {
        normal: Formula,
        tangent: Option<Formula>,
    },
}

/// A smooth part of a crack: the zero of one surface, inside all its edges.
#[derive(Clone, Debug)]
pub struct Sheet<'a> {
    pub surface: Surface<'a>,
    /// 1 if the crack's `+` side is outside the surface, −1 if inside.
    pub plus: f64,
    /// Each edge, and whether it is a front rather than a kink.
    pub edges: SmallVec<[(Surface<'a>, bool); 2]>,
}

impl Sheet<'_> {
    /// Drops the edges that leave all of a box inside, and says whether the sheet may touch the box.
    fn restrict_to(&mut self, near: &Bounds) -> bool {
        self.edges
            .retain(|(edge, _)| edge.holds(near) != Some(true));
        let may_cross = |surface: &Surface| surface.holds(near).is_none();
        may_cross(&self.surface) && self.edges.iter().all(|(edge, _)| may_cross(edge))
    }
}

/// A point of a front with its frame: e1 points ahead, and e2 to the `+` side.
#[derive(Clone, Copy, Debug)]
pub struct Tip {
    pub at: Point,
    pub ahead: Point,
    pub normal: Point,
}

impl Tip {
    /// e₃ = e₁ × e₂, along which a front's arc length grows.
    pub fn along(&self) -> Point {
        self.ahead.cross(&self.normal)
    }
}

fn direction(angle: f64) -> Point {
    Point::new(angle.cos(), angle.sin(), 0.0)
}

/// The unit vector along a polyline's segment.
fn tangent_of(points: &[Point], segment: usize) -> Point {
    (points[segment + 1] - points[segment]).normalize()
}

fn segment_sheet<'a>(points: &[Point], segment: usize) -> Sheet<'a> {
    let along = tangent_of(points, segment);
    let start = Surface::plane(points[segment], -along);
    let end = Surface::plane(points[segment + 1], along);
    let is_first = segment == 0;
    let is_last = segment + 2 == points.len();
    Sheet {
        surface: Surface::plane(points[segment], left_of(&along)),
        plus: 1.0,
        edges: smallvec![(start, is_first), (end, is_last)],
    }
}

/// The first of a polyline's segments that is nearest to a point.
fn nearest_segment(points: &[Point], x: &Point) -> usize {
    let mut nearest = 0;
    // The nearest of a few vertices bounds the search from the start; twice that is safe from rounding.
    let samples = points.iter().step_by(points.len().isqrt());
    let bound = samples
        .map(|vertex| (vertex - x).norm())
        .fold(f64::INFINITY, f64::min);
    let mut least = f64::INFINITY;
    for (segment, [from, to]) in points.array_windows().enumerate() {
        // A grown path has hundreds of segments, and most lie wholly further off along one axis.
        let gap = |a: f64, b: f64, x: f64| {
            if a < b {
                (a - x).max(x - b)
            } else {
                (b - x).max(x - a)
            }
        };
        let reach = least.min(2.0 * bound);
        if gap(from.x, to.x, x.x) > reach || gap(from.y, to.y, x.y) > reach {
            continue;
        }
        let distance = segment_distance(from, to, x);
        if distance < least {
            least = distance;
            nearest = segment;
        }
    }
    nearest
}

/// A polyline's normal and tangent level sets, from its nearest segment.
fn polyline_levels(points: &[Point], x: &Point) -> (f64, f64) {
    let last = points.len() - 2;
    let distance = |i: usize| segment_distance(&points[i], &points[i + 1], x);
    let along = |i: usize| tangent_of(points, i);
    let i = nearest_segment(points, x);

    // Beside a kink, the side is that of the two segments' mean normal.
    let side_of_kink =
        |kink: usize| left_of(&(along(kink - 1) + along(kink))).dot(&(x - points[kink]));
    let normal = match nearest_on_segment(&points[i], &points[i + 1], x) {
        0.0 if i > 0 => distance(i).copysign(side_of_kink(i)),
        1.0 if i < last => distance(i).copysign(side_of_kink(i + 1)),
        _ => left_of(&along(i)).dot(&(x - points[i])),
    };

    // A point is beyond an end only if that end's segment is its nearest.
    let to_start = points[0] - x;
    let from_end = x - points[last + 1];
    let before = if i == 0 {
        along(0).dot(&to_start)
    } else {
        -to_start.norm()
    };
    let past = if i == last {
        along(last).dot(&from_end)
    } else {
        -from_end.norm()
    };
    (normal, before.max(past))
}

impl CrackShape {
    /// The sheets that may touch a box.
    pub fn sheets(&self, near: &Bounds) -> Vec<Sheet<'_>> {
        let mut sheets = match self {
            Self::Polyline { points } => {
                // A long path has few segments near a box. One whose sheet may touch it is within its diagonal.
                let around = near.grown(2.0 * near.half().norm());
                let is_near = |&i: &usize| Bounds::of([points[i], points[i + 1]]).meets(&around);
                let segments = (0..points.len() - 1).filter(is_near);
                segments.map(|i| segment_sheet(points, i)).collect()
            }
            _ => vec![self.sheet()],
        };
        sheets.retain_mut(|sheet| sheet.restrict_to(near));
        sheets
    }

    /// The one sheet of a smooth crack.
    fn sheet(&self) -> Sheet<'_> {
        match *self {
            Self::Polyline { .. } => unreachable!("a polyline has a sheet for each segment"),
            Self::Arc {
                center,
                radius,
                start,
                sweep,
            } => {
                let first_end = center + direction(start) * radius;
                let chord = Surface::plane(first_end, -direction(start + sweep / 2.0));
                Sheet {
                    surface: Surface::ball(center, radius),
                    plus: -1.0,
                    edges: smallvec![(chord, true)],
                }
            }
            Self::Ellipse {
                center,
                normal,
                major_axis,
                radii: [a, b],
            } => {
                let axes = [major_axis, normal.cross(&major_axis), normal];
                let tube = Surface::quadric(center, axes, Point::new(a, b, f64::INFINITY));
                Sheet {
                    surface: Surface::plane(center, normal),
                    plus: 1.0,
                    edges: smallvec![(tube, true)],
                }
            }
            Self::Planar(ref front) => {
                let tube = Surface {
                    form: Form::Front(front),
                    origin: front.center,
                };
                Sheet {
                    surface: Surface::plane(front.center, front.normal()),
                    plus: 1.0,
                    edges: smallvec![(tube, true)],
                }
            }
            Self::LevelSets {
                ref normal,
                ref tangent,
            } => {
                let front = |tangent| (Surface::formula(tangent), true);
                Sheet {
                    surface: Surface::formula(normal),
                    plus: 1.0,
                    edges: tangent.iter().map(front).collect(),
                }
            }
        }
    }

    /// The normal and tangent level sets (Stolarska, Chopp, Moës and Belytschko): the crack is where the first is
    /// zero and the second negative.
    pub fn levels(&self, x: &Point) -> (f64, f64) {
        if let Self::Polyline { points } = self {
            return polyline_levels(points, x);
        }
        let sheet = self.sheet();
        let normal = sheet.plus * sheet.surface.value(x);
        let tangent = sheet.edges.first().map_or(-1.0, |(edge, _)| edge.value(x));
        (normal, tangent)
    }

    /// The front of a flat crack in 3D.
    pub fn planar_front(&self) -> Option<PlanarFront> {
        match *self {
            Self::Ellipse {
                center,
                normal,
                major_axis,
                radii,
            } => {
                let axes = [major_axis, normal.cross(&major_axis)];
                Some(PlanarFront::ellipse(center, axes, radii))
            }
            Self::Planar(ref front) => Some(front.clone()),
            _ => None,
        }
    }

    /// The two ends of a polyline or an arc.
    pub fn ends(&self) -> Option<[Tip; 2]> {
        let tip = |at: Point, along: Point, out: f64| Tip {
            at,
            ahead: along * out,
            normal: left_of(&along),
        };
        match *self {
            Self::Polyline { ref points } => {
                let last = points.len() - 1;
                Some([
                    tip(points[0], tangent_of(points, 0), -1.0),
                    tip(points[last], tangent_of(points, last - 1), 1.0),
                ])
            }
            Self::Arc {
                center,
                radius,
                start,
                sweep,
            } => {
                let at = |angle| center + direction(angle) * radius;
                let along = |angle| left_of(&direction(angle));
                let end = start + sweep;
                Some([
                    tip(at(start), along(start), -1.0),
                    tip(at(end), along(end), 1.0),
                ])
            }
            _ => None,
        }
    }

    /// Moves the first or the second of [`Self::ends`] ahead.
    pub fn lengthen(&mut self, end: usize, length: f64) {
        let Some(ends) = self.ends() else { return };
        match self {
            Self::Polyline { points } => {
                let index = if end == 0 { 0 } else { points.len() - 1 };
                points[index] += ends[end].ahead * length;
            }
            Self::Arc {
                radius,
                start,
                sweep,
                ..
            } => {
                let angle = length / *radius;
                *sweep += angle;
                if end == 0 {
                    *start -= angle;
                }
            }
            _ => {}
        }
    }

    /// Moves the front that a tip lies on ahead. In 3D, and for level sets, all fronts move.
    pub fn advance(&mut self, tip: &Tip, length: f64) {
        if let Some([first, last]) = self.ends() {
            let is_last = (last.at - tip.at).norm() < (first.at - tip.at).norm();
            return self.lengthen(usize::from(is_last), length);
        }
        let (_, here) = self.levels(&tip.at);
        let (_, ahead) = self.levels(&(tip.at + tip.ahead * length));
        match self {
            Self::Ellipse { radii, .. } => *radii = radii.map(|radius| radius + length),
            Self::LevelSets {
                tangent: Some(tangent),
                ..
            } => *tangent = tangent.minus(ahead - here),
            _ => {}
        }
    }

    /// The point of the front near `x`, by Newton's method on both level sets. `size` is the scale of the search.
    pub fn tip_near(&self, x: &Point, size: f64) -> Option<Tip> {
        if let Some(ends) = self.ends() {
            return ends
                .into_iter()
                .min_by(|a, b| (a.at - x).norm().total_cmp(&(b.at - x).norm()));
        }
        let sheet = self.sheet();
        let (edge, _) = sheet.edges.first()?;
        let mut at = *x;
        for _ in 0..NEWTON_STEPS {
            let (phi, normal) = sheet.surface.distance(&at, size);
            let (psi, out) = edge.distance(&at, size);
            let ahead = (out - normal * normal.dot(&out)).try_normalize(LEAST_SINE)?;
            // Move onto the surface, and then within it onto the edge.
            let past_edge = (psi - phi * normal.dot(&out)) / ahead.dot(&out);
            let step = normal * phi + ahead * past_edge;
            at -= step;
            if step.norm() <= NEWTON_TOLERANCE * size + COORDINATE_ROUNDING * at.amax() {
                return Some(Tip {
                    at,
                    ahead,
                    normal: normal * sheet.plus,
                });
            }
        }
        None
    }

    /// The distance to the front, or an estimate of it far away; infinite for an interface.
    pub fn front_distance(&self, x: &Point) -> f64 {
        let size = if x.amax() > 0.0 {
            SEARCH_SHARE * x.amax()
        } else {
            SEARCH_AT_ORIGIN
        };
        // On the axis of a disc no direction leads to the front, so a failed search starts again off to one side.
        let aside = x + Point::new(0.8, 0.6, 0.0) * (SEARCH_SHARE * size);
        let tip = self
            .tip_near(x, size)
            .or_else(|| self.tip_near(&aside, size));
        tip.map_or(f64::INFINITY, |tip| (tip.at - x).norm())
    }
}
