//! The same scenario with larger or smaller elements.

use serde_json::{Value, json};

use crate::Point;
use crate::element::ElementKind;
use crate::scenario::{MeshSource, Spec, Stiffness};

/// The scenario with every element size multiplied by `scale`, as nearly as whole numbers of cells allow.
pub fn scaled(spec: &Spec, scale: f64) -> Spec {
    let mut spec = spec.clone();
    let dim = spec.model.dim();
    match &mut spec.mesh.source {
        MeshSource::Grid { cells, .. } => {
            for count in &mut cells[..dim] {
                *count = scaled_count(*count, scale);
            }
        }
        MeshSource::Conforming { size, .. } => *size *= scale,
        MeshSource::Open(_) | MeshSource::File { .. } => {}
    }
    for refine in &mut spec.mesh.refine {
        refine.scale *= scale;
    }
    spec
}

/// A coarser grid rounds down, so that no axis changes by less than was asked.
fn scaled_count(count: usize, scale: f64) -> usize {
    let exact = count as f64 / scale;
    let whole = if scale > 1.0 {
        exact.floor()
    } else {
        exact.round()
    };
    (whole as usize).max(1)
}

/// The longest edge of a cell, away from any refinement. An axis with one cell counts only if all have one.
pub fn element_size(spec: &Spec) -> f64 {
    match spec.mesh.source {
        MeshSource::Grid {
            min, max, cells, ..
        } => {
            let edge = |axis: usize| (max[axis] - min[axis]) / cells[axis] as f64;
            let divided = (0..3).filter(|&axis| cells[axis] > 1);
            divided
                .map(edge)
                .reduce(f64::max)
                .unwrap_or((max - min).max())
        }
        MeshSource::Conforming { size, .. } => size,
        MeshSource::Open(_) | MeshSource::File { .. } => f64::NAN,
    }
}

/// The kind of the elements of a grid or of a conforming mesh.
pub fn element(spec: &Spec) -> ElementKind {
    let given = match spec.mesh.source {
        MeshSource::Grid { element, .. } => element,
        _ => ElementKind::Tri3,
    };
    match spec.mesh.order {
        Some(1) => given.linear(),
        Some(_) => given.quadratic(),
        None => given,
    }
}

/// A mesh that cutwave picked, in the words of a scenario.
pub fn describe_mesh(spec: &Spec) -> Value {
    let dim = spec.model.dim();
    let vector = |x: &Point| Value::from(&x.as_slice()[..dim]);
    let mut mesh = json!({ "element": element(spec).name(), "size": element_size(spec) });
    if let Some(stiffness) = spec.analysis.stiffness() {
        mesh["stiffness"] = match stiffness {
            Stiffness::Proportional => "proportional".into(),
            Stiffness::Exact => "exact".into(),
            Stiffness::Enhanced => "enhanced".into(),
        };
    }
    if let MeshSource::Grid {
        min, max, cells, ..
    } = &spec.mesh.source
    {
        mesh["min"] = vector(min);
        mesh["max"] = vector(max);
        mesh["cells"] = cells[..dim].into();
    }
    if !spec.mesh.refine.is_empty() {
        let zones = spec.mesh.refine.iter();
        mesh["refine"] = zones
            .map(|zone| json!({ "near": zone.near, "size": zone.scale * zone.size }))
            .collect();
    }
    mesh
}
