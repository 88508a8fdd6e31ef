//! From a triangulation to a mesh: cracks opened, groups named, and mid-side nodes put on the curves.

use rustc_hash::FxHashMap;

use super::boundary::{Boundary, Segment};
use super::domain::{Domain, MeshedCrack};
use super::outline::{Owner, Role};
use super::smoothing::Triangle;
use crate::element::ElementKind;
use crate::mesh::order::is_tangled;
use crate::mesh::{Facet, Group, Unstructured};
use crate::util::text;
use crate::{Error, Point, Result};

pub fn build(
    domain: &Domain,
    boundary: &Boundary,
    points: Vec<Point>,
    triangles: &[Triangle],
    order: usize,
) -> Result<Unstructured> {
    let builder = Builder::new(boundary, triangles);
    let mut mesh = builder.opened(points);
    builder.name_groups(&mut mesh, domain)?;
    mesh.drop_unused_nodes();
    let mut mesh = mesh.with_order(order);
    if order == 2 {
        for segment in &boundary.segments {
            builder.bend(&mut mesh, segment);
        }
    }
    Ok(mesh)
}

struct Builder<'a> {
    boundary: &'a Boundary<'a>,
    triangles: &'a [Triangle],
    /// The facet on the left of each edge that leaves a boundary node.
    leaving: FxHashMap<[usize; 2], Facet>,
}

impl<'a> Builder<'a> {
    fn new(boundary: &'a Boundary, triangles: &'a [Triangle]) -> Self {
        let mut leaving = FxHashMap::default();
        for (cell, corners) in triangles.iter().enumerate() {
            for face in 0..3 {
                if corners[face] < boundary.points.len() {
                    let edge = [corners[face], corners[(face + 1) % 3]];
                    leaving.insert(edge, Facet { cell, face });
                }
            }
        }
        Self {
            boundary,
            triangles,
            leaving,
        }
    }

    /// The facets to the left and to the right of a segment.
    fn sides(&self, segment: &Segment) -> [Option<Facet>; 2] {
        let [a, b] = segment.ends;
        [[a, b], [b, a]].map(|edge| self.leaving.get(&edge).copied())
    }

    /// Gives each sector of material between two segments its own copy of their common node. A tip has one sector.
    fn opened(&self, mut points: Vec<Point>) -> Unstructured {
        let mut cells = self.triangles.to_vec();
        for node in 0..self.boundary.points.len() {
            let segments = self.boundary.segments_at(node);
            let neighbours: Vec<usize> = segments.map(|segment| segment.other_end(node)).collect();
            let sector_starts = neighbours
                .iter()
                .filter_map(|&other| self.leaving.get(&[node, other]));
            // The first sector keeps the node.
            for &start in sector_starts.skip(1) {
                for facet in self.sector(node, start, &neighbours) {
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

    /// The facets that leave a node, anticlockwise from `start` up to the edge to one of its `neighbours` on the boundary.
    fn sector(&self, node: usize, start: Facet, neighbours: &[usize]) -> Vec<Facet> {
        let mut facets = vec![start];
        loop {
            let last = facets[facets.len() - 1];
            let far = self.triangles[last.cell][(last.face + 2) % 3];
            match self.leaving.get(&[node, far]) {
                Some(&next) if !neighbours.contains(&far) => facets.push(next),
                _ => return facets,
            }
        }
    }

    fn name_groups(&self, mesh: &mut Unstructured, domain: &Domain) -> Result<()> {
        // Borders and lips.
        let mut add =
            |name: String, facet| mesh.groups.entry(name).or_default().facets.extend(facet);
        for segment in &self.boundary.segments {
            let [left, right] = self.sides(segment);
            for &Owner { role, is_forward } in &segment.stretch.owners {
                match role {
                    Role::Frame => {}
                    Role::Border(index) => add(domain.borders[index].name.into(), left.or(right)),
                    Role::Crack(index) => {
                        let crack = &domain.cracks[index];
                        let has_two_lips = left.is_some() && right.is_some();
                        check_lips(crack, has_two_lips, &self.boundary.points[segment.ends[0]])?;
                        let [upper, lower] = if is_forward {
                            [left, right]
                        } else {
                            [right, left]
                        };
                        add(format!("{}.upper", crack.name), upper);
                        add(format!("{}.lower", crack.name), lower);
                    }
                }
            }
        }
        mesh.groups.retain(|_, group| !group.facets.is_empty());

        // Fronts.
        for (index, MeshedCrack { name, .. }) in domain.cracks.iter().enumerate() {
            let has = |lip| mesh.groups.contains_key(&format!("{name}.{lip}"));
            if !has("upper") && !has("lower") {
                return Err(Error::input(format!("the crack `{name}` misses the body")));
            }
            let tips = self.boundary.tips(index);
            let nodes = tips.iter().map(|tip| tip.node).collect();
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

    /// Puts a segment's mid-side nodes on the true curve, unless that tangles a cell.
    fn bend(&self, mesh: &mut Unstructured, segment: &Segment) {
        let facets: Vec<Facet> = self.sides(segment).into_iter().flatten().collect();
        let middles: Vec<usize> = facets
            .iter()
            .filter_map(|&facet| mesh.facet_nodes(facet).last())
            .collect();
        let Some(end) = facets
            .first()
            .and_then(|&facet| mesh.facet_nodes(facet).next())
        else {
            return;
        };
        let straight = mesh.points[middles[0]];
        let half_length = (straight - mesh.points[end]).norm();
        let curved = self
            .boundary
            .curve_of(segment)
            .project(straight, half_length);
        for &middle in &middles {
            mesh.points[middle] = curved;
        }
        if facets
            .iter()
            .any(|facet| is_tangled(&mesh.element(facet.cell)))
        {
            for &middle in &middles {
                mesh.points[middle] = straight;
            }
        }
    }
}

fn check_lips(crack: &MeshedCrack, has_two_lips: bool, at: &Point) -> Result<()> {
    let refuse = |fault: &str| {
        Error::input(format!(
            "the crack `{}` {fault} at {}",
            crack.name,
            text::point(at, 2)
        ))
    };
    if crack.symmetric && has_two_lips {
        return Err(refuse("is symmetric, but has material on both sides")
            .help("model one half, or drop `symmetric`"));
    }
    if !crack.symmetric && !has_two_lips {
        return Err(
            refuse("lies on the boundary").help("if that is a plane of symmetry, set `symmetric`")
        );
    }
    Ok(())
}
