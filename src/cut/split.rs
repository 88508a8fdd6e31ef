//! Splits a cell into simplices that each lie on one side of every surface.
//!
//! The only operation is to put vertices on edges, so the simplices always fit together face to face.

use std::cell::OnceCell;

use nalgebra::Matrix3;

use super::cell_map::CellMap;
use super::edge_map::{Edge, EdgeMap, edge};
use super::search;
use super::simplex::{Corners, cell_simplices, edges};
use crate::Point;
use crate::element::ElementKind;
use crate::geometry::{Bounds, Mask, Surface};

/// The most Newton steps that move a vertex onto its surfaces, and the step, over its reach, at which they end. The
/// error that is left is about the square of that.
const PROJECTION_STEPS: usize = 8;
const PROJECTION_TOLERANCE: f64 = 1e-5;

/// The sine of the angle below which a surface is tangent to those before it, and would send a vertex far along them.
const TANGENT: f64 = 1e-3;

/// The furthest that a crossing may move back onto the surfaces of its edge, over the edge's length. It must not
/// turn a subcell over.
const CROSSING_REACH: f64 = 0.2;

/// Room for the vertices and the subcells of a cell that one surface crosses.
const USUAL_COUNT: usize = 32;

/// Those of a hexahedron.
const MOST_FACES: usize = 6;

#[derive(Clone, Copy)]
pub struct Vertex {
    pub xi: Point,
    pub x: Point,
    /// The surfaces, and the cell's faces, that it lies on.
    pub on: Mask,
    pub faces: u8,
}

/// A simplex of the cell, by its vertices.
#[derive(Clone, Copy)]
pub struct Subcell {
    pub corners: [u32; 4],
    /// The surfaces that it is inside.
    pub inside: Mask,
}

/// A point's signed distance from a surface, to first order, and the unit normal there.
#[derive(Clone, Copy)]
pub struct Level {
    pub distance: f64,
    pub normal: Point,
}

impl Level {
    /// −1 inside, 1 outside, and 0 within `snap` of the surface.
    #[inline]
    fn side(&self, snap: f64) -> i8 {
        i8::from(self.distance > snap) - i8::from(self.distance < -snap)
    }
}

pub struct Splitter<'a> {
    pub cell_map: &'a CellMap,
    pub surfaces: &'a [Surface<'a>],
    pub vertices: Vec<Vertex>,
    pub subcells: Vec<Subcell>,
    /// The cell's diameter, and the distance within which a point is on a surface.
    pub size: f64,
    pub snap: f64,
    /// The curved surfaces among those that have cut.
    pub curved: Mask,
    /// The unit normal of each face, once it is needed, if the cell is affine.
    face_normals: [OnceCell<Point>; MOST_FACES],
}

/// The normal of a face of the reference cell, not of unit length.
fn face_normal(kind: ElementKind, face: usize) -> Point {
    let corner = |i: usize| kind.node(kind.faces()[face][i]);
    match kind.dim() {
        1 => Point::x(),
        2 => (corner(1) - corner(0)).cross(&Point::z()),
        _ => (corner(1) - corner(0)).cross(&(corner(2) - corner(0))),
    }
}

/// For each corner of a cell, a bit for each face that has it.
fn faces_at_corners(kind: ElementKind) -> [u8; 8] {
    let mut masks = [0; 8];
    for (face, corners) in kind.linear().faces().iter().enumerate() {
        for &corner in *corners {
            masks[corner] |= 1 << face;
        }
    }
    masks
}

/// The earliest vertex on any edge of a subcell, with the places of that edge's lesser and greater end.
#[inline]
fn first_mark(
    Subcell { corners, .. }: &Subcell,
    edges: &[[usize; 2]],
    middles: &EdgeMap<u32>,
) -> Option<(u32, [usize; 2])> {
    let mut candidates = 0_u32;
    for (index, &[a, b]) in edges.iter().enumerate() {
        candidates |= u32::from(middles.may_have(edge(corners[a], corners[b]))) << index;
    }
    let mut first: Option<(u32, [usize; 2])> = None;
    while candidates != 0 {
        let [a, b] = edges[candidates.trailing_zeros() as usize];
        candidates &= candidates - 1;
        if let Some(middle) = middles.get(edge(corners[a], corners[b]))
            && first.is_none_or(|(earliest, _)| middle < earliest)
        {
            first = Some((
                middle,
                if corners[a] < corners[b] {
                    [a, b]
                } else {
                    [b, a]
                },
            ));
        }
    }
    first
}

