//! The shapes of cracks and interfaces.

use smallvec::{SmallVec, smallvec};

use super::Bounds;
use super::surface::{Surface, left_of, nearest_on_segment, segment_distance};
use crate::Point;
use crate::formula::Formula;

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

impl CrackShape {
    /// The sheets that may touch a box.
    pub fn sheets(&self, near: &Bounds) -> Vec<Sheet<'_>> {
        let mut sheets: Vec<Sheet> = match self {
            Self::Polyline { points } => {
                let sheet = |(i, ends): (usize, &[Point])| {
                    let along = (ends[1] - ends[0]).normalize();
                    let start = Surface::plane(ends[0], -along);
                    let end = Surface::plane(ends[1], along);
                    let edges = smallvec![(start, i == 0), (end, i + 2 == points.len())];
                    Sheet {
                        surface: Surface::plane(ends[0], left_of(&along)),
                        plus: 1.0,
                        edges,
                    }
                };
                points.windows(2).enumerate().map(sheet).collect()
            }
            _ => vec![self.sheet()],
        };
        sheets.retain_mut(|sheet| {
            sheet
                .edges
                .retain(|(edge, _)| edge.holds(near) != Some(true));
            sheet.surface.holds(near).is_none()
                && sheet
                    .edges
                    .iter()
                    .all(|(edge, _)| edge.holds(near).is_none())
        });
        sheets
    }

    /// The one sheet of a smooth crack.
    fn sheet(&self) -> Sheet<'_> {
        let (surface, plus, edge) = match *self {
            Self::Polyline { .. } => unreachable!("a polyline has a sheet for each segment"),
            Self::Arc {
                center,
                radius,
                start,
                sweep,
            } => {
                let chord = Surface::plane(
                    center + direction(start) * radius,
                    -direction(start + sweep / 2.0),
                );
                (Surface::ball(center, radius), -1.0, Some(chord))
            }
            Self::Ellipse {
                center,
                normal,
                major_axis,
                radii: [a, b],
            } => {
                let axes = [major_axis, normal.cross(&major_axis), normal];
                (
                    Surface::plane(center, normal),
                    1.0,
                    Some(Surface::quadric(
                        center,
                        axes,
                        Point::new(a, b, f64::INFINITY),
                    )),
                )
            }
            Self::LevelSets {
                ref normal,
                ref tangent,
            } => (
                Surface::formula(normal),
                1.0,
                tangent.as_ref().map(Surface::formula),
            ),
        };
        Sheet {
            surface,
            plus,
            edges: edge.map(|edge| (edge, true)).into_iter().collect(),
        }
    }

    /// The two level sets: the crack is where the first is zero and the second negative.
    pub fn levels(&self, x: &Point) -> (f64, f64) {
        let Self::Polyline { points } = self else {
            let sheet = self.sheet();
            return (
                sheet.plus * sheet.surface.value(x),
                sheet.edges.first().map_or(-1.0, |(edge, _)| edge.value(x)),
            );
        };
        let last = points.len() - 2;
        let distance = |i: usize| segment_distance(&points[i], &points[i + 1], x);
        let along = |i: usize| (points[i + 1] - points[i]).normalize();
        let i = (0..=last)
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0);
        // Beside a kink, the side is that of the two segments' mean normal.
        let at_kink = |kink: usize| {
            distance(i).copysign(left_of(&(along(kink - 1) + along(kink))).dot(&(x - points[kink])))
        };
        let normal = match nearest_on_segment(&points[i], &points[i + 1], x) {
            0.0 if i > 0 => at_kink(i),
            1.0 if i < last => at_kink(i + 1),
            _ => left_of(&along(i)).dot(&(x - points[i])),
        };
        let before = if i == 0 {
            along(0).dot(&(points[0] - x))
        } else {
            -(points[0] - x).norm()
        };
        let past = if i == last {
            along(last).dot(&(x - points[last + 1]))
        } else {
            -(x - points[last + 1]).norm()
        };
        (normal, before.max(past))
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
                let along = |i: usize| (points[i + 1] - points[i]).normalize();
                Some([
                    tip(points[0], along(0), -1.0),
                    tip(points[points.len() - 1], along(points.len() - 2), 1.0),
                ])
            }
            Self::Arc {
                center,
                radius,
                start,
                sweep,
            } => Some([(start, -1.0), (start + sweep, 1.0)].map(|(angle, out)| {
                tip(
                    center + direction(angle) * radius,
                    left_of(&direction(angle)),
                    out,
                )
            })),
            _ => None,
        }
    }

    /// Moves the first or the second of [`Self::ends`] ahead.
    pub fn lengthen(&mut self, end: usize, length: f64) {
        let ends = self.ends();
        match (self, ends) {
            (Self::Polyline { points }, Some(ends)) => {
                let index = end * (points.len() - 1);
                points[index] += ends[end].ahead * length;
            }
            (
                Self::Arc {
                    radius,
                    start,
                    sweep,
                    ..
                },
                _,
            ) => {
                *start -= (1 - end) as f64 * length / *radius;
                *sweep += length / *radius;
            }
            _ => {}
        }
    }

    /// Moves the front that a tip lies on ahead. In 3D, and for level sets, all fronts move.
    pub fn advance(&mut self, tip: &Tip, length: f64) {
        let level = |share: f64| self.levels(&(tip.at + tip.ahead * (share * length))).1;
        let rise = level(1.0) - level(0.0);
        let ends = self.ends();
        match (self, ends) {
            (Self::Ellipse { radii, .. }, _) => *radii = radii.map(|radius| radius + length),
            (
                Self::LevelSets {
                    tangent: Some(tangent),
                    ..
                },
                _,
            ) => *tangent = tangent.minus(rise),
            (shape, Some([first, last])) => shape.lengthen(
                usize::from((last.at - tip.at).norm() < (first.at - tip.at).norm()),
                length,
            ),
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
        let mut at = *x;
        for _ in 0..30 {
            let (phi, normal) = sheet.surface.distance(&at, size);
            let (psi, out) = sheet.edges.first()?.0.distance(&at, size);
            let ahead = (out - normal * normal.dot(&out)).try_normalize(1e-6)?;
            let step = normal * phi + ahead * ((psi - phi * normal.dot(&out)) / ahead.dot(&out));
            at -= step;
            if step.norm() <= 1e-9 * size + 1e-14 * at.amax() {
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
        let size = if x.amax() > 0.0 { 0.1 * x.amax() } else { 1e-3 };
        let nearby =
            |shift: f64| self.tip_near(&(x + Point::new(0.8, 0.6, 0.0) * (shift * size)), size);
        nearby(0.0)
            .or_else(|| nearby(0.1))
            .map_or(f64::INFINITY, |tip| (tip.at - x).norm())
    }
}
