//! The outline of the material: curves cut where they meet, keeping the stretches that bound it or crack it.

use std::collections::BTreeMap;

use super::contour::Window;
use super::curve::Curve;
use super::{Domain, too_close};
use crate::geometry::left_of;
use crate::{Point, Result};

/// What a curve belongs to, by its index in the domain.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Frame,
    Border(usize),
    Crack(usize),
}

/// A part of a curve between two corners.
pub struct Stretch {
    pub curve: usize,
    pub span: [f64; 2],
    pub ends: [usize; 2],
    /// Whether there is material to the left, and to the right.
    pub material: [bool; 2],
    /// Each curve that runs along it, and whether in the same direction.
    pub roles: Vec<(Role, bool)>,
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
        let finest = domain
            .zones
            .iter()
            .fold((domain.max - domain.min).xy().min(), |size, zone| {
                size.min(zone.size)
            });
        let mut outline = Self {
            curves,
            corners: Vec::new(),
            stretches: Vec::new(),
            tolerance: 0.0,
        };
        let mut gap = 0;
        for fraction in [1e-4, 1e-7, 3e-3] {
            outline.corners = Vec::new();
            outline.stretches = Vec::new();
            outline.tolerance = fraction * finest.min(domain.size);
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
                let span = [pair[0].0, pair[1].0];
                let ends = [pair[0].1, pair[1].1];
                let material = [1.0, -1.0].map(|side| self.has_material(domain, curve, span, side));
                if material[0] != material[1] || (material[0] && matches!(role, Role::Crack(_))) {
                    let twins = between
                        .entry((ends[0].min(ends[1]), ends[0].max(ends[1])))
                        .or_default();
                    self.add(
                        Stretch {
                            curve,
                            span,
                            ends,
                            material,
                            roles: vec![(role, true)],
                        },
                        twins,
                    );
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
            let others = self
                .curves
                .iter()
                .enumerate()
                .filter(|other| other.0 != index);
            found.extend(others.flat_map(|(_, other)| curve.crossings(other, self.tolerance)));
        }
        for mut corner in found {
            for (axis, edge) in [0, 1]
                .into_iter()
                .flat_map(|axis| [(axis, domain.min[axis]), (axis, domain.max[axis])])
            {
                if (corner[axis] - edge).abs() <= self.tolerance {
                    corner[axis] = edge;
                }
            }
            if self
                .corners
                .iter()
                .all(|other| (other - corner).norm() > 2.0 * self.tolerance)
            {
                self.corners.push(corner);
            }
        }
    }

    /// The parameters and indices of the corners along a curve. A closed curve returns to its first.
    fn stops(&mut self, curve: usize) -> Vec<(f64, usize)> {
        let curve = &self.curves[curve];
        let corners = self.corners.iter().enumerate();
        let mut stops: Vec<_> = corners
            .filter_map(|(i, x)| Some((curve.locate(x, 3.0 * self.tolerance)?, i)))
            .collect();
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        if curve.is_closed() {
            if stops.is_empty() {
                stops.push((0.0, self.corners.len()));
                self.corners.push(curve.at(0.0));
            }
            stops.push((stops[0].0 + curve.chords() as f64, stops[0].1));
        }
        stops
    }

    /// Three points vote, since one may fall where another curve touches.
    fn has_material(&self, domain: &Domain, curve: usize, [from, to]: [f64; 2], side: f64) -> bool {
        let curve = &self.curves[curve];
        let beside = |t: f64| {
            curve.at(t) + left_of(&curve.velocity(t)).normalize() * (4.0 * side * self.tolerance)
        };
        [0.23, 0.47, 0.79]
            .iter()
            .filter(|&fraction| domain.holds(&beside(from + (to - from) * fraction)))
            .count()
            >= 2
    }

    /// Adds a stretch, or only its role if one of those between the same corners lies along it.
    fn add(&mut self, new: Stretch, twins: &mut Vec<usize>) {
        let curve = &self.curves[new.curve];
        let t = (new.span[0] + new.span[1]) / 2.0;
        for &twin in twins.iter() {
            let old = &self.stretches[twin];
            let other = &self.curves[self.stretches[twin].curve];
            let Some(s) = other.locate(&curve.at(t), 3.0 * self.tolerance) else {
                continue;
            };
            if [s, s + other.chords() as f64]
                .iter()
                .any(|s| (old.span[0]..old.span[1]).contains(s))
            {
                let forward = other.velocity(s).dot(&curve.velocity(t)) > 0.0;
                return self.stretches[twin].roles.push((new.roles[0].0, forward));
            }
        }
        twins.push(self.stretches.len());
        self.stretches.push(new);
    }
}
