//! The mesh that a scenario asks for: its source, then refinement, order and quarter points.

use std::path::Path;

use crate::geometry::{Bounds, CrackShape, Shape, segment_distance};
use crate::material::ModelKind;
use crate::mesh::{self, Border, Distance, Domain, Grid, Mesh, MeshedCrack, Unstructured, Zone};
use crate::scenario::{Analysis, Crack, CrackSource, MeshSource, Spec};
use crate::util::limits::check_memory;
use crate::util::text;
use crate::{Error, Point, Result};

/// Cells smaller than this fraction of the coordinates lose too many digits.
const FINEST: f64 = 1e-8;

/// The bytes that each box needs, of a grid that is refined or divided into wedges or pyramids.
const REFINED_BOX_BYTES: f64 = 2000.0;

/// A radius that is negative by less than this share of the mesh is rounding.
const ON_AXIS: f64 = 1e-9;

/// The share of the mesh by which to look ahead of a crack's end: far above rounding, and far below any ligament.
const LOOK_AHEAD: f64 = 1e-6;

pub fn build_mesh(spec: &Spec, warnings: &mut Vec<String>) -> Result<Mesh> {
    check_cracks(spec)?;
    let mut mesh = match spec.mesh.source {
        MeshSource::Grid {
            min,
            max,
            cells,
            element,
        } => {
            let kind = match spec.mesh.order {
                Some(1) => element.linear(),
                Some(_) => element.quadratic(),
                None => element,
            };
            check_radius(spec, &min, &max)?;
            let grid = Grid {
                kind,
                min,
                max,
                cells,
            };
            if spec.mesh.refine.is_empty() && Grid::holds(kind) {
                return Ok(Mesh::Grid(grid));
            }
            let bytes =
                REFINED_BOX_BYTES * cells.iter().map(|&count| count as f64).product::<f64>();
            check_memory(bytes, "the stored grid").map_err(|error| error.under("mesh.grid"))?;
            refined(spec, grid.to_unstructured())?
        }
        MeshSource::Open(_) => return Err(Error::at("mesh", "the grid has not been picked")),
        MeshSource::Conforming { min, max, size } => conforming(spec, min, max, size, warnings)?,
        MeshSource::File { ref path, scale } => {
            refined(spec, from_file(spec, path, scale, warnings)?)?
        }
    };
    for (index, crack) in spec
        .cracks
        .iter()
        .enumerate()
        .filter(|(_, crack)| crack.quarter_point)
    {
        let key = format!("cracks.{index}.quarter_point");
        if mesh.order() == 1 {
            return Err(Error::at(key, "quarter points need mid-side nodes")
                .help("set `\"order\": 2` in `mesh`"));
        }
        mesh.move_to_quarter_points(&front_nodes(&mesh, crack));
    }
    Ok(Mesh::Unstructured(mesh))
}

/// Each way of giving a crack needs its own source of mesh.
fn check_cracks(spec: &Spec) -> Result<()> {
    for (index, crack) in spec.cracks.iter().enumerate() {
        let (key, message, help) = match (&crack.source, &spec.mesh.source) {
            (CrackSource::Xfem(_), _) if crack.quarter_point => (
                "quarter_point",
                "only a meshed crack has quarter points",
                "set `method` to `meshed`, or leave this out",
            ),
            (CrackSource::Meshed(_), MeshSource::Grid { .. } | MeshSource::File { .. }) => (
                "method",
                "only `mesh.conforming` can follow a crack's shape",
                "use `mesh.conforming` or the method `xfem`, or name the crack's `groups` in a mesh file",
            ),
            (
                CrackSource::Groups { .. },
                MeshSource::Grid { .. } | MeshSource::Conforming { .. },
            ) => (
                "groups",
                "only a mesh file has groups",
                "give the crack a `shape`",
            ),
            _ => continue,
        };
        return Err(Error::at(format!("cracks.{index}.{key}"), message).help(help));
    }
    Ok(())
}

fn check_radius(spec: &Spec, min: &Point, max: &Point) -> Result<()> {
    if matches!(spec.model, ModelKind::Axisymmetric) && min.x < -ON_AXIS * (max - min).norm() {
        let message = format!(
            "an axisymmetric mesh needs x ≥ 0, but this one reaches x = {}",
            text::short(min.x)
        );
        return Err(Error::at("mesh", message).help("x is the radius: mesh one side of the axis"));
    }
    Ok(())
}

