//! Nodes inside the material: a hexagonal lattice where the size is uniform, a fan round each tip, and
//! between them Rebay's frontal Delaunay insertion. Then smoothing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use nalgebra::Rotation3;
use rayon::prelude::*;
use smallvec::SmallVec;
use spade::handles::FixedDirectedEdgeHandle;
use spade::{FloatTriangulation, Triangulation};

use super::boundary::{Boundary, Cdt, planar, spatial, vertex};
use super::{BYTES_PER_NODE, Domain, too_close};
use crate::geometry::left_of;
use crate::util::limits::check_memory;
use crate::{Point, Result};

/// The ratio of sizes from one layer of triangles to the next, away from short edges.
const GROWTH: f64 = 1.25;
/// The largest circumradius that is accepted, in sizes. An equilateral triangle has 0.577.
const LARGEST: f64 = 0.72;
const FAN: usize = 8;
const HEIGHT: f64 = 0.866_025_403_784_438_6;

pub type Triangle = [usize; 3];

struct Filler<'a> {
    domain: &'a Domain<'a>,
    boundary: &'a Boundary<'a>,
    cdt: Cdt,
    /// The length that the edges at each node should have.
    sizes: Vec<f64>,
}

/// The boundary's nodes followed by the inner ones, and anticlockwise triangles.
pub fn fill(domain: &Domain, boundary: &Boundary) -> Result<(Vec<Point>, Vec<Triangle>)> {
    let mean_length = |node| {
        boundary
            .segments_at(node)
            .map(|segment| boundary.length(segment))
            .sum::<f64>()
            / boundary.at_node[node].len() as f64
    };
    let mut sizes: Vec<f64> = (0..boundary.points.len()).map(mean_length).collect();
    let points = [
        &boundary.points[..],
        &lattice(domain, &boundary.points, &sizes),
    ]
    .concat();
    sizes.resize(points.len(), domain.size);
    let mut filler = Filler {
        domain,
        boundary,
        cdt: boundary.triangulate(&points)?,
        sizes,
    };
    for (tip, back) in (0..domain.cracks.len()).flat_map(|crack| boundary.tips(crack)) {
        filler.add_fan(tip, back);
    }
    let fans = points.len()..filler.sizes.len();
    let mut triangles = filler.complete()?;
    let mut points: Vec<Point> = filler
        .cdt
        .vertices()
        .map(|node| spatial(node.position()))
        .collect();
    let is_free = |node: usize| node >= boundary.points.len() && !fans.contains(&node);
    for _ in 0..2 {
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
        let reach = 0.9 * size.max(length) + (size - length).max(0.0) / (GROWTH - 1.0);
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
        let added = cdt
            .get_vertices_in_circle(point, (clearance * size).powi(2))
            .next()
            .is_none()
            && !cdt
                .get_edges_in_circle(point, (0.75 * clearance * size).powi(2))
                .any(|edge| edge.is_constraint_edge())
            && !cdt.intersects_constraint(planar(&from.lerp(&at, 0.01)), point)
            && self.cdt.insert(point).is_ok();
        self.sizes.resize(self.cdt.num_vertices(), size);
        added
    }

    fn add_fan(&mut self, tip: usize, back: Point) {
        let center = self.boundary.points[tip];
        for ray in 1..FAN {
            let at = center
                + Rotation3::from_axis_angle(&Point::z_axis(), TAU * ray as f64 / FAN as f64)
                    * back;
            if self.domain.holds(&at) {
                self.insert(center, at, back.norm(), 0.75);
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

    /// The boundary's edges with material on their left, and those without.
    fn sides(&self) -> Result<[Vec<FixedDirectedEdgeHandle>; 2]> {
        let mut sides = [Vec::new(), Vec::new()];
        for segment in &self.boundary.segments {
            let edge = self
                .cdt
                .get_edge_from_neighbors(vertex(segment.ends[0]), vertex(segment.ends[1]));
            let edge = edge.filter(|edge| edge.is_constraint_edge());
            let edge = edge
                .ok_or_else(|| too_close(&self.boundary.points[segment.ends[0]]))?
                .fix();
            for (edge, material) in [edge, edge.rev()].into_iter().zip(segment.stretch.material) {
                sides[usize::from(!material)].push(edge);
            }
        }
        Ok(sides)
    }

    /// Advances from the boundary through the material, finest edges first, and lists the triangles passed.
    /// If `improve` is set, a triangle that is too large gets a new node instead, which makes the list stale.
    fn sweep(&mut self, improve: bool) -> Result<Vec<Triangle>> {
        let [inner, outer] = self.sides()?;
        let mut passed = Vec::new();
        let mut triangles = Vec::new();
        let mut front = BinaryHeap::new();
        let mut arrivals = inner;
        let mut clock = 0_usize;
        loop {
            for edge in arrivals.drain(..) {
                clock += 1;
                front.push(Reverse((
                    self.sizes[self.cdt.directed_edge(edge).from().index()].to_bits() >> 50,
                    clock,
                    edge,
                )));
            }
            passed.resize(self.cdt.num_all_faces(), false);
            let Some(Reverse((_, _, fixed))) = front.pop() else {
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
        let leak = outer
            .into_iter()
            .map(|edge| self.cdt.directed_edge(edge))
            .find(|edge| passed[edge.face().index()]);
        leak.map_or(Ok(triangles), |edge| {
            Err(too_close(&spatial(edge.from().position())))
        })
    }

    /// Replaces the triangle on an edge, if it is too large, by one whose other edges have the size wanted.
    fn advance(&mut self, edge: FixedDirectedEdgeHandle) -> Result<bool> {
        let edge = self.cdt.directed_edge(edge);
        let Some((center, radius_squared)) = edge.face().as_inner().map(|face| face.circumcircle())
        else {
            return Ok(false);
        };
        let [a, b] = edge.positions().map(spatial);
        let [m, n] = edge.vertices().map(|node| self.sizes[node.index()]);
        let middle = (a + b) / 2.0;
        let half = (b - a).norm() / 2.0;
        let normal = left_of(&(b - a)).normalize();
        let grown = GROWTH * (m + n) / 2.0;
        let size = grown.min(self.domain.size_at(&(middle + normal * (grown / 3.0))));
        let height = (size * size - half * half)
            .max(half * half)
            .sqrt()
            .min(normal.dot(&(spatial(center) - middle)));
        if radius_squared.sqrt() < LARGEST * size || height < 0.1 * size {
            return Ok(false);
        }
        if self.sizes.len().is_multiple_of(1 << 16) {
            check_memory(
                BYTES_PER_NODE * self.sizes.len() as f64,
                "the conforming mesh",
            )?;
        }
        Ok(self.insert(middle, middle + normal * height, size, 0.55))
    }
}

/// 4√3 A / Σℓ², which is 1 for an equilateral triangle and negative for a clockwise one.
pub fn quality([a, b, c]: [Point; 3]) -> f64 {
    4.0 * HEIGHT * (b - a).cross(&(c - a)).z
        / ((b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared())
}

/// Moves each free node towards the mean of its neighbours, or towards the apex that would make its worst
/// triangle equilateral, whenever that improves the worst triangle at it.
fn smooth(points: &mut [Point], triangles: &[Triangle], is_free: impl Fn(usize) -> bool) {
    let mut rims: Vec<SmallVec<[[u32; 2]; 7]>> = vec![SmallVec::new(); points.len()];
    for &[a, b, c] in triangles {
        for [node, from, to] in [[a, b, c], [b, c, a], [c, a, b]] {
            rims[node].push([from as u32, to as u32]);
        }
    }
    for (node, rim) in (0..4)
        .flat_map(|_| rims.iter().enumerate())
        .filter(|(node, _)| is_free(*node))
    {
        let rim: SmallVec<[[Point; 2]; 8]> = rim
            .iter()
            .map(|ends| ends.map(|end| points[end as usize]))
            .collect();
        let worst = |at: Point| {
            rim.iter()
                .map(|&[a, b]| (quality([at, a, b]), [a, b]))
                .min_by(|p, q| p.0.total_cmp(&q.0))
        };
        let Some((mut best, [a, b])) = worst(points[node]).filter(|worst| worst.0 < 0.99) else {
            continue;
        };
        let mean = rim.iter().map(|ends| ends[0]).sum::<Point>() / rim.len() as f64;
        let apex = (a + b) / 2.0 + left_of(&(b - a)) * HEIGHT;
        for (goal, fraction) in [(mean, 1.0), (mean, 0.5), (apex, 0.2), (apex, 0.05)] {
            let trial = points[node].lerp(&goal, fraction);
            if let Some((quality, _)) = worst(trial).filter(|worst| worst.0 > best) {
                best = quality;
                points[node] = trial;
            }
        }
    }
}
