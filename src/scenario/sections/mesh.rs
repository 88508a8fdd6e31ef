//! `mesh`.

use crate::element::ElementKind;
use crate::material::ModelKind;
use crate::scenario::spec::{MeshSource, MeshSpec, Refine};
use crate::scenario::syntax::{Entry, choices};
use crate::{Point, Result};

/// More than any memory holds, and few enough that no count of nodes overflows.
const MAX_CELLS: usize = 1_000_000_000_000;

/// The whole section. `features` are the names that `refine` may be near.
pub fn mesh(entry: &Entry, source: MeshSource, features: &[&str]) -> Result<MeshSpec> {
    let refine = entry.get("refine").list(|item| refine(item, features))?;
    let order = entry.get("order").optional(|order| order.count(1, 2))?;
    Ok(MeshSpec {
        source,
        order,
        refine,
    })
}

pub fn source(entry: &Entry, model: ModelKind) -> Result<MeshSource> {
    let (kind, entry) = entry.one_of(&["grid", "conforming", "file"])?;
    match kind {
        "grid" => grid(&entry, model),
        "conforming" => conforming(&entry, model),
        _ => file(&entry),
    }
}

fn file(entry: &Entry) -> Result<MeshSource> {
    let scale = entry.get("scale").or(1.0, Entry::positive)?;
    let path = entry.get("path").file()?;
    Ok(MeshSource::File { path, scale })
}

fn conforming(entry: &Entry, model: ModelKind) -> Result<MeshSource> {
    let dim = model.dim();
    entry.require(
        dim == 2,
        format!("makes triangles, but the model is {dim}D"),
    )?;
    let (min, max) = corners(entry, model)?;
    let size = entry.get("size").positive()?;
    Ok(MeshSource::Conforming { min, max, size })
}

fn grid(entry: &Entry, model: ModelKind) -> Result<MeshSource> {
    let dim = model.dim();
    let (min, max) = corners(entry, model)?;
    let element = grid_element(&entry.get("element"), dim)?;
    let (measure, entry) = entry.one_of(&["size", "cells"])?;
    let cells = if measure == "cells" {
        entry.each_axis(dim, 1, |count| count.count(1, MAX_CELLS))?
    } else {
        let size = entry.each_axis(dim, 1.0, Entry::positive)?;
        let counts = (max - min).component_div(&Point::from(size));
        counts.map(|count| (count.round() as usize).max(1)).into()
    };
    let total: f64 = cells.iter().map(|&count| count as f64).product();
    if total > MAX_CELLS as f64 {
        let message =
            format!("the grid has more than the limit of {MAX_CELLS:e} cells, and fits no memory");
        return Err(entry
            .error(message)
            .help("use larger elements, and check the units"));
    }
    Ok(MeshSource::Grid {
        min,
        max,
        cells,
        element,
    })
}

fn grid_element(entry: &Entry, dim: usize) -> Result<ElementKind> {
    let element = entry.keyword(&ElementKind::ALL.map(|kind| (kind.name(), kind)))?;
    if element.dim() == dim {
        return Ok(element);
    }
    let fitting = ElementKind::ALL
        .into_iter()
        .filter(|kind| kind.dim() == dim);
    let names: Vec<&str> = fitting.map(ElementKind::name).collect();
    let message = format!(
        "{} is {}D, but the model is {dim}D",
        element.name(),
        element.dim()
    );
    Err(entry
        .error(message)
        .help(format!("choose from {}", names.join(", "))))
}

/// The least and greatest corners of the box to be meshed.
fn corners(entry: &Entry, model: ModelKind) -> Result<(Point, Point)> {
    let (min, max) = entry.corners(model.dim())?;
    if model == ModelKind::Axisymmetric && min.x < 0.0 {
        let message = "x is the radius of an axisymmetric model, and cannot be negative";
        return Err(entry.get("min").error(message));
    }
    Ok((min, max))
}

fn refine(entry: &Entry, features: &[&str]) -> Result<Refine> {
    let near = entry.get("near").name()?;
    if !features.contains(&near.as_str()) {
        let error = entry
            .get("near")
            .error(format!("{near:?} is no crack or void"));
        return Err(error.help(choices(&near, features)));
    }
    Ok(Refine {
        near,
        size: entry.get("size").positive()?,
        radius: entry.get("radius").optional(Entry::non_negative)?,
    })
}
