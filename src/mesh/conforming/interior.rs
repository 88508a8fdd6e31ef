//! Nodes inside the material: a hexagonal lattice where the size is uniform, a fan round each tip, and
//! between them Rebay's frontal Delaunay insertion. Then smoothing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use nalgebra::Rotation3;
use rayon::prelude::*;

use spade::handles::FixedDirectedEdgeHandle;
use spade::{FloatTriangulation, Triangulation};

use super::boundary::{Boundary, Cdt, Tip, planar, spatial, vertex};
use super::domain::{Domain, check_node_count, too_close};
use super::smoothing::{HEIGHT, Triangle, smooth};
use crate::geometry::left_of;

use crate::{Point, Result};

/// The ratio of sizes from one layer of triangles to the next, away from short edges.
const GROWTH: f64 = 1.25;
/// The largest circumradius that is accepted, in sizes. An equilateral triangle has 0.577.
const LARGEST: f64 = 0.72;
/// The triangles round a tip.
const FAN: usize = 8;
/// The distance, in sizes, that a new node keeps from the others: one of the lattice, of a fan, and of the front.
/// They are below 1, so that a node at the right distance is never refused.
const LATTICE_CLEARANCE: f64 = 0.9;
const FAN_CLEARANCE: f64 = 0.75;
const FRONT_CLEARANCE: f64 = 0.55;
/// The share of its clearance that a node keeps from the boundary's edges, which may pass nearer than their ends.
const EDGE_CLEARANCE: f64 = 0.75;
/// A line of sight starts this share of its length off the edge that it leaves, so as not to cross that.
const SIGHT_OFFSET: f64 = 0.01;
/// A new triangle lower than this, in sizes, would be no better than the one that it replaces.
const LEAST_HEIGHT: f64 = 0.1;
/// Dropping these bits of a size leaves four classes to each doubling. Within a class, the front advances in layers.
const SIZE_CLASS_SHIFT: u32 = 50;
/// How often the nodes are smoothed and triangulated again.
const RETRIANGULATIONS: usize = 2;
const NODES_PER_MEMORY_CHECK: usize = 1 << 16;

/// An edge of the front. The finest is taken first, and among equals the oldest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FrontEdge {
    size_class: u64,
    arrival: usize,
    edge: FixedDirectedEdgeHandle,
}

/// The boundary's directed edges, by what lies on their left.
#[derive(Default)]
struct Sides {
    material: Vec<FixedDirectedEdgeHandle>,
    void: Vec<FixedDirectedEdgeHandle>,
}

struct Filler<'a> {
    domain: &'a Domain<'a>,
    boundary: &'a Boundary<'a>,
    cdt: Cdt,
    /// The length that the edges at each node should have.
    sizes: Vec<f64>,
}

/// The boundary's nodes followed by the inner ones, and anticlockwise triangles.
pub fn fill(domain: &Domain, boundary: &Boundary) -> Result<(Vec<Point>, Vec<Triangle>)> {
    // Start from the boundary's nodes and the lattice.
    let mut points = boundary.points.clone();
    let mut sizes: Vec<f64> = (0..points.len())
        .map(|node| boundary.mean_length_at(node))
        .collect();
    points.extend(lattice(domain, &boundary.points, &sizes));
    sizes.resize(points.len(), domain.size);
    let mut filler = Filler {
        domain,
        boundary,
        cdt: boundary.triangulate(&points)?,
        sizes,
    };

    // Add the fans, and close the gaps by frontal insertion.
    for tip in (0..domain.cracks.len()).flat_map(|crack| boundary.tips(crack)) {
        filler.add_fan(tip);
    }
    let fans = points.len()..filler.sizes.len();
    let mut triangles = filler.complete()?;

    // Smooth all but the boundary and the fans.
    let vertices = filler.cdt.vertices();
    let mut points: Vec<Point> = vertices.map(|node| spatial(node.position())).collect();
    let is_free = |node: usize| node >= boundary.points.len() && !fans.contains(&node);
    for _ in 0..RETRIANGULATIONS {
        smooth(&mut points, &triangles, is_free);
        filler.cdt = boundary.triangulate(&points)?;
        triangles = filler.sweep(false)?;
    }
    smooth(&mut points, &triangles, is_free);
    Ok((points, triangles))
}

