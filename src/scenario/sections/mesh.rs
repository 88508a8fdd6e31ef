//! `mesh`.

use crate::element::ElementKind;
use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::scenario::spec::{MeshSource, MeshSpec, OpenGrid, Refine, Spacing};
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

/// With none of its kinds given, it is a grid that leaves everything to cutwave.
pub fn source(entry: &Entry, model: ModelKind, has_body: bool) -> Result<MeshSource> {
    let kinds = ["grid", "conforming", "file"];
    if !kinds.iter().any(|kind| entry.get(kind).exists()) {
        if !has_body {
            let error = entry.error("there is no mesh, and no `body` to fit a grid to");
            return Err(error.help("give `body` a shape, or `mesh` one of grid, conforming, file"));
        }
        return grid(&entry.get("grid"), model, has_body);
    }
    let (kind, entry) = entry.one_of(&kinds)?;
    match kind {
        "grid" => grid(&entry, model, has_body),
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

fn grid(entry: &Entry, model: ModelKind, has_body: bool) -> Result<MeshSource> {
    let dim = model.dim();
    let is_given = |key| entry.get(key).exists();
    let mut bounds = None;
    if is_given("min") || is_given("max") || !has_body {
        bounds = Some(Bounds::from(corners(entry, model)?));
    }
    let element = entry
        .get("element")
        .optional(|name| grid_element(name, dim))?;
    let mut spacing = None;
    if is_given("size") || is_given("cells") {
        spacing = Some(grid_spacing(entry, dim, bounds.as_ref())?);
    }
    Ok(match (bounds, spacing, element) {
        (Some(bounds), Some(spacing), Some(element)) => MeshSource::Grid {
            min: bounds.min,
            max: bounds.max,
            cells: spacing.cells(&bounds),
            element,
        },
        _ => MeshSource::Open(OpenGrid {
            bounds,
            spacing,
            element,
        }),
    })
}

fn grid_spacing(entry: &Entry, dim: usize, bounds: Option<&Bounds>) -> Result<Spacing> {
    let (measure, entry) = entry.one_of(&["size", "cells"])?;
    let spacing = if measure == "cells" {
        Spacing::Cells(entry.each_axis(dim, 1, |count| count.count(1, MAX_CELLS))?)
    } else {
        Spacing::Size(entry.each_axis(dim, 1.0, Entry::positive)?.into())
    };
    let cells = bounds.map_or([1; 3], |bounds| spacing.cells(bounds));
    let total: f64 = cells.iter().map(|&count| count as f64).product();
    if total > MAX_CELLS as f64 {
        let message =
            format!("the grid has more than the limit of {MAX_CELLS:e} cells, and fits no memory");
        return Err(entry
            .error(message)
            .help("use larger elements, and check the units"));
    }
    Ok(spacing)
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
        scale: 1.0,
    })
}