fn from_file(
    spec: &Spec,
    path: &Path,
    scale: f64,
    warnings: &mut Vec<String>,
) -> Result<Unstructured> {
    let key = "mesh.file.path";
    let mut mesh =
        mesh::read(path, spec.mesh.order == Some(1), warnings).map_err(|error| error.under(key))?;
    if mesh.dim() != spec.model.dim() {
        let message = format!(
            "{} is a {}D mesh, but the model is {}D",
            path.display(),
            mesh.dim(),
            spec.model.dim()
        );
        return Err(Error::at(key, message)
            .help("check `model.kind`; Gmsh saves only cells that are in a physical group"));
    }
    for x in mesh.points.iter_mut() {
        *x *= scale;
    }
    check_collapsed_cells(spec, &mesh).map_err(|error| error.under(key))?;
    let Bounds { min, max } = mesh.bounds();
    check_radius(spec, &min, &max)?;
    if matches!(spec.model, ModelKind::Axisymmetric) {
        for x in mesh.points.iter_mut() {
            x.x = x.x.max(0.0);
        }
    }
    for (index, crack) in spec.cracks.iter().enumerate() {
        if let CrackSource::Groups { front, .. } = &crack.source
            && !mesh.groups.contains_key(front)
        {
            let names: Vec<&str> = mesh.groups.keys().map(String::as_str).collect();
            return Err(Error::at(
                format!("cracks.{index}.groups.front"),
                format!("the mesh has no group `{front}`"),
            )
            .help(format!("its groups are [{}]", names.join(", "))));
        }
    }
    Ok(mesh)
}

/// The reader has made a collapsed cell the simpler kind that it is. Explicit runs cannot take one that is none.
fn check_collapsed_cells(spec: &Spec, mesh: &Unstructured) -> Result<()> {
    let repeats_a_node = |&cell: &usize| {
        let nodes = mesh.nodes(cell);
        (1..nodes.len()).any(|i| nodes[..i].contains(&nodes[i]))
    };
    if matches!(spec.analysis, Analysis::Explicit(_))
        && let Some(cell) = (0..mesh.cell_count()).find(repeats_a_node)
    {
        let at = text::point(&mesh.element(cell).center(), mesh.dim());
        let message = format!(
            "the {} at {at} repeats a node, and is no wedge, pyramid or tetrahedron: an explicit run cannot take it",
            mesh.kind(cell).name()
        );
        return Err(Error::input(message).help("split it into such cells"));
    }
    Ok(())
}

fn refined(spec: &Spec, mut mesh: Unstructured) -> Result<Unstructured> {
    let order = spec.mesh.order.unwrap_or(mesh.order());
    if !spec.mesh.refine.is_empty() {
        let zones = zones(spec, &mesh, mesh.bounds(), order)?;
        mesh = mesh::refine(mesh, &zones).map_err(|error| error.under("mesh.refine"))?;
    }
    Ok(mesh.with_order(order))
}

fn borders(spec: &Spec) -> impl Iterator<Item = Border<'_>> {
    let body = spec.body.iter().map(|shape| Border {
        name: "outer",
        shape,
        is_void: false,
    });
    body.chain(spec.voids.iter().map(|void| Border {
        name: &void.name,
        shape: &void.shape,
        is_void: true,
    }))
}

fn conforming(
    spec: &Spec,
    min: Point,
    max: Point,
    size: f64,
    warnings: &mut Vec<String>,
) -> Result<Unstructured> {
    let key = "mesh.conforming";
    if spec.model.dim() != 2 {
        return Err(Error::at(key, "only 2D models can be meshed this way")
            .help("use `mesh.grid` or `mesh.file`"));
    }
    let order = spec.mesh.order.unwrap_or(1);
    let zones = zones(spec, &Unstructured::default(), Bounds { min, max }, order)?;
    let cracks = spec.cracks.iter().filter_map(
        |Crack {
             name,
             source,
             symmetric,
             ..
         }| match source {
            CrackSource::Meshed(shape) => Some(MeshedCrack {
                name,
                shape,
                symmetric: *symmetric,
            }),
            _ => None,
        },
    );
    let domain = Domain {
        min,
        max,
        size,
        borders: borders(spec).collect(),
        cracks: cracks.collect(),
        zones: &zones,
    };
    let mesh = domain.mesh(order).map_err(|error| error.under(key))?;
    check_radius(spec, &mesh.bounds().min, &max)?;
    let missed = spec
        .voids
        .iter()
        .filter(|void| !mesh.groups.contains_key(&void.name));
    warnings
        .extend(missed.map(|void| format!("the void `{}` does not touch the material", void.name)));
    Ok(mesh)
}

