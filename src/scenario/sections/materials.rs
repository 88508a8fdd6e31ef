//! `model` and `materials`.

use super::region::volume_region;
use crate::Result;
use crate::material::ModelKind;
use crate::scenario::spec::Material;
use crate::scenario::syntax::Entry;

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
    Ok(Material {
        young: entry.get("young").positive()?,
        poisson: poisson(&entry.get("poisson"), dim)?,
        density: density.optional(Entry::positive)?,
        region: volume_region(entry, dim, "a material")?,
    })
}

/// Poisson's ratio, which a bar may leave out.
fn poisson(entry: &Entry, dim: usize) -> Result<f64> {
    if dim == 1 && !entry.exists() {
        return Ok(0.0);
    }
    entry.number_in("above -1 and below 0.5", |nu| nu > -1.0 && nu < 0.5)
}
