//! Puts the scenario's cracks on a body: the shapes of unmeshed ones, the lips and front nodes of meshed ones.

use crate::cut::Boundary;
use crate::geometry::{CrackShape, Tip};
use crate::mesh::Group;
use crate::model::domain::body::Body;
use crate::scenario::{Crack, CrackSource, MeshSource, Spec};
use crate::{Error, Point, Result};

/// A ligament thinner than this share of an element is taken for rounding in the crack's coordinates.
const LIGAMENT: f64 = 0.02;

/// An end may lie so many such ligaments past the crack that it ends on.
const OVERSHOOT: f64 = 2.5;

/// The groups of a mesh that make a meshed crack. One that the crack lacks is empty.
pub struct CrackGroups {
    pub front: Group,
    upper: Group,
    lower: Group,
}

impl CrackGroups {
    pub fn new(body: &Body, crack: &Crack, index: usize) -> Result<Self> {
        let CrackSource::Groups {
            front,
            upper,
            lower,
        } = &crack.source
        else {
            // The conforming mesher names them after the crack.
            let group = |part: &str| {
                let name = format!("{}.{part}", crack.name);
                body.mesh.groups().get(&name).cloned().unwrap_or_default()
            };
            return Ok(Self {
                front: group("front"),
                upper: group("upper"),
                lower: group("lower"),
            });
        };
        let mut groups = Self {
            front: named_group(body, index, "front", front)?,
            upper: Group::default(),
            lower: Group::default(),
        };
        let front_nodes = groups.front_nodes();
        if let Some(name) = upper {
            groups.upper = lip(body, index, "upper", name, &front_nodes)?;
        }
        if let Some(name) = lower {
            groups.lower = lip(body, index, "lower", name, &front_nodes)?;
        }
        Ok(groups)
    }

    /// In rising order.
    pub fn front_nodes(&self) -> Vec<usize> {
        let mut nodes = self.front.nodes.clone();
        nodes.extend(self.front.edges.iter().flatten());
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }
}

fn named_group(body: &Body, crack: usize, part: &str, name: &str) -> Result<Group> {
    let key = format!("cracks.{crack}.groups.{part}");
    let Some(group) = body.mesh.groups().get(name) else {
        let known: Vec<&str> = body.mesh.groups().keys().map(String::as_str).collect();
        return Err(Error::at(key, format!("unknown group `{name}`"))
            .help(format!("the mesh's groups are {}", known.join(", "))));
    };
    Ok(group.clone())
}

/// A lip's faces: those of its group, or else those that its nodes cover, with or without the front's.
fn lip(body: &Body, crack: usize, part: &str, name: &str, front: &[usize]) -> Result<Group> {
    let mut group = named_group(body, crack, part, name)?;
    if group.facets.is_empty() {
        let mut nodes = [&group.nodes, front].concat();
        nodes.sort_unstable();
        nodes.dedup();
        let leaves_front = |node: &usize| front.binary_search(node).is_err();
        group.facets = body.mesh.boundary_facets_among(&nodes);
        group
            .facets
            .retain(|&facet| body.mesh.facet_nodes(facet).iter().any(leaves_front));
    }
    if group.facets.is_empty() {
        let error = Error::at(
            format!("cracks.{crack}.groups.{part}"),
            format!("the group `{name}` holds no faces"),
        );
        return Err(error
            .help("name the lip's faces, or all their nodes; the two lips must not share them"));
    }
    Ok(group)
}

/// Whether a short segment passes through a crack.
fn crosses(shape: &CrackShape, [from, to]: [Point; 2]) -> bool {
    let (start, _) = shape.levels(&from);
    let (end, _) = shape.levels(&to);
    start * end < 0.0 && shape.levels(&from.lerp(&to, start / (start - end))).1 < 0.0
}

/// Whether a short segment passes through any crack but one.
pub fn crosses_another(shapes: &[Option<CrackShape>], crack: usize, segment: [Point; 2]) -> bool {
    let others = shapes
        .iter()
        .enumerate()
        .filter(|(index, _)| *index != crack);
    others
        .filter_map(|(_, shape)| shape.as_ref())
        .any(|shape| crosses(shape, segment))
}

/// Whether there is material ahead of a tip. If not, the crack ends on a boundary or on another crack.
pub fn is_live(
    body: &Body,
    shapes: &[Option<CrackShape>],
    crack: usize,
    tip: &Tip,
    size: f64,
) -> bool {
    let step = tip.ahead * (LIGAMENT * size);
    body.is_material(&(tip.at + step))
        && !crosses_another(shapes, crack, [tip.at - step * OVERSHOOT, tip.at + step])
}