/// The points of a hexagonal lattice that are in the material, clear of the boundary and of any finer cells.
fn lattice(domain: &Domain, boundary: &[Point], sizes: &[f64]) -> Vec<Point> {
    let size = domain.size;
    let span = domain.max - domain.min;
    let [columns, rows] =
        [span.x / size, span.y / (HEIGHT * size)].map(|count| (count.round() as usize).max(1));
    let step = Point::new(span.x / columns as f64, span.y / rows as f64, 1.0);
    let at = |i: usize, j: usize| {
        domain.min + Point::new(i as f64 + (j % 2) as f64 / 2.0, j as f64, 0.0).component_mul(&step)
    };
    let mut clear = vec![true; columns * rows];
    for (node, &length) in boundary.iter().zip(sizes) {
        // Leave room for the sizes to grow from that of the boundary to that of the lattice.
        let grading_room = (size - length).max(0.0) / (GROWTH - 1.0);
        let reach = LATTICE_CLEARANCE * size.max(length) + grading_room;
        let [from, to] =
            [-reach, reach].map(|by| (node - domain.min).add_scalar(by).component_div(&step));
        for j in from.y as usize..rows.min(to.y as usize + 1) {
            for i in from.x as usize..columns.min(to.x as usize + 1) {
                clear[j * columns + i] &= (at(i, j) - node).norm() > reach;
            }
        }
    }
    let points = (0..clear.len())
        .into_par_iter()
        .filter(|&k| clear[k])
        .map(|k| at(k % columns, k / columns));
    points
        .filter(|x| domain.holds(x) && domain.size_at(x) >= size)
        .collect()
}

