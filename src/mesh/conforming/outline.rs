//! The outline of the material: curves cut where they meet, keeping the stretches that bound it or crack it.

use std::collections::BTreeMap;

use super::contour::Window;
use super::curve::Curve;
use super::domain::{Domain, too_close};
use crate::geometry::left_of;
use crate::{Point, Result};

/// The tolerances to try, as shares of the finest size: the usual one, then one that resolves a feature of just its
/// size, then one that merges it.
const TOLERANCES: [f64; 3] = [1e-4, 1e-7, 3e-3];
/// Distances in tolerances. Each exceeds the one before by what a snapped point may have moved: corners this close
/// are one, a point this close is on a curve, and material is looked for this far to the side.
const SAME_CORNER: f64 = 2.0;
const ON_CURVE: f64 = 3.0;
const BESIDE_CURVE: f64 = 4.0;
/// Where along a stretch material is looked for: at odd fractions, which miss round coordinates.
const SAMPLED_FRACTIONS: [f64; 3] = [0.23, 0.47, 0.79];

/// What a curve belongs to, by its index in the domain.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Frame,
    Border(usize),
    Crack(usize),
}

/// A curve that runs along a stretch.
#[derive(Clone, Copy)]
pub struct Owner {
    pub role: Role,
    /// Whether it runs in the stretch's direction.
    pub is_forward: bool,
}

/// A corner on a curve.
#[derive(Clone, Copy)]
struct Stop {
    parameter: f64,
    corner: usize,
}

/// A part of a curve between two corners.
pub struct Stretch {
    pub curve: usize,
    pub span: [f64; 2],
    pub ends: [usize; 2],
    /// Whether there is material to the left, and to the right.
    pub material: [bool; 2],
    pub owners: Vec<Owner>,
}

pub struct Outline {
    pub curves: Vec<Curve>,
    pub corners: Vec<Point>,
    pub stretches: Vec<Stretch>,
    /// Points closer than this are one.
    tolerance: f64,
}

fn curves(domain: &Domain) -> Result<(Vec<Curve>, Vec<Role>)> {
    let window = Window::new(domain.min, domain.max, domain.size);
    let mut curves = Curve::rectangle(&domain.min, &domain.max);
    let mut roles = vec![Role::Frame; curves.len()];
    for (index, border) in domain.borders.iter().enumerate() {
        Curve::of_shape(border.shape, Point::zeros(), &window, &mut curves)?;
        roles.resize(curves.len(), Role::Border(index));
    }
    for (index, crack) in domain.cracks.iter().enumerate() {
        curves.extend(Curve::of_crack(crack.shape, &window));
        roles.resize(curves.len(), Role::Crack(index));
    }
    Ok((curves, roles))
}

impl Outline {
    /// A feature of just the tolerance's size can leave the outline open; another tolerance then merges or resolves it.
    pub fn new(domain: &Domain) -> Result<Self> {
        let (curves, roles) = curves(domain)?;
        let narrowest_side = (domain.max - domain.min).xy().min();
        let zone_sizes = domain.zones.iter().map(|zone| zone.size);
        let finest = zone_sizes.fold(narrowest_side.min(domain.size), f64::min);
        let mut outline = Self {
            curves,
            corners: Vec::new(),
            stretches: Vec::new(),
            tolerance: 0.0,
        };
        let mut gap = 0;
        for fraction in TOLERANCES {
            outline.corners = Vec::new();
            outline.stretches = Vec::new();
            outline.tolerance = fraction * finest;
            outline.find_corners(domain);
            outline.find_stretches(domain, &roles);
            let Some(corner) = outline.loose_end() else {
                return Ok(outline);
            };
            gap = corner;
        }
        Err(too_close(&outline.corners[gap]))
    }

    fn find_stretches(&mut self, domain: &Domain, roles: &[Role]) {
        let mut between = BTreeMap::new();
        for (curve, &role) in roles.iter().enumerate() {
            for pair in self.stops(curve).windows(2) {
                let span = [pair[0].parameter, pair[1].parameter];
                let ends = [pair[0].corner, pair[1].corner];
                let left = self.has_material(domain, curve, span, 1.0);
                let right = self.has_material(domain, curve, span, -1.0);
                let bounds_material = left != right;
                let cracks_material = left && matches!(role, Role::Crack(_));
                if bounds_material || cracks_material {
                    let owners = vec![Owner {
                        role,
                        is_forward: true,
                    }];
                    let stretch = Stretch {
                        curve,
                        span,
                        ends,
                        material: [left, right],
                        owners,
                    };
                    let corners = [ends[0].min(ends[1]), ends[0].max(ends[1])];
                    self.add(stretch, between.entry(corners).or_default());
                }
            }
        }
    }

