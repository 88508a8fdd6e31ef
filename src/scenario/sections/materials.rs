//! `model`, `materials` and `temperature`.

use super::impact::plasticity;
use super::region::volume_region;
use super::shapes::shape;
use crate::Result;
use crate::formula::Formula;
use crate::geometry::Shape;
use crate::material::ModelKind;
use crate::scenario::spec::{Analysis, Material};
use crate::scenario::syntax::{Entry, Of};

pub fn model(entry: &Entry) -> Result<ModelKind> {
    let area = entry.get("area").or(1.0, Entry::positive)?;
    let thickness = entry.get("thickness").or(1.0, Entry::positive)?;
    let model = entry.get("kind").keyword(&[
        ("bar", ModelKind::Bar { area }),
        ("plane_stress", ModelKind::PlaneStress { thickness }),
        ("plane_strain", ModelKind::PlaneStrain { thickness }),
        ("axisymmetric", ModelKind::Axisymmetric),
        ("solid", ModelKind::Solid),
    ])?;
    if model.dim() != 1 {
        entry.get("area").forbid("only a bar has an area")?;
    }
    let is_plane = matches!(
        model,
        ModelKind::PlaneStress { .. } | ModelKind::PlaneStrain { .. }
    );
    if !is_plane {
        entry
            .get("thickness")
            .forbid("only a plane model has a thickness")?;
    }
    Ok(model)
}

pub fn materials(entry: &Entry, dim: usize, needs_mass: bool) -> Result<Vec<Material>> {
    let materials = entry.list(|item| material(item, dim, needs_mass))?;
    entry.require(
        !materials.is_empty(),
        "a scenario needs at least one material",
    )?;
    Ok(materials)
}

fn material(entry: &Entry, dim: usize, needs_mass: bool) -> Result<Material> {
    let density = entry.get("density");
    if needs_mass && !density.exists() {
        return Err(density.error("this key is missing; dynamics and gravity need a density"));
    }
    let young = entry.get("young").positive()?;
    Ok(Material {
        young,
        plasticity: entry
            .get("plasticity")
            .optional(|entry| plasticity(entry, young))?,
        poisson: poisson(&entry.get("poisson"), dim)?,
        density: density.optional(Entry::positive)?,
        expansion: entry.get("expansion").or(0.0, Entry::number)?,
        region: volume_region(entry, dim, "a material")?,
        shape: inclusion(entry, dim)?,
    })
}

fn inclusion(material: &Entry, dim: usize) -> Result<Option<Shape>> {
    if material.get("shape").exists() {
        for key in ["on", "where", "inside"] {
            material
                .get(key)
                .forbid("a shape takes the place of a region")?;
        }
    }
    material.get("shape").optional(|entry| shape(entry, dim))
}

/// The temperature, if it has any effect.
pub fn temperature(
    entry: &Entry,
    materials: &[Material],
    analysis: &Analysis,
) -> Result<Option<Formula>> {
    let Some(formula) = entry.optional(|entry| entry.formula(Of::SpaceAndTime))? else {
        return Ok(None);
    };
    if analysis.is_modes_alone() {
        entry.warn("has no effect on the modes: they are those of the unstressed body");
        return Ok(None);
    }
    if materials.iter().all(|material| material.expansion == 0.0) {
        entry.warn("has no effect, since no material has an expansion");
        return Ok(None);
    }
    Ok(Some(formula))
}

/// Poisson's ratio, which a bar may leave out.
fn poisson(entry: &Entry, dim: usize) -> Result<f64> {
    if dim == 1 && !entry.exists() {
        return Ok(0.0);
    }
    entry.number_in("above -1 and below 0.5", |nu| nu > -1.0 && nu < 0.5)
}
