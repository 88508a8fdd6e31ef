//! Triangles that follow a plane body, its voids and its cracks.
//!
//! Shapes become curves, curves an outline, and the outline nodes. The interior is filled, and the cracks are opened.

mod boundary;
mod contour;
mod curve;
mod interior;
mod outline;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use self::boundary::{Boundary, Segment};
use self::interior::Triangle;
use self::outline::{Outline, Role};
use super::order::is_tangled;
use super::{Facet, Group, Unstructured, Zone};
use crate::element::ElementKind;
use crate::geometry::{CrackShape, Shape};
use crate::util::limits::check_memory;
use crate::util::text;
use crate::{Error, Point, Result};

const BYTES_PER_NODE: f64 = 800.0;

/// The body, whose inside is material, or a void.
pub struct Border<'a> {
    pub name: &'a str,
    pub shape: &'a Shape,
    pub is_void: bool,
}

pub struct MeshedCrack<'a> {
    pub name: &'a str,
    pub shape: &'a CrackShape,
    pub symmetric: bool,
}

pub struct Domain<'a> {
    pub min: Point,
    pub max: Point,
    pub size: f64,
    pub borders: Vec<Border<'a>>,
    pub cracks: Vec<MeshedCrack<'a>>,
    pub zones: &'a [Zone<'a>],
}

/// The facet on the left of each edge that leaves a boundary node.
type Leaving = FxHashMap<[usize; 2], Facet>;

fn too_close(at: &Point) -> Error {
    Error::input(format!(
        "surfaces touch or nearly touch near {}, and triangles cannot follow them",
        text::point(at, 2)
    ))
    .help("move them apart or make them overlap, or use `mesh.grid`, which needs no fitting")
}

impl Border<'_> {
    /// The level set that is positive on the side of the material.
    pub fn depth(&self, at: &Point) -> f64 {
        if self.is_void {
            self.shape.value(at)
        } else {
            -self.shape.value(at)
        }
    }
}

impl Domain<'_> {
    fn holds(&self, at: &Point) -> bool {
        (0..2).all(|axis| self.min[axis] < at[axis] && at[axis] < self.max[axis])
            && self.borders.iter().all(|border| border.depth(at) > 0.0)
    }

    fn size_at(&self, at: &Point) -> f64 {
        self.zones.iter().fold(self.size, |size, zone| {
            size.min(zone.size_at((zone.distance)(at)))
        })
    }

    /// The mesh. Each border gives a group of facets; a crack gives `name.upper`, `name.lower` and `name.front`.
    pub fn mesh(&self, order: usize) -> Result<Unstructured> {
        self.check_size()?;
        let outline = Outline::new(self)?;
        if outline.stretches.is_empty() {
            return Err(Error::input("the box holds no material")
                .help("check `body` and `voids` against `min` and `max`"));
        }
        let boundary = Boundary::new(&outline, self)?;
        let (points, triangles) = interior::fill(self, &boundary)?;
        let mut leaving = Leaving::default();
        for (cell, corners) in triangles.iter().enumerate() {
            let faces = (0..3).filter(|&face| corners[face] < boundary.points.len());
            leaving.extend(faces.map(|face| {
                (
                    [corners[face], corners[(face + 1) % 3]],
                    Facet { cell, face },
                )
            }));
        }
        let mut mesh = opened(points, &triangles, &boundary, &leaving);
        self.name_groups(&mut mesh, &boundary, &leaving)?;
        mesh.drop_unused_nodes();
        let mut mesh = mesh.with_order(order);
        if order == 2 {
            for segment in boundary.segments.iter() {
                bend(&mut mesh, segment, &outline, &leaving);
            }
        }
        Ok(mesh)
    }

    /// Counts nodes roughly: the box at the plain size, a disc round each tip, and a short band along each border.
    fn check_size(&self) -> Result<()> {
        let span = self.max - self.min;
        let area = |zone: &Zone| {
            zone.radius
                * if zone.feature_dim == 0 {
                    zone.radius
                } else {
                    zone.radius.max(self.size)
                }
        };
        let fine: f64 = self
            .zones
            .iter()
            .map(|zone| area(zone).min(span.x * span.y) / zone.size.powi(2))
            .sum();
        let uniform = (span.x / self.size + 1.0) * (span.y / self.size + 1.0);
        check_memory(BYTES_PER_NODE * (uniform + fine), "the conforming mesh")
    }

    fn name_groups(
        &self,
        mesh: &mut Unstructured,
        boundary: &Boundary,
        leaving: &Leaving,
    ) -> Result<()> {
        for segment in &boundary.segments {
            let [left, right] = sides(segment, leaving);
            let mut add =
                |name: String, facet| mesh.groups.entry(name).or_default().facets.extend(facet);
            for &(role, forward) in &segment.stretch.roles {
                match role {
                    Role::Frame => {}
                    Role::Border(border) => add(self.borders[border].name.into(), left.or(right)),
                    Role::Crack(crack) => {
                        let crack = &self.cracks[crack];
                        crack.check_lips(
                            left.is_some() && right.is_some(),
                            &boundary.points[segment.ends[0]],
                        )?;
                        add(
                            format!("{}.upper", crack.name),
                            if forward { left } else { right },
                        );
                        add(
                            format!("{}.lower", crack.name),
                            if forward { right } else { left },
                        );
                    }
                }
            }
        }
        mesh.groups.retain(|_, group| !group.facets.is_empty());
        for (index, MeshedCrack { name, .. }) in self.cracks.iter().enumerate() {
            if !["upper", "lower"]
                .iter()
                .any(|lip| mesh.groups.contains_key(&format!("{name}.{lip}")))
            {
                return Err(Error::input(format!("the crack `{name}` misses the body")));
            }
            let nodes = boundary.tips(index).into_iter().map(|tip| tip.0).collect();
            mesh.groups.insert(
                format!("{name}.front"),
                Group {
                    nodes,
                    ..Group::default()
                },
            );
        }
        mesh.groups.values_mut().for_each(Group::tidy);
        Ok(())
    }
}

