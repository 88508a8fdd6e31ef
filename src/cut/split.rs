//! Splits a cell into simplices that each lie on one side of every surface.
//!
//! The only operation is to put vertices on edges, so the simplices always fit together face to face.

use rustc_hash::FxHashMap;

use super::cell_map::CellMap;
use super::search;
use super::simplex::{cell_simplices, edges};
use crate::Point;
use crate::element::ElementKind;
use crate::geometry::{Bounds, Form, Mask, Surface};

#[derive(Clone, Copy)]
pub struct Vertex {
    pub xi: Point,
    pub x: Point,
    /// The surfaces, and the cell's faces, that it lies on.
    pub on: Mask,
    pub faces: u8,
}

#[derive(Clone, Copy)]
pub struct Subcell {
    pub corners: [u32; 4],
    /// The surfaces that it is inside.
    pub inside: Mask,
}

pub type Edge = (u32, u32);

pub fn edge(a: u32, b: u32) -> Edge {
    (a.min(b), a.max(b))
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

impl<'a> Splitter<'a> {
    pub fn new(
        cell_map: &'a CellMap,
        nodes: &[usize],
        surfaces: &'a [Surface<'a>],
        snap: f64,
    ) -> Self {
        let kind = cell_map.element.kind;
        let points = cell_map.element.points();
        let faces = |corner| {
            kind.faces()
                .iter()
                .rev()
                .fold(0, |mask, face| mask << 1 | u8::from(face.contains(&corner)))
        };
        let vertex = |corner| Vertex {
            xi: kind.node(corner),
            x: points[corner],
            on: 0,
            faces: faces(corner),
        };
        let subcell = |corners: Vec<usize>| Subcell {
            corners: std::array::from_fn(|i| corners.get(i).map_or(u32::MAX, |&c| c as u32)),
            inside: 0,
        };
        let subcells = cell_simplices(kind, nodes)
            .into_iter()
            .map(subcell)
            .collect();
        let size = 2.0 * Bounds::of(points.iter().copied()).half().norm();
        Self {
            cell_map,
            surfaces,
            vertices: (0..kind.corner_count()).map(vertex).collect(),
            subcells,
            size,
            snap,
            curved: 0,
        }
    }

    pub fn dim(&self) -> usize {
        self.cell_map.element.kind.dim()
    }

    pub fn corners<'s>(&self, subcell: &'s Subcell) -> &'s [u32] {
        &subcell.corners[..=self.dim()]
    }

    pub fn vertex(&self, index: u32) -> &Vertex {
        &self.vertices[index as usize]
    }

    fn edges_of(&self, Subcell { corners, .. }: Subcell) -> impl Iterator<Item = Edge> + use<> {
        edges(self.dim() + 1)
            .iter()
            .map(move |&[a, b]| edge(corners[a], corners[b]))
    }

    fn edges(&self) -> Vec<Edge> {
        let mut all: Vec<Edge> = self
            .subcells
            .iter()
            .flat_map(|subcell| self.edges_of(*subcell))
            .collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    fn chord(&self, (a, b): Edge) -> Point {
        self.vertex(b).x - self.vertex(a).x
    }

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
    pub fn settle(&self, start: Vertex, reach: f64) -> Vertex {
        let element = &self.cell_map.element;
        let mut vertex = start;
        for _ in 0..8 {
            let Some(inverse) = element
                .jacobian(&element.kind.shapes(&vertex.xi))
                .try_inverse()
            else {
                break;
            };
            let faces = (0..6).filter(|face| vertex.faces >> face & 1 == 1);
            let faces = faces.map(|face| {
                (
                    0.0,
                    inverse.tr_mul(&face_normal(element.kind, face)).normalize(),
                )
            });
            let surfaces = self
                .surfaces
                .iter()
                .enumerate()
                .filter(|(index, _)| vertex.on >> index & 1 == 1);
            let mut step = Point::zeros();
            let mut used = [Point::zeros(); 3];
            let mut count = 0;
            for (distance, mut normal) in
                faces.chain(surfaces.map(|(_, surface)| surface.distance(&vertex.x, self.size)))
            {
                let miss = distance + normal.dot(&step);
                for axis in self.dim()..3 {
                    normal[axis] = 0.0;
                }
                let free = used
                    .iter()
                    .fold(normal, |free, other| free - other * other.dot(&free));
                if count < 3 && free.norm() > 1e-3 {
                    step -= free * (miss / free.norm_squared());
                    used[count] = free.normalize();
                    count += 1;
                }
            }
            vertex.xi += inverse * step;
            vertex.x = element.map(&vertex.xi);
            if (vertex.x - start.x).norm() > reach || !vertex.x.sum().is_finite() {
                return start;
            } else if step.norm() < 1e-5 * reach {
                break;
            }
        }
        vertex
    }

    /// Puts vertices on edges. Every subcell takes them in the same order, so shared faces split alike.
    fn split(&mut self, marks: Vec<(Edge, Vertex)>) {
        let mut marked = FxHashMap::default();
        for (edge, vertex) in marks {
            marked.insert(edge, self.vertices.len() as u32);
            self.vertices.push(vertex);
        }
        let mut open = std::mem::take(&mut self.subcells);
        while let Some(subcell) = open.pop() {
            match self
                .edges_of(subcell)
                .filter_map(|edge| Some((*marked.get(&edge)?, edge)))
                .min()
            {
                Some((middle, (a, b))) => open.extend([a, b].map(|end| Subcell {
                    corners: subcell.corners.map(|c| if c == end { middle } else { c }),
                    ..subcell
                })),
                None => self.subcells.push(subcell),
            }
        }
    }

    /// Adds the distance and the normal at each vertex that has none yet.
    fn measure(&self, surface: &Surface, known: &mut Vec<(f64, Point)>) {
        known.extend(
            self.vertices[known.len()..]
                .iter()
                .map(|vertex| surface.distance(&vertex.x, self.size)),
        );
    }

    fn may_touch(&self, surface: &Surface, subcell: &Subcell) -> bool {
        let points = || {
            self.corners(subcell)
                .iter()
                .map(|&corner| self.vertex(corner).x)
        };
        let center = points().sum::<Point>() / (self.dim() + 1) as f64;
        let radius = points().map(|x| (x - center).norm()).fold(0.0, f64::max);
        (!surface.is_metric() || surface.value(&center).abs() <= radius)
            && surface.holds(&Bounds::of(points())).is_none()
    }

    /// Halves the subcells near a surface until its normal turns little across each, so that quadratic facets follow it.
    pub fn refine(&mut self, surface: &Surface) {
        let solid = self.dim() == 3;
        let tiny = surface.radius().map_or(1.0, |radius| {
            (0.5 * self.size / radius).sqrt().clamp(1.0, 2.5)
        });
        let aligned = (tiny * if solid { 0.35 } else { 0.15 }).cos();
        let (shortest, budget) = match surface.form {
            Form::Voxels(voxels) => (1.8 * voxels.spacing().rows(0, self.dim()).min(), 4000),
            Form::Formula(_) | Form::Stl(_) => (0.0, if solid { 600 } else { 300 }),
            _ => (0.0, 8000),
        };
        let most = self.subcells.len() + budget;
        let mut known = Vec::new();
        while self.subcells.len() < most && self.dim() > 1 {
            self.measure(surface, &mut known);
            let mut long = Vec::new();
            for subcell in &self.subcells {
                let length = self
                    .edges_of(*subcell)
                    .map(|edge| self.chord(edge).norm())
                    .fold(0.0, f64::max);
                let turns =
                    |(a, b): Edge| known[a as usize].1.dot(&known[b as usize].1).abs() < aligned;
                let coarse = length > surface.extent() || self.edges_of(*subcell).any(turns);
                if coarse
                    && length > shortest.max(1e3 * self.snap)
                    && self.may_touch(surface, subcell)
                {
                    long.extend(
                        self.edges_of(*subcell)
                            .filter(|&edge| self.chord(edge).norm() > 0.7 * length),
                    );
                }
            }
            if long.is_empty() {
                break;
            }
            long.sort_by(|a, b| {
                self.chord(*b)
                    .norm_squared()
                    .total_cmp(&self.chord(*a).norm_squared())
                    .then(a.cmp(b))
            });
            long.dedup();
            self.split(
                long.into_iter()
                    .map(|edge| (edge, self.along(edge, 0.5)))
                    .collect(),
            );
        }
    }

    /// A vertex on the far side of a surface, on an edge whose ends do not show that it crosses.
    fn hidden_crossing(
        &self,
        surface: &Surface,
        edge: Edge,
        ends: [(f64, Point); 2],
        snap: f64,
    ) -> Option<Vertex> {
        let [a, b] = ends.map(|end| side(end.0, snap));
        let chord = self.chord(edge);
        let sign = (a + b).signum() as f64;
        let t = match (a, b) {
            (0, 0) if self.vertex(edge.0).on & self.vertex(edge.1).on & self.curved == 0 => 0.5,
            _ if sign == 0.0
                || sign * ends[0].1.dot(&chord) > 0.0
                || sign * ends[1].1.dot(&chord) < 0.0 =>
            {
                return None;
            }
            _ => {
                let slope = if surface.is_metric() {
                    chord.norm()
                } else {
                    f64::INFINITY
                };
                search::dip(|t| sign * surface.value(&self.along(edge, t).x), slope)?
            }
        };
        Some(self.along(edge, t))
            .filter(|vertex| side(surface.distance(&vertex.x, self.size).0, snap) != 0)
    }

    /// Splits the subcells along a surface. The error is a point where the level set is not a number.
    pub fn cut(&mut self, index: usize) -> Result<(), Point> {
        let surface = &self.surfaces[index];
        let bit = 1 << index;
        let mut known = Vec::new();
        let snap = self.snap.max(surface.slack());
        self.measure(surface, &mut known);
        if !surface.is_plane() {
            let hidden = |(a, b): Edge| {
                Some((
                    (a, b),
                    self.hidden_crossing(
                        surface,
                        (a, b),
                        [known[a as usize], known[b as usize]],
                        snap,
                    )?,
                ))
            };
            self.split(self.edges().into_iter().filter_map(hidden).collect());
            self.measure(surface, &mut known);
            self.curved |= bit;
        }
        if let Some(vertex) = known.iter().position(|(distance, _)| distance.is_nan()) {
            return Err(self.vertices[vertex].x);
        }
        let sides: Vec<i8> = known.iter().map(|known| side(known.0, snap)).collect();
        for (vertex, _) in self
            .vertices
            .iter_mut()
            .zip(&sides)
            .filter(|(_, side)| **side == 0)
        {
            vertex.on |= bit;
        }
        let crossed = self
            .edges()
            .into_iter()
            .filter(|&(a, b)| sides[a as usize] * sides[b as usize] < 0);
        self.split(
            crossed
                .map(|edge| (edge, self.crossing(index, edge)))
                .collect(),
        );
        for at in 0..self.subcells.len() {
            let sum: i8 = self
                .corners(&self.subcells[at])
                .iter()
                .filter_map(|&corner| sides.get(corner as usize))
                .sum();
            if sum < 0
                || (sum == 0 && surface.value(&self.center(self.corners(&self.subcells[at]))) < 0.0)
            {
                self.subcells[at].inside |= bit;
            }
        }
        Ok(())
    }

    fn crossing(&self, index: usize, edge: Edge) -> Vertex {
        let value = |t: f64| self.surfaces[index].value(&self.along(edge, t).x);
        let root = self.along(edge, search::root(value, value(0.0), value(1.0)));
        let vertex = Vertex {
            on: root.on | 1 << index,
            ..root
        };
        // In a distorted cell, a straight line in ξ leaves the plane that its ends lie on.
        if root.on == 0 || self.cell_map.is_affine() {
            vertex
        } else {
            self.settle(vertex, 0.2 * self.chord(edge).norm())
        }
    }

    /// The position of the mean ξ of some vertices.
    pub fn center(&self, corners: &[u32]) -> Point {
        self.cell_map.element.map(
            &(corners
                .iter()
                .map(|&corner| self.vertex(corner).xi)
                .sum::<Point>()
                / corners.len() as f64),
        )
    }
}

fn side(distance: f64, snap: f64) -> i8 {
    i8::from(distance > snap) - i8::from(distance < -snap)
}
