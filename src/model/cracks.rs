//! Puts the scenario's cracks on a body: the shapes of unmeshed ones, the lips and front nodes of meshed ones.

use super::body::Body;
use crate::cut::Boundary;
use crate::geometry::{CrackShape, Tip};
use crate::mesh::Group;
use crate::scenario::{Crack, CrackSource, MeshSource, Spec};
use crate::{Error, Point, Result};

/// A ligament thinner than this share of an element is taken for rounding in the crack's coordinates.
pub(super) const LIGAMENT: f64 = 0.02;

/// The front, the upper lip and the lower lip of a meshed crack.
pub(super) fn groups<'a>(
    body: &'a Body,
    crack: &Crack,
    index: usize,
) -> Result<[Option<&'a Group>; 3]> {
    let all = body.mesh.groups();
    let CrackSource::Groups {
        front,
        upper,
        lower,
    } = &crack.source
    else {
        return Ok(
            ["front", "upper", "lower"].map(|part| all.get(&format!("{}.{part}", crack.name)))
        );
    };
    let find = |part: &str, name: Option<&String>| {
        let Some(name) = name else { return Ok(None) };
        let key = format!("cracks.{index}.groups.{part}");
        match all.get(name) {
            Some(group) if part != "front" && group.facets.is_empty() => {
                Err(Error::at(key, format!("the group `{name}` holds no faces")))
            }
            Some(group) => Ok(Some(group)),
            None => {
                let known: Vec<&str> = all.keys().map(String::as_str).collect();
                Err(Error::at(key, format!("unknown group `{name}`"))
                    .help(format!("the mesh's groups are {}", known.join(", "))))
            }
        }
    };
    Ok([
        find("front", Some(front))?,
        find("upper", upper.as_ref())?,
        find("lower", lower.as_ref())?,
    ])
}

pub(super) fn front_nodes(front: &Group) -> Vec<usize> {
    let mut nodes: Vec<usize> = front
        .nodes
        .iter()
        .chain(front.edges.iter().flatten())
        .copied()
        .collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// The size of the largest element at a point; `None` outside the mesh.
pub(super) fn size_at(body: &Body, x: &Point) -> Option<f64> {
    body.cells_at(x)
        .into_iter()
        .map(|cell| body.mesh.element(cell).size())
        .reduce(f64::max)
}

/// Whether a short segment passes through any crack but one.
pub(super) fn crosses_another(
    shapes: &[Option<CrackShape>],
    crack: usize,
    [from, to]: [Point; 2],
) -> bool {
    let crosses = |other: &CrackShape| {
        let start = other.levels(&from).0;
        let end = other.levels(&to).0;
        start * end < 0.0 && other.levels(&from.lerp(&to, start / (start - end))).1 < 0.0
    };
    shapes
        .iter()
        .enumerate()
        .any(|(index, other)| index != crack && other.as_ref().is_some_and(crosses))
}

/// Whether there is material ahead of a tip. If not, the crack ends on a boundary or on another crack.
pub(super) fn is_live(
    body: &Body,
    shapes: &[Option<CrackShape>],
    crack: usize,
    tip: &Tip,
    size: f64,
) -> bool {
    let step = tip.ahead * (LIGAMENT * size);
    // An end on another crack may have been lengthened past it.
    body.is_material(&(tip.at + step))
        && !crosses_another(shapes, crack, [tip.at - step * 2.5, tip.at + step])
}

pub(super) fn place(body: &mut Body, spec: &Spec) -> Result<()> {
    let shape = |crack: &Crack| {
        if let CrackSource::Xfem(shape) = &crack.source {
            Some(shape.clone())
        } else {
            None
        }
    };
    let shapes: Vec<_> = spec.cracks.iter().map(shape).collect();
    body.cracks = shapes.clone();
    for (index, crack) in spec.cracks.iter().enumerate() {
        for (end, tip) in shapes[index]
            .iter()
            .flat_map(CrackShape::ends)
            .flatten()
            .enumerate()
        {
            let mouth =
                size_at(body, &tip.at).filter(|&size| !is_live(body, &shapes, index, &tip, size));
            for (size, shape) in mouth.zip(body.cracks[index].as_mut()) {
                shape.lengthen(end, LIGAMENT * size);
            }
        }
        if shapes[index].is_none() {
            let [front, upper, lower] =
                groups(body, crack, index)?.map(|group| group.cloned().unwrap_or_default());
            body.front_nodes.extend(front_nodes(&front));
            for (lip, plus) in [(upper, true), (lower, false)] {
                if lip
                    .facets
                    .iter()
                    .any(|&facet| body.mesh.across(facet).is_some())
                {
                    return Err(Error::at(
                        format!("cracks.{index}.groups"),
                        "a lip lies inside the mesh: its nodes are not doubled",
                    ));
                }
                body.lips.extend(
                    lip.facets
                        .into_iter()
                        .map(|facet| (facet, Boundary::Lip(index, plus))),
                );
            }
        }
    }
    check_names(body, spec)
}

/// A void or a crack may not hide a group of a mesh file.
fn check_names(body: &Body, spec: &Spec) -> Result<()> {
    let voids = spec
        .voids
        .iter()
        .enumerate()
        .map(|(i, void)| (format!("voids.{i}.name"), &void.name));
    let mut names = voids.chain(
        spec.cracks
            .iter()
            .enumerate()
            .map(|(i, crack)| (format!("cracks.{i}.name"), &crack.name)),
    );
    match names.find(|(_, name)| {
        matches!(spec.mesh.source, MeshSource::File { .. })
            && body.mesh.groups().contains_key(*name)
    }) {
        Some((key, name)) => Err(Error::at(
            key,
            format!("`{name}` is also the name of a group of the mesh"),
        )
        .help("choose another name")),
        None => Ok(()),
    }
}