    /// A corner that a walk with the material on its left would enter more or less often than it leaves.
    fn loose_end(&self) -> Option<usize> {
        let mut balance = vec![0; self.corners.len()];
        for Stretch { ends, material, .. } in &self.stretches {
            let direction = i32::from(material[0]) - i32::from(material[1]);
            balance[ends[0]] += direction;
            balance[ends[1]] -= direction;
        }
        balance.iter().position(|&excess| excess != 0)
    }

    /// The ends and crossings of all curves. Those near the box's edges are put exactly on them.
    fn find_corners(&mut self, domain: &Domain) {
        let mut found: Vec<Point> = self.curves.iter().flat_map(Curve::ends).collect();
        for (index, curve) in self.curves.iter().enumerate() {
            for (other_index, other) in self.curves.iter().enumerate() {
                if other_index != index {
                    found.extend(curve.crossings(other, self.tolerance));
                }
            }
        }
        for mut corner in found {
            for axis in 0..2 {
                for edge in [domain.min[axis], domain.max[axis]] {
                    if (corner[axis] - edge).abs() <= self.tolerance {
                        corner[axis] = edge;
                    }
                }
            }
            let is_apart = |other: &Point| (other - corner).norm() > SAME_CORNER * self.tolerance;
            if self.corners.iter().all(is_apart) {
                self.corners.push(corner);
            }
        }
    }

    /// The corners along a curve, in order. A closed curve returns to its first, and gets one if it has none.
    fn stops(&mut self, curve: usize) -> Vec<Stop> {
        let curve = &self.curves[curve];
        let mut stops = Vec::new();
        for (corner, at) in self.corners.iter().enumerate() {
            if let Some(parameter) = curve.locate(at, ON_CURVE * self.tolerance) {
                stops.push(Stop { parameter, corner });
            }
        }
        stops.sort_by(|a, b| a.parameter.total_cmp(&b.parameter));
        if curve.is_closed() {
            if stops.is_empty() {
                stops.push(Stop {
                    parameter: 0.0,
                    corner: self.corners.len(),
                });
                self.corners.push(curve.at(0.0));
            }
            let mut again = stops[0];
            again.parameter += curve.chords() as f64;
            stops.push(again);
        }
        stops
    }

    /// Three points vote, since one may fall where another curve touches.
    fn has_material(&self, domain: &Domain, curve: usize, [from, to]: [f64; 2], side: f64) -> bool {
        let curve = &self.curves[curve];
        let mut votes = 0;
        for fraction in SAMPLED_FRACTIONS {
            let t = from + (to - from) * fraction;
            let normal = left_of(&curve.velocity(t)).normalize();
            let beside = curve.at(t) + normal * (BESIDE_CURVE * side * self.tolerance);
            votes += usize::from(domain.holds(&beside));
        }
        2 * votes > SAMPLED_FRACTIONS.len()
    }

    /// Adds a stretch, or only its owner if one of those between the same corners lies along it.
    fn add(&mut self, new: Stretch, twins: &mut Vec<usize>) {
        let curve = &self.curves[new.curve];
        let t = (new.span[0] + new.span[1]) / 2.0;
        for &twin in twins.iter() {
            let old = &self.stretches[twin];
            let other = &self.curves[self.stretches[twin].curve];
            let Some(s) = other.locate(&curve.at(t), ON_CURVE * self.tolerance) else {
                continue;
            };
            // A stretch of a closed curve may run on into its second lap.
            let span = old.span[0]..old.span[1];
            if span.contains(&s) || span.contains(&(s + other.chords() as f64)) {
                let role = new.owners[0].role;
                let is_forward = other.velocity(s).dot(&curve.velocity(t)) > 0.0;
                self.stretches[twin].owners.push(Owner { role, is_forward });
                return;
            }
        }
        twins.push(self.stretches.len());
        self.stretches.push(new);
    }
}
