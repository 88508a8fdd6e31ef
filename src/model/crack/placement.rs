//! Puts the scenario's cracks on a body: the shapes of unmeshed ones, the lips and front nodes of meshed ones.

use crate::cut::Boundary;
use crate::geometry::{CrackShape, Tip};
use crate::mesh::Group;
use crate::model::domain::body::Body;
use crate::scenario::{Crack, CrackSource, MeshSource, Spec};
use crate::{Error, Point, Result};

/// A ligament thinner than this share of an element is taken for rounding in the crack's coordinates.
const LIGAMENT: f64 = 0.02;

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
    // An end on another crack may have been lengthened past it, by up to two steps.
    let around = [tip.at - step * 2.5, tip.at + step];
    body.is_material(&(tip.at + step)) && !crosses_another(shapes, crack, around)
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
            .map(|shape| with_open_mouths(body, &shapes, index, shape));
        if opened.is_none() {
            place_meshed(body, crack, index)?;
        }
        body.cracks.push(opened);
    }
    check_names(body, spec)
}

/// A crack with each end that lies on a boundary lengthened a little, so that rounding leaves no ligament there.
fn with_open_mouths(
    body: &Body,
    shapes: &[Option<CrackShape>],
    crack: usize,
    shape: &CrackShape,
) -> CrackShape {
    let mut opened = shape.clone();
    for (end, tip) in shape.ends().into_iter().flatten().enumerate() {
        if let Some(size) = body.size_at(&tip.at)
            && !is_live(body, shapes, crack, &tip, size)
        {
            opened.lengthen(end, LIGAMENT * size);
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