impl MeshedCrack<'_> {
    fn check_lips(&self, both: bool, at: &Point) -> Result<()> {
        let (fault, help) = match (self.symmetric, both) {
            (true, true) => (
                "is symmetric, but has material on both sides",
                "model one half, or drop `symmetric`",
            ),
            (false, false) => (
                "lies on the boundary",
                "if that is a plane of symmetry, set `symmetric`",
            ),
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "the crack `{}` {fault} at {}",
            self.name,
            text::point(at, 2)
        ))
        .help(help))
    }
}

fn sides(&Segment { ends: [a, b], .. }: &Segment, leaving: &Leaving) -> [Option<Facet>; 2] {
    [[a, b], [b, a]].map(|edge| leaving.get(&edge).copied())
}

/// Gives each sector of material between two segments its own copy of their common node. A tip has one sector.
fn opened(
    mut points: Vec<Point>,
    triangles: &[Triangle],
    boundary: &Boundary,
    leaving: &Leaving,
) -> Unstructured {
    let mut cells = triangles.to_vec();
    for node in 0..boundary.points.len() {
        let walls: Vec<usize> = boundary
            .segments_at(node)
            .map(|segment| segment.ends[0] + segment.ends[1] - node)
            .collect();
        let next = |facet: &Facet| {
            let far = triangles[facet.cell][(facet.face + 2) % 3];
            leaving
                .get(&[node, far])
                .copied()
                .filter(|_| !walls.contains(&far))
        };
        for &first in walls
            .iter()
            .filter_map(|&wall| leaving.get(&[node, wall]))
            .skip(1)
        {
            for facet in std::iter::successors(Some(first), next) {
                cells[facet.cell][facet.face] = points.len();
            }
            points.push(points[node]);
        }
    }
    let mut mesh = Unstructured::default();
    mesh.points = points;
    for corners in cells {
        mesh.push_cell(ElementKind::Tri3, corners);
    }
    mesh
}

/// Puts a segment's mid-side nodes on the true curve, unless that tangles a cell.
fn bend(mesh: &mut Unstructured, segment: &Segment, outline: &Outline, leaving: &Leaving) {
    let facets: Vec<Facet> = sides(segment, leaving).into_iter().flatten().collect();
    let nodes: Vec<Vec<usize>> = facets
        .iter()
        .map(|&facet| mesh.facet_nodes(facet).collect())
        .collect();
    let Some(&[end, _, middle]) = nodes.first().map(Vec::as_slice) else {
        return;
    };
    let straight = mesh.points[middle];
    let curved = outline.curves[segment.stretch.curve]
        .project(straight, (straight - mesh.points[end]).norm());
    for nodes in nodes.iter() {
        mesh.points[nodes[2]] = curved;
    }
    if facets
        .iter()
        .any(|facet| is_tangled(&mesh.element(facet.cell)))
    {
        for nodes in nodes.iter() {
            mesh.points[nodes[2]] = straight;
        }
    }
}