impl Filler<'_> {
    /// Adds a node, unless it is hidden from `from` by the boundary, or within `clearance` sizes of another node.
    fn insert(&mut self, from: Point, at: Point, size: f64, clearance: f64) -> bool {
        let cdt = &self.cdt;
        let point = planar(&at);
        let node_room = (clearance * size).powi(2);
        if cdt
            .get_vertices_in_circle(point, node_room)
            .next()
            .is_some()
        {
            return false;
        }
        let edge_room = (EDGE_CLEARANCE * clearance * size).powi(2);
        if cdt
            .get_edges_in_circle(point, edge_room)
            .any(|edge| edge.is_constraint_edge())
        {
            return false;
        }
        if cdt.intersects_constraint(planar(&from.lerp(&at, SIGHT_OFFSET)), point) {
            return false;
        }
        let added = self.cdt.insert(point).is_ok();
        self.sizes.resize(self.cdt.num_vertices(), size);
        added
    }

    fn add_fan(&mut self, Tip { node, back }: Tip) {
        let center = self.boundary.points[node];
        for ray in 1..FAN {
            let turn = Rotation3::from_axis_angle(&Point::z_axis(), TAU * ray as f64 / FAN as f64);
            let at = center + turn * back;
            if self.domain.holds(&at) {
                self.insert(center, at, back.norm(), FAN_CLEARANCE);
            }
        }
    }

    /// Sweeps until every triangle is accepted.
    fn complete(&mut self) -> Result<Vec<Triangle>> {
        loop {
            let before = self.sizes.len();
            let triangles = self.sweep(true)?;
            if self.sizes.len() == before {
                return Ok(triangles);
            }
        }
    }

    fn sides(&self) -> Result<Sides> {
        let mut sides = Sides::default();
        for segment in &self.boundary.segments {
            let [from, to] = segment.ends;
            let edge = match self.cdt.get_edge_from_neighbors(vertex(from), vertex(to)) {
                Some(edge) if edge.is_constraint_edge() => edge.fix(),
                _ => return Err(too_close(&self.boundary.points[from])),
            };
            for (edge, is_material) in [edge, edge.rev()].into_iter().zip(segment.stretch.material)
            {
                if is_material {
                    sides.material.push(edge);
                } else {
                    sides.void.push(edge);
                }
            }
        }
        Ok(sides)
    }

    /// Advances from the boundary through the material, finest edges first, and lists the triangles passed.
    /// If `improve` is set, a triangle that is too large gets a new node instead, which makes the list stale.
    fn sweep(&mut self, improve: bool) -> Result<Vec<Triangle>> {
        let sides = self.sides()?;
        let mut passed = Vec::new();
        let mut triangles = Vec::new();
        let mut front = BinaryHeap::new();
        let mut arrivals = sides.material;
        let mut arrival = 0;
        loop {
            for edge in arrivals.drain(..) {
                arrival += 1;
                let size = self.sizes[self.cdt.directed_edge(edge).from().index()];
                let size_class = size.to_bits() >> SIZE_CLASS_SHIFT;
                front.push(Reverse(FrontEdge {
                    size_class,
                    arrival,
                    edge,
                }));
            }
            passed.resize(self.cdt.num_all_faces(), false);
            let Some(Reverse(FrontEdge { edge: fixed, .. })) = front.pop() else {
                break;
            };
            let edge = self.cdt.directed_edge(fixed);
            let Some(face) = edge.face().as_inner() else {
                return Err(too_close(&spatial(edge.from().position())));
            };
            let index = face.index();
            let corners = face.vertices().map(|node| node.index());
            if passed[index] {
                continue;
            }
            let beyond = [edge.next(), edge.prev()]
                .map(|side| (!side.is_constraint_edge()).then(|| side.rev().fix()));
            if improve && self.advance(fixed)? {
                arrivals.push(fixed);
                continue;
            }
            passed[index] = true;
            triangles.push(corners);
            arrivals.extend(beyond.into_iter().flatten());
        }

        // The front reaches the void's side of an edge only through a gap in the boundary.
        for edge in sides.void {
            let edge = self.cdt.directed_edge(edge);
            if passed[edge.face().index()] {
                return Err(too_close(&spatial(edge.from().position())));
            }
        }
        Ok(triangles)
    }

    /// Replaces the triangle on an edge, if it is too large, by one whose other edges have the size wanted.
    fn advance(&mut self, edge: FixedDirectedEdgeHandle) -> Result<bool> {
        let edge = self.cdt.directed_edge(edge);
        let Some((center, radius_squared)) = edge.face().as_inner().map(|face| face.circumcircle())
        else {
            return Ok(false);
        };
        let [a, b] = edge.positions().map(spatial);
        let [size_a, size_b] = edge.vertices().map(|node| self.sizes[node.index()]);
        let middle = (a + b) / 2.0;
        let half = (b - a).norm() / 2.0;
        let normal = left_of(&(b - a)).normalize();

        // The size wanted, at about the new triangle's centroid.
        let grown = GROWTH * (size_a + size_b) / 2.0;
        let size = grown.min(self.domain.size_at(&(middle + normal * (grown / 3.0))));

        // Rebay's point: on the edge's bisector, at that size from both ends, but not past the circumcentre.
        let ideal_height = (size * size - half * half).max(half * half).sqrt();
        let height = ideal_height.min(normal.dot(&(spatial(center) - middle)));
        if radius_squared.sqrt() < LARGEST * size || height < LEAST_HEIGHT * size {
            return Ok(false);
        }
        if self.sizes.len().is_multiple_of(NODES_PER_MEMORY_CHECK) {
            check_node_count(self.sizes.len() as f64)?;
        }
        Ok(self.insert(middle, middle + normal * height, size, FRONT_CLEARANCE))
    }
}
