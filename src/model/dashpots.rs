//! Absorbing boundaries: Lysmer's dashpots, t = −ρ c_p vₙ − ρ c_s vₜ, lumped at the nodes.

use std::collections::BTreeMap;

use nalgebra::Matrix3;

use super::loads::{Sparse, surface_lumps};
use super::regions::{Selection, nothing};
use super::space::Space;
use crate::scenario::Spec;
use crate::{Point, Result};

#[derive(Default)]
pub struct Dashpots {
    /// The damping matrix of each copy of a node.
    pub matrices: BTreeMap<usize, Matrix3<f64>>,
    /// Some points of each boundary, with the normal there.
    pub places: Vec<Vec<(Point, Point)>>,
}

impl Dashpots {
    pub(super) fn new(space: &Space, spec: &Spec) -> Result<Self> {
        let (body, mut dashpots) = (&space.body, Self::default());
        for (index, region) in spec.absorbing.iter().enumerate() {
            let (key, mut places) = (format!("absorbing.{index}"), Sparse::default());
            surface_lumps(
                space,
                region,
                &Selection::new(body, spec, region, &key)?.surface(body),
                true,
                &mut |lump| {
                    let (elasticity, density) = (body.medium(lump.cell).elasticity, body.density(lump.cell));
                    let (normal, shear) =
                        ((density * elasticity.wave_modulus()).sqrt(), (density * elasticity.mu).sqrt());
                    let matrix = Matrix3::from_diagonal_element(shear)
                        + lump.normal * lump.normal.transpose() * (normal - shear);
                    lump.shares.iter().for_each(|&(copy, share)| {
                        *dashpots.matrices.entry(copy).or_default() += matrix * share.max(0.0)
                    });
                    places.offer((lump.x, lump.normal));
                    Ok(())
                },
            )?;
            if places.items.is_empty() {
                return Err(nothing(region, &key, "surface"));
            }
            dashpots.places.push(places.items);
        }
        Ok(dashpots)
    }
}
