//! Absorbing boundaries: Lysmer's dashpots, t = −ρ c_p vₙ − ρ c_s vₜ, lumped at the nodes.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use nalgebra::Matrix3;
use rustc_hash::FxHashSet;

use super::body::{Body, PiecePatch};
use super::loads::{LoadPoint, PiecePatchKey, Sparse, key_of, surface_lumps};
use super::regions::{Selection, nothing, passes};
use super::space::Space;
use crate::scenario::{Region, Spec};
use crate::{Point, Result};

#[derive(Default)]
pub struct Dashpots {
    /// The damping matrix of each copy of a node.
    pub matrices: BTreeMap<usize, Matrix3<f64>>,
    /// Some points of each boundary, with the normal there.
    pub places: Vec<Vec<(Point, Point)>>,
}

impl Dashpots {
    /// Where regions overlap, the surface absorbs once.
    pub(super) fn new(space: &Space, spec: &Spec) -> Result<Self> {
        let body = &space.body;
        let mut dashpots = Self::default();
        let mut earlier: Vec<(&Region, FxHashSet<PiecePatchKey>)> = Vec::new();
        for (index, region) in spec.absorbing.iter().enumerate() {
            let key = format!("absorbing.{index}");
            let mut places = Sparse::default();
            let borders = Selection::new(body, spec, region, &key)?.surface(body);
            let selects = AtomicBool::new(false);
            let is_new = |border: &PiecePatch, x: &Point| {
                let is_taken = || {
                    earlier
                        .iter()
                        .any(|(other, keys)| keys.contains(&key_of(border)) && passes(other, x))
                };
                passes(region, x) && {
                    selects.store(true, Ordering::Relaxed);
                    !is_taken()
                }
            };
            surface_lumps(space, &borders, Some(&is_new), true, &mut |lump| {
                dashpots.add(body, &lump);
                places.offer((lump.x, lump.normal));
                Ok(())
            })?;
            if !selects.into_inner() {
                return Err(nothing(region, &key, "surface"));
            }
            dashpots.places.push(places.items);
            earlier.push((region, borders.iter().map(key_of).collect()));
        }
        Ok(dashpots)
    }

    fn add(&mut self, body: &Body, lump: &LoadPoint) {
        let elasticity = body.material(lump.cell).elasticity;
        let density = body.density(lump.cell);
        let normal = (density * elasticity.wave_modulus()).sqrt();
        let shear = (density * elasticity.mu).sqrt();
        let matrix = Matrix3::from_diagonal_element(shear)
            + lump.normal * lump.normal.transpose() * (normal - shear);
        for &(copy, share) in &lump.shares {
            *self.matrices.entry(copy).or_default() += matrix * share.max(0.0);
        }
    }
}