/// The first end of any crack, in their order, that lies where this one does; `None` if no other end does.
fn junction(shapes: &[Option<CrackShape>], at: &Point, size: f64) -> Option<Point> {
    let ends = shapes
        .iter()
        .flatten()
        .filter_map(CrackShape::ends)
        .flatten();
    let here: Vec<Point> = ends
        .map(|end| end.at)
        .filter(|other| (other - at).norm() <= LIGAMENT * size)
        .collect();
    (here.len() > 1).then(|| here[0])
}

/// Whether an end of a polyline runs into one of its own segments, as in the letter P.
fn ends_on_itself(shape: &CrackShape, end: usize, tip: &Tip, size: f64) -> bool {
    let CrackShape::Polyline { points } = shape else {
        return false;
    };
    let others = if end == 0 {
        &points[2..]
    } else {
        &points[..points.len() - 2]
    };
    let step = tip.ahead * (LIGAMENT * size);
    others.windows(2).any(|ends| {
        crosses(
            &CrackShape::Polyline {
                points: ends.to_vec(),
            },
            [tip.at - step * OVERSHOOT, tip.at + step],
        )
    })
}

pub fn place(body: &mut Body, spec: &Spec) -> Result<()> {
    let unmeshed_shape = |crack: &Crack| match &crack.source {
        CrackSource::Xfem(shape) => Some(shape.clone()),
        _ => None,
    };
    let shapes: Vec<_> = spec.cracks.iter().map(unmeshed_shape).collect();
    for (index, crack) in spec.cracks.iter().enumerate() {
        let opened = shapes[index]
            .as_ref()
            .map(|shape| open_dead_ends(body, &shapes, index, shape));
        if opened.is_none() {
            place_meshed(body, crack, index)?;
        }
        body.cracks.push(opened);
    }
    check_names(body, spec)
}

/// Notes the ends of a crack that are no tips: those on a boundary, on a crack, or at another end. Gives the crack with
/// each of them lengthened a little, so that rounding leaves no ligament there.
fn open_dead_ends(
    body: &mut Body,
    shapes: &[Option<CrackShape>],
    crack: usize,
    shape: &CrackShape,
) -> CrackShape {
    let mut opened = shape.clone();
    let Some(ends) = shape.ends() else {
        return opened;
    };
    for (end, tip) in ends.iter().enumerate() {
        let Some(size) = body.size_at(&tip.at) else {
            continue;
        };
        // The two ends of a tiny crack are no junction.
        let is_tiny = !matches!(shape, CrackShape::Polyline { points } if points.len() > 3)
            && ends[0].ahead.dot(&(ends[0].at - ends[1].at)) > 0.0
            && (ends[0].at - ends[1].at).norm() <= LIGAMENT * size;
        let junction = junction(shapes, &tip.at, size).filter(|_| !is_tiny);
        if let Some(at) = junction
            && let CrackShape::Polyline { points } = &mut opened
        {
            let index = if end == 0 { 0 } else { points.len() - 1 };
            points[index] = at;
        }
        if junction.is_some()
            || ends_on_itself(shape, end, tip, size)
            || !is_live(body, shapes, crack, tip, size)
        {
            opened.lengthen(end, LIGAMENT * size);
            body.dead_ends.insert((crack, end));
        }
    }
    opened
}

fn place_meshed(body: &mut Body, crack: &Crack, index: usize) -> Result<()> {
    let groups = CrackGroups::new(body, crack, index)?;
    body.front_nodes.extend(groups.front_nodes());
    for (lip, plus) in [(groups.upper, true), (groups.lower, false)] {
        for facet in lip.facets {
            if body.mesh.across(facet).is_some() {
                return Err(Error::at(
                    format!("cracks.{index}.groups"),
                    "a lip lies inside the mesh: its nodes are not doubled",
                ));
            }
            body.lips.insert(facet, Boundary::Lip(index, plus));
        }
    }
    Ok(())
}

/// A void or a crack may not hide a group of a mesh file.
fn check_names(body: &Body, spec: &Spec) -> Result<()> {
    if !matches!(spec.mesh.source, MeshSource::File { .. }) {
        return Ok(());
    }
    let voids: Vec<&String> = spec.voids.iter().map(|void| &void.name).collect();
    let cracks: Vec<&String> = spec.cracks.iter().map(|crack| &crack.name).collect();
    for (list, names) in [("voids", voids), ("cracks", cracks)] {
        if let Some(index) = names
            .iter()
            .position(|name| body.mesh.groups().contains_key(*name))
        {
            let cause = format!("`{}` is also the name of a group of the mesh", names[index]);
            return Err(
                Error::at(format!("{list}.{index}.name"), cause).help("choose another name")
            );
        }
    }
    Ok(())
}