impl<'a> Splitter<'a> {
    pub fn new(
        cell_map: &'a CellMap,
        nodes: &[usize],
        surfaces: &'a [Surface<'a>],
        snap: f64,
    ) -> Self {
        let kind = cell_map.element.kind;
        let points = cell_map.element.points();
        let faces = faces_at_corners(kind);
        let vertex = |corner| Vertex {
            xi: kind.node(corner),
            x: points[corner],
            on: 0,
            faces: faces[corner],
        };
        let subcell = |corners: &Corners| Subcell {
            corners: std::array::from_fn(|i| corners.get(i).map_or(u32::MAX, |&c| c as u32)),
            inside: 0,
        };
        let mut vertices = Vec::with_capacity(USUAL_COUNT);
        vertices.extend((0..kind.corner_count()).map(vertex));
        let subcells = cell_simplices(kind, nodes).iter().map(subcell).collect();
        let size = 2.0 * Bounds::of(points.iter().copied()).half().norm();
        Self {
            cell_map,
            surfaces,
            vertices,
            subcells,
            size,
            snap,
            curved: 0,
            face_normals: Default::default(),
        }
    }

    #[inline]
    pub fn dim(&self) -> usize {
        self.cell_map.element.kind.dim()
    }

    #[inline]
    pub fn corners<'s>(&self, subcell: &'s Subcell) -> &'s [u32] {
        &subcell.corners[..=self.dim()]
    }

    #[inline]
    pub fn vertex(&self, index: u32) -> &Vertex {
        &self.vertices[index as usize]
    }

    #[inline]
    pub fn edges_of(&self, Subcell { corners, .. }: Subcell) -> impl Iterator<Item = Edge> + use<> {
        edges(self.dim() + 1)
            .iter()
            .map(move |&[a, b]| edge(corners[a], corners[b]))
    }

    /// The edges that pass a test, in rising order.
    fn edges_where(&self, test: impl Fn(Edge) -> bool) -> Vec<Edge> {
        let vertices = self.vertices.len();
        if vertices > u64::BITS as usize {
            let all = self
                .subcells
                .iter()
                .flat_map(|&subcell| self.edges_of(subcell));
            let mut found: Vec<Edge> = all.filter(|&edge| test(edge)).collect();
            found.sort_unstable_by_key(|&(a, b)| u64::from(a) << u32::BITS | u64::from(b));
            found.dedup();
            return found;
        }
        let mut found = Vec::with_capacity(USUAL_COUNT);
        for (lesser, &neighbours) in (0..).zip(&self.neighbours()[..vertices]) {
            let mut greater_ends = neighbours & u64::MAX << lesser << 1;
            while greater_ends != 0 {
                let edge = (lesser, greater_ends.trailing_zeros());
                greater_ends &= greater_ends - 1;
                if test(edge) {
                    found.push(edge);
                }
            }
        }
        found
    }

    /// For each vertex, a bit for each that shares a subcell with it. There must be no more vertices than bits.
    #[inline]
    fn neighbours(&self) -> [u64; u64::BITS as usize] {
        let mut neighbours = [0; u64::BITS as usize];
        for subcell in &self.subcells {
            let corners = self.corners(subcell);
            let all = corners.iter().fold(0, |all, corner| all | 1 << corner);
            for &corner in corners {
                neighbours[corner as usize] |= all;
            }
        }
        neighbours
    }

    #[inline]
    pub fn chord(&self, (a, b): Edge) -> Point {
        self.vertex(b).x - self.vertex(a).x
    }

    /// The vertex at a share t of an edge, which is straight in ξ.
    #[inline(always)]
    pub fn along(&self, (a, b): Edge, t: f64) -> Vertex {
        let a = self.vertex(a);
        let b = self.vertex(b);
        let xi = a.xi + (b.xi - a.xi) * t;
        let x = if self.cell_map.is_affine() {
            a.x + (b.x - a.x) * t
        } else {
            self.cell_map.element.map(&xi)
        };
        Vertex {
            xi,
            x,
            on: a.on & b.on,
            faces: a.faces & b.faces,
        }
    }

    /// Moves a vertex onto its surfaces by least steps within its faces, unless that is further than `reach`.
    pub fn project(&self, start: Vertex, reach: f64) -> Vertex {
        let element = &self.cell_map.element;
        let mut vertex = start;
        for _ in 0..PROJECTION_STEPS {
            let local = || {
                element
                    .jacobian(&element.kind.shapes(&vertex.xi))
                    .try_inverse()
            };
            let Some(inverse) = self.cell_map.inverse.or_else(local) else {
                break;
            };
            let step = self.least_step(&vertex, &inverse);
            vertex.xi += inverse * step;
            vertex.x = if self.cell_map.is_affine() {
                vertex.x + step
            } else {
                element.map(&vertex.xi)
            };
            if (vertex.x - start.x).norm() > reach || !vertex.x.sum().is_finite() {
                return start;
            }
            if step.norm() < PROJECTION_TOLERANCE * reach {
                break;
            }
        }
        vertex
    }

    /// That of a face, where `inverse` is ∂ξ/∂x.
    #[inline]
    fn unit_normal(&self, face: usize, inverse: &Matrix3<f64>) -> Point {
        let kind = self.cell_map.element.kind;
        let find = || inverse.tr_mul(&face_normal(kind, face)).normalize();
        if self.cell_map.is_affine() {
            *self.face_normals[face].get_or_init(find)
        } else {
            find()
        }
    }

    /// The shortest step onto the tangent planes of a vertex's faces and surfaces, where `inverse` is ∂ξ/∂x.
    fn least_step(&self, vertex: &Vertex, inverse: &Matrix3<f64>) -> Point {
        let kind = self.cell_map.element.kind;
        let faces = (0..kind.faces().len()).filter(|face| vertex.faces >> face & 1 == 1);
        let face_levels = faces.map(|face| Level {
            distance: 0.0,
            normal: self.unit_normal(face, inverse),
        });
        let surfaces = (0..self.surfaces.len()).filter(|index| vertex.on >> index & 1 == 1);
        let surface_levels = surfaces.map(|index| self.level(&self.surfaces[index], &vertex.x));

        // Meet each plane in turn, along the part of its normal that leaves the earlier ones met (Gram–Schmidt).
        let mut step = Point::zeros();
        let mut used = [Point::zeros(); 3];
        let mut count = 0;
        for Level {
            distance,
            mut normal,
        } in face_levels.chain(surface_levels)
        {
            let miss = distance + normal.dot(&step);
            normal.as_mut_slice()[self.dim()..].fill(0.0);
            let mut free = normal;
            for other in &used[..count] {
                free -= other * other.dot(&free);
            }
            if count < used.len() && free.norm() > TANGENT {
                step -= free * (miss / free.norm_squared());
                used[count] = free.normalize();
                count += 1;
            }
        }
        step
    }

    /// Puts vertices on edges. Every subcell takes them in the same order, so shared faces split alike.
    pub fn split(&mut self, marks: Vec<(Edge, Vertex)>) {
        if marks.is_empty() {
            // The order in which the loop below would leave them.
            return self.subcells.reverse();
        }
        let mut middles = EdgeMap::new(self.vertices.len() + marks.len());
        for (edge, vertex) in marks {
            middles.insert(edge, self.vertices.len() as u32);
            self.vertices.push(vertex);
        }
        let done = Vec::with_capacity(2 * self.subcells.len() + USUAL_COUNT);
        let mut open = std::mem::replace(&mut self.subcells, done);
        let edges = edges(self.dim() + 1);
        while let Some(mut subcell) = open.pop() {
            while let Some((middle, [lesser, greater])) = first_mark(&subcell, edges, &middles) {
                let mut other = subcell;
                other.corners[lesser] = middle;
                open.push(other);
                subcell.corners[greater] = middle;
            }
            self.subcells.push(subcell);
        }
    }

    fn level(&self, surface: &Surface, x: &Point) -> Level {
        let (distance, normal) = surface.distance(x, self.size);
        Level { distance, normal }
    }

    /// Adds the level of each vertex that has none yet.
    pub fn extend_levels(&self, surface: &Surface, levels: &mut Vec<Level>) {
        for vertex in &self.vertices[levels.len()..] {
            levels.push(self.level(surface, &vertex.x));
        }
    }

    /// Whether a surface may cross an edge whose ends do not show it: if both lie on it, or if the edge heads towards it
    /// from both.
    #[inline]
    fn may_hide_crossing(&self, edge: Edge, levels: &[Level], snap: f64) -> bool {
        let (a, b) = edge;
        let from = &levels[a as usize];
        let to = &levels[b as usize];
        let sign = f64::from((from.side(snap) + to.side(snap)).signum());
        if sign == 0.0 {
            let follows_earlier_curve = self.vertex(a).on & self.vertex(b).on & self.curved != 0;
            return from.side(snap) == 0 && !follows_earlier_curve;
        }
        let chord = self.chord(edge);
        let heads_away = sign * from.normal.dot(&chord) > 0.0 || sign * to.normal.dot(&chord) < 0.0;
        !heads_away
    }

    /// A vertex of such an edge on the far side of the surface.
    fn hidden_crossing(
        &self,
        surface: &Surface,
        edge: Edge,
        levels: &[Level],
        snap: f64,
    ) -> Option<Vertex> {
        let (a, b) = edge;
        let sides = levels[a as usize].side(snap) + levels[b as usize].side(snap);
        let t = if sides == 0 {
            0.5
        } else {
            let sign = f64::from(sides.signum());
            let ends = [&self.vertex(a).x, &self.vertex(b).x];
            if self.cell_map.is_affine() && surface.keeps_sign(ends, sign) {
                return None;
            }
            let slope = surface.greatest_change(&self.chord(edge));
            search::dip(|t| sign * surface.value(&self.along(edge, t).x), slope)?
        };
        let vertex = self.along(edge, t);
        (self.level(surface, &vertex.x).side(snap) != 0).then_some(vertex)
    }

    /// Splits the subcells along a surface. The error is a point where the level set is not a number.
    pub fn cut(&mut self, index: usize) -> Result<(), Point> {
        let surface = &self.surfaces[index];
        let bit = 1 << index;
        let snap = self.snap.max(surface.slack());
        let mut levels = Vec::with_capacity(self.vertices.len() + USUAL_COUNT);
        self.extend_levels(surface, &mut levels);

        // A curved surface may cross an edge twice. A vertex between the crossings brings them to light.
        if !surface.is_plane() {
            let mut hidden = Vec::new();
            for edge in self.edges_where(|edge| self.may_hide_crossing(edge, &levels, snap)) {
                if let Some(vertex) = self.hidden_crossing(surface, edge, &levels, snap) {
                    hidden.push((edge, vertex));
                }
            }
            self.split(hidden);
            self.extend_levels(surface, &mut levels);
            self.curved |= bit;
        }
        if let Some(vertex) = levels.iter().position(|level| level.distance.is_nan()) {
            return Err(self.vertices[vertex].x);
        }

        // Mark the vertices on the surface, and add one to each edge that crosses it.
        let sides: Vec<i8> = levels.iter().map(|level| level.side(snap)).collect();
        for (vertex, &side) in self.vertices.iter_mut().zip(&sides) {
            if side == 0 {
                vertex.on |= bit;
            }
        }
        let crossed = self.edges_where(|(a, b)| sides[a as usize] * sides[b as usize] < 0);
        let crossings = crossed
            .into_iter()
            .map(|edge| (edge, self.crossing(index, edge, &levels)));
        self.split(crossings.collect());

        for at in 0..self.subcells.len() {
            if self.is_inside(&self.subcells[at], surface, &sides) {
                self.subcells[at].inside |= bit;
            }
        }
        Ok(())
    }

    /// By the sides of its older corners; or by its centre, if they all lie on the surface.
    fn is_inside(&self, subcell: &Subcell, surface: &Surface, sides: &[i8]) -> bool {
        let corners = self.corners(subcell);
        let sum: i8 = corners
            .iter()
            .filter_map(|&corner| sides.get(corner as usize))
            .sum();
        sum < 0 || (sum == 0 && surface.value(&self.center(corners)) < 0.0)
    }

    /// The vertex where a surface crosses an edge.
    fn crossing(&self, index: usize, edge: Edge, levels: &[Level]) -> Vertex {
        let surface = &self.surfaces[index];
        let value = |t: f64| surface.value(&self.along(edge, t).x);
        let (from, to) = if surface.is_distance() {
            (
                levels[edge.0 as usize].distance,
                levels[edge.1 as usize].distance,
            )
        } else {
            (value(0.0), value(1.0))
        };
        let t = if surface.is_plane() && self.cell_map.is_affine() {
            from / (from - to)
        } else {
            search::root(value, from, to)
        };
        let root = self.along(edge, t);
        let vertex = Vertex {
            on: root.on | 1 << index,
            ..root
        };
        // In a distorted cell, a straight line in ξ leaves the plane that its ends lie on.
        if root.on == 0 || self.cell_map.is_affine() {
            vertex
        } else {
            self.project(vertex, CROSSING_REACH * self.chord(edge).norm())
        }
    }

    /// The position of the mean ξ of some vertices.
    pub fn center(&self, corners: &[u32]) -> Point {
        let sum: Point = corners.iter().map(|&corner| self.vertex(corner).xi).sum();
        self.cell_map.element.map(&(sum / corners.len() as f64))
    }

    /// In proportion to a subcell's volume in the reference cell.
    pub fn bulk(&self, subcell: &Subcell) -> f64 {
        let corners = self.corners(subcell);
        let mut sides = [Point::x(), Point::y(), Point::z()];
        for (side, &corner) in sides.iter_mut().zip(&corners[1..]) {
            *side = self.vertex(corner).xi - self.vertex(corners[0]).xi;
        }
        sides[0].cross(&sides[1]).dot(&sides[2]).abs()
    }
}