fn zones<'a>(
    spec: &'a Spec,
    mesh: &Unstructured,
    bounds: Bounds,
    order: usize,
) -> Result<Vec<Zone<'a>>> {
    let dim = spec.model.dim();
    let finest = FINEST * bounds.min.amax().max(bounds.max.amax());
    let mut zones = Vec::new();
    for (index, refine) in spec.mesh.refine.iter().enumerate() {
        let refuse =
            |key: &str, message: String| Error::at(format!("mesh.refine.{index}.{key}"), message);
        if refine.scale * refine.size < finest {
            return Err(refuse(
                "size",
                format!(
                    "it is below the limit of {} for these coordinates",
                    text::short(finest)
                ),
            ));
        }
        let (distance, codimension) =
            feature(spec, mesh, &bounds, &refine.near).ok_or_else(|| {
                refuse(
                    "near",
                    format!("`{}` is not a crack, a void or `outer`", refine.near),
                )
            })?;
        let feature_dim = dim.saturating_sub(codimension);
        let zone = Zone::new(
            distance,
            feature_dim,
            refine.size,
            refine.radius,
            dim,
            order,
        );
        zones.push(zone.scaled(refine.scale));
    }
    Ok(zones)
}

/// The distance from a surface or a crack's front, and how many dimensions that has fewer than the model.
fn feature<'a>(
    spec: &'a Spec,
    mesh: &Unstructured,
    bounds: &Bounds,
    name: &str,
) -> Option<(Distance<'a>, usize)> {
    if let Some(Border { shape, .. }) = borders(spec).find(|border| border.name == name) {
        return Some((Box::new(|x| shape.distance(x).0.abs()), 1));
    }
    let crack = spec.cracks.iter().find(|crack| crack.name == name)?;
    let (CrackSource::Xfem(shape) | CrackSource::Meshed(shape)) = &crack.source else {
        return Some((front_distance(mesh, crack), 2));
    };
    if let CrackShape::LevelSets {
        normal,
        tangent: None,
    } = shape
    {
        let interface = Shape::LevelSet(normal.clone());
        return Some((Box::new(move |x| interface.distance(x).0.abs()), 1));
    }
    let Some(ends) = shape.ends() else {
        return Some((Box::new(|x| shape.front_distance(x)), 2));
    };
    // An end with no material ahead of it is a mouth, which needs no small cells.
    let step = LOOK_AHEAD * bounds.half().norm();
    let is_material = |x: Point| {
        bounds.distance(&x) < step / 100.0
            && borders(spec).all(|border| border.depth(&x) > -step / 100.0)
    };
    let tips: Vec<Point> = ends
        .iter()
        .filter(|end| is_material(end.at + end.ahead * step))
        .map(|end| end.at)
        .collect();
    Some((
        Box::new(move |x| {
            tips.iter()
                .map(|tip| (tip - x).norm())
                .fold(f64::INFINITY, f64::min)
        }),
        2,
    ))
}

fn front_nodes(mesh: &Unstructured, crack: &Crack) -> Vec<usize> {
    let name = match &crack.source {
        CrackSource::Groups { front, .. } => front.clone(),
        _ => format!("{}.front", crack.name),
    };
    // Cells of the same name lie round the front.
    let mut front = mesh.groups.get(&name).cloned().unwrap_or_default();
    front.cells.clear();
    mesh.group_nodes(&front)
}

