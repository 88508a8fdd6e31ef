//! Absorbing boundaries: the dashpots of Lysmer and Kuhlemeyer (1969), t = −ρ c_p vₙ − ρ c_s vₜ, lumped at the nodes.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use nalgebra::Matrix3;
use rustc_hash::FxHashSet;

use super::load_points::{self, LoadPoint, SurfaceKey, Variation};
use super::markers::Markers;
use crate::model::domain::body::{Body, PieceId, PiecePatch};
use crate::model::domain::regions::{Selection, nothing, passes};
use crate::model::space::functions::Space;
use crate::scenario::{Region, Spec};
use crate::{Point, Result};

#[derive(Default)]
pub struct Dashpots {
    /// The damping matrix of each node.
    pub matrices: BTreeMap<usize, Matrix3<f64>>,
    /// Some points of each boundary, with the normal there.
    pub places: Vec<Vec<(Point, Point)>>,
}

/// A surface that absorbs already.
struct Taken<'a> {
    region: &'a Region,
    keys: FxHashSet<SurfaceKey>,
}

impl Taken<'_> {
    fn holds(&self, patch: &PiecePatch, x: &Point) -> bool {
        self.keys.contains(&SurfaceKey::of(patch)) && passes(self.region, x)
    }
}

/// The traction that a unit velocity meets.
fn impedance(body: &Body, point: &LoadPoint) -> Matrix3<f64> {
    let elasticity = body.material(point.piece).elasticity();
    let density = body.density(point.piece);
    let normal = (density * elasticity.wave_modulus()).sqrt();
    let shear = (density * elasticity.mu).sqrt();
    Matrix3::from_diagonal_element(shear)
        + point.normal * point.normal.transpose() * (normal - shear)
}

/// The dashpots of a quadratic piece. Its ∫ N may be negative, so ∫ N² is scaled to its area, as the masses are.
#[derive(Default)]
struct Diagonal {
    matrices: BTreeMap<usize, Matrix3<f64>>,
    area: f64,
    /// Σ ∫ N².
    trace: f64,
}

impl Diagonal {
    fn add(&mut self, body: &Body, point: &LoadPoint) {
        if point.measure <= 0.0 {
            return;
        }
        let matrix = impedance(body, point);
        self.area += point.measure;
        for &(node, share) in &point.shares {
            let square = share * share / point.measure;
            self.trace += square;
            *self.matrices.entry(node).or_default() += matrix * square;
        }
    }
}

impl Dashpots {
    /// Where regions overlap, the surface absorbs once.
    pub fn new(space: &Space, spec: &Spec) -> Result<Self> {
        let body = &space.body;
        let mut dashpots = Self::default();
        let mut quadratic: BTreeMap<PieceId, Diagonal> = BTreeMap::new();
        let mut earlier: Vec<Taken> = Vec::new();
        for (index, region) in spec.absorbing.iter().enumerate() {
            let key = format!("absorbing.{index}");
            let patches = Selection::new(body, spec, region, &key)?.surface(body);
            let selects = AtomicBool::new(false);
            let is_new = |patch: &PiecePatch, x: &Point| {
                if !passes(region, x) {
                    return false;
                }
                selects.store(true, Ordering::Relaxed);
                !earlier.iter().any(|taken| taken.holds(patch, x))
            };
            let mut markers = Markers::default();
            load_points::on_surface(
                space,
                &patches,
                Some(&is_new),
                Variation::InSpace,
                &mut |point| {
                    if body.mesh.kind(point.piece.cell).order() == 1 {
                        dashpots.add(body, &point);
                    } else {
                        quadratic.entry(point.piece).or_default().add(body, &point);
                    }
                    markers.offer(point.x, point.normal);
                    Ok(())
                },
            )?;
            if !selects.into_inner() {
                return Err(nothing(region, &key, "surface"));
            }
            dashpots.places.push(markers.places());
            earlier.push(Taken {
                region,
                keys: patches.iter().map(SurfaceKey::of).collect(),
            });
        }
        for diagonal in quadratic.into_values() {
            for (node, matrix) in diagonal.matrices {
                *dashpots.matrices.entry(node).or_default() +=
                    matrix * (diagonal.area / diagonal.trace);
            }
        }
        Ok(dashpots)
    }

    fn add(&mut self, body: &Body, point: &LoadPoint) {
        let matrix = impedance(body, point);
        for &(node, share) in &point.shares {
            *self.matrices.entry(node).or_default() += matrix * share.max(0.0);
        }
    }
}