/// The distance from the nodes of a front in a mesh file, and from the edges between them.
fn front_distance(mesh: &Unstructured, crack: &Crack) -> Distance<'static> {
    let nodes = front_nodes(mesh, crack);
    let edges: Vec<_> = mesh
        .spanned(&nodes)
        .edges
        .iter()
        .map(|ends| (mesh.points[ends[0]], mesh.points[ends[1]]))
        .collect();
    let points: Vec<Point> = nodes.iter().map(|&node| mesh.points[node]).collect();
    Box::new(move |x| {
        let along = edges.iter().map(|(a, b)| segment_distance(a, b, x));
        points
            .iter()
            .map(|point| (point - x).norm())
            .chain(along)
            .fold(f64::INFINITY, f64::min)
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, SQRT_2};

    use super::*;
    use crate::mesh::samples::{area, measure};
    use crate::scenario::Scenario;
    use crate::util::testing::data;

    const LENS: &str = r#"{"level_sets": {"normal": "sqrt(x^2 + (y - 2)^2 + z^2) - 2",
        "tangent": "sqrt(x^2 + (y - 2 + 2*sqrt(2))^2 + z^2) - 2"}}"#;

    fn build(model: &str, keys: &str) -> Result<Unstructured> {
        let rest = r#""materials": [{"young": 1, "poisson": 0}], "analysis": {"static": {}}"#;
        let text = format!(r#"{{"model": {{"kind": "{model}"}}, {rest}, {keys}}}"#);
        let checked = Scenario::from_json(&text)?.checked()?;
        match build_mesh(&checked.spec, &mut Vec::new())? {
            Mesh::Grid(grid) => Ok(grid.to_unstructured()),
            Mesh::Unstructured(mesh) => Ok(mesh),
        }
    }

    #[test]
    fn a_level_set_crack_is_meshed_with_quarter_points() {
        let mesh = r#""mesh": {"conforming": {"min": [0, -10], "max": [10, 10], "size": 1}, "order": 2,
            "refine": [{"near": "c", "size": 0.025}]}"#;
        let crack = format!(
            r#"{{"name": "c", "shape": {LENS}, "method": "meshed", "quarter_point": true}}"#
        );
        let mesh = build("axisymmetric", &format!(r#"{mesh}, "cracks": [{crack}]"#)).unwrap();
        let tip = Point::new(SQRT_2, 2.0 - SQRT_2, 0.0);
        let center = Point::new(0.0, 2.0, 0.0);
        assert!(
            matches!(mesh.groups["c.front"].nodes[..], [node] if (mesh.points[node] - tip).norm() < 1e-12)
        );
        assert!(
            (area(&mesh, "c.upper") - PI / 2.0).abs() < 2e-3
                && (measure(&mesh) - 200.0).abs() < 1e-9
        );
        assert!(
            mesh.groups["c.upper"]
                .facets
                .iter()
                .all(|f| (mesh.element(f.cell).center() - center).norm() > 2.0)
        );
        let at_quarter = |x: &&Point| ((*x - tip).norm() / 0.025 - 0.25).abs() < 0.01;
        assert_eq!(mesh.points.iter().filter(at_quarter).count(), 9);
    }

    #[test]
    fn a_level_set_keeps_its_corners() {
        for (formula, removed) in [
            ("max(abs(x - 0.5), abs(y - 0.4)) - 0.2", 0.16),
            ("abs(x) + 2*abs(y - 0.5) - 0.4", 0.08),
        ] {
            let mesh = r#""mesh": {"conforming": {"min": [0, 0], "max": [1, 1], "size": 0.07}}"#;
            let keys = format!(
                r#"{mesh}, "voids": [{{"name": "v", "shape": {{"level_set": "{formula}"}}}}]"#
            );
            let mesh = build("plane_stress", &keys).unwrap();
            assert!(
                (measure(&mesh) + removed - 1.0).abs() < 1e-9 && mesh.cell_count() < 600,
                "{formula}"
            );
        }
    }

    #[test]
    fn tetrahedra_reach_their_size_along_a_curved_front() {
        let mesh = r#""mesh": {"grid": {"min": [0, -10, 0], "max": [10, 10, 10], "size": 1, "element": "tet4"},
            "refine": [{"near": "c", "size": 0.0156, "radius": 0.078}]}"#;
        let mesh = build(
            "solid",
            &format!(r#"{mesh}, "cracks": [{{"name": "c", "shape": {LENS}}}]"#),
        )
        .unwrap();
        assert!(
            (100_000..250_000).contains(&mesh.cell_count()),
            "{}",
            mesh.cell_count()
        );
        for element in (0..mesh.cell_count()).map(|cell| mesh.element(cell)) {
            let x = element.center();
            let near = (x.xz().norm() - SQRT_2).hypot(x.y - 2.0 + SQRT_2) < 0.078;
            assert!(!near || (element.size() - 1.0 / 64.0).abs() < 1e-12);
        }
    }

    #[test]
    fn a_mesh_that_does_not_fit_the_scenario_is_refused_under_its_key() {
        let file = |more: &str| {
            format!(
                r#""mesh": {{"file": {{"path": {:?}}}{more}}}"#,
                data("meshes/quad4.med")
            )
        };
        let crack = |keys: &str| format!(r#"{}, "cracks": [{{"name": "c", {keys}}}]"#, file(""));
        let groups = r#""symmetric": true, "groups": {"front": "origin", "upper": "left"}"#;
        for (model, keys, key) in [
            ("solid", file(""), "mesh.file.path"),
            (
                "plane_strain",
                crack(&groups.replace("origin", "tip")),
                "cracks.0.groups.front",
            ),
            (
                "plane_strain",
                crack(&format!(r#"{groups}, "quarter_point": true"#)),
                "cracks.0.quarter_point",
            ),
        ] {
            assert_eq!(build(model, &keys).unwrap_err().key(), Some(key));
        }
    }
}
